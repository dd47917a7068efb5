"""A search on a group's total cost: simulated annealing, or branch and bound if few can move.

A sweep takes each appliance in turn and draws its start from all of its window, the cheaper the
likelier. In a large group a price step costs far more than one appliance can win back, so the
steps begin as ramps and sharpen as the search cools.
"""

from typing import Any

import numpy as np
from numpy import uint64

from peakturn._arrays import Floats, Ints
from peakturn._numba.jit import jit, jit_inline, jit_no_refcount
from peakturn.market.appliances import Appliances
from peakturn.market.bands import PriceTable
from peakturn.market.day import TIE, Day
from peakturn.solvers.appliances.load_state import (
    LoadState,
    Members,
    is_within_cap,
    members_load,
    new_load_state,
    own_cost,
    price,
    price_starts,
    rebill,
    recount,
    switch,
    weight_of,
)

AWAY_SWEEPS = 200

# The first and last temperature, as shares of what is at stake for one appliance.
HOT, COLD = 1.0, 0.02
# With no more movable appliances than this, branch and bound finishes the search.
FEW = 8
# A mean load of up to this many appliances needs no ramps.
SMALL_LOAD = 6
SETTLING_SWEEPS = 20

MAX_NODES = 20_000


def anneal(day: Day, starts: Ints, movable: Ints, sweeps: int, rng: np.random.Generator) -> Ints:
    """``search``, for a day of one group that has nothing but appliances."""
    group = day.appliances, day.prices, day.hours, day.fixed.base[0]
    return search(*group, None, starts, movable, sweeps, rng)


@jit
def search(
    appliances: Appliances,
    prices: PriceTable,
    hours: float,
    base: Floats,
    members: Members | None,
    starts: Ints,
    movable: Ints,
    sweeps: int,
    rng: np.random.Generator,
) -> Ints:
    """The cheapest schedule found by moving the ``movable`` appliances, on top of a ``base`` load.

    It equals ``starts`` unless it is strictly cheaper, and holds no move that gains nothing.
    """
    best = starts.copy()
    if not len(movable):
        return best
    state, costs = (
        new_load_state(appliances, prices, hours, base, members, starts, movable),
        np.zeros(len(base)),
    )
    given = _cool(state, appliances, best, movable, sweeps, rng, starts.copy(), costs)
    if len(movable) <= FEW:
        branch_and_bound(state, appliances, best, movable)
    settled = best.copy()
    cost = settle(state, appliances, settled, movable, starts, costs)
    if not is_within_cap(state, members, appliances, settled):
        settled, cost = best, recount(state, appliances, best, movable)
    return settled if given - cost > TIE + 1e-12 * abs(given) else starts.copy()


