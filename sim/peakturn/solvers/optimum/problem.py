"""What the solvers share: the bands that a load can reach, a cheap lower bound, and an answer.

Let appliances buy each slot's energy at a fixed shadow price from a supplier who pays the real
bill. If each then does what suits it best, their costs sum to no more than the optimum, whatever
the shadow prices. Subgradient steps on those prices raise the sum towards the linear relaxation.
"""

from time import monotonic
from typing import NamedTuple

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn._numba.interrupts import check_signals
from peakturn._numba.jit import jit
from peakturn.market.appliances import Appliances
from peakturn.market.bands import ON_LIMIT_KW
from peakturn.market.day import Day

# Seconds past its deadline after which a solver that has not stopped by itself is stopped.
GRACE = 0.5

_MILLIWATT = 1e-6

_STEPS = 400
_PATIENCE = 10


class Answer(NamedTuple):
    """Its best schedule if it found any, and a cost that it showed no schedule to be below.

    ``failure`` says what went wrong, if it neither finished nor ran out of time.
    """

    starts: Ints | None = None
    bound: float = float("-inf")
    timed_out: bool = False
    failure: str = ""


class Bands(NamedTuple):
    """One entry per band, by slot and then by load. It holds from ``low`` to ``high`` kW."""

    slot: Ints
    low: Floats
    high: Floats
    rate: Floats

    @property
    def first(self) -> Ints:
        """The index of each slot's lowest band."""
        return np.flatnonzero(np.diff(self.slot, prepend=-1))


def reachable_bands(day: Day) -> Bands:
    """Bands cut to the loads that can occur, with neighbours of one price joined.

    Where all powers are multiples of one step, so are the edges. No load then lies just above
    a limit, where a solver's tolerance would let it pass for the cheaper band.
    """
    limits, rates = day.prices
    least, most = load_range(day.appliances, len(rates))
    step = _common_step(day.appliances.kw)
    limits = limits + ON_LIMIT_KW
    if step:
        limits = np.floor(limits / step) * step
    bands = []
    for slot in range(len(rates)):
        ends_a_price = np.append(np.diff(rates[slot]) != 0, True)
        edges = limits[slot, ends_a_price]
        low = np.maximum(np.append(-np.inf, edges[:-1] + step), least[slot])
        high = np.minimum(edges, most[slot])
        every = np.array([np.full(len(low), slot), low, high, rates[slot, ends_a_price]])
        bands.append(every[:, low <= high + step / 2])
    slots, low, high, rate = np.hstack(bands)
    return Bands(slots.astype(np.int64), np.minimum(low, high), high, rate)


def load_range(appliances: Appliances, slots: int) -> tuple[Floats, Floats]:
    """The least and the most kW that any schedule puts in each slot."""
    _, kw, duration, earliest, _, latest, _ = appliances
    least = [kw[(latest <= slot) & (slot < earliest + duration)].sum() for slot in range(slots)]
    most = [kw[(earliest <= slot) & (slot < latest + duration)].sum() for slot in range(slots)]
    return np.array(least), np.array(most)


def _common_step(kw: Floats) -> float:
    """The largest whole number of milliwatts that divides every power, in kW; else 0."""
    milliwatts = np.rint(kw / _MILLIWATT)
    if not np.allclose(milliwatts * _MILLIWATT, kw, rtol=1e-13, atol=0):
        return 0.0
    return int(np.gcd.reduce(milliwatts.astype(np.int64))) * _MILLIWATT


def lower_bound(day: Day, bands: Bands, known_cost: float, deadline: float) -> float:
    """The Lagrangian bound. ``known_cost``, that of any schedule, sets the size of the steps."""
    hours = 24 / len(day.prices.rates)
    shadow = bands.rate[bands.first] * hours
    best, pace, stalled, direction = -np.inf, 1.0, 0, np.zeros(len(shadow))
    for _ in range(_STEPS):
        buyers_cost, demand = _buy(day.appliances, shadow)
        suppliers_cost, supply = _supply(bands, hours, shadow)
        bound = buyers_cost + suppliers_cost
        stalled = 0 if bound > best else stalled + 1
        best = max(best, bound)
        if stalled == _PATIENCE:
            pace, stalled = pace / 2, 0
        direction = 0.7 * direction + demand - supply
        if best >= known_cost or direction @ direction < 1e-18 or monotonic() > deadline:
            break
        shadow = shadow + pace * (known_cost - best) / (direction @ direction) * direction
    return float(best)


@jit
def _buy(appliances: Appliances, shadow: Floats) -> tuple[float, Floats]:
    """The appliances' total cost and load when each takes its cheapest start."""
    _, kw, duration, earliest, preferred, latest, inconvenience = appliances
    before = np.append(0.0, np.cumsum(shadow))
    total, load = 0.0, np.zeros(len(shadow))
    for a in range(len(kw)):
        if (a + 1) % 65_536 == 0:
            check_signals()
        best, lowest = 0, np.inf
        for start in range(earliest[a], latest[a] + 1):
            cost = kw[a] * (before[start + duration[a]] - before[start])
            cost += inconvenience[a] * abs(start - preferred[a])
            if cost < lowest:
                best, lowest = start, cost
        total += lowest
        for slot in range(best, best + duration[a]):
            load[slot] += kw[a]
    return total, load


@jit
def _supply(bands: Bands, hours: float, shadow: Floats) -> tuple[float, Floats]:
    """The supplier's least net cost, and the load that gives it: always at a band's edge."""
    lowest, load = np.full(len(shadow), np.inf), np.zeros(len(shadow))
    for band, slot in enumerate(bands.slot):
        margin = bands.rate[band] * hours - shadow[slot]
        kw = bands.low[band] if margin > 0 else bands.high[band]
        if margin * kw < lowest[slot]:
            lowest[slot], load[slot] = margin * kw, kw
    return lowest.sum(), load
