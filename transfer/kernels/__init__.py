"""Compiled loops, and the operator on them. One small problem never waits for Numba."""
