"""The simulation route: estimates for a lattice of any length, with error bars. Start reading at solve.py."""
