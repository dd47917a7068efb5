"""Files as a scenario needs them."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn.market.appliances import Appliances
from peakturn.market.prices import MarketDay
from peakturn.readers.formats import schedule
from peakturn.readers.meters import mean_load
from peakturn.readers.reading import Reading, gathered, has
from peakturn.readers.recognition import read_file
from peakturn.readers.regional import fitted_market
from peakturn.readers.sheets import sheets
from peakturn.scenario.market import MarketSettings

if TYPE_CHECKING:
    import networkx as nx


class Prices(NamedTuple):
    """Whole market days in order of date. ``facts`` go into a run's summary as they are."""

    days: tuple[MarketDay, ...]
    facts: dict[str, Any]
    notes: tuple[str, ...]


class Homes(NamedTuple):
    """A user's own appliances, or mean kW as ``[meter, slot]`` to generate homes from."""

    source: Appliances | Floats
    notes: tuple[str, ...]


def read_prices(paths: list[Path], market: MarketSettings) -> Prices:
    readings = [reading for path in paths for reading in read_file(path, market)]
    notes = [f"{r.source}: {note}" for r in readings for note in r.content.notes]
    if not has(readings, "price") or not has(readings, "demand"):
        raise InputError(f"{paths[0]}: holds no prices and demand")
    days, facts, _ = fitted_market(readings, market, notes)
    return Prices(tuple(days), facts, tuple(dict.fromkeys(notes)))


def read_homes(paths: list[Path], market: MarketSettings) -> Homes:
    readings = [reading for path in paths for reading in read_file(path, market)]
    notes = [f"{r.source}: {note}" for r in readings for note in r.content.notes]
    load = mean_load(readings, market.slots, notes)
    return Homes(load.to_numpy(float).copy(), tuple(notes))


def read_schedule(path: Path) -> tuple[tuple[float, float], ...]:
    """Times and adopter shares, in order of time."""
    for sheet in map(schedule.headed, sheets(path)):
        if (header := schedule.FORMAT.header(sheet)) is not None:
            content = schedule.FORMAT.read(sheet, header, MarketSettings())
            if has(readings := [Reading(sheet.origin.name, "", content)], "schedule"):
                rows = gathered(readings, "schedule", ["time"], [])
                return tuple(zip(rows["time"].tolist(), rows["share"].tolist(), strict=True))
    raise InputError(f"{path}: no schedule; give rows under the header time,share")


def read_graph(path: Path) -> "nx.Graph[Any]":
    """The graph as written, with any self-loops and repeated edges."""
    from peakturn.readers.graph import edge_list, graphml, is_graphml

    return graphml(path) if is_graphml(path) else edge_list(path)
