"""Readings whose meaning is stated, by a description, by pandas' types or by a weather format.

They join the checks for gaps, repeats, impossible values and clock changes that all tables get.
"""

import io
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn.readers.content import Content, FileTable, Request, some
from peakturn.readers.formats import sessions
from peakturn.readers.formats.market_series import MARKET_FORMATS, market_facts, market_rows
from peakturn.readers.formats.meter_channels import channel_of
from peakturn.readers.formats.meter_series import MeterReadings
from peakturn.readers.formats.weather import temperature_content
from peakturn.readers.meters import load_content
from peakturn.readers.tables import sense
from peakturn.readers.tables.cells import Cells
from peakturn.readers.tables.intervals import Timeline
from peakturn.readers.tables.quantities import Quantity, by_owner
from peakturn.readers.tables.roles import Column, is_called
from peakturn.readers.tables.sheets import Origin, Sheet
from peakturn.readers.tables.text import DAMAGE, UnknownFormatError, unreadable
from peakturn.readers.tables.times import Stamps
from peakturn.readers.tables.units import DEGREES, KW, MW, Unit
from peakturn.scenario.series import Frame

ID = "id"  # the key in ``Cells`` of the column that names each row's home
_CENTS = Unit("price", 10, "c/kWh")
_YEARS = (1900, 2200)


class Readings(NamedTuple):
    """``values`` has a series by each title, with a number or NaN for each row of ``table``."""

    table: Cells
    stamps: Stamps
    values: Mapping[str, Floats]
    unit: Unit
    is_register: bool = False
    installed_kw: float | None = None


def stated_content(readings: Readings, use: str, request: Request) -> Content:
    """What the readings give a key of this ``use``, which is one of ``SERIES_KEYS``' or "any"."""
    table, kind = readings.table, _kind(readings, use)
    timeline = Timeline(
        table, readings.stamps, None, request.model_copy(update={"time_stamps": "auto"})
    )
    timeline.side_is_settled = True
    owner = owner_in(table)
    found = [_quantity(readings, title, kind) for title in readings.values]
    try:
        if kind in ("load", "solar"):
            content = _meters(found, owner, timeline, request, kind)
        elif kind == "temperature":
            content = temperature_content([_only(found, kind, None)], timeline)
        else:
            found = [one := _only(found, kind, request.price_column)]
            series = [(name, one, at) for name, at in by_owner(table, owner, one.rows)]
            parts = {kind: market_rows(timeline, kind, series)}
            content = Content(parts, market_facts(parts, False), format=MARKET_FORMATS[kind,])
    except UnknownFormatError as error:
        mend = "; for readings that count up, set register = true" * (
            readings.unit.kind == "energy"
        )
        raise table.error(f"{error}{mend}") from None
    role = "register" if readings.is_register else kind
    taken = {quantity.title: f"{role} {readings.unit.name}" for quantity in found}
    facts = {"rows": table.rows_read, **content.facts, "columns": taken}
    facts |= {"installed_kw": readings.installed_kw} if readings.installed_kw else {}
    return content._replace(facts=facts, notes=list(dict.fromkeys(table.notes)))


def owner_in(table: Cells) -> Column | None:
    return Column(ID, table.titles[ID], "text") if ID in table else None


def _kind(readings: Readings, use: str) -> str:
    unit = readings.unit
    if unit.kind in ("price", "other"):
        return "price" if unit.kind == "price" else "temperature"
    if use == "prices" or (use == "any" and unit.scale >= MW.scale):
        return "demand"
    if use == "any" and not readings.installed_kw:
        shapes = (sense.follows_the_sun(v, readings.stamps.local) for v in readings.values.values())
        return "solar" if all(shapes) else "load"
    return "solar" if use in ("solar", "any") else "load"


def _quantity(readings: Readings, title: str, kind: str) -> Quantity:
    table = readings.table
    column = Column(title, title, "numbers", "register" if readings.is_register else "load")
    quantity = Quantity(table, column, "", np.arange(len(table)), kind, readings.unit, given=True)
    quantity.values = readings.values[title]
    return quantity


