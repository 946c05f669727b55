"""Fits, interpolation, sampling and Monte Carlo, batched over frequency."""
