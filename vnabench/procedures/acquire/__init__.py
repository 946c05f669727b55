"""Taking sweeps: the runner, the bench, the operator and the simulated bench."""
