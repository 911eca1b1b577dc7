"""The public functions that take any source: a spec, a model, a fit or a network."""
