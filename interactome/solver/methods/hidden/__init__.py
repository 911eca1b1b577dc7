"""EM for a model with hidden modes, compiled from its graph.

`parameters` holds the factors, `observed` lays the data out for `tiles` or `rows`, which take the E-step,
`likelihood` adds the M-step, and `starts` runs EM from several points and keeps the best.
"""
