"""Any table of times: load, prices, a grid's demand, temperature, sun or charging sessions."""

from collections.abc import Sequence

import numpy as np

from peakturn.readers.content import Content, Format, Layout, Request, some
from peakturn.readers.formats import sessions, time_of_use
from peakturn.readers.formats.market_series import first_sequence, market_content
from peakturn.readers.formats.meter_channels import NETTED
from peakturn.readers.formats.meter_series import meter_content
from peakturn.readers.formats.weather import (
    generated,
    solar_content,
    temperature_content,
    temperatures,
)
from peakturn.readers.stated_zones import apply_zones, zone_text
from peakturn.readers.tables import words
from peakturn.readers.tables.body import locate
from peakturn.readers.tables.cells import Cells
from peakturn.readers.tables.intervals import Timeline
from peakturn.readers.tables.layout import find_times, long_table
from peakturn.readers.tables.quantities import MEASURES, Quantity, owners, quantities_of
from peakturn.readers.tables.roles import Column, columns_of, is_called, own_words, says_load
from peakturn.readers.tables.sheets import Sheet
from peakturn.readers.tables.text import UnknownFormatError
from peakturn.readers.tables.times import are_long, in_steps, row_times
from peakturn.readers.tables.units import MW

_GRID_KW, _FEEDER_KW, _GRID_MW = 1000, 20, 200
_TIME_PARTS = ("year", "month", "day", "hour", "minute", "period")
# The roles of the columns that go into each kind of content.
_USED = {
    "load": ("load", "register", NETTED),
    "price": ("price", "surcharge"),
    "weekly price": ("price", "surcharge"),
    **{kind: (kind,) for kind in ("demand", "solar", "temperature")},
}


def _find(sheet: Sheet) -> int | None:
    """AEMO has hundreds of other tables of times, and none is a meter's."""
    header = find_times(sheet)
    titles = [] if header is None else sheet.head[max(header, 0)][1]
    return None if not titles or titles[0] == "I" or locate(titles, {"unit": "duid"}) else header


def _read(sheet: Sheet, header: int, request: Request) -> Content:
    table = long_table(sheet, header)
    if not len(table):
        return Content({}, {"rows": 0})
    _question_clock(table, request)
    columns = columns_of(table, request)
    above = [cell for _, cells in sheet.head[: max(header, 0)] for cell in cells]
    if time_of_use.is_time_of_use(columns):
        time_of_use.mark_calendar(table, columns)
        found = _quantities(table, columns, above, request)
        rates, times = time_of_use.content(table, columns, found, request)
        return _described(rates, table, columns, found, times)
    apply_zones(table, columns, sheet.head[: max(header, 0)])
    roles = {column.role for column in columns}
    are_prices = "price" in roles and "load" not in roles
    if "price" in roles:
        table = first_sequence(table, columns)
    table, stamps, ends = row_times(table, columns, request)
    if are_prices and ends and are_long(stamps, ends) and not sessions.are_titled(columns):
        table, stamps, ends = in_steps(table, stamps, ends)
    elif sessions.are_sessions(columns, stamps, ends):
        return sessions.content(table, columns, stamps, ends, request, header)
    owner = owners(table, columns, stamps)
    found = _quantities(table, columns, above, request)
    if len(table) == 1 and not any(quantity.column.role in MEASURES for quantity in found):
        raise UnknownFormatError("it has a single row, and no title that says what was measured")
    timeline = Timeline(table, stamps, ends, request)
    _tell_demand_from_load(found, columns, timeline)
    if not (content := _wanted(found, columns, owner, timeline, request)):
        raise UnknownFormatError(_nothing_to_use(found, header))
    times = {*stamps.columns, *(ends.columns if ends else ())}
    layout = _layout(header, columns, found, timeline)
    return _described(content, table, columns, found, times)._replace(layout=layout)


