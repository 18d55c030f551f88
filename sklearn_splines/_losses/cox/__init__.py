"""Cox's partial likelihood (Wahba 1990, section 9.2)."""
