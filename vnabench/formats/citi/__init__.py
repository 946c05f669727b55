"""CITIfile."""
