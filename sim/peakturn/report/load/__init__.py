"""The daily peak, and the lowest load."""
