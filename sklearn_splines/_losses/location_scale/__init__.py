"""A location and a scale, for responses that may be censored."""