def _layout(
    header: int, columns: Sequence[Column], found: Sequence[Quantity], timeline: Timeline
) -> Layout:
    table, stamps = timeline.table, timeline.stamps
    naming = [c for c in columns if c.role == "id"]
    naming += [c for c in columns if c.role == "channel" and len(table.columns[c.key].distinct) > 1]
    keys: dict[str, Sequence[str]] = {"time": stamps.columns} | {c.role: [c.key] for c in naming}
    units, channels = {}, dict[str, list[str]]()
    for quantity in found:
        if quantity.role in MEASURES and quantity.unit:
            keys[quantity.role] = [*keys.get(quantity.role, ()), quantity.column.key]
            units[quantity.role] = quantity.unit.name
            named = (table.word(key, quantity.rows[0]) for key in keys.get("channel", ()))
            channels.setdefault(quantity.role, []).extend(named)
    return Layout(header, keys, units, zone_text(table, stamps), timeline.side, channels)


def _question_clock(table: Cells, request: Request) -> None:
    if request.timezone or not (doubt := table.sheet.doubt):
        return
    said = f'{doubt.cause}; set market.timezone to a name such as "America/New_York"'
    if not doubt.is_usable:
        raise table.error(said)
    table.notes.append(said)


def _quantities(
    table: Cells, columns: Sequence[Column], above: Sequence[str], request: Request
) -> list[Quantity]:
    """With the column of prices that was asked for, if one was, as the only one."""
    found = quantities_of(table, columns, above, request)
    prices = [quantity for quantity in found if quantity.role in ("price", "surcharge")]
    if name := request.price_column or (request.of_exports and _export_price(table, found)):
        if not (chosen := [quantity for quantity in found if is_called(quantity.title, name)]):
            listed = some((quantity.title for quantity in found), 10)
            raise table.error(f"has no column {name}, only {listed}")
        for quantity in prices + chosen:
            quantity.role = "price" if quantity in chosen else "ignore"
    elif prices and all(quantity.role == "surcharge" for quantity in prices):
        prices[0].role = "price"
    return found


def _export_price(table: Cells, found: Sequence[Quantity]) -> str | None:
    """The title of the column that has what exports earn, if one has."""
    titles = [
        each.title
        for each in found
        if words.SENT_OUT.search(each.name)
        and (each.unit.kind == "price" if each.unit else words.PRICE.search(each.name))
    ]
    if len(titles) > 1:
        raise table.error(f"has several export prices, {some(titles)}; name one in export_columns")
    return titles[0] if titles else None


def _wanted(
    found: Sequence[Quantity],
    columns: Sequence[Column],
    owner: Column | None,
    timeline: Timeline,
    request: Request,
) -> Content | None:
    """What the table is read for, or else the first it has of load, prices, weather and sun."""
    roles = {quantity.role for quantity in found}
    has_load = bool(roles & {"load", "register"})
    if not found:
        return None
    if request.purpose == "temperature":
        return temperature_content(found, timeline)
    if request.purpose == "solar":
        return solar_content(found, columns, owner, timeline, request)
    if has_load and not (request.purpose == "tariff" and "price" in roles):
        return meter_content(found, columns, owner, timeline, request)
    if roles & {"price", "demand"}:
        region = None if has_load else owner
        return market_content(found, columns, region, timeline, request, beside_load=has_load)
    # A column that nothing explains may be the load, and that is the better thing to ask.
    if "temperature" in roles or (temperatures(found) and not _may_be_load(found)):
        return temperature_content(found, timeline)
    is_sent = any(q.role == "export" and words.SENT_OUT.search(q.name) for q in found)
    if "solar" in roles or ((generated(found) or is_sent) and "" not in roles):
        return solar_content(found, columns, owner, timeline, request)
    return None


def _may_be_load(found: Sequence[Quantity]) -> bool:
    known = temperatures(found)
    return any(not q.role and q not in known and not words.WEATHER.search(q.name) for q in found)


def _described(
    content: Content,
    table: Cells,
    columns: Sequence[Column],
    found: Sequence[Quantity],
    times: set[str],
) -> Content:
    """With what each column was taken for, and a note of the numbers that nothing takes."""
    if unused := [
        f"{quantity.title} ({quantity.role or 'unknown'})"
        for quantity in found
        if quantity.role not in (*MEASURES, NETTED, "rate", "ignore", "other region")
    ]:
        table.notes.append(f"columns of numbers were left out: {some(dict.fromkeys(unused))}")
    taken = _taken_for(columns, found, times, {r for kind in content.parts for r in _USED[kind]})
    facts = {"rows": table.rows_read, **content.facts, "columns": taken}
    notes = list(dict.fromkeys(table.notes))
    return content._replace(facts=facts, notes=notes, format=table.sheet.format or content.format)


