"""Stationary vectors and linear solves, in floats and in exact arithmetic."""
