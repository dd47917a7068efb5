"""The central optimum: the schedule that costs a whole group least."""

from functools import cache
from time import monotonic
from typing import Literal, NamedTuple

import numpy as np

from peakturn._arrays import Ints
from peakturn._seeds import stream
from peakturn.market.appliances import listed
from peakturn.market.bands import price_table
from peakturn.market.day import Day, home_costs, one_group
from peakturn.scenario.market import MarketSettings
from peakturn.solvers.appliances.selfish import selfish_starts
from peakturn.solvers.optimum.anneal import reheat
from peakturn.solvers.optimum.problem import Answer, Bands, lower_bound, reachable_bands

SOLVERS = ("highs", "minizinc", "anneal")

# An optimum is proved when the bound is within this share of the homes' costs.
PROOF_GAP = 1e-6
# An exact solver's model has an entry for each slot that each start would fill.
MAX_ENTRIES = 20_000_000

# Why a search ended. After "rounding", an exact solver finished in its own coarser numbers.
Status = Literal["proved", "time limit", "heuristic", "rounding", "failed"]


class Solution(NamedTuple):
    """The best schedule found, its real cost, and a cost that no schedule is below.

    ``solver_cost`` is the real cost of the chosen solver's own best schedule; NaN if it found none.
    ``failure`` says what went wrong in the solver, if anything did.
    """

    starts: Ints
    cost: float
    bound: float
    status: Status
    failure: str
    seconds: float
    solver_cost: float


def solve(day: Day, solver: str, time_limit: float, rng: np.random.Generator) -> Solution:
    """Search for ``time_limit`` seconds at most. Never worse than preferred or selfish starts.

    The cost is the simulator's, not the solver's own, so a solver's rounding cannot flatter it.
    """
    _warm_up(solver)
    if np.array_equal(day.appliances.earliest, day.appliances.latest):
        cost = _cost(day, only := day.appliances.preferred)
        return Solution(only, cost, cost, "proved", failure="", seconds=0.0, solver_cost=cost)
    return _solve(day, solver, time_limit, rng)


@cache
def _warm_up(solver: str) -> None:
    """Solve a tiny day, so that loading and compiling do not count against a time limit."""
    market = MarketSettings()
    prices = price_table([[]] * market.slots, [[1.0]] * market.slots)
    _solve(one_group(listed(market.inline_homes), prices), solver, 600.0, stream(0, "warm-up"))


def _solve(day: Day, solver: str, time_limit: float, rng: np.random.Generator) -> Solution:
    began, is_exact = monotonic(), solver != "anneal"
    deadline, share = began + time_limit, 1 / 8 if is_exact else 1
    starts = _cheapest(day, day.appliances.preferred.copy(), selfish_starts(day)[0])
    # An exact solver that runs out of time often has nothing as good as this to show.
    answer = reheat(day, starts, began + share * time_limit, rng)
    starts, bands = _cheapest(day, starts, answer.starts), reachable_bands(day)
    bound = lower_bound(day, bands, _cost(day, starts), began + min(2 * share, 1) * time_limit)
    if is_exact:
        answer = _search(day, solver, bands, starts, deadline)
        starts = _cheapest(day, starts, answer.starts)
    cost = _cost(day, starts)
    tolerance = PROOF_GAP * np.abs(home_costs(day, starts)).sum() + 1e-12
    if answer.bound > cost + tolerance:
        answer = Answer(answer.starts, failure="its lower bound is above a real schedule's cost")
    bound = float(max(bound, answer.bound))
    proved = cost - bound <= tolerance
    return Solution(
        starts=starts,
        cost=cost,
        bound=cost if proved else bound,
        status="proved" if proved else _why_unproved(answer, is_exact),
        failure=answer.failure,
        seconds=monotonic() - began,
        solver_cost=np.nan if answer.starts is None else _cost(day, answer.starts),
    )


def _search(day: Day, solver: str, bands: Bands, known: Ints, deadline: float) -> Answer:
    appliances = day.appliances
    if (appliances.latest - appliances.earliest + 1) @ appliances.duration > MAX_ENTRIES:
        return Answer(failure=f"its model would pass the limit of {MAX_ENTRIES:,} entries")
    if solver == "highs":
        from peakturn.solvers.optimum.highs import search
    else:
        from peakturn.solvers.optimum.minizinc import search
    return search(day, bands, known, deadline)


def _why_unproved(answer: Answer, is_exact: bool) -> Status:
    if answer.failure:
        return "failed"
    if answer.timed_out:
        return "time limit"
    return "rounding" if is_exact else "heuristic"


def _cost(day: Day, starts: Ints) -> float:
    return float(home_costs(day, starts).sum())


def _cheapest(day: Day, *schedules: Ints | None) -> Ints:
    return min((s for s in schedules if s is not None), key=lambda starts: _cost(day, starts))
