"""Eigenvalues: the gap, the slowest modes and the generating function of the current."""
