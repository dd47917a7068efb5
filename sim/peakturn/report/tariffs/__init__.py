"""Tariffs, and ``design`` on scheduling days."""
