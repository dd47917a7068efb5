"""Estimates with their intervals, and the parts of a run's summary."""
