"""Annealing as a solver: a fixed effort for each appliance, cut short only by the time limit.

A second search then keeps every slot in its price band, and lowers the cost within them.
"""

from time import monotonic
from typing import NamedTuple

import numpy as np
from numpy import uint64

from peakturn._arrays import Floats, Ints
from peakturn._numba.jit import jit, jit_inline, jit_no_refcount
from peakturn.market.appliances import Appliances
from peakturn.market.bands import PriceTable, band_of
from peakturn.market.day import TIE, Day
from peakturn.solvers.appliances.anneal import anneal, draw_start, is_base, scales, settle
from peakturn.solvers.appliances.load_state import LoadState, new_load_state, recount, sum_starts
from peakturn.solvers.optimum.problem import Answer

# The sweeps of each run, first of annealing and then of repacking. The short ones also show how
# many sweeps the time allows.
RUNS = (3, 30, 300, 1500, 1500, 1500)

# The first and last values, as shares of what is at stake for one appliance. They were chosen on
# generated days with seeds from 1001, which the benchmark does not use.
TEMPERATURE = (0.05, 0.01)
STIFFNESS = (0.1, 1e4)
TOLL_PACE = 0.1


def reheat(day: Day, known: Ints, deadline: float, rng: np.random.Generator) -> Answer:
    """Anneal and repack the best schedule so far, once for each run."""
    seconds_a_sweep = 0.0
    for sweeps in RUNS:
        began = monotonic()
        # A run that is cut off has not cooled, so it leaves room for the machine to slow down.
        spare = 0.7 * (deadline - began)
        if sweeps * seconds_a_sweep >= spare:
            if spare > seconds_a_sweep > 0:
                known = _improve(day, known, int(spare / seconds_a_sweep), rng)
            return Answer(known, timed_out=True)
        known = _improve(day, known, sweeps, rng)
        seconds_a_sweep = (monotonic() - began) / sweeps
    return Answer(known)


def _improve(day: Day, known: Ints, sweeps: int, rng: np.random.Generator) -> Ints:
    movable = np.flatnonzero(~is_base(day.appliances, slice(None)))
    return repack(day, anneal(day, known, movable, sweeps, rng), movable, sweeps, rng)


class _Slots(NamedTuple):
    """The band that each slot is held in. ``toll`` is per kWh, like ``rate``."""

    limit: Floats
    rate: Floats
    toll: Floats


def repack(day: Day, starts: Ints, movable: Ints, sweeps: int, rng: np.random.Generator) -> Ints:
    """The cheapest schedule found by moving the ``movable``, and never a dearer one.

    Annealing freezes once the cheap slots are full. Here a slot may overflow its band, at a toll
    that rises until the overflow is gone, so that appliances can trade places.
    """
    if not len(movable):
        return starts
    return _repack(day.appliances, day.prices, day.hours, starts, movable, sweeps, rng)


@jit
def _repack(
    appliances: Appliances,
    prices: PriceTable,
    hours: float,
    starts: Ints,
    movable: Ints,
    sweeps: int,
    rng: np.random.Generator,
) -> Ints:
    count = len(prices.rates)
    state = new_load_state(appliances, prices, hours, np.zeros(count), None, starts, movable)
    costs = np.zeros(count)
    recount(state, appliances, starts, movable)
    slots = _Slots(np.zeros(count), np.zeros(count), np.zeros(count))
    for slot in range(count):
        band = band_of(prices, slot, state.load[slot])
        slots.limit[slot] = state.limits[slot, band]
        slots.rate[slot] = state.rates[slot, band]
    best, last = starts.copy(), starts.copy()
    _squeeze(state, appliances, slots, best, movable, sweeps, rng, last, costs)
    best_cost = settle(state, appliances, best, movable, starts, costs)
    last_cost = settle(state, appliances, last, movable, starts, costs)
    return last if last_cost < best_cost - TIE else best


@jit_no_refcount
def _squeeze(
    state: LoadState,
    appliances: Appliances,
    slots: _Slots,
    best: Ints,
    movable: Ints,
    sweeps: int,
    rng: np.random.Generator,
    starts: Ints,
    costs: Floats,
) -> None:
    """Move ``starts`` under ever stiffer limits, and keep the cheapest schedule in ``best``."""
    lowest = recount(state, appliances, starts, movable)
    stake, mean_kw = scales(state, appliances)[0], 0.0
    for a in movable:
        mean_kw += appliances.kw[a] / len(movable)
    for sweep in range(sweeps):
        done = (sweep + 1) / sweeps
        temperature = stake * _between(TEMPERATURE, done)
        stiffness = stake / (mean_kw**2 * state.hours) * _between(STIFFNESS, done)
        for a in movable:
            _switch(state.load, starts[a], appliances.duration[a], -appliances.kw[a])
            least = _price_starts(state, appliances, a, slots, stiffness, costs)
            window = appliances.earliest[a], appliances.latest[a]
            starts[a] = draw_start(costs, window, least, temperature, rng.random())
            _switch(state.load, starts[a], appliances.duration[a], appliances.kw[a])
        cost = recount(state, appliances, starts, movable)
        if cost < lowest - TIE:
            lowest = cost
            for a in movable:
                best[a] = starts[a]
        for slot in range(len(slots.toll)):
            overflow = state.load[slot] - slots.limit[slot]
            slots.toll[slot] = max(slots.toll[slot] + TOLL_PACE * stiffness * overflow, 0.0)


@jit_inline
def _between(ends: tuple[float, float], done: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** done)


@jit_inline
def _switch(load: Floats, start: int, duration: int, kw: float) -> None:
    for slot in range(start, start + duration):
        load[uint64(slot)] += kw


@jit_inline
def _price_starts(
    state: LoadState,
    appliances: Appliances,
    a: int,
    slots: _Slots,
    stiffness: float,
    costs: Floats,
) -> float:
    """Write into ``costs`` the held price and the toll of each start of ``a``; give the least."""
    kw, earliest, running = appliances.kw[a], appliances.earliest[a], state.running
    total = running[earliest] = 0.0
    for slot in range(earliest, appliances.latest[a] + appliances.duration[a]):
        at = uint64(slot)
        toll = slots.toll[at] + stiffness * (state.load[at] - slots.limit[at])
        total += slots.rate[at] * kw
        total += (max(toll + stiffness * kw, 0.0) ** 2 - max(toll, 0.0) ** 2) / (2 * stiffness)
        running[uint64(slot + 1)] = total
    return sum_starts(state, appliances, a, costs)
