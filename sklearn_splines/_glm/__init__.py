"""Penalized likelihood: families, links, and the iteration that calls the kernel."""
