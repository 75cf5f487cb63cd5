"""Sums of independent claims by the fast Fourier transform."""
