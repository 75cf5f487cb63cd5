"""Excess-of-loss reinsurance."""
