"""The run folder: its record, its journal and its raw sweeps."""
