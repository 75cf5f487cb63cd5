"""Euler contributions from the scenarios in which defaults were drawn."""
