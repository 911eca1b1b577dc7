"""EM for a model with hidden modes, compiled from its graph.

`parameters` holds the factors, `observed` lays the data out as `tiles` or rows for the E-step, `likelihood`
adds the M-step, and `starts` runs EM from several points and keeps the best. `folding` runs it on new levels.
The same EM fits tied tensors, and Bayesian networks that have no closed form.
"""
