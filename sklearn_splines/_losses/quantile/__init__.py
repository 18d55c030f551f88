"""Quantile regression by a smoothed check loss (Fasiolo et al. 2021, JASA 116)."""