@jit_no_refcount
def _cool(
    state: LoadState,
    appliances: Appliances,
    best: Ints,
    movable: Ints,
    sweeps: int,
    rng: np.random.Generator,
    starts: Ints,
    costs: Floats,
) -> float:
    """Wander from ``starts``, keep the cheapest schedule in ``best``, and return the first cost.

    Few appliances cool quickly, so they do it many times.
    """
    given = lowest = recount(state, appliances, starts, movable)
    is_within_cap(state, state.members, appliances, starts)  # which sets the cap
    stake, widest = scales(state, appliances)
    coolings = max(sweeps // max(len(movable) ** 2 // 25, 10), 1)
    length = sweeps // coolings
    for sweep in range(coolings * length):
        done = (sweep % length + 1) / length
        temperature = stake * HOT * (COLD / HOT) ** done
        ramp = widest * max(1 - done / 0.9, 0.0) ** 2
        if ramp:
            rebill(state, ramp)
        for a in movable:
            switch(state, appliances, a, starts[a], -1.0, ramp)
            least = price_starts(state, appliances, a, ramp, costs)
            window = appliances.earliest[a], appliances.latest[a]
            starts[a] = draw_start(costs, window, least, temperature, rng.random())
            switch(state, appliances, a, starts[a], 1.0, ramp)
        cost = recount(state, appliances, starts, movable)
        if cost < lowest - TIE and is_within_cap(state, state.members, appliances, starts):
            lowest = cost
            for a in movable:
                best[a] = starts[a]
    return given


@jit_inline
def is_base(appliances: Appliances, a: Any) -> Any:
    """Base load comes as appliances with one start and no inconvenience. ``a`` is any index."""
    return (appliances.earliest[a] == appliances.latest[a]) & (appliances.inconvenience[a] == 0)


@jit_inline
def scales(state: LoadState, appliances: Appliances) -> tuple[float, float]:
    """What is at stake for one appliance, and the width in kW that the ramps begin with.

    At stake are its share of the bill above the day's lowest price, and the cost of moving a slot.
    """
    cheapest, bill, load, inconvenience, kw = np.inf, 0.0, 0.0, 0.0, 0.0
    slots, count, total = len(state.load), 0, 0.0
    for slot in range(slots):
        rate = price(state, uint64(slot), state.load[slot], 0.0)
        paying = members_load(state.members, slot, state.load[slot])
        cheapest, bill, load = min(cheapest, rate), bill + rate * paying, load + paying
        total += state.load[slot]
    for a in range(len(appliances.kw)):
        if not is_base(appliances, a):
            inconvenience += appliances.inconvenience[a]
            kw += appliances.kw[a]
            count += 1
    count = max(count, 1)
    stake = ((bill - cheapest * load) * state.hours + inconvenience) / count
    return max(stake, TIE), max(total / slots - SMALL_LOAD * kw / count, 0.0)


@jit_inline
def draw_start(
    costs: Floats, window: tuple[int, int], least: float, temperature: float, uniform: float
) -> int:
    """A start with odds (1 − x/8)⁸, a quick stand-in for exp(−x). Overwrites ``costs``."""
    earliest, latest = window
    total, slope = 0.0, 1 / (8 * temperature)
    for start in range(earliest, latest + 1):
        total += max(1 - (costs[uint64(start)] - least) * slope, 0.0) ** 8
        costs[uint64(start)] = total
    drawn = earliest
    for start in range(earliest, latest):
        drawn += costs[uint64(start)] <= uniform * total
    return drawn


@jit_no_refcount
def settle(
    state: LoadState,
    appliances: Appliances,
    starts: Ints,
    movable: Ints,
    given: Ints,
    costs: Floats,
) -> float:
    """Take every gain that one move offers, undo every move that gains nothing; give the cost."""
    recount(state, appliances, starts, movable)
    for _ in range(SETTLING_SWEEPS):
        settled = True
        for a in movable:
            old = new = starts[a]
            switch(state, appliances, a, old, -1.0, 0.0)
            least = price_starts(state, appliances, a, 0.0, costs)
            for start in range(appliances.earliest[a], appliances.latest[a] + 1):
                nearer = abs(start - given[a]) < abs(new - given[a])
                if costs[start] <= least + TIE and (nearer or costs[new] > least + TIE):
                    new = start
            switch(state, appliances, a, new, 1.0, 0.0)
            starts[a] = new
            settled &= new == old
        if settled:
            break
    return recount(state, appliances, starts, movable)


@jit
def branch_and_bound(state: LoadState, appliances: Appliances, best: Ints, movable: Ints) -> None:
    """Improve ``best`` in place: to the optimum, unless that takes over ``MAX_NODES`` nodes."""
    order, starts = movable.copy(), best.copy()
    spent, to_come = np.zeros(len(order)), np.zeros(len(order))
    untried = np.zeros((len(order), len(state.load)))
    _largest_first(appliances, order)
    _branch(state, appliances, best, order, starts, spent, to_come, untried)


@jit_inline
def _branch(
    state: LoadState,
    appliances: Appliances,
    best: Ints,
    order: Ints,
    starts: Ints,
    spent: Floats,
    to_come: Floats,
    untried: Floats,
) -> None:
    """Place the appliances depth first, each at its cheapest untried start.

    By depth, ``spent`` is the cost so far, ``untried`` what each start would add to it, and
    ``to_come`` the least that the later appliances will.
    """
    lowest = recount(state, appliances, best, order)
    spent[0] = recount(state, appliances, best, order[:0])
    for later in range(len(order) - 1, 0, -1):
        to_come[later - 1] = to_come[later] + _least_added(state, appliances, order[later])
    price_starts(state, appliances, order[0], 0.0, untried[0])
    depth = nodes = 0
    while nodes < MAX_NODES:
        a = order[depth]
        cost = spent[depth] + _try_cheapest(appliances, a, untried[depth], starts)
        if cost + to_come[depth] >= lowest - TIE:
            if depth == 0:
                return
            depth -= 1
            switch(state, appliances, order[depth], starts[order[depth]], -1.0, 0.0)
        elif depth == len(order) - 1:
            switch(state, appliances, a, starts[a], 1.0, 0.0)
            if is_within_cap(state, state.members, appliances, starts):
                lowest = cost
                for each in order:
                    best[each] = starts[each]
            switch(state, appliances, a, starts[a], -1.0, 0.0)
        else:
            switch(state, appliances, a, starts[a], 1.0, 0.0)
            depth, nodes = depth + 1, nodes + 1
            spent[depth] = cost
            price_starts(state, appliances, order[depth], 0.0, untried[depth])


@jit_inline
def _try_cheapest(appliances: Appliances, a: int, untried: Floats, starts: Ints) -> float:
    """Give ``a`` its cheapest untried start, strike that off, and return its cost."""
    starts[a] = appliances.earliest[a]
    for start in range(appliances.earliest[a], appliances.latest[a] + 1):
        if untried[start] < untried[starts[a]]:
            starts[a] = start
    cost: float = untried[starts[a]]
    untried[starts[a]] = np.inf
    return cost


@jit_inline
def _least_added(state: LoadState, appliances: Appliances, a: int) -> float:
    """Prices never fall as load rises, so ``a`` adds at least its own cost at today's load."""
    kw, least = appliances.kw[a], np.inf
    for start in range(appliances.earliest[a], appliances.latest[a] + 1):
        cost = own_cost(state.members, appliances, a, start)
        for slot in range(start, start + appliances.duration[a]):
            cost += price(state, np.uint64(slot), state.load[slot] + kw, 0.0) * kw * state.hours
        least = min(least, cost)
    return weight_of(state.members, a) * least


@jit_inline
def _largest_first(appliances: Appliances, order: Ints) -> None:
    """Sort by energy. NumPy's sort would take seconds to compile."""
    for i in range(len(order)):
        for j in range(i + 1, len(order)):
            a, b = order[i], order[j]
            if (
                appliances.kw[b] * appliances.duration[b]
                > appliances.kw[a] * appliances.duration[a]
            ):
                order[i], order[j] = b, a
