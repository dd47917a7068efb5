"""Views of full days: a group's load against its price bands, the peak, and one home's day."""

from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from peakturn._arrays import Floats, Ints
from peakturn.app.views import households, view
from peakturn.app.views.view import ANY_HOUSEHOLD, Chart, Layout, Scene, Series, View, plot, trend
from peakturn.games.dslm import Dslm
from peakturn.games.group_episode import reads_as_away
from peakturn.games.plans import HOLD
from peakturn.market.bands import PriceTable
from peakturn.population.simulation import Simulation
from peakturn.report import style
from peakturn.report.axes import PRICE_SHADES
from peakturn.report.bills import type_words
from peakturn.report.load import has_sun_or_stores, home_parts
from peakturn.report.words import amount
from peakturn.scenario import Scenario
from peakturn.scenario.derived import fleet_of, group_size
from peakturn.scenario.kinds import kind_of
from peakturn.street.simulation import SchedulingSimulation

_MAX_SHADES, _EPISODE_DAYS_SHOWN = 6, 3
_TRENDS = {"peak_kw": style.BLACK, "energy_cost": style.BLUE, "inconvenience": style.PURPLE}


class GroupLoad(NamedTuple):
    """In the group's kW on DSLM days, and in kW a home on scheduling days."""

    prices: PriceTable
    baseline: Floats  # [slot]: when all hold, or in the twin of a scheduling day
    demand: Floats  # [day, slot]
    away: Ints  # [day, side]: how many give way


def group_load(simulation: Simulation, group: int) -> GroupLoad | None:
    if isinstance(simulation, SchedulingSimulation):
        load, twin, prices = simulation.today.loads(group, simulation.market.tariffs.adopters_row)
        homes, nobody = len(simulation.market.groups.homes(group)), np.empty((0, 2), np.int64)
        prices = prices._replace(limits=prices.limits / homes)
        return GroupLoad(prices, twin / homes, load[None] / homes, nobody)
    if not isinstance(game := getattr(simulation, "game", None), Dslm):
        return None
    day = simulation.steps % game.days
    return episode_load(game, day, simulation.households.played, group, _EPISODE_DAYS_SHOWN)


