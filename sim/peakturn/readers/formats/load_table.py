"""A plain table of load: time stamps, and a column for each meter or one that names the meter."""

import re
from typing import Any

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn.readers.dates import DAY, ORDERS, clock, is_moment, moment
from peakturn.readers.meters import MeterDays, load_content
from peakturn.readers.numbers import BLANKS, is_number
from peakturn.readers.reading import Content, Format, UnknownFormatError, counted, iso_dates, some
from peakturn.readers.sheets import Sheet
from peakturn.readers.table import Table, Times, heading, locate, read_columns
from peakturn.scenario.market import MarketSettings

MAX_READINGS = 100_000_000
_METER = {"meter": "meter meterid nmi customer customerid home homeid household householdid id"}
_KILO = {"w": 1e-3, "kw": 1.0, "mw": 1e3}
_UNIT = re.compile(r"(kw|(?<![a-z])mw|(?<![a-z])w(?=h)|(?<=[_(\[])w)(h?)(?![a-z])")
_GENERATION = re.compile(r"^gg$|^pv|solar|generat|export|feedin")
_END = re.compile(r"(?<![a-z])(end|ending|to)(?![a-z])|end(time|date)|(interval|period)end")
_START = re.compile(r"start|begin|from")
_AUSGRID = ("gc", "cl", "gg")


def _find(sheet: Sheet) -> int | None:
    """The last line of words above the first one with a date and a number."""
    for index, (_, cells) in enumerate(sheet.head):
        if index and any(map(is_moment, cells)) and any(map(is_number, cells)):
            titles = sheet.head[index - 1][1]
            is_market = locate(titles, {"any": "settlementdate duid rrp"}) or titles[0] == "I"
            is_data = any(is_moment(title) and not title.strip().isdigit() for title in titles)
            return None if is_market or is_data or len(titles) < 2 else index - 1
    return None


def _read(sheet: Sheet, header: int, market: MarketSettings) -> Content:
    keys, values, unused = _columns(sheet, header)
    table = read_columns(sheet, header, keys | values)
    if unused:
        table.notes.append(f"columns that hold no load were left out: {some(unused)}")
    (stamps,) = table.times("stamp", order=market.date_order)
    if "clock" in table:
        stamps = stamps + table.clocks("clock")
    meters = table.names("meter") if "meter" in table else np.full(len(table), "")
    readings = np.column_stack([table.numbers(name, blanks=True) for name in values])
    blocks, facts = [], {"rows": len(table)}
    for meter, rows in pd.Series(meters).groupby(meters).indices.items():
        length = _interval(table, stamps[rows])
        kw = readings[rows] * [_to_kw(table, name, length) for name in values]
        starts = _starts(table, stamps[rows], kw[:, 0], length, market.time_stamps)
        days, grid = _by_day(table, table.lines[rows], starts, kw, length)
        for column, name in enumerate(values):
            blocks.append(MeterDays(days.assign(**_channel(str(meter), name)), grid[column]))
    if len(blocks) == 1 and not np.isnan(kw).all():
        facts |= _extremes(stamps, kw[:, 0])
    return load_content(blocks, market.slots, facts, list(dict.fromkeys(table.notes)))


def _columns(sheet: Sheet, header: int) -> tuple[dict[str, int], dict[str, int], list[str]]:
    """The positions of the time and the meter, those of the load, and the other titles."""
    line, titles = sheet.head[header]
    sample = [cells + [""] * len(titles) for _, cells in sheet.head[header + 1 :]]
    first, keys = sample[0][: len(titles)], locate(titles, _METER)
    dates = [p for p, cell in enumerate(first) if is_moment(cell) and p not in keys.values()]
    clocks = [p for p, cell in enumerate(first) if clock(cell) is not None]
    # A bare number can be a spreadsheet's date, but only if nothing else is a date.
    dates = [p for p in dates if not is_number(first[p])] or dates[:1]
    values = {}
    for p, title in enumerate(titles):
        cells = [row[p] for row in sample if row[p].strip().lower() not in BLANKS]
        numeric = 2 * sum(map(is_number, cells)) >= len(cells)
        if numeric and heading(title) not in ("", "index", "unnamed0") and p not in dates:
            if (name := f":{title.strip()}") in values:
                raise sheet.error(line, f"two columns are called {title}; rename one")
            values[name] = p
    values = {name: p for name, p in values.items() if p not in keys.values()}
    values = {name: p for name, p in values.items() if _UNIT.search(name.lower())} or values
    times = (moment(row[p], order) or 0 for p in dates for row in sample for order in ORDERS)
    if not (dates and values and (keys or clocks or any(time % DAY for time in times))):
        raise UnknownFormatError(
            f"as a table of load, line {line} needs a column of dates with times of day, "
            "and a named column of numbers"
        )
    keys |= {"stamp": dates[0]} | ({"clock": clocks[0]} if clocks else {})
    taken = {*keys.values(), *values.values(), *dates, *clocks}
    return keys, values, [t for p, t in enumerate(titles) if t.strip() and p not in taken]


