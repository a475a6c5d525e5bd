"""Stationary vectors and linear solves in floats: elimination, iteration, and the choice between them."""
