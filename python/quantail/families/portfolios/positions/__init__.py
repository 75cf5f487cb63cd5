"""Reading positions: from files, DataFrames and dicts to one checked table."""
