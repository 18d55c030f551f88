"""What holds for the estimators as a whole."""
