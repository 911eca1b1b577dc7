"""EM for a model with hidden modes, compiled from its graph.

`parameters` holds the factors. `likelihood` takes the E-step, on `tiles` or on rows, and the M-step.
`starts` runs EM from several points and keeps the best, and `folding` runs it on a fit's new levels.
"""
