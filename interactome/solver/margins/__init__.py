"""The one pass over the data: checking its cells and summing its margins."""
