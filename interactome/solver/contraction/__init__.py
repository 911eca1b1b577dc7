"""A product of factors, and the tree of contractions that sums it without the dense tensor."""
