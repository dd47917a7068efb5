"""Views of full days: a group's load against its price bands, the peak, and one home's day."""

from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from peakturn.app.days import GroupLoad, group_load
from peakturn.app.views import curves, households
from peakturn.app.views.view import ANY_HOUSEHOLD, Chart, Layout, Scene, Series, View, numbers, plot
from peakturn.population.simulation import Simulation
from peakturn.report import style
from peakturn.report.axes import PRICE_SHADES
from peakturn.report.bills.text import type_words
from peakturn.report.load.figures import home_parts
from peakturn.report.load.text import has_sun_or_stores
from peakturn.report.words import amount
from peakturn.scenario import Scenario
from peakturn.scenario.derived import fleet_of, group_size
from peakturn.scenario.kinds import kind_of
from peakturn.street.simulation import SchedulingSimulation

_MAX_SHADES = 6
_TRENDS = {"peak_kw": style.BLACK, "energy_cost": style.BLUE, "inconvenience": style.PURPLE}


def _draw_episode(scene: Scene) -> Layout:
    """The first days of one group's episode, over everyone's trends."""
    load: GroupLoad = scene.frame.detail
    bands, key = _bands(scene.scenario, load, max(load.demand.max(), load.baseline.max()))
    charts, side = [], group_size(scene.scenario) // 2
    for day, (first, second) in enumerate(load.away):
        note = f"Load in kW. Giving way: {first} of {side} on side 1, {second} on side 2"
        series = [
            Series("as played", load.demand[day], style.BLUE),
            Series("all hold", load.baseline, style.BLACK, "dashed"),
        ]
        charts.append(_day_chart(f"Day {day + 1} of the group's episode", note, series, key))
    charts += [curves.trend(scene, name, colour) for name, colour in _TRENDS.items()]
    return Layout(charts, "thirds", {"bands": bands})


def _draw_peak(scene: Scene) -> Layout:
    """Today's load, beside the peak against adoption."""
    scenario, pinned, memory = scene.scenario, scene.pinned, scene.frame.memory
    load: GroupLoad = scene.frame.detail
    series = [Series("this run", load.demand[0], style.VERMILLION)]
    if scenario.twin:
        series.append(Series("twin, where nobody adopts", load.baseline, style.BLACK, "dashed"))
    if pinned and pinned.detail and _share_a_clock(pinned.scenario, scenario):
        label = f"pinned run, on day {pinned.now['step']:,}"
        series.append(Series(label, pinned.detail.demand[0], style.BLUE, "dotted"))
    highest = max(np.max(each.values) for each in series)
    memory["highest_kw"] = max(memory.get("highest_kw", 0.0), highest)
    lowest = min(np.min(each.values) for each in series)
    memory["lowest_kw"] = min(memory.get("lowest_kw", 0.0), lowest)
    bands, key = _bands(scenario, load, memory["highest_kw"], memory["lowest_kw"])
    fleet = fleet_of(scenario)
    where = f"on {fleet.names[load.group]}" if fleet else f"in group {load.group + 1:,}"
    homes = fleet.homes[load.group] if fleet else group_size(scenario)
    note = f"kW a home, {where}, which has {homes:,} homes"
    peak = curves.against_adoption(scene, "Peak", "kW a home", "peak_kw_a_home")
    if pinned:
        look = {"label": "pinned run", "colour": style.BLUE, "shape": "diamond"}
        peak["key"] = [*peak["series"], look]
    day = _day_chart("The day's load", note, series, key)
    charts = [day, peak, curves.adoption(scene), curves.entry_gain(scene)]
    return Layout(charts, "lead", {"bands": bands})


def _share_a_clock(*scenarios: Scenario) -> bool:
    return len({(each.market.slots, each.market.first_slot) for each in scenarios}) == 1


def _day_chart(title: str, note: str, series: list[Series], prices: list[Any]) -> Chart:
    looks = [each.look() for each in series]
    return {
        "kind": "day",
        "title": title,
        "note": note,
        "x": "clock",
        "series": looks,
        "key": looks + prices,
        "data": [numbers(each.values) for each in series],
    }


