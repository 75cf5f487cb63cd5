"""Distributions on a grid, as a Fourier method gives them: reading one, and refining it."""
