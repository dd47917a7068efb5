"""Files as a scenario needs them."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn.market.appliances import Appliances
from peakturn.market.bands import MarketDay
from peakturn.readers.assembly import (
    file_notes,
    full_key,
    homes_of,
    market_of,
    sentences,
    sessions_of,
    solar_of,
    tariff_of,
    temperature_of,
    use_of,
)
from peakturn.readers.content import FileTable, Request, gathered, has
from peakturn.readers.dated import Dated, Weekly
from peakturn.readers.formats import schedule
from peakturn.readers.formats.meter_channels import A_PART
from peakturn.readers.meters import dated_meters
from peakturn.readers.recognition import read_source
from peakturn.readers.tables.sheets import sheets
from peakturn.scenario.clock import ClockChange
from peakturn.scenario.market import MarketSettings
from peakturn.scenario.paths import Source

if TYPE_CHECKING:
    import networkx as nx

_TAKES: dict[str, Callable[[FileTable], bool]] = {
    "prices": lambda table: use_of(table) == "prices",
    "tariff": lambda table: bool(table.content.parts.keys() & {"price", "weekly price", "demand"}),
    "homes": lambda table: use_of(table) == "homes",
    "base_load": lambda table: "load" in table.content.parts,
    "solar": lambda table: "solar" in table.content.parts,
    "ambient": lambda table: "temperature" in table.content.parts,
    "vehicles": lambda table: use_of(table) == "vehicles",
}


class Prices(NamedTuple):
    """Whole market days in order of date. ``facts`` go into a run's summary as they are."""

    days: tuple[MarketDay, ...]
    facts: dict[str, Any]
    notes: tuple[str, ...]
    clock_changes: dict[str, ClockChange]


class Homes(NamedTuple):
    """A user's own appliances, or mean kW as ``[meter, slot]`` to generate homes from."""

    source: Appliances | Floats
    notes: tuple[str, ...]


class Sessions(NamedTuple):
    """``table`` has driver, arrival, departure, kwh and charger_kw, in order of arrival."""

    table: pd.DataFrame
    notes: tuple[str, ...]


def read_tariff(
    paths: Sequence[Source],
    market: MarketSettings,
    column: str | None = None,
    of_exports: bool = False,
) -> Dated | Weekly:
    """One column of prices, in hundredths of ``facts["currency"]`` a kWh.

    ``column`` is the title of the one to take, where a table has several. Without one, prices
    ``of_exports`` are those of a column that says so, if there is one.
    """
    request = Request.of(market, purpose="tariff", price_column=column, of_exports=of_exports)
    tables, notes = _read_all(paths, request, "tariff")
    return tariff_of(tables, market, notes).divided(10)._replace(notes=sentences(notes))


def read_base_load(paths: Sequence[Source], market: MarketSettings, net: bool = False) -> Dated:
    """kW with a column for each meter, which ``facts["meters"]`` names.

    With ``net``, exports and negative readings are negative load.
    """
    request = Request.of(market, purpose="net load" if net else "any")
    tables, notes = _read_all(paths, request, "base_load")
    return dated_meters(tables, "load", market.slots, notes)._replace(notes=sentences(notes))


def read_pumps(paths: Sequence[Source], market: MarketSettings) -> Dated:
    """As ``read_base_load``, which would take a home's total for its heat pump."""
    pumps = read_base_load(paths, market)
    for note in (note for note in pumps.notes if f"({A_PART})" in note):
        mend = "Describe the file, and name the pump's column in values."
        raise InputError(f"{note} The total may be a whole home's. {mend}")
    return pumps


def read_solar(paths: Sequence[Source], market: MarketSettings) -> Dated:
    """kW or per unit, with a column for each series, as ``assembly.solar_of`` gives it."""
    tables, notes = _read_all(paths, Request.of(market, purpose="solar"), "solar")
    return solar_of(tables, market, notes)._replace(notes=sentences(notes))


def read_temperature(paths: Sequence[Source], market: MarketSettings) -> Dated:
    """One column of the air's temperature, in °C."""
    tables, notes = _read_all(paths, Request.of(market, purpose="temperature"), "ambient")
    return temperature_of(tables, market, notes)._replace(notes=sentences(notes))


def read_sessions(paths: Sequence[Source], market: MarketSettings) -> Sessions:
    """Charging sessions, with their times on the households' clock."""
    tables, notes = _read_all(paths, market, "vehicles")
    return Sessions(sessions_of(tables, notes), sentences(notes))


def read_prices(paths: Sequence[Source], market: MarketSettings) -> Prices:
    """Market days from price-and-demand files, bids or price bands."""
    tables, notes = _read_all(paths, market, "prices")
    days, facts, _, changes = market_of(tables, market, notes)
    return Prices(tuple(days), facts, sentences(notes), dict(changes))


def read_homes(paths: Sequence[Source], market: MarketSettings) -> Homes:
    """Appliances, or load from meter files."""
    tables, notes = _read_all(paths, market, "homes")
    homes = homes_of(tables, market, notes)
    source = homes if isinstance(homes, Appliances) else homes.to_numpy(float).copy()
    return Homes(source, sentences(notes))


def read_schedule(path: Path) -> tuple[tuple[float, float], ...]:
    """Times and adopter shares, in order of time."""
    rows = gathered([_schedule(path)], "schedule", ["time"], [])
    return tuple(zip(rows["time"].tolist(), rows["share"].tolist(), strict=True))


def schedule_notes(path: Path) -> tuple[str, ...]:
    """What ``read_schedule`` assumes of this file."""
    return sentences(file_notes([_schedule(path)]))


def read_graph(path: Path) -> "nx.Graph[Any]":
    """The graph as written, with any self-loops and repeated edges."""
    from peakturn.readers.networks import edge_list, graphml, is_graphml

    return graphml(path) if is_graphml(path) else edge_list(path)


def _schedule(path: Path) -> FileTable:
    for sheet in map(schedule.headed, sheets(path)):
        if (header := schedule.FORMAT.header(sheet)) is not None:
            content = schedule.FORMAT.read(sheet, header, Request.model_construct())
            if has([table := FileTable(path, sheet.origin.name, "", content)], "schedule"):
                return table
    raise InputError(f"{path}: no schedule; give rows under the header time,share")


def _read_all(
    paths: Sequence[Source], market: MarketSettings, key: str
) -> tuple[list[FileTable], list[str]]:
    tables = [table for path in paths for table in read_source(path, market, key)]
    fitting = [table for table in tables if _TAKES[key](table)]
    # A workbook may hold both prices and homes, but each file must hold what it is given for.
    served = {table.path for table in fitting}
    for table in (table for table in tables if table.path not in served):
        mend = f"give it as {full_key(use)}" if (use := use_of(table)) else "leave it out"
        if [*table.content.parts] == ["price"]:
            mend = "give it as market.tariff, or with demand as market.prices"
        elif "load" in table.content.parts:
            mend += ", or on scheduling days as market.base_load"
        elif "solar" in table.content.parts and key in ("homes", "base_load"):
            mend += ", or if a home used it, mark it as 'load kWh' in market.columns"
        elif [*table.content.parts] == ["demand"]:
            mend = "if it is a home's and no grid's, mark it as 'load kWh' in market.columns"
        raise InputError(f"{full_key(key)}: {table.source} holds {table.format}; {mend}")
    return fitting, file_notes(fitting)
