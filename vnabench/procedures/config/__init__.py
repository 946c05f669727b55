"""The keys of a configuration file, and how one is read."""
