"""A configuration made ready without an instrument: validated, and every sweep planned."""
