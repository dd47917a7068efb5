"""One group's schedules: ``optimum`` and ``train``."""
