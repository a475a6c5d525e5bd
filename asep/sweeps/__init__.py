"""Sweeps: one solve for each point of a grid, spread over processes, with each row saved as it finishes."""
