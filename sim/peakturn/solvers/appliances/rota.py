"""The schedule that costs a group's members least, when some of them weigh more than others.

Unlike the central optimum, it leaves out what the rest of the group pays. It is the same search.
"""

from typing import NamedTuple

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn._numba.jit import jit
from peakturn.market.appliances import Appliances, selected, some_homes
from peakturn.market.bands import PriceTable
from peakturn.market.day import Day, batches, group_loads
from peakturn.solvers.appliances.anneal import search
from peakturn.solvers.appliances.load_state import Members
from peakturn.solvers.appliances.selfish import own_costs

SWEEPS = 60
_GROUPS_AT_ONCE = 200


class _Groups(NamedTuple):
    """All groups' movable appliances, and as ``[group, slot]`` the load that stays."""

    appliances: Appliances
    first: Ints  # [group]: where its appliances begin
    weight: Floats
    own_costs: Floats
    offset: Ints
    load: Floats
    weighted: Floats
    others: Floats


def joint_starts(
    day: Day, movable: Ints, given: Ints, weight: Floats, rng: np.random.Generator
) -> Ints:
    """The least weighted cost found, among schedules no dearer for the members than ``given``.

    The members are the homes whose ``weight`` is above 0, and ``movable`` are their appliances.
    Exports and demand charges are priced as if a home's other loads kept the ``given`` starts, so
    with those the caller has to check the real cost.
    """
    appliances, kw = selected(day.appliances, movable), day.appliances.kw.copy()
    kw[movable] = 0
    rest = day._replace(appliances=day.appliances._replace(kw=kw))
    first = np.searchsorted(appliances.home, day.groups.first)
    load, weighted, others = (group_loads(rest, given, w) for w in (None, weight, weight == 0))
    groups = _Groups(
        *(appliances, first, weight[appliances.home], *own_costs(day, movable, given)),
        *(load, weighted.clip(0), others),
    )
    starts, planned = given.copy(), given[movable]
    for batch in batches(np.flatnonzero(np.diff(first)), _GROUPS_AT_ONCE):
        market = day.groups.first, day.prices, day.limit_scale, day.hours
        _search_each(groups, batch, *market, planned, rng)
    starts[movable] = planned
    return starts


@jit
def _search_each(
    groups: _Groups,
    batch: Ints,
    first_home: Ints,
    prices: PriceTable,
    limit_scale: Floats,
    hours: float,
    starts: Ints,
    rng: np.random.Generator,
) -> None:
    for group in batch:
        low, high, fixed = groups.first[group], groups.first[group + 1], groups.weighted[group]
        members = Members(
            groups.weight[low:high],
            groups.own_costs,
            groups.offset[low:high],
            groups.others[group],
            fixed,
            fixed.copy(),
            np.full(1, np.inf),
        )
        size = first_home[group + 1] - first_home[group]
        appliances = some_homes(groups.appliances, first_home[group], size)
        bands = PriceTable(prices.limits * limit_scale[group], prices.rates)
        given, movable, base = starts[low:high], np.arange(high - low), groups.load[group]
        found = search(appliances, bands, hours, base, members, given, movable, SWEEPS, rng)
        for a in movable:
            starts[low + a] = found[a]
