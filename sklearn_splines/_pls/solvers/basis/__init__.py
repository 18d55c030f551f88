"""Finitely many columns: one pass over the rows, and then a cost that is free of n."""