def _channel(meter: str, name: str) -> dict[str, Any]:
    """Columns are meters, unless the meter is named apart or they are Ausgrid's categories."""
    title = name[1:]
    is_category = heading(title) in _AUSGRID
    return {
        "meter": meter or ("home" if is_category else title),
        "channel": heading(title).upper() if is_category else title if meter else "load",
        "used": not _GENERATION.search(heading(title)),
        "anonymous": not meter,
    }


def _interval(table: Table, stamps: Times) -> int:
    """The commonest step between time stamps, in seconds."""
    steps = np.diff(np.unique(stamps)).astype(np.int64)
    length = int(pd.Series(steps).mode().iloc[0]) if len(steps) else DAY
    if DAY % length or length > DAY / 4:
        raise InputError(
            f"{table.sheet.origin.name}: readings are {length / 60:g} minutes apart; "
            "they must divide the day into four or more equal intervals"
        )
    return length


def _to_kw(table: Table, name: str, length: int) -> float:
    if not (unit := _UNIT.search(name.lower())):
        table.notes.append("the header names no unit, so the load was read as kW")
        return 1.0
    return _KILO[unit[1]] * (3600 / length if unit[2] else 1)


def _starts(table: Table, stamps: Times, kw: Floats, length: int, setting: str) -> Times:
    """When each interval starts: by the setting, else the header, else the stamps themselves."""
    seconds, step = stamps.astype(np.int64), np.timedelta64(length, "s")
    title = table.titles["clock" if "clock" in table else "stamp"].lower()
    if setting == "auto":
        setting = "start" if _START.search(title) else "end" if _END.search(title) else "auto"
    if setting != "start" and _midnight_closes_its_date(seconds, kw, length):
        table.notes.append(
            "each 00:00 reading follows on from the evening of its own date, so time stamps "
            "were read as interval ends and 00:00 as 24:00; market.time_stamps decides otherwise"
        )
        return ((seconds - length) % DAY + seconds // DAY * DAY).astype(stamps.dtype)
    if setting == "auto":
        setting = "end" if seconds.min() % DAY == length or seconds.max() % DAY == 0 else "start"
        table.notes.append(
            f"time stamps were read as interval {setting}s; market.time_stamps decides otherwise"
        )
    return stamps - step if setting == "end" else stamps


def _midnight_closes_its_date(seconds: Any, kw: Floats, length: int) -> bool:
    """Whether, over weeks, 00:00 tracks the end of its date far better than the row before it."""
    load = pd.Series(kw, seconds).groupby(level=0).first()
    midnights = load.index[load.index % DAY == 0]
    before, evening = (load.reindex(midnights + shift - length).to_numpy() for shift in (0, DAY))
    jumps = np.array([before, evening]) - load[midnights].to_numpy()
    jumps = jumps[:, ~np.isnan(jumps).any(axis=0)]
    return jumps.shape[1] >= 28 and bool(jumps[1].std() < 0.5 * jumps[0].std())


def _by_day(
    table: Table, lines: Any, starts: Times, kw: Floats, length: int
) -> tuple[pd.DataFrame, Floats]:
    """The dates, and kW as ``[column, date, interval]`` with NaN where it is not known."""
    seconds = starts.astype(np.int64)
    if (stray := seconds % length != 0).any():
        raise table.sheet.error(
            lines[stray][0], f"the time is not on the {length / 60:g}-minute steps of the others"
        )
    rows = pd.DataFrame(kw, seconds).reset_index()
    repeated = rows.duplicated().to_numpy()
    clashing = rows["index"].duplicated().to_numpy() & ~repeated
    if repeated.any():
        table.notes.append(
            f"{counted(repeated.sum(), 'repeated row')} counted once, "
            f"from line {lines[repeated][0]}"
        )
    if clashing.any():
        table.notes.append(
            f"line {lines[clashing][0]} repeats a time with another value, as when clocks go "
            f"back; such readings count as gaps, on {some(iso_dates(starts[clashing]))}"
        )
    days, first, day = np.unique(seconds // DAY, return_index=True, return_inverse=True)
    shape = (kw.shape[1], len(days), DAY // length)
    if np.prod(shape) > MAX_READINGS:
        raise InputError(f"{table.sheet.origin.name}: over {MAX_READINGS:,} intervals; split it")
    grid, interval = np.full(shape, np.nan), seconds % DAY // length
    grid[:, day, interval] = kw.T
    grid[:, day[clashing], interval[clashing]] = np.nan
    return pd.DataFrame({"date": (days * DAY).astype("datetime64[s]"), "line": lines[first]}), grid


def _extremes(stamps: Times, kw: Floats) -> dict[str, Any]:
    peak = np.nanmax(kw)
    return {
        "mean_kw": float(np.nanmean(kw)),
        "lowest_kw": float(np.nanmin(kw)),
        "peak_kw": float(peak),
        "peak_at": str(stamps[kw == peak].min()).replace("T", " "),
    }


FORMAT = Format("load-table", _read, find=_find)
