"""Which scheduling days count as the end, and how their base load compares with its meters."""

from dataclasses import dataclass
from math import lcm
from typing import Any

import numpy as np
import pandas as pd

from peakturn._arrays import Floats, Ints
from peakturn.market.base_load import BaseLoad
from peakturn.market.calendar import Calendar
from peakturn.market.daily import Daily
from peakturn.market.groups import groups_of
from peakturn.market.inputs import market_inputs, meters_dealt
from peakturn.market.loads import Loads, group_kw
from peakturn.scenario import Scenario
from peakturn.scenario.derived import fleet_of, group_size
from peakturn.summary.parts import SETTLED, Part, RunData

_MOST_HOMES = 20_000


@dataclass(frozen=True)
class Days(Part):
    end_days: int
    tariff: dict[str, Any] | None
    prices: dict[str, Any]
    _different: int  # how many different days were played


def days(run: RunData) -> Days:
    inputs = market_inputs(run.scenario)
    different = different_days(run.scenario, run.last_step + 1)
    return Days(run.end_steps, inputs.facts.get("tariff"), inputs.price_facts, different)


def different_days(scenario: Scenario, days: int) -> int:
    """How many of so many days differ. A run that is longer than its files repeats them."""
    return min(days, len(market_inputs(scenario).dates) or days)


def settled_days(scenario: Scenario, metrics: pd.DataFrame) -> int:
    """The last days, on which adoption stays near its final value and nothing is changed."""
    adoption = metrics.groupby("step")["adoption"].mean()
    last = adoption.index[-1]
    unsettled = adoption.index[(adoption - adoption.iloc[-1]).abs() > SETTLED]
    changes = [change.step for change in scenario.changes if change.step < last]
    return int(last - max([-1, *unsettled, *changes]))


@dataclass(frozen=True)
class Meters(Part):
    meter_kwh: float
    base_kwh: float
    meter_peak_kw: float
    base_peak_kw: float
    _is_borrowed: bool


def meters(run: RunData) -> Meters | None:
    """Further groups and days only repeat the first ones."""
    market, size = run.scenario.market, group_size(run.scenario)
    inputs, homes = market_inputs(run.scenario), run.scenario.population.households
    if not inputs.meters:
        return None
    count, calendar = len(inputs.meters.values), Calendar(market, inputs.dates, inputs.clocks)
    if not fleet_of(run.scenario):
        homes = min(homes, lcm(count, size), max(_MOST_HOMES // size, 1) * size)
    groups = groups_of(run.scenario, homes)
    dealt = meters_dealt(run.scenario, inputs, groups)
    base, has = BaseLoad(calendar, market, dealt, None, np.zeros(homes, bool)), dealt[1].has_meter
    if not has.any():
        return None
    steps = range(min(run.last_step + 1, len(inputs.dates)))

    def load(daily: Daily, profile: Ints) -> Floats:
        days = (daily.over(calendar.horizon(step, 1)) for step in steps)
        return np.hstack([group_kw(Loads(kw, profile), groups, kw.shape[1], has) for kw in days])

    assert base.meters
    read, made = load(base.meters, base.deal.meter.clip(0)), load(base, base.profile)
    kwh = (float(kw.sum()) * 24 / market.slots / int(has.sum()) / len(steps) for kw in (read, made))
    return Meters(next(kwh), next(kwh), float(read.max()), float(made.max()), base.is_borrowed)
