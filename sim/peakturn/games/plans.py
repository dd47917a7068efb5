"""Each household's two schedules for a day, Hold and Away, and what follows from them."""

from typing import NamedTuple

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn._numba.jit import jit
from peakturn._seeds import stream
from peakturn.market.appliances import Appliances, some_homes
from peakturn.market.bands import PriceTable, prices_at
from peakturn.market.day import (
    TIE,
    Day,
    batches,
    group_loads,
    home_inconvenience,
    home_loads,
    movable_of,
)
from peakturn.market.loads import group_kw
from peakturn.market.market import Market
from peakturn.solvers.appliances.anneal import AWAY_SWEEPS, search
from peakturn.solvers.appliances.selfish import best_replies

HOLD, AWAY = 0, 1
# Annealing returns to Python after about so many homes, so that Ctrl-C gets through.
_HOMES_AT_ONCE = 500


class DayPlans(NamedTuple):
    """All that an episode needs to know about one market day, for every distinct group."""

    prices: PriceTable
    limit_scale: Floats  # [group]
    load: Floats  # [group, member, move, slot]
    inconvenience: Floats  # [group, member, move]
    hold_demand: Floats  # [group, slot]
    hold_bill: Floats  # [group, member]: its energy bill when all hold
    planned_shift: Floats  # [group, side, slot]


class Planner:
    """Makes each plan once. Hold is made for all days at the outset, Away as days come up."""

    def __init__(self, market: Market, selfish: bool, seed: int) -> None:
        self.market, self._seed = market, seed
        self.unsettled = 0  # group-days on which best replies went round in circles
        self._hold: list[Ints] = []
        self._away: dict[int, Ints] = {}
        self._latest: dict[int, DayPlans] = {}
        for day in range(len(market.days)):
            starts = market.appliances.preferred
            if selfish:
                today = market.single_day(day)
                movable = movable_of(today, np.ones(market.homes, bool))
                starts, unsettled = best_replies(today, movable)
                self.unsettled += unsettled
            self._hold.append(starts.astype(np.int16))

    def premium(self) -> float:
        """The mean price of a kWh when all hold, less that of the cheapest band."""
        above_cheapest = 0.0
        for day, hold in enumerate(self._hold):
            today = self.market.single_day(day)
            demand = group_loads(today, hold.astype(np.int64))
            price = prices_at(today.prices, today.limit_scale, demand)
            above_cheapest += np.average(price - today.prices.rates[:, 0], weights=demand)
        return float(above_cheapest / len(self._hold))

    def plans(self, day: int) -> DayPlans:
        if (plans := self._latest.get(day)) is None:
            plans = self._assemble(day)
            self._latest = {day: plans}
        return plans

    def starts(self, day: int) -> Ints:
        """``[move, appliance]``, for ``street.appliances``."""
        hold = self._hold[day].astype(np.int64)
        if day not in self._away:
            away = _away_starts(self.market.single_day(day), hold, stream(self._seed, "away", day))
            self._away[day] = away.astype(np.int16)
        return np.stack([hold, self._away[day]])

    def _assemble(self, day: int) -> DayPlans:
        today, both, slots = self.market.single_day(day), self.starts(day), self.market.slots
        appliances, prices, scale = today.appliances, today.prices, today.limit_scale
        load = np.stack([home_loads(appliances, starts, slots) for starts in both], axis=1)
        load += today.fixed.base[today.fixed.profile, None]
        load = load.reshape(len(scale), -1, 2, slots)
        inconvenience = np.stack(
            [home_inconvenience(appliances, s, today.homes) for s in both], axis=1
        )
        demand = load[:, :, HOLD].sum(axis=1)
        price = prices_at(prices, scale, demand) * 24 / slots
        shift = load[:, :, AWAY] - load[:, :, HOLD]
        planned = np.stack([shift[:, side::2].sum(axis=1) for side in (0, 1)], axis=1)
        planned[np.abs(planned) < TIE] = 0
        bill = np.einsum("gmt,gt->gm", load[:, :, HOLD], price)
        return DayPlans(
            prices, scale, load, inconvenience.reshape(len(scale), -1, 2), demand, bill, planned
        )


def _away_starts(day: Day, hold: Ints, rng: np.random.Generator) -> Ints:
    """Each side's part of the plan that is best for the group while the other side holds."""
    base, starts, size = group_kw(day.fixed, day.groups, day.slots), hold.copy(), day.groups.largest
    for groups in batches(np.arange(len(base)), max(_HOMES_AT_ONCE // size, 1)):
        prices = day.prices, day.limit_scale, day.hours, size
        _anneal_sides(day.appliances, base, *prices, groups, starts, AWAY_SWEEPS, rng)
    return starts


@jit
def _anneal_sides(
    homes: Appliances,
    base: Floats,
    prices: PriceTable,
    scale: Floats,
    hours: float,
    size: int,
    groups: Ints,
    starts: Ints,
    sweeps: int,
    rng: np.random.Generator,
) -> None:
    """Turn these groups' ``starts`` from Hold into Away."""
    for group in groups:
        bands = PriceTable(prices.limits * scale[group], prices.rates)
        own, first = (
            some_homes(homes, group * size, size),
            np.searchsorted(homes.home, group * size),
        )
        hold = starts[first : first + len(own.home)].copy()
        for side in range(2):
            movable = np.flatnonzero(own.home % 2 == side)
            away = search(own, bands, hours, base[group], None, hold, movable, sweeps, rng)
            for a in movable:
                starts[first + a] = away[a]
