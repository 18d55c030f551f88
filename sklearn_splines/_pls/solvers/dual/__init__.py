"""Any covariances, exactly, with one unknown for each distinct site."""
