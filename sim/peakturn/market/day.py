"""What is known when a day is planned, and what a schedule costs: a start for each appliance."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn._numba.jit import jit
from peakturn.market.appliances import Appliances, home_count
from peakturn.market.bands import PriceTable, prices_at
from peakturn.market.bills import Rates, bills_of, no_rates
from peakturn.market.demand import Demand
from peakturn.market.groups import Groups
from peakturn.market.loads import Loads, curtailed, group_kw, runs_of

# Costs closer than this are equal: a gain has to be more than rounding error.
TIE = 1e-9
# A kernel is given this many appliances at a time, so that Ctrl-C gets through.
_BATCH = 200_000


class Day(NamedTuple):
    """The homes of a group share a table of bands.

    On scheduling days the slots run on to the end of tomorrow. An appliance that has a choice of
    starts ends within them.
    """

    appliances: Appliances
    fixed: Loads  # all other load
    groups: Groups
    prices: PriceTable
    limit_scale: Floats  # [group]: turns the table's limits into the group's kW
    hours: float  # of a slot
    rates: Rates
    demand: Demand | None = None

    @property
    def slots(self) -> int:
        return len(self.prices.rates)

    @property
    def homes(self) -> int:
        return len(self.fixed.profile)

    def loads(self, starts: Ints) -> Loads:
        return self.fixed.with_runs(runs_of(self.appliances, starts))


def one_group(appliances: Appliances, prices: PriceTable) -> Day:
    """Twenty-four hours of homes that have nothing but appliances, with limits in kW."""
    homes, slots = home_count(appliances), len(prices.rates)
    nothing = Loads(np.zeros((1, slots)), np.zeros(homes, np.int64))
    groups, rates = Groups.of_sizes([homes]), no_rates(homes, slots)
    return Day(appliances, nothing, groups, prices, np.ones(1), 24 / slots, rates)


def movable_of(day: Day, homes: Flags) -> Ints:
    """The appliances of these homes that have a choice of starts."""
    appliances = day.appliances
    return np.flatnonzero(homes[appliances.home] & (appliances.earliest < appliances.latest))


def batches(items: Ints, size: int = _BATCH) -> Iterator[Ints]:
    return (items[first : first + size] for first in range(0, len(items), size))


def group_loads(day: Day, starts: Ints, weight: Floats | Flags | None = None) -> Floats:
    """Net kW as ``[group, slot]``, with each home's multiplied by its ``weight``."""
    return group_kw(day.loads(starts), day.groups, day.slots, weight)


def home_costs(day: Day, starts: Ints) -> Floats:
    """Each home's bill over all of the slots, plus its inconvenience."""
    loads = curtailed(day.loads(starts))
    price = prices_at(day.prices, day.limit_scale, group_kw(loads, day.groups, day.slots))
    bills = bills_of(loads, day.groups, price, day.rates, day.demand, day.hours)
    return bills.amount + home_inconvenience(day.appliances, starts, day.homes)


@jit
def home_loads(appliances: Appliances, starts: Ints, slots: int) -> Floats:
    """The appliances' kW, as ``[home, slot]``."""
    load = np.zeros((home_count(appliances), slots))
    for a in range(len(starts)):
        for slot in range(starts[a], starts[a] + appliances.duration[a]):
            load[appliances.home[a], slot] += appliances.kw[a]
    return load


@jit
def home_inconvenience(appliances: Appliances, starts: Ints, homes: int) -> Floats:
    """What each home pays for not starting when it prefers."""
    total = np.zeros(homes)
    for a in range(len(starts)):
        moved = abs(starts[a] - appliances.preferred[a])
        total[appliances.home[a]] += appliances.inconvenience[a] * moved
    return total
