"""The description of a recognised table. It is given only once it is seen to read the same."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import ValidationError

from peakturn._errors import InputError
from peakturn.readers.assembly import sessions_of
from peakturn.readers.content import FileTable, Layout, Request
from peakturn.readers.described import cells_under, from_header, read_described, titles_in
from peakturn.readers.drafts import as_toml, formats_of, key_of, layout_of, zone_named
from peakturn.readers.formats import ausgrid, green_button, series
from peakturn.readers.meters import dated_meters
from peakturn.readers.regional import daily_series
from peakturn.readers.tables.dates import DAY, HOUR
from peakturn.readers.tables.sheets import Sheet, sheets
from peakturn.readers.tables.zones import offsets_at
from peakturn.scenario.series import Description

# By kind of content, what a key reads it as, and the roles of its columns.
_KINDS = {
    "load": ("base_load", ("load", "register")),
    "solar": ("solar", ("solar",)),
    "temperature": ("ambient", ("temperature",)),
    "price": ("tariff", ("price", "surcharge")),
    "demand": ("prices", ("demand",)),
    "sessions": ("vehicles", ()),
}
_A_NEW_YEAR = 1_704_067_200  # 2024, in seconds since 1970


class Pin(NamedTuple):
    """The keys of a description, and the kind of content that it gives on the homes' clock."""

    kind: str
    keys: dict[str, Any]
    clock: str | None


def pins_of(table: FileTable, request: Request) -> list[Pin]:
    """For each kind of content in the table, a description that gives its numbers."""
    layout = table.content.layout or _as_plain_table(table, request)
    if not layout or table.format == green_button.NAME or table.content.parts.keys() - _KINDS:
        raise InputError(f"{table.source}: as {table.format} it has no description; give its path")
    return [_pin(table, layout, kind, request) for kind in table.content.parts]


def as_scenario(pins: Sequence[Pin], region: str | None) -> str:
    """The descriptions as TOML, each under its key. Several for one key are a list."""
    has_demand = any(pin.kind == "demand" for pin in pins)
    keys = [
        key_of("prices" if p.kind == "price" and has_demand else _KINDS[p.kind][0]) for p in pins
    ]
    market = {"timezone": next((pin.clock for pin in pins if pin.clock), None), "region": region}
    tables = [as_toml("market", market)] * any(market.values())
    for key, pin in zip(keys, pins, strict=True):
        tables.append(as_toml(f"[{key}]" if keys.count(key) > 1 else key, pin.keys))
    return "\n\n".join(tables) + "\n"


def _pin(table: FileTable, layout: Layout, kind: str, request: Request) -> Pin:
    wanted = _numbers([table], kind, request)
    # Recognition knows Ausgrid's clock by its titles.
    is_ausgrid = "gc" in map(str.lower, table.content.facts.get("columns", ()))
    clock = request.timezone or (ausgrid.ZONE if is_ausgrid else None)
    request = Request.of(request, timezone=clock)
    for keys in _candidates(table, layout, kind):
        given = {
            k: tuple(v) if isinstance(v, list) else v for k, v in keys.items() if v is not None
        }
        with suppress(InputError, ValidationError):
            said = Description.model_validate(given)
            tables = read_described(table.path, said, _KINDS[kind][0], request)
            if _are_equal(_numbers(tables, kind, request), wanted):
                return Pin(kind, keys, clock)
    raise InputError(
        f"{table.source}: no description reads it as it is recognised; one takes a plain table, "
        "with a row for each time, a column for each series and one unit"
    )


def _sheet(table: FileTable) -> Iterator[Sheet]:
    with closing(sheets(table.path)) as all_sheets:  # type: ignore[type-var]
        yield from (sheet for sheet in all_sheets if sheet.origin.name == table.source)


def _as_plain_table(table: FileTable, request: Request) -> Layout | None:
    """AEMO's prices and demand are a format of their own, and a plain table too."""
    with suppress(InputError):
        for sheet in _sheet(table) if table.format.startswith("aemo-") else ():
            if (header := series.FORMAT.header(sheet)) is not None:
                return series.FORMAT.read(sheet, header, request).layout
    return None


def _candidates(table: FileTable, layout: Layout, kind: str) -> Iterator[dict[str, Any]]:
    """Recognition says which columns it took. How they are written and add up is tried."""
    for sheet in _sheet(table):
        where = layout_of(sheet, layout.header)
        headed = from_header(sheet, where["header"] or 0)
        titles = {str(place): title for place, title in enumerate(titles_in(headed.head[0][1]))}
        named = {
            role: [*dict.fromkeys(titles.get(key.partition(" ")[0], "") for key in keys)]
            for role, keys in layout.columns.items()
        }
        if not (time := named.get("time") or named.get("arrival")) or not all(time):
            return
        formats = formats_of(cells_under(headed, time), time)
        zones = dict.fromkeys([zone := zone_named(layout.zone), _in_winter(zone), None])
        what = (
            _of_sessions(named, layout)
            if kind == "sessions"
            else _of_series(table, named, layout, kind)
        )
        for zone, keys, format in product(zones, what, formats):
            times = {key: keys[key] for key in keys.keys() & {"time"}}
            yield where | times | {"format": format, "timezone": zone} | keys


def _in_winter(zone: str | None) -> str | None:
    """A title may name a zone whose summer time the rows do not keep."""
    offsets = offsets_at(np.array([0, 180]) * DAY + _A_NEW_YEAR, zone or "UTC")
    return zone and zone_named(f"UTC{offsets.min() / HOUR:+.0f}")


def _of_sessions(named: Mapping[str, list[str]], layout: Layout) -> list[dict[str, Any]]:
    keys = {role: titles if titles[1:] else titles[0] for role, titles in named.items()}
    return [keys | {"unit": layout.units["kwh"]}]


def _of_series(
    table: FileTable, named: Mapping[str, list[str]], layout: Layout, kind: str
) -> list[dict[str, Any]]:
    if not (roles := [role for role in _KINDS[kind][1] if role in named]):
        return []
    values, unit = [title for role in roles for title in named[role]], layout.units[roles[0]]
    if unit.startswith(("per ", "$")) and (code := table.content.facts.get("currency")):
        unit = f"{code}/{unit[-3:]}"
    keys = {
        "time": named["time"] if named["time"][1:] else named["time"][0],
        **{role: named[role][0] for role in ("id", "channel") if role in named},
        "keep": [word for role in roles for word in layout.channels[role]] or None,
        "values": values,
        "unit": unit,
    }
    sides = ("end", "end-2400") if layout.side == "end" else ("start",)
    sums = (None, True) if values[1:] else (None,)
    registers = (None, True) if kind == "solar" else ("register" in roles or None,)
    return [
        keys | {"stamps": side, "add": add, "register": register}
        for side, add, register in product(sides, sums, registers)
    ]


def _numbers(tables: Sequence[FileTable], kind: str, request: Request) -> Any:
    """What a run would take from the tables."""
    if kind == "sessions":
        return sessions_of(tables, [])
    if kind in ("load", "solar"):
        return dated_meters(tables, kind, request.slots, [])
    return daily_series(tables, kind, request, [])


def _are_equal(one: Any, other: Any) -> bool:
    if isinstance(one, pd.DataFrame):
        return bool(one.equals(other))
    is_alike = (one.dates, one.clock_changes) == (other.dates, other.clock_changes)
    is_alike = is_alike and one.values.shape == other.values.shape
    return is_alike and np.allclose(one.values, other.values, 1e-9, 1e-9, equal_nan=True)
