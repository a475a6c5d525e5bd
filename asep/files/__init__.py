"""Files in and out: rate files, results, saved states, and the one way in which any of them is written."""
