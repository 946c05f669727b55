"""What scripts and commands call."""
