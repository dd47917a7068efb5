"""The central optimum: the schedule that costs a whole group least."""

from functools import cache
from importlib import import_module
from time import monotonic
from typing import NamedTuple

import numpy as np

from peakturn._arrays import Ints
from peakturn._seeds import stream
from peakturn.market.appliances import listed
from peakturn.market.day import Day, home_costs
from peakturn.market.optimum.anneal import QUICK_RUNS, reheat
from peakturn.market.optimum.answer import Answer
from peakturn.market.optimum.bands import reachable_bands
from peakturn.market.optimum.bound import lower_bound
from peakturn.market.prices import price_table
from peakturn.market.selfish import selfish_starts
from peakturn.scenario.market import MarketSettings

# Each is a module here with a function ``search``.
SOLVERS = ("highs", "minizinc", "anneal")

# An optimum is proved when the bound is within this share of the homes' costs.
PROOF_GAP = 1e-6


class Solution(NamedTuple):
    """The best schedule found, its real cost, and a cost that no schedule is below."""

    starts: Ints
    cost: float
    bound: float
    proved: bool
    timed_out: bool
    seconds: float


def solve(day: Day, solver: str, time_limit: float, rng: np.random.Generator) -> Solution:
    """Search for ``time_limit`` seconds at most. Never worse than preferred or selfish starts.

    The cost is the simulator's, not the solver's own, so a solver's rounding cannot flatter it.
    """
    _warm_up(solver)
    return _solve(day, solver, time_limit, rng)


@cache
def _warm_up(solver: str) -> None:
    """Solve a tiny day, so that loading and compiling do not count against a time limit."""
    market = MarketSettings()
    prices = price_table([[]] * market.slots, [[1.0]] * market.slots)
    _solve(Day(listed(market.inline_homes), prices), solver, 600.0, stream(0, "warm-up"))


def _solve(day: Day, solver: str, time_limit: float, rng: np.random.Generator) -> Solution:
    search = import_module(f"{__name__}.{solver}").search
    began = monotonic()
    bands = reachable_bands(day)
    starts = _cheapest(day, day.appliances.preferred.copy(), selfish_starts(day)[0])
    # An exact solver that runs out of time often has nothing as good as this to show.
    quick = reheat(day, starts, QUICK_RUNS, began + time_limit / 8, rng)
    starts = _cheapest(day, starts, quick.starts)
    bound = lower_bound(day, bands, home_costs(day, starts).sum(), began + time_limit / 4)
    answer: Answer = search(day, bands, starts, began + time_limit, rng)
    starts = _cheapest(day, starts, answer.starts)
    costs = home_costs(day, starts)
    cost, bound = float(costs.sum()), float(max(bound, answer.bound))
    proved = bool(abs(cost - bound) <= PROOF_GAP * np.abs(costs).sum() + 1e-12)
    timed_out = quick.timed_out or answer.timed_out
    return Solution(starts, cost, cost if proved else bound, proved, timed_out, monotonic() - began)


def _cheapest(day: Day, *schedules: Ints | None) -> Ints:
    found = [starts for starts in schedules if starts is not None]
    return min(found, key=lambda starts: home_costs(day, starts).sum())
