"""Whole jobs, as the commands and scripts start them: procedures first, then their reports."""
