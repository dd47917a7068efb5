"""Scheduling days: devices and habits plan each day, under tariffs and on feeders."""
