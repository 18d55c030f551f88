"""Diagnostics, tests and further intervals."""
