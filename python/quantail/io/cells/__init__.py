"""Cells of text as numbers, dates and names."""
