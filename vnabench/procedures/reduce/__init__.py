"""Sweeps in, results out. Nothing here touches a file or an instrument."""
