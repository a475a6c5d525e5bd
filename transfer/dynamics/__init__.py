"""The configurations and the moves among them: one time step, on a vector or as a matrix."""
