"""The values that carry a run: what is to be swept, the steps to it, and what comes of it."""
