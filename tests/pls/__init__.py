"""Penalized least squares."""
