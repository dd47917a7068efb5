"""Move whole appliances out of an overload. This is bin packing, so it is a best effort."""

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn._numba.jit import jit_no_refcount
from peakturn.market.appliances import Appliances
from peakturn.market.bands import published_prices
from peakturn.market.day import TIE, Day, batches
from peakturn.market.loads import add_run, curtailed, group_kw
from peakturn.solvers.appliances.selfish import MAX_ROUNDS, own_costs


def starts_within_rating(
    day: Day, movable: Ints, starts: Ints, rating_kw: Floats, rng: np.random.Generator
) -> Ints:
    """In random order, each appliance moves only if that lessens its group's overload.

    It takes the start with the least overload, and of those the cheapest for its home.
    """
    starts, load = starts.copy(), group_kw(curtailed(day.loads(starts)), day.groups, day.slots)
    group = day.groups.of[day.appliances.home[movable]]
    is_over = (np.abs(load).max(axis=1) > rating_kw)[group]
    movable, group = movable[is_over], group[is_over]
    costs, offset = own_costs(day, movable, starts)
    running = np.append(0, day.hours * published_prices(day.prices).cumsum())
    order, added = np.lexsort((rng.random(len(movable)), group)), np.zeros(day.slots + 1)
    for _ in range(MAX_ROUNDS):
        moved = np.zeros(len(load), bool)
        for rows in batches(order):
            who = day.appliances, movable[rows], group[rows], offset[rows]
            _move_each(*who, costs, running, rating_kw, load, added, starts, moved)
        if not len(order := order[moved[group[order]]]):
            break
    return starts


@jit_no_refcount
def _move_each(
    appliances: Appliances,
    movable: Ints,
    group: Ints,
    offset: Ints,
    costs: Floats,
    running: Floats,
    ratings_kw: Floats,
    loads: Floats,
    added: Floats,
    starts: Ints,
    moved: Flags,
) -> None:
    """Overload counts by its square, so that what cannot be avoided is spread thinly."""
    for n, a in enumerate(movable):
        load, kw, duration = loads[group[n]], appliances.kw[a], appliances.duration[a]
        earliest, latest, old = appliances.earliest[a], appliances.latest[a], starts[a]
        add_run(load, old, duration, -kw)
        rating_kw, added[earliest] = ratings_kw[group[n]], 0.0
        for slot in range(earliest, latest + duration):
            without = max(abs(load[slot]) - rating_kw, 0.0)
            over = max(abs(load[slot] + kw) - rating_kw, 0.0)
            added[slot + 1] = added[slot] + over**2 - without**2
        least, lowest = added[old + duration] - added[old], -np.inf
        for start in range(earliest, latest + 1):
            overload = added[start + duration] - added[start]
            cost = costs[offset[n] + start] + kw * (running[start + duration] - running[start])
            if overload < least - TIE or (overload < least + TIE and cost < lowest - TIE):
                starts[a], least, lowest, moved[group[n]] = start, overload, cost, True
        add_run(load, starts[a], duration, kw)
