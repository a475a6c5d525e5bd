"""Any number of digits, and fractions."""
