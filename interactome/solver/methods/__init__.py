"""The algorithms that find factors: closed form, IPF, Newton's method and EM."""
