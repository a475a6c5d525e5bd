"""What is measured: averages, cumulants, series and relaxation."""
