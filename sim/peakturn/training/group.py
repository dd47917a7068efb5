"""The households that train together, and what they know of each market day beforehand."""

from dataclasses import dataclass

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn._seeds import stream
from peakturn.market.appliances import Appliances, daily_kwh, selected, some_homes
from peakturn.market.bands import ON_LIMIT_KW
from peakturn.market.day import TIE, home_loads
from peakturn.market.market import Market
from peakturn.scenario import Scenario
from peakturn.scenario.settings import setting_error
from peakturn.solvers.appliances.selfish import selfish_starts
from peakturn.training.settlement import COST, GroupDays, settle

# A policy reads the price table at these shares of the peak that the preferred times make.
QUOTED_LEVELS = (0.125, 0.25, 0.5, 1.0)
_RANDOM_SCHEDULES = 64


@dataclass(frozen=True, eq=False)
class Group:
    market: GroupDays
    labels: tuple[str, ...]
    peak_kw: float  # at the preferred times, with the mean base load
    quotes: Floats  # [market day, level, slot]
    hold: Floats  # [market day, household, column]: the accounts when all hold
    cost_scale: Floats  # [market day, household]: the deviation of its cost over random schedules

    @property
    def appliances(self) -> Appliances:
        return self.market.appliances

    @property
    def size(self) -> int:
        return int(self.hold.shape[1])

    @property
    def slots(self) -> int:
        return int(self.quotes.shape[2])

    @property
    def mean_kw(self) -> Floats:
        """The group's mean load on each market day."""
        movable = daily_kwh(self.appliances, self.slots).sum() / 24
        return np.asarray(movable + self.market.base_kw.sum(axis=1).mean(axis=1))


def build_group(scenario: Scenario, market: Market) -> Group:
    """The market's group number ``training.group``."""
    if (index := scenario.training.group) >= market.groups.number:
        raise setting_error(
            scenario,
            "training.group",
            f"there is no group {index}; the last is {market.groups.number - 1}",
        )
    homes = market.groups.homes(index)
    appliances = some_homes(market.appliances, homes.start, len(homes))
    base_kw, tables, starts = [], [], []
    for number in range(len(market.days)):
        day, is_base = market.day(index, number), market.is_base(index, number)
        base_kw.append(np.zeros((len(homes), market.slots)))
        if is_base.any():
            base = selected(day.appliances, is_base)
            base_kw[-1] = home_loads(base, base.preferred, market.slots)
        tables.append(day.prices)
        selfish = scenario.game.hold == "selfish"
        starts.append(selfish_starts(day)[0][~is_base] if selfish else appliances.preferred)
    limits, rates = (_stack([table[part] for table in tables]) for part in (0, 1))
    days = GroupDays(appliances, np.array(base_kw), limits, rates)
    usual = home_loads(appliances, appliances.preferred, market.slots) + days.base_kw.mean(axis=0)
    peak = float(usual.sum(axis=0).max())
    return Group(
        days,
        labels=tuple(day.label for day in market.days),
        peak_kw=peak,
        quotes=np.stack([_prices_at(days, share * peak) for share in QUOTED_LEVELS], axis=1),
        hold=_accounts(days, np.arange(len(starts)), np.array(starts)),
        cost_scale=_cost_scale(days, stream(scenario.seed, "stakes")),
    )


def _stack(tables: list[Floats]) -> Floats:
    """Days with fewer bands repeat their last one."""
    bands = max(table.shape[1] for table in tables)
    return np.stack([np.pad(t, ((0, 0), (0, bands - t.shape[1])), mode="edge") for t in tables])


def _prices_at(market: GroupDays, demand: float) -> Floats:
    band = (market.limits < demand - ON_LIMIT_KW).sum(axis=2, keepdims=True)
    return np.take_along_axis(market.rates, band, axis=2)[..., 0]


def _accounts(market: GroupDays, days: Ints, starts: Ints) -> Floats:
    nobody = np.zeros(market.appliances.home[-1] + 1, bool)
    return settle(market, days, starts, nobody).accounts


def _cost_scale(market: GroupDays, rng: np.random.Generator) -> Floats:
    appliances = market.appliances
    shape = (_RANDOM_SCHEDULES, len(appliances.kw))
    starts = rng.integers(appliances.earliest, appliances.latest, shape, endpoint=True)
    costs = (
        _accounts(market, np.full(len(starts), day), starts)[..., COST]
        for day in range(len(market.rates))
    )
    cost_scale = np.array([cost.std(axis=0) for cost in costs])
    return np.where(cost_scale > TIE, cost_scale, 1.0)
