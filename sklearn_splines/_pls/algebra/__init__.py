"""Factorizations, penalties, and the normal equations that are made of them."""
