"""Formulas in R's notation."""
