"""`quantail book` on positions."""
