"""The stationary vector of a Markov chain that the caller supplies."""

from transfer.user_matrix.stationary import StationaryVector, stationary_vector

__all__ = ["StationaryVector", "stationary_vector"]
