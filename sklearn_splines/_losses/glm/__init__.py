"""Generalized linear models: a family and a link make a loss."""
