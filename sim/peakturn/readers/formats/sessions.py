"""Charging sessions: when each car came and left, and what it took."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn.readers.content import Content, Layout, counted, date_facts, some
from peakturn.readers.stated_zones import zone_text
from peakturn.readers.tables import words
from peakturn.readers.tables.cells import Cells
from peakturn.readers.tables.dates import DAY, HOUR
from peakturn.readers.tables.numbers import BLANKS, is_placeholder
from peakturn.readers.tables.roles import Column, given_units, own_words, says_load
from peakturn.readers.tables.sheets import label
from peakturn.readers.tables.text import UnknownFormatError
from peakturn.readers.tables.times import Stamps
from peakturn.readers.tables.units import KW, KWH, Unit, duration, seconds_in
from peakturn.readers.tables.zones import offsets_at, offsets_of
from peakturn.scenario.market import MarketSettings

NAME = "charging-sessions"
# More than the battery of any car or van holds.
MAX_KWH = 500
_NAMELESS = BLANKS - {"na", "nan"}  # Those two are names as well.
_NOT_ALL = re.compile("request|green|grid")


def are_titled(columns: Sequence[Column]) -> bool:
    return any(words.SESSION.search(column.name) for column in columns)


def are_sessions(columns: Sequence[Column], starts: Stamps, ends: Stamps | None) -> bool:
    """By the titles of the times, or by stays that are not all of one length, as intervals are."""
    timed = [c for c in columns if c.role in ("start", "end", "time")]
    if are_titled(timed):
        return True
    if any(column.given and column.role in ("driver", "charger") for column in columns):
        return True
    titled = are_titled(columns)
    if ends is None:
        return _duration(columns) is not None and (titled or _are_scattered(starts.local))
    stays = ends.local - starts.local
    counts = np.sort(np.unique(stays[~np.isnan(stays)] // 60, return_counts=True)[1])
    long = (
        np.nanmedian(np.append(stays % DAY, 0)) > HOUR
        and np.nanmedian(np.append(stays, 0)) < 7 * DAY
    )
    overlap = (
        len(stays) > 1 and (np.sort(starts.local)[1:] != np.sort(ends.local)[:-1]).mean() > 0.5
    )
    irregular = len(counts) > 2 and counts[-2:].sum() < 0.8 * counts.sum()
    return bool(overlap and (irregular or (long and (titled or len(counts) > 1))))


def _are_scattered(times: Floats) -> bool:
    """Whether times lie on no grid, and no one step leads from most times to the next."""
    steps = np.diff(np.unique(times)) // 60
    if not len(steps) or (times % 300 > 0).mean() <= 0.5:
        return False
    return bool(np.median(steps) > 6 * 60 or len(set(steps)) > min(len(steps) / 2, 50))


def content(
    table: Cells,
    columns: Sequence[Column],
    starts: Stamps,
    ends: Stamps | None,
    market: MarketSettings,
    header: int,
) -> Content:
    taken = {column.title: "left out" for column in columns}
    taken |= {table.titles[key]: "departure" for key in (ends.columns if ends else ())}
    taken |= {table.titles[key]: "arrival" for key in starts.columns}
    if starts.side == "end" or not starts.columns:
        raise UnknownFormatError(
            "it seems to hold charging sessions, but has no time of arrival; add one, or if a "
            'date alone stands for midnight, mark its column "arrival" in market.columns'
        )
    arrival = _local(table, starts, market)
    if ends:
        departure = _local(table, ends, market)
        # A time of day alone, before that of the arrival, is on the next day.
        departure += DAY * ((departure < arrival) & (ends.columns[0] == starts.columns[0]))
    elif stay := _duration(columns):
        departure, taken[stay.title] = arrival + _seconds(table, stay), "stay"
    else:
        raise UnknownFormatError(
            "it seems to hold charging sessions, but has no time of departure; add one, or mark "
            'a column "departure" in market.columns'
        )
    energy, unit = _energy(table, columns, market)
    kwh = table.numbers(energy.key, gaps=True) * unit.scale
    taken[energy.title] = f"load {unit.name}"
    keys = {"arrival": starts.columns, "departure": ends.columns if ends else ("",)}
    layout = Layout(
        header, {**keys, "kwh": [energy.key]}, {"kwh": unit.name}, zone_text(table, starts)
    )
    names = kw = None
    if driver := _driver(table, columns):
        names = table.text(driver.key, driver_name)
        taken[driver.title], layout.columns["driver"] = "driver", [driver.key]
    elif labels := [c.title for c in columns if c.role in ("label", "id")]:
        table.notes.append(
            f'no driver is named; if one of {some(labels)} does that, mark it "driver" in '
            "market.columns"
        )
    if power := _power(columns):
        unit = power.unit or KW
        kw = table.numbers(power.key, gaps=True) * unit.scale
        table.refuse(power.key, kw > 1000, f"is too large for a charger in {unit.name}")
        taken[power.title], layout.columns["charger_kw"] = f"charger {unit.name}", [power.key]
    found = from_columns(table, (arrival, departure), (energy.title, kwh), names, kw)
    return found._replace(facts=found.facts | {"columns": taken}, layout=layout)


def from_columns(
    table: Cells, stays: Sequence[Floats], energy: tuple[str, Floats], names: Any, kw: Any
) -> Content:
    """From arrivals and departures, the energy's title and kWh, and any drivers and chargers."""
    drivers = pd.Series(names, range(len(table)), object)
    rows = table.frame(
        driver=in_one_case(drivers, table.notes),
        arrival=_times(stays[0]),
        departure=_times(stays[1]),
        kwh=energy[1],
        charger_kw=np.nan if kw is None else np.where(kw > 0, kw, np.nan),
    )
    rows = _sound(rows, table, energy[0])
    facts: dict[str, Any] = {"rows": table.rows_read, **date_facts(rows["arrival"])}
    return Content({"sessions": rows}, facts | session_facts(rows), table.notes, NAME)


