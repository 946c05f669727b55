"""Configurations, plans, the runner and the run folder."""
