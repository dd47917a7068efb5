"""Annealing as a solver: a fixed effort per appliance, cut short only by the time limit."""

from time import monotonic

import numpy as np

from peakturn._arrays import Ints
from peakturn.market.anneal import anneal
from peakturn.market.day import Day
from peakturn.market.optimum.answer import Answer
from peakturn.market.optimum.bands import Bands

# The sweeps of each run. The short ones also show how many sweeps the time allows.
QUICK_RUNS = (3, 30, 300)
FULL_RUNS = (*QUICK_RUNS, 1500, 1500, 1500)


def search(day: Day, _: Bands, known: Ints, deadline: float, rng: np.random.Generator) -> Answer:
    return reheat(day, known, FULL_RUNS, deadline, rng)


def reheat(
    day: Day, known: Ints, runs: tuple[int, ...], deadline: float, rng: np.random.Generator
) -> Answer:
    """Anneal the best schedule so far, once for each run."""
    everything = np.arange(len(known))
    seconds_a_sweep = 0.0
    for sweeps in runs:
        began = monotonic()
        # A run cannot be interrupted, so it leaves room for the machine to slow down.
        spare = 0.7 * (deadline - began)
        if sweeps * seconds_a_sweep >= spare:
            if spare > seconds_a_sweep > 0:
                known = anneal(day, known, everything, int(spare / seconds_a_sweep), rng)
            return Answer(known, timed_out=True)
        known = anneal(day, known, everything, sweeps, rng)
        seconds_a_sweep = (monotonic() - began) / sweeps
    return Answer(known)
