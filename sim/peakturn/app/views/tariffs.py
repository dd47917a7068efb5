"""With named tariffs or a supplier: the day's prices, each type's bill, and the margin."""

from typing import NamedTuple, cast

import numpy as np

from peakturn._arrays import Floats
from peakturn.app.views import curves
from peakturn.app.views.view import Chart, Layout, Scene, Series, View, bars, plot
from peakturn.market.bands import published_prices
from peakturn.population.simulation import Simulation
from peakturn.report import style
from peakturn.report.bills.text import type_words
from peakturn.report.words import amount
from peakturn.scenario.derived import home_types
from peakturn.scenario.supplier import BALANCED_WITHIN
from peakturn.scenario.tariff_assignment import (
    balanced_price,
    has_several_tariffs,
    tariff_assignment,
)
from peakturn.street.simulation import SchedulingSimulation
from peakturn.summary.parts import DAYS_A_YEAR


class _Detail(NamedTuple):
    prices: Floats  # [without the device, with it, in the twin; slot], for the home picked
    types: list[str]  # by what homes are today
    changes: Floats  # [type, (bill, inconvenience)]: a year, against the twin, over the days so far


def _read(simulation: Simulation, home: int) -> _Detail:
    days = cast(SchedulingSimulation, simulation)
    today, market, homes = days.today, days.market, days.totals()["homes"]
    tariffs, nobody = market.tariffs, np.zeros(market.homes, np.int8)
    rows = [
        each[home] for each in (tariffs.rows(nobody), tariffs.rows(nobody + 1), tariffs.twin_rows)
    ]
    prices = today.day.rates.imports[rows] + published_prices(today.day.prices)
    money = [homes[name] - homes[f"twin_{name}"] for name in ("bill", "inconvenience")]
    a_year = np.transpose(money) * DAYS_A_YEAR / (days.steps + 1)
    members = {
        type_words(days.scenario, owns, adopter): (market.owns == owns)
        & (days.households.adopter == adopter)
        for owns, adopter in home_types(days.scenario).values()
    }
    types = [name for name in members if members[name].any()]
    changes = np.array([a_year[members[name]].mean(axis=0) for name in types])
    return _Detail(today.inputs.horizon.by_clock(prices), types, changes)


def _draw(scene: Scene) -> Layout:
    charts = [_prices(scene)]
    if scene.scenario.twin:
        charts.append(_winners(scene))
    if scene.scenario.supplier:
        charts.append(_margin(scene))
    return Layout([*charts, curves.trend(scene, "peak_kw")])


def _prices(scene: Scene) -> Chart:
    market, (others, adopters, twin) = scene.scenario.market, scene.frame.detail.prices
    series = [
        Series("without the device", others, style.NON_ADOPTERS),
        Series("with it", adopters, style.ADOPTERS),
    ]
    if scene.scenario.twin and not np.array_equal(twin, others):
        series.append(Series("in the twin", twin, style.BLACK, "dashed"))
    hours = (market.first_slot + np.arange(market.slots + 1)) * 24 / market.slots
    note = f"For home {scene.number + 1:,}, in {scene.frame.cost_unit or 'money'} a kWh"
    return plot("Today's prices", f"{note}, before any standing or demand charge", hours, series)


def _winners(scene: Scene) -> Chart:
    detail: _Detail = scene.frame.detail
    bill, inconvenience = detail.changes.T
    series = [
        Series("bill", bill, style.BLUE),
        Series("inconvenience", inconvenience, style.ORANGE),
    ]
    note = f"More than in the twin so far, scaled to {scene.frame.cost_unit or 'money'} a year"
    if any(
        assigned.named and assigned.named.demand for assigned in tariff_assignment(scene.scenario)
    ):
        note += ". A month's demand charge falls mostly on its first days"
    return bars("Winners and losers", note, detail.types, series)


def _margin(scene: Scene) -> Chart:
    chart, now = curves.trend(scene, "margin"), scene.frame.now
    if not (price := balanced_price(scene.scenario)):
        return chart
    value = amount(now["balanced"], digits=4)
    if abs(now["imbalance"]) > BALANCED_WITHIN:
        return chart | {"note": f"No value of {price.key} keeps it. The nearest is {value}"}
    return chart | {"note": f"Over the whole run it is the twin's, with {price.key} at {value}"}


TARIFFS = View("Tariffs", _draw, has_several_tariffs, read=_read, picks="household")