def episode_load(game: Dslm, market_day: int, strategy: Ints, group: int, days: int) -> GroupLoad:
    """The first days of a group's episode. ``strategy`` is the whole population's."""
    played, market = game.on(market_day), game.planner.market
    plans, distinct, size = played.plans, group % market.groups.number, market.groups.largest
    load, planned = plans.load[distinct], plans.planned_shift[distinct]
    members = np.arange(size)
    replies = played.gives_way[strategy[group * size + members]]
    situation = np.zeros(2, int)
    demand, away = [], []
    for _ in range(days):
        move = replies[members, situation[members % 2]].astype(int)
        today = load[members, move]
        shift = (today - load[:, HOLD]).reshape(size // 2, 2, -1).sum(axis=0)
        situation = np.array([1 + reads_as_away(shift[other], planned[other]) for other in (1, 0)])
        demand.append(today.sum(axis=0))
        away.append(move.reshape(-1, 2).sum(axis=0))
    prices = PriceTable(plans.prices.limits * plans.limit_scale[distinct], plans.prices.rates)
    return GroupLoad(prices, load[:, HOLD].sum(axis=0), np.array(demand), np.array(away))


def _draw_episode(scene: Scene) -> Layout:
    """The first days of one group's episode, over everyone's trends."""
    load: GroupLoad = scene.frame.detail
    bands, key = _bands(scene.scenario, load, max(load.demand.max(), load.baseline.max()))
    charts, side = [], group_size(scene.scenario) // 2
    for day, (first, second) in enumerate(load.away):
        title = f"Day {day + 1} of the group's episode"
        note = f"Load in kW. Giving way: {first} of {side} on side 1, {second} on side 2"
        series = [
            Series("as played", load.demand[day], style.BLUE),
            Series("all hold", load.baseline, style.BLACK, "dashed"),
        ]
        charts.append(_day_chart(scene, title, note, series, key))
    charts += [trend(scene, name, colour) for name, colour in _TRENDS.items()]
    return Layout(charts, "thirds", bands)


def _draw_peak(scene: Scene) -> Layout:
    """Today's load, beside the peak against adoption."""
    scenario, pinned, memory = scene.scenario, scene.pinned, scene.frame.memory
    load: GroupLoad = scene.frame.detail
    series = [Series("this run", load.demand[0], style.VERMILLION)]
    if scenario.twin:
        series.append(Series("twin, where nobody adopts", load.baseline, style.BLACK, "dashed"))
    hours = view.slot_edges(scenario)
    if pinned and pinned.detail and np.array_equal(view.slot_edges(pinned.scenario), hours):
        label = f"pinned run, on day {pinned.now['step']:,}"
        series.append(Series(label, pinned.detail.demand[0], style.BLUE, "dotted"))
    highest = max(np.max(each.values) for each in series)
    memory["highest_kw"] = max(memory.get("highest_kw", 0.0), highest)
    lowest = min(np.min(each.values) for each in series)
    memory["lowest_kw"] = min(memory.get("lowest_kw", 0.0), lowest)
    bands, key = _bands(scenario, load, memory["highest_kw"], memory["lowest_kw"])
    fleet = fleet_of(scenario)
    where = f"on {fleet.names[scene.number]}" if fleet else f"in group {scene.number}"
    homes = fleet.homes[scene.number] if fleet else group_size(scenario)
    note = f"kW a home, {where}, which has {homes:,} homes"
    peak = view.against_adoption(scene, "Peak", "kW a home", "peak_kw_a_home")
    day = _day_chart(scene, "The day's load", note, series, key)
    return Layout([day, peak, view.adoption(scene), view.entry_gain(scene)], "lead", bands)


def _day_chart(scene: Scene, title: str, note: str, series: list[Series], prices: Any) -> Chart:
    chart = plot(title, note, view.slot_edges(scene.scenario), series)
    return chart | {"kind": "day", "x": "clock", "key": chart["series"] + prices}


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
    key = [view.Look(*each, "square")._asdict() for each in zip(labels, colours, strict=True)]
    start = scenario.market.first_slot * hours
    return {"start": start, "bottom": bottom, "top": top, "cells": cells}, key


def _round_above(kw: float) -> float:
    unit = float(10 ** np.floor(np.log10(kw or 1)))
    return unit * next(n for n in (1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15) if n * unit > 1.03 * kw)


def _read_home(simulation: Simulation, home: int) -> pd.DataFrame:
    return cast(SchedulingSimulation, simulation).home_day(None if home == ANY_HOUSEHOLD else home)


def _draw_home(scene: Scene) -> Layout:
    day: pd.DataFrame = scene.frame.detail
    market, first, hours = scene.scenario.market, day.iloc[0], view.slot_edges(scene.scenario)
    parts = [Series(*part) for part in home_parts(day, market)]
    meter = [Series("this run", day["net_kw"], style.VERMILLION)]
    if scene.scenario.twin:
        meter.append(Series("twin, where nobody adopts", day["twin_net_kw"], style.BLACK, "dashed"))
    prices = [Series("import", day["price"], style.PURPLE)]
    prices.append(Series("export", day["export_price"], style.SKY))
    kind = type_words(scene.scenario, *first[["owns", "adopter"]])
    who = f"Household {first['home']}, one of the {kind}"
    homes = households.saving_map if scene.scenario.twin else households.strategy_map
    charts = [
        homes(scene.frame),
        plot("A home's day, in kW", who, hours, parts),
        plot("At its meter, in kW", "Below 0, it exports", hours, meter),
        plot("Its prices", f"For a kWh on {first['day']}", hours, prices),
        trend(scene, "lowest_kw", style.VERMILLION),
    ]
    return Layout(charts, "map")


LOAD_AND_PEAK = View(
    "Load and peak", _draw_peak, lambda s: not kind_of(s).has_strategies, read=group_load
)
LOAD_AND_PRICES = View(
    "Load and prices",
    _draw_episode,
    lambda s: kind_of(s).has_strategies and kind_of(s).has_market,
    read=group_load,
    leads=lambda s: group_size(s) == 2,
)
HOME = View("A home's day", _draw_home, has_sun_or_stores, read=_read_home, picks="household")
