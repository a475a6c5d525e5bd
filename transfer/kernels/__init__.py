"""Compiled loops. Small problems never import this package, so they never wait for Numba."""
