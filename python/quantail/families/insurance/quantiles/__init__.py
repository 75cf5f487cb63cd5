"""Any loss as a table of its quantiles, on which treaties and sums of lines build."""
