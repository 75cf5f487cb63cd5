"""A file's bytes as grids of text, within the limits, and writing files whole."""
