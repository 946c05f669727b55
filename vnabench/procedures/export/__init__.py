"""Verdicts, and the files that hold them."""