def session_facts(rows: pd.DataFrame) -> dict[str, Any]:
    stays = (rows["departure"] - rows["arrival"]).dropna().to_numpy() / np.timedelta64(1, "h")
    return {
        "sessions": len(rows),
        "session_kwh": float(rows["kwh"].sum()),
        "mean_session_kwh": float(rows["kwh"].mean()),
        "mean_stay_hours": float(stays.mean()) if len(stays) else None,
        "drivers": rows["driver"].nunique(),
        "commonest_arrival_hour": int(rows["arrival"].dt.hour.mode().iloc[0]),
    }


def in_one_case(names: "pd.Series[Any]", notes: list[str]) -> "pd.Series[Any]":
    """Names that differ only in case are one driver's, spelt as most of their sessions are."""
    usual: dict[str, str] = {}
    written = map(str, names.value_counts().index)
    respelt = {name: usual.setdefault(name.casefold(), name) for name in written}
    if not (others := [f"{name} as {one}" for name, one in respelt.items() if name != one]):
        return names
    notes.append(f"names that differ only in case were taken for one driver: {some(others, 3)}")
    return pd.Series([respelt.get(name) for name in names], names.index, object)


def _sound(rows: pd.DataFrame, table: Cells, energy: str) -> pd.DataFrame:
    if rows["kwh"].median() > MAX_KWH:
        raise table.error(
            f"{energy} gives {rows['kwh'].median():,.0f} kWh a session, which no "
            'car takes; give its unit in market.columns, as in "load Wh"'
        )
    for flaw, wrong in (
        ("without a possible energy", ~rows["kwh"].between(0, MAX_KWH)),
        (
            "that leave before they arrive",
            rows["departure"] < rows["arrival"] - pd.Timedelta(hours=1),
        ),
    ):
        if len(lines := rows["line"][wrong]):
            table.notes.append(
                f"sessions {flaw} were left out: {len(lines):,}, from line {lines.iloc[0]}"
            )
            rows = rows[~wrong[rows.index]]
    if rows.empty:
        raise table.error("no session has an energy and leaves after it arrives")
    if open_ended := int(rows["departure"].isna().sum()):
        table.notes.append(f"{counted(open_ended, 'session')} without a departure cannot wait")
    # Within the hour that clocks repeat, a car can seem to leave before it came.
    return rows.assign(
        departure=rows["departure"].mask(rows["departure"] < rows["arrival"], rows["arrival"])
    )


def _local(table: Cells, stamps: Stamps, market: MarketSettings) -> Floats:
    key, known = stamps.columns[-1], ~np.isnan(stamps.local)
    written = (
        table.each(key, lambda word: any(map(str.isdigit, word)), bool)
        if not known.all()
        else known
    )
    table.refuse(key, written & ~known, "is not a time such as 2024-07-31 18:30")
    return on_the_clock(table, stamps, market)


