"""With a feeder: the transformers against their rating, and one group's voltages."""

from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn.app.views import view
from peakturn.app.views.view import Chart, Layout, Look, Scene, Series, View, numbers, plot, trend
from peakturn.population.simulation import Simulation
from peakturn.report import style
from peakturn.report.feeder import feeder_of
from peakturn.scenario.derived import fleet_of, group_size
from peakturn.street.feeders.feeder import Feeder
from peakturn.street.simulation import SchedulingSimulation
from peakturn.street.tables import feeder_tables
from peakturn.summary.parts import DAYS_A_YEAR

_JOINT = -1  # no look
_HOURS_SHOWN = np.geomspace(0.1, 24 * DAYS_A_YEAR, 120)


class _Detail(NamedTuple):
    feeder: Feeder
    worst_day: pd.DataFrame
    duration: pd.DataFrame
    voltage: Floats  # of each home of the group, if there is a network


def _read(simulation: Simulation, group: int) -> _Detail:
    days, size = cast(SchedulingSimulation, simulation), group_size(simulation.scenario)
    tables = feeder_tables(days.market.calendar, days.today, simulation.scenario.twin)
    voltage = days.today.outcome.tomorrow.log.voltage[group * size : (group + 1) * size]
    feeder = cast(Feeder, days.transformers.feeder)
    return _Detail(feeder, tables["_worst_day"], tables["_duration"], voltage)


def _draw(scene: Scene) -> Layout:
    detail: _Detail = scene.frame.detail
    title, hours = "Time over the rating", "hours_over_rating"
    if detail.feeder.network:
        title, hours = "Time outside the limits", "hours_outside_limits"
    drawn = [
        _worst_day(scene, detail),
        _duration(detail),
        view.against_adoption(scene, title, "Hours a day", hours),
        trend(scene, "loading", style.VERMILLION, levels={"rating": 1}, percent=True),
        trend(scene, "hot_spot", style.VERMILLION),
    ]
    if detail.feeder.network:
        voltages = (trend(scene, f"{n}_voltage", style.VERMILLION) for n in ("lowest", "highest"))
        drawn = [_network(scene, detail), *drawn, *voltages]
    return Layout(drawn, "map")


def _series(is_twin: object, values: Floats, day: str = "") -> Series:
    if is_twin:
        return Series(f"twin{day}", values, style.BLACK, "dashed")
    return Series(f"this run{day}", values, style.VERMILLION)


def _levels(rating: float, lowest: float) -> dict[str, float]:
    return {"rating": rating} | ({"rating, sending out": -rating} if lowest < 0 else {})


def _worst_day(scene: Scene, detail: _Detail) -> Chart:
    days, edges = detail.worst_day, view.slot_edges(scene.scenario)
    fleet, rating_kw, series = fleet_of(scene.scenario), detail.feeder.rating_kw, []
    for is_twin, day in days.groupby("is_twin"):
        kw, date, group = day["kw"].to_numpy(), day["day"].iloc[0], day["group"].iloc[0]
        date = f"from {date}" if edges[0] else date
        if fleet:  # Its two lines may be of unlike transformers.
            kw, date = 100 * kw / rating_kw[group], f"{fleet.names[group]}, {date}"
        series.append(_series(is_twin, kw, f", {date}"))
    levels = _levels(100 if fleet else rating_kw[0], days["kw"].min())
    unit = "3 × the most loaded phase's kW" if feeder_of(scene.scenario).phases else "kW"
    unit = "Percent of the rating" if fleet else unit
    note = f"{unit} on the day of the highest loading, in any group"
    return plot("The worst day so far", note, edges, series, levels=levels)


def _duration(detail: _Detail) -> Chart:
    series = []
    for is_twin, curve in detail.duration.groupby("is_twin"):
        place = np.searchsorted(DAYS_A_YEAR * curve["hours"].to_numpy(), _HOURS_SHOWN)
        series.append(_series(is_twin, 100 * curve["loading"].to_numpy().take(place, mode="clip")))
    return plot(
        "The load duration curve",
        "Percent of the rating, over the days so far",
        _HOURS_SHOWN,
        series,
        x_label="hours a year at or above",
        levels=_levels(100, detail.duration["loading"].min() + 0.01),
    )


def _voltage_bands(low: float, high: float) -> tuple[Floats, tuple[Look, ...]]:
    """The edges of five bands, of which the outer two are beyond the limits, and their looks."""
    edges = low + (high - low) * np.array([0, 0.25, 0.75, 1])
    first, second, third, last = (f"{edge:.3f}".removesuffix("0") for edge in edges)
    return edges, (
        Look(f"under {first}", style.VERMILLION, "down"),
        Look(f"{first} to {second}", style.ORANGE, "diamond"),
        Look(f"{second} to {third}", style.GREEN, "circle"),
        Look(f"{third} to {last}", style.SKY, "plus"),
        Look(f"over {last}", style.BLUE, "up"),
        Look("transformer", style.BLACK, "square"),
    )


def _network(scene: Scene, detail: _Detail) -> Chart:
    from peakturn.street.feeders.network import layout

    assert detail.feeder.network
    places, voltage = layout(detail.feeder.network), detail.voltage
    edges, looks = _voltage_bands(*feeder_of(scene.scenario).voltage_limits)
    nodes, first = [(_JOINT, "a joint")] * len(places.nodes), scene.number * len(voltage)
    for home in np.argsort(np.abs(voltage - 1)):  # where homes share a node, the worst counts
        if not np.isnan(voltage[home]):
            look = int(np.searchsorted(edges, voltage[home]))
            nodes[places.homes[home]] = look, f"{voltage[home]:.3f} per unit"
    nodes[places.transformer] = len(looks) - 1, "the transformer"
    note = f"Per unit, furthest from 1 so far, in group {scene.number}"
    key = [look._asdict() for look in looks]
    chart: Chart = {
        "kind": "network",
        "title": "Voltage at the homes",
        "places": numbers(places.nodes),
        "edges": np.asarray(places.cables).tolist(),
        "classes": key,
        "data": nodes,
    }
    if np.isnan(voltage).any():
        return chart | {"note": "Unknown, as the power flow had no solution", "key": key}
    lowest = int(voltage.argmin())
    label = f"lowest on the map: household {first + lowest}, at {voltage[lowest]:.3f}"
    ring = Look(label, "none", "circle")._asdict()
    return chart | {"note": note, "key": [*key, ring], "ringed": int(places.homes[lowest])}


FEEDER = View("Feeder", _draw, lambda scenario: scenario.feeder is not None, read=_read)