def _tell_demand_from_load(
    found: Sequence[Quantity], columns: Sequence[Column], timeline: Timeline
) -> None:
    """A grid's demand is load of a size that no home has, under a title that fits."""
    priced = any(quantity.role == "price" for quantity in found)
    ids = [column.name for column in columns if column.role == "id"]
    regional = any(words.REGION.search(name) and name != "name" for name in ids) or any(
        column.name == "ptid" for column in columns
    )
    metered = any(words.METER.search(name) for name in ids) and not regional
    hours = (timeline.step or 3600) / 3600
    for quantity in (q for q in found if q.role == "load" and not (q.given and q.column.role)):
        known, unit = quantity.values[~np.isnan(quantity.values)], quantity.unit
        size = float(np.median(np.abs(known[:: len(known) // 10_000 | 1]))) if len(known) else 0.0
        titled = bool(words.DEMAND.search(quantity.name))
        if not unit:
            is_grid = titled and (regional or size >= (_FEEDER_KW if priced else _GRID_MW))
            is_grid = is_grid or (priced and "demand" in quantity.name)
        elif unit.scale >= MW.scale:
            is_grid = size * unit.scale >= _FEEDER_KW or not len(known)
        else:
            kw = size * unit.scale / (hours if unit.kind == "energy" else 1)
            is_grid = (titled or regional) and kw >= (_FEEDER_KW if priced else _GRID_KW)
            is_grid = is_grid or (priced and kw >= _GRID_MW * MW.scale)
        rising = not priced and len(known) > 4 and abs(np.sign(np.diff(known)).mean()) > 0.9
        if is_grid and not metered and not (rising and (not unit or unit.scale < MW.scale)):
            quantity.role = "demand"
    demands = [quantity for quantity in found if quantity.role == "demand" and not quantity.given]
    explained = any(says_load(q.name) for q in demands) or any(q.role == "export" for q in found)
    for quantity in (q for q in demands if not says_load(q.name)):
        if explained or (priced and (own_words(quantity.name) or "volume" in quantity.name)):
            quantity.role = ""
    # A small zone beside large ones is no home.
    if any(quantity.role == "demand" for quantity in found):
        for quantity in (q for q in found if q.role == "load" and not q.given):
            quantity.role = "demand" if says_load(quantity.name) else ""


def _nothing_to_use(found: Sequence[Quantity], header: int) -> str:
    if not found:
        return "it is a table of times, but has no column of numbers"
    listed = some(dict.fromkeys(f"{q.title} ({q.role or 'unknown'})" for q in found))
    example = next((q for q in found if not q.role), found[0]).title
    return (
        f"it is a table of times{' without a header' * (header < 0)}, but nothing in it is known "
        f"to be load, price or demand: {listed}; say which is, as in "
        f'--set \'market.columns={{"{example}" = "load kWh"}}\''
    )


def _taken_for(
    columns: Sequence[Column], found: Sequence[Quantity], times: set[str], used: set[str]
) -> dict[str, str]:
    """In the words that ``market.columns`` takes."""
    taken: dict[str, str] = {}
    for column in columns:
        mine = [quantity for quantity in found if quantity.column is column]
        if column.key in times:
            role = "time" if column.role in _TIME_PARTS or " " in column.key else column.role
            taken[column.title] = role
        elif column.role in ("id", "channel", "unit", "flag", "zone", "currency", "days", "months"):
            taken[column.title] = column.role
        elif not mine:
            taken.setdefault(column.title, "left out")
        for quantity in mine:
            title = f"{column.title}: {quantity.channel}" if quantity.channel else column.title
            unit = f" {quantity.unit.name}" if quantity.unit else ""
            reason = "" if quantity.role == "ignore" else f" ({quantity.role or 'unknown'})"
            taken[title] = quantity.role + unit if quantity.role in used else f"left out{reason}"
    return taken


FORMAT = Format("load-table", _read, find=_find)
