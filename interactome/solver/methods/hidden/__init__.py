"""EM for a model with hidden modes, compiled from its graph.

`layout` holds the factors, `tiles` and `rows` take the E-step on dense data and on records, `likelihood`
adds the M-step, `seeding` picks points, `start` climbs from one, and `multistart` keeps the best.
"""
