"""Models of correlated errors."""
