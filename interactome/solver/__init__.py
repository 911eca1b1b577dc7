"""Fitting a model to data: margins, the plan, the methods and their results."""
