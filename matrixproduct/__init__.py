"""The solution of Evans, Rajewsky and Speer (J. Stat. Phys. 95, 45, 1999), and what follows from it."""
