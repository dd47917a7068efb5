"""Compiled loops that sample imitation exactly.

Each has ``make_workspace`` and ``advance``. That goes on from a time and an adoption event until
the interval ends or its budget of work is spent, and returns the time and event it has reached.
The process is memoryless, so a pause changes nothing in its law.
"""

# Work, in units of some tens of nanoseconds, after which a kernel lets Python see any signal.
BUDGET = 1 << 23
