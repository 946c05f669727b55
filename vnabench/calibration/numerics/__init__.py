"""Fits, interpolation and Monte Carlo, batched over frequency."""
