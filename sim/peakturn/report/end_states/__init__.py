"""Where populations end: ``basins``, ``tipping`` and ``exact``."""
