"""EM for a model with hidden modes, compiled from its graph.

`parameters` holds the factors, `tiles` and `rows` take the E-step on dense data and on records,
`likelihood` adds the M-step, and `starts` runs EM from several points and keeps the best.
"""