def on_the_clock(table: Cells, stamps: Stamps, market: MarketSettings) -> Floats:
    """Seconds since 1970 on the drivers' clock."""
    local, offset, known = stamps.local.copy(), stamps.offset.copy(), ~np.isnan(stamps.local)
    if stamps.zone:
        free = known & np.isnan(offset)
        offset[free] = offsets_of(local[free].astype(np.int64), ~free[free], stamps.zone)
    zoned = known & ~np.isnan(offset)
    if market.timezone:
        instants = (local - offset)[zoned].astype(np.int64)
        local[zoned] = instants + offsets_at(instants, market.timezone)
    elif zoned.any() and not offset[zoned].any():
        table.notes.append("times are in UTC; if the drivers' clock differs, set market.timezone")
    return local


def _times(seconds: Floats) -> Any:
    return pd.to_datetime(seconds.round(), unit="s").as_unit("s")


def driver_name(word: str) -> Any:
    return None if word.lower() in _NAMELESS else label(word)


def _duration(columns: Sequence[Column]) -> Column | None:
    found = [c for c in columns if words.DURATION.search(c.name) and c.holds != "nothing"]
    found = [c for c in found if c.role != "ignore" and "categ" not in c.name]
    return min(found, key=lambda column: "charg" in column.name, default=None)


def _seconds(table: Cells, column: Column) -> Floats:
    if column.holds != "numbers":
        stay = table.each(column.key, duration, float)
        written = table.each(column.key, lambda word: not is_placeholder(word), bool)
        table.refuse(column.key, written & np.isnan(stay), "is no stay such as 2h 30m or 2:30")
        return stay
    if not (unit := seconds_in(column.title)):
        raise table.error(f"{column.title}: add (h) or (min) to the title")
    stay = table.numbers(column.key, gaps=True) * unit
    table.refuse(column.key, np.abs(stay) > 1000 * DAY, "is too long a stay")
    return stay


def _energy(table: Cells, columns: Sequence[Column], market: MarketSettings) -> tuple[Column, Unit]:
    numbers = [c for c in columns if c.holds == "numbers" and c.role in ("load", "")]
    found = [c for c in numbers if c.unit and c.unit.kind == "energy"]
    found = [c for c in numbers if c.given and not (c.unit and c.unit.kind == "power")] or found
    found = found or [
        c for c in numbers if not c.unit and (words.ENERGY.search(c.name) or says_load(c.name))
    ]
    found = [c for c in found if not _NOT_ALL.search(c.name)] or found
    found = [c for c in found if c.given or not words.REGISTER.search(c.name)]
    found = [c for c in found if not own_words(c.name) or words.TOTAL.search(c.name)] or found
    if len(found) != 1:
        raise UnknownFormatError(
            "it seems to hold charging sessions, but has "
            + (
                f"several energies ({some(c.title for c in found)})"
                if found
                else "no column of each session's energy"
            )
            + '; mark one column "load kWh" in market.columns'
        )
    units = [found[0].unit, *given_units(market)]
    if not (unit := next((unit for unit in units if unit and unit.kind == "energy"), None)):
        table.notes.append(f"{found[0].title} names no unit, so it was read as kWh")
    return found[0], unit or KWH


def _driver(table: Cells, columns: Sequence[Column]) -> Column | None:
    """The column with the best title, unless another names half as many sessions again."""
    names = [c for c in columns if c.holds in ("text", "numbers") and not c.unit]
    names = [c for c in names if c.role != "ignore" and not words.NOT_A_DRIVER.search(c.name)]
    given = [c for c in columns if c.given and c.role in ("driver", "id")]
    titled = given[:1] or [c for title in words.DRIVERS for c in names if title.search(c.name)]
    if not titled:
        return None
    named = [
        int(table.each(c.key, lambda word: bool(driver_name(word)), bool).sum()) for c in titled
    ]
    best = next(c for c, count in zip(titled, named, strict=True) if 1.5 * count >= max(named))
    if best is not titled[0]:
        table.notes.append(
            f"{titled[0].title} is filled in only {named[0]:,} of {len(table):,} rows, so "
            f"{best.title} was taken for the driver; market.columns decides otherwise"
        )
    return best


def _power(columns: Sequence[Column]) -> Column | None:
    numbers = [c for c in columns if c.holds == "numbers" and c.role != "ignore"]
    found = [c for c in numbers if (c.unit.kind == "power" if c.unit else "power" in c.name)]
    found.sort(key=lambda column: not words.RATING.search(column.name))
    return next(iter([c for c in numbers if c.role == "charger"] + found), None)
