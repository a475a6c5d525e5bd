"""The configurations and one time step on them: as a matrix, as an operator, and in exact arithmetic."""
