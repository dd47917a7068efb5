"""The description of a recognised table. It is given only once it is seen to read the same."""

from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from peakturn._errors import InputError
from peakturn.readers.assembly import sessions_of
from peakturn.readers.content import FileTable, Layout, Request
from peakturn.readers.described import cells_under, from_header, read_described, titles_in
from peakturn.readers.drafts import as_toml, formats_of, layout_of, zone_named
from peakturn.readers.formats import series
from peakturn.readers.meters import dated_meters
from peakturn.readers.regional import daily_series
from peakturn.readers.tables.sheets import Sheet, sheets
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


def descriptions_of(table: FileTable, request: Request) -> dict[str, dict[str, Any]]:
    """By kind of content, the keys of a description that gives the table's numbers."""
    found = {}
    layout = table.content.layout or _as_plain_table(table, request)
    for kind in (kind for kind in _KINDS if kind in table.content.parts and layout):
        assert layout
        wanted = _numbers([table], kind, request)
        for keys in _candidates(table, layout, kind):
            with suppress(InputError):
                given = {k: tuple(v) if isinstance(v, list) else v for k, v in keys.items()}
                said = Description.model_validate({k: v for k, v in given.items() if v is not None})
                tables = read_described(table.path, said, _KINDS[kind][0], request)
                if _are_equal(_numbers(tables, kind, request), wanted):
                    found[kind] = keys
                    break
    if not found or len(found) < len(table.content.parts):
        raise InputError(
            f"{table.source}: no description reads this {table.format} as it is recognised; one "
            "takes a plain table, with a row for each time and a column for each series"
        )
    return found


def pinned(described: Sequence[tuple[str, dict[str, Any]]]) -> str:
    """Descriptions as TOML, each under its key. Several for one key are a list."""
    keys = [key for key, _ in described]
    return "\n\n".join(as_toml(f"[{k}]" if keys.count(k) > 1 else k, d) for k, d in described)


def _sheet(table: FileTable) -> Iterator[Sheet]:
    with closing(sheets(table.path)) as all_sheets:  # type: ignore[type-var]
        yield from (sheet for sheet in all_sheets if sheet.origin.name == table.source)


def _as_plain_table(table: FileTable, request: Request) -> Layout | None:
    """A format of its own, such as AEMO's prices, may be a plain table too."""
    with suppress(InputError):
        for sheet in _sheet(table):
            if (header := series.FORMAT.header(sheet)) is not None:
                return series.FORMAT.read(sheet, header, request).layout
    return None


def _candidates(table: FileTable, layout: Layout, kind: str) -> Iterator[dict[str, Any]]:
    """Recognition says which columns it took. How they are written and add up is tried."""
    for sheet in _sheet(table):
        keys = layout_of(sheet, layout.header)
        headed = from_header(sheet, keys["header"] or 0)
        titles = {str(place): title for place, title in enumerate(titles_in(headed.head[0][1]))}
        named = {
            key: [*dict.fromkeys(titles.get(column.partition(" ")[0], "") for column in columns)]
            for key, columns in layout.columns.items()
        }
        if not (time := named.get("time") or named.get("arrival")) or not all(time):
            return
        formats = formats_of(cells_under(headed, time), time)
        zone = zone_named(layout.zone)
        if kind == "sessions":
            keys |= {k: v if k in ("arrival", "departure") else v[0] for k, v in named.items()}
            keys |= {"timezone": zone, "unit": layout.units["kwh"]}
            yield from (keys | {"format": format} for format in formats)
            return
        roles = [role for role in _KINDS[kind][1] if role in named]
        values = [title for role in roles for title in named[role]]
        unit = layout.units[roles[0]] if roles else ""
        if unit.startswith(("per ", "$")) and (code := table.content.facts.get("currency")):
            unit = f"{code}/{unit[-3:]}"
        for format, add, counts in product(formats, (False, True), (False, True)):
            if (values[1:] or not add) and (counts == ("register" in roles) or kind == "solar"):
                yield keys | {
                    "time": time if time[1:] else time[0],
                    "format": format,
                    "timezone": zone,
                    "stamps": "end" if layout.side == "end" else "start",
                    "id": named.get("id", [None])[0],
                    "values": values,
                    "add": add or None,
                    "unit": unit,
                    "register": counts or None,
                }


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
