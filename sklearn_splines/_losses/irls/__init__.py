"""Penalized iteratively reweighted least squares, which all likelihoods share."""
