"""The fit to the observed cells alone, with or without shrinkage."""
