"""Catastrophe tables of events or of years, and their readers."""
