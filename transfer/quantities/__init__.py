"""What is measured: averages in the stationary state, fluctuations, spectra and series."""
