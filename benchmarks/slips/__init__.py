"""Slips of a real bench at random sizes, and sound benches. See docs/validation.md."""
