"""Where a Markov chain ends up, and how long it takes to get there.

Expected stays are found by Grassmann, Taksar and Heyman's elimination, which never subtracts.
Ordinary LU would lose the chance of a rare escape to rounding.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from peakturn._arrays import Flags, Floats, Ints
from peakturn._numba.jit import jit_no_refcount
from peakturn.theory.chain import Chain

OnStates = Callable[[int], None]  # told how many more states have been taken out
_BLOCK = 16  # states taken out in one pass over the rest, few enough to stay in the cache


class OccupationTimes:
    """For states that are left for good at ``exit_rates``, and for each other at ``rates``."""

    def __init__(
        self, rates: csr_array, exit_rates: Floats, on_states: OnStates | None = None
    ) -> None:
        orders = np.arange(len(exit_rates)), reverse_cuthill_mckee(csr_array(rates + rates.T), True)
        links = [rates[order][:, order].tocoo() for order in orders]
        widths = [int(np.abs(link.row - link.col).max(initial=0)) for link in links]
        best = int(np.argmin(widths))
        self._order, link, width = orders[best], links[best], widths[best]
        self._band = np.zeros((len(exit_rates), 2 * width + 1))
        self._band[link.row, link.col - link.row + width] = link.data
        ordered = exit_rates[self._order]
        for first in range(0, len(ordered), _BLOCK):
            _eliminate(self._band, ordered, first)
            if on_states:
                on_states(min(_BLOCK, len(ordered) - first))

    def after(self, entering: Floats) -> Floats:
        """The expected time in each state, given how much enters each from outside."""
        ordered, stays = entering[self._order], np.empty(len(entering))
        _substitute(self._band, ordered)
        stays[self._order] = ordered
        return stays


@jit_no_refcount
def _eliminate(band: Floats, exit_rates: Floats, first: int) -> None:
    """Take out a block of states in turn, sending whatever led to each on to where it leads.

    ``band[i, j - i + width]`` is the rate from i to j. The middle gets the rate of leaving.
    """
    count, width = len(band), band.shape[1] // 2
    stop = min(first + _BLOCK, count)
    for i in range(first, min(stop + width, count)):
        for k in range(max(first, i - width), min(i, stop)):
            passing = band[i, k - i + width] / band[k, width]
            if passing > 0:
                exit_rates[i] += passing * exit_rates[k]
                row, onward = band[i, k - i + width + 1 :], band[k, width + 1 :]
                for j in range(min(width, count - 1 - k)):
                    row[j] += passing * onward[j]
        if i < stop:
            band[i, width] = exit_rates[i]
            for j in range(width + 1, 2 * width + 1):
                band[i, width] += band[i, j]


@jit_no_refcount
def _substitute(band: Floats, vector: Floats) -> None:
    count, width = len(band), band.shape[1] // 2
    for k in range(count):
        for ahead in range(1, min(width, count - 1 - k) + 1):
            vector[k + ahead] += vector[k] * band[k, width + ahead] / band[k, width]
    for k in range(count - 1, -1, -1):
        for ahead in range(1, min(width, count - 1 - k) + 1):
            vector[k] += vector[k + ahead] * band[k + ahead, width - ahead]
        vector[k] /= band[k, width]


@dataclass(frozen=True, eq=False)
class LongRun:
    """An *end* is a set of states that is never left: one absorbing state, or many that go on."""

    chance: Floats  # of being in each state in the long run
    time: Floats  # the mean time to reach its end, given that it does; NaN for other states
    absorbing: Flags
    end: Ints  # a number that the states of one end share
    stay: Floats  # the mean time in each state before any end is reached


def long_run(chain: Chain, progress: Callable[[int, int], None] | None = None) -> LongRun:
    rates, links, done = chain.rates, chain.rates.tocoo(), 0

    def on_states(count: int) -> None:
        nonlocal done
        done += count
        if progress:
            progress(done, len(chain.start))

    _, label = connected_components(rates, connection="strong")
    passing = np.isin(label, label[links.row[label[links.row] != label[links.col]]])
    arriving, delay = chain.start * ~passing, np.zeros(len(label))
    before = np.zeros(len(label))
    if passing.any():
        leaving = rates[passing]
        stays = OccupationTimes(leaving[:, passing], leaving @ (~passing).astype(float), on_states)
        before[passing] = stay = stays.after(chain.start[passing])
        arriving = arriving + (stay @ leaving) * ~passing
        delay = (stays.after(stay) @ leaving) * ~passing
    chance, time = np.zeros(len(label)), np.full(len(label), np.nan)
    for end in np.unique(label[arriving > 0]):
        states = np.flatnonzero(label == end)
        chance[states] = arriving[states].sum() * _stationary(chain, states, on_states)
        time[states] = delay[states].sum() / arriving[states].sum()
    on_states(len(chain.start) - done)
    return LongRun(chance, time, np.diff(rates.indptr) == 0, label, before)


def _stationary(chain: Chain, states: Ints, on_states: OnStates) -> Floats:
    """From the time spent in each state between two visits to the one that is slowest to leave."""
    if len(states) == 1:
        return np.ones(1)
    rates = chain.rates[states][:, states]
    is_home = np.arange(len(states)) == rates.sum(axis=1).argmin()
    away = rates[~is_home]
    time = np.ones(len(states))
    stays = OccupationTimes(away[:, ~is_home], away @ is_home.astype(float), on_states)
    time[~is_home] = stays.after(rates[is_home].toarray()[0, ~is_home])
    return np.asarray(time / time.sum())
