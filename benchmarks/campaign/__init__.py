"""Seeded runs with random faults and kills: `python -m benchmarks.campaign [RUNS [FIRST SEED]]`."""