def _bands(
    scenario: Scenario, load: GroupLoad, highest: float, lowest: float = 0.0
) -> tuple[dict[str, Any], list[dict[str, str]]]:
    """The bands in view as rectangles, and the key to their shades."""
    top = _round_above(max(highest, -lowest / 4))
    bottom = -_round_above(-lowest) if lowest < 0 else 0.0
    edges = np.pad(load.prices.limits.clip(bottom, top), ((0, 0), (1, 0)), constant_values=bottom)
    slot, band = np.nonzero(np.diff(edges) > 0)
    rates, hours = load.prices.rates[slot, band], 24 / len(edges)
    # Shades go by rank, or a single price spike would leave every other band white.
    levels = np.array_split(found := np.unique(rates), min(len(found), _MAX_SHADES))
    colours = [to_hex(shade) for shade in PRICE_SHADES(np.linspace(0, 1, len(levels)))]
    shade = np.searchsorted([each[0] for each in levels], rates, side="right") - 1
    cells: list[list[Any]] = []
    for n in np.lexsort((slot, band)):
        heights = edges[slot[n], band[n] : band[n] + 2].round(6).tolist()
        cell = [slot[n] * hours, (slot[n] + 1) * hours, *heights, colours[shade[n]], rates[n]]
        if cells and cells[-1][1] == cell[0] and cells[-1][2:] == cell[2:]:
            cells[-1][1] = cell[1]
        else:
            cells.append(cell)
    labels = [" to ".join(dict.fromkeys(map(amount, each[[0, -1]]))) for each in levels]
    labels[0] = f"price {labels[0]}"
    labels[-1] += " a kWh"
    key = [
        {"label": t, "colour": c, "shape": "square"} for t, c in zip(labels, colours, strict=True)
    ]
    start = scenario.market.first_slot * hours
    return {"start": start, "bottom": bottom, "top": top, "cells": cells}, key


def _round_above(kw: float) -> float:
    unit = float(10 ** np.floor(np.log10(kw or 1)))
    return unit * next(n for n in (1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15) if n * unit > 1.03 * kw)


def _read_home(simulation: Simulation, home: int) -> pd.DataFrame:
    return cast(SchedulingSimulation, simulation).home_day(None if home == ANY_HOUSEHOLD else home)


def _draw_home(scene: Scene) -> Layout:
    day: pd.DataFrame = scene.frame.detail
    market, first = scene.scenario.market, day.iloc[0]
    hours = np.append(day["hour"], day["hour"].iloc[-1] + 24 / market.slots)
    parts = [Series(*part) for part in home_parts(day, market)]
    meter = [Series("this run", day["net_kw"], style.VERMILLION)]
    if scene.scenario.twin:
        meter.append(Series("twin, where nobody adopts", day["twin_net_kw"], style.BLACK, "dashed"))
    prices = [Series("import", day["price"], style.PURPLE)]
    prices.append(Series("export", day["export_price"], style.SKY))
    kind = type_words(scene.scenario, *first[["owns", "adopter"]])
    who = f"Household {first['home'] + 1:,}, one of the {kind}"
    homes = households.saving_map if scene.scenario.twin else households.strategy_map
    return Layout(
        [
            homes(scene.frame),
            plot("A home's day, in kW", who, hours, parts),
            plot("At its meter, in kW", "Below 0, it exports", hours, meter),
            plot("Its prices", f"For a kWh on {first['day']}", hours, prices),
            curves.trend(scene, "lowest_kw", style.VERMILLION),
        ],
        "map",
        households.places(scene.frame),
    )


LOAD_AND_PEAK = View(
    "Load and peak", _draw_peak, lambda s: not kind_of(s).has_strategies, read=group_load
)
LOAD_AND_PRICES = View(
    "Load and prices",
    _draw_episode,
    lambda s: kind_of(s).has_strategies and kind_of(s).has_market,
    read=group_load,
)
HOME = View("A home's day", _draw_home, has_sun_or_stores, read=_read_home, picks="household")
