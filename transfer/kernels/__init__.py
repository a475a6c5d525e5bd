"""Compiled loops, and the operator on them. Small problems compile nothing, and never wait for Numba."""