def _only(found: list[Quantity], kind: str, wanted: str | None) -> Quantity:
    chosen = [quantity for quantity in found if not wanted or is_called(quantity.title, wanted)]
    if len(chosen) == 1:
        return chosen[0]
    titles = some(quantity.title for quantity in found)
    cause = f"has no column {wanted}, only" if wanted else f"takes one column as the {kind}, not"
    raise found[0].table.error(f"{cause} {titles}; give one, or add them up")


def _meters(
    found: list[Quantity], owner: Column | None, timeline: Timeline, request: Request, kind: str
) -> Content:
    table = timeline.table
    reader = MeterReadings(timeline, request, np.zeros(len(table), bool))
    for quantity in found:
        channel = channel_of([quantity])
        is_steps = quantity.column.role != "register" and not owner
        if is_steps and sense.counts_up(quantity.values, timeline.local, titled=False):
            table.notes.append(
                f"{quantity.title} counts up; if it is a register, set register = true"
            )
        for name, places in by_owner(table, owner, channel.rows):
            meter = f"{name} {quantity.title}".strip() if found[1:] else name or quantity.title
            reader.add(channel, places, meter, kind, not name)
    days = reader.days()
    if kind == "solar":
        return load_content([days], {}, table.notes, "solar")._replace(format="solar-table")
    days = days.padded(request.timezone, is_known=False) if request.timezone else days
    return load_content([days], reader.extremes(), table.notes)._replace(format="load-table")


def bare_table(origin: Origin, rows: int, first_line: int = 1) -> Cells:
    """A table without cells, for readings that are numbers already."""
    return Cells(Sheet(origin, [], iter(()), ""), {}, {}, first_line + np.arange(rows), rows, [])


def stamps_of(times: Any, side: str = "start") -> Stamps:
    """From pandas' times, on their own clock."""
    index = pd.DatetimeIndex(times)
    local = seconds_of(index.tz_localize(None))
    offset = local - seconds_of(index.tz_convert(None)) if index.tz else np.full(len(index), np.nan)
    return Stamps(local, offset, side, None, ())


def seconds_of(times: pd.DatetimeIndex) -> Floats:
    """Whole seconds since 1970, and NaN for what is no time of the years that a run can have."""
    seconds = times.to_numpy("datetime64[s]")
    first, last = (np.datetime64(str(year), "s") for year in _YEARS)
    return np.where((seconds >= first) & (seconds < last), seconds.view(np.int64), np.nan)


def read_frame(frame: Frame, use: str, request: Request) -> list[FileTable]:
    """A table from pandas, in kW, cents a kWh or °C. In messages, a line is a row's number."""
    origin = Origin(Path(frame), f"your table {frame}")
    try:
        rows = pd.read_parquet(io.BytesIO(frame.content))
        contents = list(_frame_contents(rows, origin, use, request))
    except InputError:
        raise
    except (*DAMAGE, ValueError, KeyError) as error:  # A result's copy may have been damaged.
        raise unreadable(origin.name, error) from None
    return [FileTable(*origin, content.format, content) for content in contents]


def _frame_contents(
    rows: pd.DataFrame, origin: Origin, use: str, request: Request
) -> Iterator[Content]:
    table = bare_table(origin, len(rows))
    are_sessions = "" not in rows
    side = request.time_stamps.replace("auto", "start")
    stamps = stamps_of(rows.pop("arrival" if are_sessions else ""), side)
    for line in table.lines[np.isnan(stamps.local)][:1]:
        raise table.sheet.error(line, "has no time from {} to {}".format(*_YEARS))
    if are_sessions:
        both = stamps, stamps_of(rows["departure"])
        stays = [sessions.on_the_clock(table, each, request) for each in both]
        drivers = rows["driver"].fillna("").map(sessions.driver_name) if "driver" in rows else None
        energy = "kwh", rows["kwh"].to_numpy()
        yield sessions.from_columns(table, stays, energy, drivers, rows.get("charger_kw"))
        return
    values = {str(title): column.to_numpy(float) for title, column in rows.items()}
    if use != "prices":
        unit = {"tariff": _CENTS, "ambient": DEGREES["C"]}.get(use, KW)
        yield stated_content(Readings(table, stamps, values, unit), use, request)
        return
    if values.keys() != {"price", "demand"}:
        raise table.error("as market.prices, it needs the columns price and demand, in kW")
    for title, unit in (("price", _CENTS), ("demand", KW)):
        yield stated_content(Readings(table, stamps, {title: values[title]}, unit), use, request)
