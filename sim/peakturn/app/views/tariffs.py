"""With named tariffs or a supplier: the day's prices, each type's bill, and the margin."""

from typing import NamedTuple, cast

import numpy as np

from peakturn._arrays import Floats
from peakturn.app.views import view
from peakturn.app.views.view import ANY_HOUSEHOLD, Chart, Layout, Scene, Series, View, plot, trend
from peakturn.market.bands import published_prices
from peakturn.population.simulation import Simulation
from peakturn.report import style
from peakturn.report.bills import type_words
from peakturn.report.words import amount
from peakturn.scenario import Scenario
from peakturn.scenario.derived import home_types
from peakturn.scenario.supplier import BALANCED_WITHIN
from peakturn.scenario.tariff_assignment import (
    balanced_price,
    has_several_tariffs,
    tariff_assignment,
)
from peakturn.street.simulation import SchedulingSimulation
from peakturn.street.tables import sample_home
from peakturn.summary.parts import DAYS_A_YEAR


class _Detail(NamedTuple):
    home: int
    prices: Floats  # [without the device, with it, in the twin; slot]
    types: list[str]  # by what homes are today
    changes: Floats  # [type, (bill, inconvenience)]: a year, against the twin, over the days so far
    currency: str


def _read(simulation: Simulation, home: int) -> _Detail:
    days = cast(SchedulingSimulation, simulation)
    today, market, homes = days.today, days.market, days.totals()["homes"]
    if home == ANY_HOUSEHOLD:
        home = sample_home(market, today, days.households.adopter)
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
    currency = (market.facts or {}).get("currency") or "currency units"
    return _Detail(home, today.inputs.horizon.by_clock(prices), types, changes, currency)


def _draw(scene: Scene) -> Layout:
    charts = [_winners(scene), _prices(scene)] if scene.scenario.twin else [_prices(scene)]
    if scene.scenario.supplier:
        charts.append(_margin(scene))
    return Layout([*charts, trend(scene, "peak_kw")])


def _prices(scene: Scene) -> Chart:
    home, (others, adopters, twin) = scene.frame.detail.home, scene.frame.detail.prices
    series = [
        Series("without the device", others, style.NON_ADOPTERS),
        Series("with it", adopters, style.ADOPTERS),
    ]
    if scene.scenario.twin and not np.array_equal(twin, others):
        series.append(Series("in the twin", twin, style.BLACK, "dashed"))
    hours = view.slot_edges(scene.scenario)
    note = f"For household {home}, in {scene.frame.cost_unit or 'money'} a kWh"
    return plot("Today's prices", f"{note}, before any standing or demand charge", hours, series)


def _winners(scene: Scene) -> Chart:
    detail: _Detail = scene.frame.detail
    scale, unit = (0.01, detail.currency) if scene.frame.cost_unit else (1, "money")
    note = f"More than in the twin so far, scaled to {unit} a year. Savings point left"
    if any(each.named and each.named.demand for each in tariff_assignment(scene.scenario)):
        note += ". A month's demand charge falls mostly on its first days"
    colours = {"bill": style.BLUE, "inconvenience": style.ORANGE}
    looks = [view.Look(*each, "square")._asdict() for each in colours.items()]
    chart = {"kind": "bars", "title": "Winners and losers", "note": note, "names": detail.types}
    return chart | {"series": looks, "key": looks, "data": view.numbers(scale * detail.changes.T)}


def _margin(scene: Scene) -> Chart:
    chart, now = trend(scene, "margin"), scene.frame.now
    if not (price := balanced_price(scene.scenario)):
        return chart
    value = amount(now["balanced"], digits=4)
    if abs(now["imbalance"]) > BALANCED_WITHIN:
        return chart | {"note": f"No value of {price.key} keeps it. The nearest is {value}"}
    return chart | {"note": f"Over the whole run it is the twin's, with {price.key} at {value}"}


def _changes_who_pays(scenario: Scenario) -> bool:
    return bool(scenario.supplier) or any(a.key != "tariff" for a in tariff_assignment(scenario))


TARIFFS = View("Tariffs", _draw, has_several_tariffs, _read, "household", _changes_who_pays)
