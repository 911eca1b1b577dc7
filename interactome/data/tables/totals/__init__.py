"""Levels that are sums of others: `parts` proposes, `sums` weighs, and `marking` decides."""
