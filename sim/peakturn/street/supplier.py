"""Scheduling days with a supplier, who may set one price so as to keep the twin's margin.

The margin is all bills, less the costs of energy and of each group's highest load.
"""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from peakturn._arrays import Floats, Ints
from peakturn._interrupts import stop_if_asked
from peakturn.market.bills import Rates, bills_of
from peakturn.market.calendar import Horizon
from peakturn.market.inputs import SUPPLIER_KEY
from peakturn.market.market import Market
from peakturn.market.tariffs import Tariffs, prices_of
from peakturn.population.graphs import Graph
from peakturn.scenario import Scenario
from peakturn.scenario.supplier import BALANCED_WITHIN, MOST_PRICE, Balance, SupplierSettings
from peakturn.scenario.tariff_assignment import balanced_price, with_balance
from peakturn.street.day import Outcome, PlayedDay
from peakturn.street.simulation import SchedulingSimulation

_DAYS_A_YEAR = 365

# Each trial is a whole run, so the search asks for less the longer it takes.
_AIMS = (1e-9, *[BALANCED_WITHIN / 10] * 2, *[BALANCED_WITHIN] * 11)


class Supplier:
    """It keeps no state, so a run and its twin share it."""

    def __init__(self, scenario: Scenario, market: Market) -> None:
        settings = scenario.supplier or SupplierSettings()
        self._peak_cost = settings.peak_cost / _DAYS_A_YEAR
        self._energy_costs = prices_of(
            SUPPLIER_KEY,
            settings.energy_cost,
            scenario.market,
            market.calendar,
            market.tariffs.files,
        )

    def margins(self, played: PlayedDay) -> tuple[float, float]:
        """Today's, for each home: in the run, and in the twin."""
        horizon = played.inputs.horizon
        return self._margin(played.outcome, horizon), self._margin(played.twin, horizon)

    def _margin(self, outcome: Outcome, horizon: Horizon) -> float:
        """A day bears what it adds to the peak's cost, so the days of any run add up to its own."""
        price = sum(each.over(horizon)[0, : horizon.today] for each in self._energy_costs)
        energy = (outcome.load.sum(axis=0) * price).sum() * outcome.day.hours
        so_far = self._peaks_cost(outcome.plan.state.log.highest_kw, horizon.step)
        peak = self._peaks_cost(outcome.tomorrow.log.highest_kw, horizon.step + 1) - so_far
        return float(outcome.bills.amount.sum() - energy - peak) / outcome.day.homes

    def _peaks_cost(self, highest_kw: Floats, days: int) -> float:
        return float(self._peak_cost * days * highest_kw.clip(0).sum())


def rebilled(played: PlayedDay, tariffs: Tariffs, rows: Ints) -> Floats:
    """Each home's bill in the run today, for the same load on those rows of other tariffs."""
    outcome, demand = played.outcome, played.day.demand
    imports, exports = tariffs.over(played.inputs.horizon)
    if demand and tariffs.demand:
        demand = demand._replace(terms=tariffs.demand)
    rates = Rates(rows, imports, exports, tariffs.standing)
    day, loads = outcome.day, outcome.plan.loads
    return bills_of(loads, day.groups, outcome.price, rates, demand, day.hours).amount


class Trial(NamedTuple):
    """A whole run at one price, in shares of the twin's bills."""

    gap: float  # the margin, less the twin's
    slope: float  # what one more unit of the price would add, if nobody did anything else


def solve(trial: Callable[[float], Trial], start: float, least: float) -> Balance:
    """The price with the smallest gap of those tried.

    Bills are linear in any one price, so the first step is exact unless it changes what people do.
    """
    tried: dict[float, Trial] = {}
    price = start
    for aim in _AIMS:
        tried[price] = trial(price)
        if abs(tried[price].gap) <= aim:
            break
        if (price := min(max(_next_price(tried), least), MOST_PRICE)) in tried:
            break
    nearest = min(tried, key=lambda price: abs(tried[price].gap))
    return Balance(nearest, tried[nearest].gap)


def _next_price(tried: Mapping[float, Trial]) -> float:
    for (low, (below, _)), (high, (above, _)) in pairwise(sorted(tried.items())):
        if below * above < 0:
            # Where many homes change their plans at one price the gap jumps, and halving is safer.
            is_slow = len(tried) > 3 and len(tried) % 2 == 0
            return low + (high - low) * (0.5 if is_slow else below / (below - above))
    *earlier, price = tried
    gap, slope = tried[price]
    if earlier:
        secant = (gap - tried[earlier[-1]].gap) / (price - earlier[-1])
        slope = secant if secant * slope > 0 else slope
    return price - gap / slope if slope else price


class SuppliedSimulation(SchedulingSimulation):
    """Each replicate is balanced by itself, so it is the same in a run, a sweep and a model."""

    def __init__(
        self, scenario: Scenario, replicate: int = 0, graph: "Graph | None" = None
    ) -> None:
        price = balanced_price(scenario)
        if price and not scenario._balance:
            written = price.of((scenario.tariffs or {})[price.tariff])
            found = solve(partial(_trial, scenario, replicate, graph), written, price.least)
            scenario = with_balance(scenario, found)
        super().__init__(scenario, replicate, graph)
        self.supplier, self._balance = Supplier(scenario, self.market), scenario._balance
        if price and self._balance and abs(self._balance.gap) > BALANCED_WITHIN:
            self.notes += (
                f"In some runs, no value of {price.key} was found that keeps the twin's margin. "
                "There, balanced is the nearest, and imbalance is what is left.",
            )

    def measure(self) -> dict[str, float]:
        margin, twin = self.supplier.margins(self.today)
        own = {"margin": margin, "twin_margin": twin if self.scenario.twin else float("nan")}
        if self._balance:
            own |= {"balanced": self._balance.value, "imbalance": self._balance.gap}
        return super().measure() | own


def _trial(scenario: Scenario, replicate: int, graph: "Graph | None", price: float) -> Trial:
    run = SuppliedSimulation(with_balance(scenario, Balance(price)), replicate, graph)
    market, dearer = run.market, with_balance(scenario, Balance(price + 1))
    tariffs = Tariffs(market.calendar, dearer, market.tariffs.files, market.homes)
    gap = slope = twin_bills = 0.0
    for step in range(scenario.steps + 1):
        stop_if_asked()
        if step:
            run.step()
        played, rows = run.today, tariffs.rows(run.households.adopter)
        margin, twin_margin = run.supplier.margins(played)
        gap += margin - twin_margin
        slope += float(rebilled(played, tariffs, rows).mean()) - _mean_bill(played.outcome)
        twin_bills += _mean_bill(played.twin)
    return Trial(*(total / (abs(twin_bills) or 1.0) for total in (gap, _beyond_rounding(slope))))


def _mean_bill(outcome: Outcome) -> float:
    return float(outcome.bills.amount.mean())


def _beyond_rounding(slope: float) -> float:
    return slope if abs(slope) > 1e-7 else 0.0
