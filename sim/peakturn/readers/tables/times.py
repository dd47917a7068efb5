"""The time of each row, from whichever columns tell it, and long spans of time as equal steps."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from peakturn._arrays import Flags, Floats, Ints
from peakturn.readers.tables import words
from peakturn.readers.tables.cells import Cells
from peakturn.readers.tables.dates import (
    DAY,
    DAY_FIRST,
    HOUR,
    MONTH_FIRST,
    ORDERS,
    clock,
    clock_offset,
)
from peakturn.readers.tables.roles import Column
from peakturn.readers.tables.text import UnknownFormatError
from peakturn.readers.tables.zones import (
    REPEATED,
    SKIPPED,
    in_changed_hour,
    named_zone,
    offsets_at,
    offsets_of,
    utc_offset,
    zone_in,
    zone_with,
)
from peakturn.scenario.reading import ReadingSettings

NO_DATE = "1970-01-01"
# Titles that show the order of day and month, by a pattern or by whose export it is.
_ORDER_SIGNS = {
    MONTH_FIRST: re.compile(r"mm?[-/.]dd?[-/.]yy|\bptid\b|\blbmp\b|usage \(kwh\),cost,notes"),
    DAY_FIRST: re.compile(r"dd?[-/.]mm?[-/.]yy|\bmprn\b|\bean\b|\bmtu\b|bzn\|"),
}
MAX_STEPS = 5_000_000


class Stamps(NamedTuple):
    """Seconds since 1970 on the file's clock, and that clock's offset from UTC or else NaN.

    ``side`` is start, end, or time if nothing says which. ``zone`` is that of the title.
    """

    local: Floats
    offset: Floats
    side: str
    zone: str | None
    columns: tuple[str, ...]

    def at(self, rows: Flags | Ints) -> "Stamps":
        return self._replace(local=self.local[rows], offset=self.offset[rows])


def row_times(
    table: Cells, columns: Sequence[Column], settings: ReadingSettings
) -> tuple[Cells, Stamps, Stamps | None]:
    """The table without any lines below its last time, its rows' times, and their ends if given."""
    found = _candidates(table, columns, settings)
    if not found:
        raise UnknownFormatError(
            'it has no column of dates such as 2024-07-31; add one, or mark it as "time" in '
            "market.columns"
        )

    def rank(stamps: Stamps) -> tuple[bool, ...]:
        # Of two clocks, UTC is the better to convert from, and the other the better to stay on.
        is_utc = bool((stamps.offset == 0).all())
        blank = np.isnan(stamps.local).mean() > 0.5
        dull = len(table) > 3 and not np.nanmin(stamps.local, initial=np.inf) < np.nanmax(
            stamps.local, initial=-np.inf
        )
        return (
            bool(blank),
            dull,
            stamps.side == "end",
            stamps.side != "start",
            is_utc != bool(settings.timezone),
        )

    first, *others = sorted(_sided(found), key=rank)
    ends = [s for s in others if s.side == "end" and not rank(s)[0]] if first.side != "end" else []
    ends = sorted(ends, key=lambda end: rank(end)[-1] != rank(first)[-1])
    end = ends[0] if ends else None
    has_times = end is not None and not _are_days(end.local, has_clocks=False)
    if not (np.isnan(first.local).all() or has_times) and _are_days(first.local, has_clocks=False):
        raise UnknownFormatError(
            "its rows have dates but no times of day; download hourly or finer data, or name the "
            'column of times as "time" in market.columns'
        )
    if (undated := np.isnan(first.local)).any():
        key = first.columns[0]
        is_remark = table.each(key, lambda word: bool(word) and not re.search(r"\d", word), bool)
        beside = [k for k in table.titles if k.partition(" ")[0] != key.partition(" ")[0]]
        # A line with nothing else on it is a subheading, whatever date it mentions.
        written = sum(table.each(other, bool, int) for other in beside)
        is_remark |= written == 0
        is_last = np.arange(len(table)) > np.flatnonzero(~undated).max(initial=-1)
        wrong = undated & ~(is_remark | is_last) | undated.all()
        for column in first.columns[1:]:
            odd = table.each(column, lambda word: clock(word) is None, bool)
            table.refuse(column, wrong & odd, "is not a time of day such as 18:30")
        table.refuse(key, wrong, "is not a date such as 2024-07-31")
        table.notes.append(
            f"lines without a time were left out: {undated.sum():,}, "
            f"from line {table.lines[undated][0]}"
        )
        table, first, end = table.only(~undated), first.at(~undated), end and end.at(~undated)
    return table, first._replace(side="start") if end else first, end


def _sided(found: list[Stamps]) -> list[Stamps]:
    """Two times under any titles are a start and an end if what lies between them varies."""
    if len(found) != 2 or {stamps.side for stamps in found} not in ({"time"}, {"time", "start"}):
        return found
    stays = found[1].local - found[0].local
    stays = stays[~np.isnan(stays)]
    # A grid has few times of day, and two clocks differ by the same few hours.
    varied = len(np.unique(stays)) > max(2, min(len(stays) / 2, 100))
    off_grid = (found[0].local % 300 > 0).mean() > 0.5
    if varied and off_grid and (stays >= 0).mean() > 0.9 and np.median(stays) < 2 * DAY:
        return [found[0]._replace(side="start"), found[1]._replace(side="end")]
    return found


def ends_in(table: Cells, column: str, order: str) -> Stamps:
    """The ends of intervals in one column, all of whose cells must be dates."""
    ((local, offset),) = table.moments(column, order=order)
    table.refuse(column, np.isnan(local), "is not a date such as 2024-07-31")
    return _zoned(table, Stamps(local, offset, "end", None, (column,)))


def _candidates(table: Cells, columns: Sequence[Column], settings: ReadingSettings) -> list[Stamps]:
    timed = [c for c in columns if c.role in ("time", "start", "end")]
    spare = [c for c in columns if c.role == "spare time"]
    if (
        spare
        and {c.role for c in timed} == {"end"}
        and any(words.SESSION.search(c.name) for c in columns)
    ):
        spare[0].role, timed = "start", [spare[0], *timed]  # A session is created as it begins.
    timed = timed or spare
    if any(column.given for column in timed):
        kinds = {column.holds for column in timed if column.given}
        # To say which column is the arrival leaves the departure as it was, and the reverse.
        is_session = any(words.SESSION.search(column.name) for column in columns)
        given = {column.role for column in timed if column.given}
        kept = {"start", "end"} - given if is_session and "time" not in given else set()
        timed = [c for c in timed if c.given or c.holds not in kinds or c.role in kept]
    dated, clocks = ([c for c in timed if c.holds == holds][:6] for holds in ("dates", "clocks"))
    parts = {c.role: c for c in reversed(columns) if c.holds == "numbers"}
    order = _order(table, settings)
    days = table.moments(*(c.key for c in dated), order=order) if dated else []
    found = [
        Stamps(*day, column.role, None, (column.key,))
        for column, day in zip(dated, days, strict=True)
    ]
    unknown = np.broadcast_to(np.nan, len(table))
    if not found and all(part in parts for part in ("year", "month", "day")):
        keys = {part: parts[part].key for part in ("year", "month", "day")}
        dates = pd.DataFrame({part: table.numbers(key) for part, key in keys.items()})
        seconds = _days(dates) * DAY
        found = [Stamps(seconds, unknown, "time", None, tuple(keys.values()))]
    count = parts.get("hour") or parts.get("period")
    within = clocks[0] if clocks else count
    if not found and within and len(table) == len(table.columns[within.key].distinct) > 3:
        table.notes.append(
            f"there are no dates, so the rows were read as one day, called {NO_DATE}"
        )
        found = [Stamps(np.zeros(len(table)), unknown, "time", None, ())]
    whole_days = [stamps for stamps in found if _are_days(stamps.local, bool(clocks))]
    if not clocks and len(whole_days) == 1 and _is_midnight(table, whole_days[0], found, columns):
        whole_days = []
    if whole_days:
        found = [stamps for stamps in found if not any(stamps is day for day in whole_days)]
        for column in clocks:
            day = next((d for d in whole_days if d.side == column.role), whole_days[0])
            if day.side != column.role == "end" and (
                starts := [s for s in found if s.side != "end"]
            ):
                day = starts[0]
            found.append(_with_clock(table, day, column))
        if not found and (count := count or _counter(table, whole_days[0], columns)):
            found.append(_with_count(table, whole_days[0], count, parts))
        found = found or whole_days
    elif found:
        found += [
            _with_clock(table, found[0], c) for c in clocks if c.role == "end" != found[0].side
        ]
    found = [_zoned(table, stamps) for stamps in found]
    if zones := next((column.key for column in columns if column.role == "zone"), None):
        return [_in_zones(table, stamps, zones) for stamps in found]
    return found


def _order(table: Cells, settings: ReadingSettings) -> str:
    titles = ",".join(table.titles.values()).lower()
    signs = (order for order, sign in _ORDER_SIGNS.items() if sign.search(titles))
    return settings.date_order if settings.date_order in ORDERS else next(signs, "auto")


def _days(parts: pd.DataFrame) -> Floats:
    valid = parts["year"].between(1900, 2199) & (parts[["month", "day"]].abs() < 32).all(axis=1)
    dates = pd.to_datetime(parts.where(valid, 0), errors="coerce")
    return np.asarray((dates - pd.Timestamp(0)).dt.days, float)


def _are_days(local: Floats, has_clocks: bool) -> bool:
    """Whether these are dates alone. Beside a column of times, a date may always show one hour."""
    if len(local) > 100 and not _are_days(local[:100], has_clocks):
        return False
    times = local[~np.isnan(local)] % DAY
    return not (times != (times[:1] if has_clocks else 0)).any()


def _is_midnight(
    table: Cells, day: Stamps, found: Sequence[Stamps], columns: Sequence[Column]
) -> bool:
    """Whether sessions all begin at 00:00, or all end then, rather than on a date alone."""
    if len(found) != 2 or {stamps.side for stamps in found} != {"start", "end"}:
        return False
    column = next(column for column in columns if column.key == day.columns[0])
    is_written = all(":" in word for word in table.columns[column.key].sample() if word)
    is_session = day.side == "start" or any(words.SESSION.search(c.name) for c in columns)
    return column.given or (is_written and is_session)


def _filled_down(table: Cells, day: Stamps) -> Floats:
    """Midnights. A date may be written only in its day's first row."""
    midnight = day.local // DAY * DAY
    if not day.columns or not np.isnan(midnight).any():
        return midnight
    blank = table.each(day.columns[0], lambda word: not word, bool)
    return np.where(blank, pd.Series(midnight).ffill(), midnight)


def _with_clock(table: Cells, day: Stamps, column: Column) -> Stamps:
    local = _filled_down(table, day) + table.each(column.key, clock, float)
    side = day.side if column.role == "time" else column.role
    if side == "end" != day.side and (day.local % DAY > 0).any():
        local += DAY * (local <= day.local)
    offset = table.each(column.key, clock_offset, float)
    return Stamps(local, offset, side, None, (*day.columns, column.key))


def _counter(table: Cells, day: Stamps, columns: Sequence[Column]) -> Column | None:
    """A column under any title that numbers each day's hours, half-hours or quarters."""
    for column in (c for c in columns if c.holds == "numbers" and not c.unit and not c.given):
        written = set(table.columns[column.key].sample())
        if not all(map(str.isdecimal, written)) or column.role == "id":
            continue
        count = table.numbers(column.key)
        low, size = count.min(), len(written)
        is_run = low <= 1 and count.max() == low + size - 1
        is_day = any(size in (n, n + n // 24) for n in (24, 48, 96))
        per_day = pd.Series(count).groupby(day.local).nunique().median()
        if is_run and is_day and per_day >= size * 0.9:
            column.role = "period"
            return column
    return None


def _with_count(table: Cells, day: Stamps, column: Column, parts: dict[str, Column]) -> Stamps:
    """Times from hours, perhaps with minutes, or from periods that are counted through each day."""
    midnight, count = _filled_down(table, day), table.numbers(column.key, gaps=True)
    keys, side = [*day.columns, column.key], "start"
    low, high = np.nanmin(count), np.nanmax(count)
    table.refuse(column.key, (count < 0) | (count > 2400), "is no hour or period of a day")
    if high >= 1800 and not (count % 100 >= 60).any():
        seconds, side = count // 100 * HOUR + count % 100 * 60, "time"
    elif high <= 1 and len(np.unique(count)) > 2:
        seconds, side = np.round(count * 1440) * 60, "time"
    elif (count % 1 > 0).any():
        seconds, side = np.round(count * 60) * 60, "time"
    else:
        first = int(low > 0 and (high >= 24 or column.role == "period"))
        periods = [n for n in (24, 48, 96, 144, 288, 1440) if high - first < n + n // 24]
        table.refuse(column.key, (count == high) & (not periods), "is no hour or period of a day")
        length = DAY // periods[0]
        if first and (steps := np.diff(np.unique(count[~np.isnan(count)]))).min(initial=99) > 1:
            first = int(steps.min(initial=1))
        seconds = _on_the_clock(midnight, (count - first) * length, length)
        if first:
            table.notes.append(f"{column.title} counts from {low:g}, so the first begins at 00:00")
    if column.role == "hour" and (finer := parts.get("minute") or parts.get("period")):
        within = table.numbers(finer.key)
        if finer.role == "minute":
            seconds, side, keys = count * HOUR + within * 60, "time", [*keys, finer.key]
        elif within.min() == 1 and within.max() in (2, 4, 6, 12):
            seconds, keys = seconds + (within - 1) * HOUR / within.max(), [*keys, finer.key]
    return Stamps(midnight + seconds, day.offset * np.nan, side, None, tuple(keys))


def _on_the_clock(midnight: Floats, elapsed: Floats, length: int) -> Floats:
    """Where periods count on through a day of 23 or 25 hours, the times that clocks showed."""
    seconds = elapsed.copy()
    days = pd.Series(elapsed).groupby(midnight).max() + length
    for day, total in days[(days - DAY).abs() == HOUR].items():
        change = SKIPPED if total < DAY else REPEATED
        hours = np.array([2, 1, 3, 0]) * HOUR
        at = hours[in_changed_hour(int(str(day).partition(".")[0]) + hours, change)]
        if len(at) or change == REPEATED:
            after = (at[0] if len(at) else hours[0]) + HOUR * (change == REPEATED)
            seconds[(midnight == day) & (elapsed >= after)] += change * HOUR
    return seconds


def _zoned(table: Cells, stamps: Stamps) -> Stamps:
    """With the zone that the titles name, where the cells name none."""
    titles = " ".join(table.titles[key] for key in stamps.columns)
    zone = zone_in(titles)
    if isinstance(zone, float | int):
        return stamps._replace(offset=np.where(np.isnan(stamps.offset), zone, stamps.offset))
    return stamps._replace(zone=zone or named_zone(titles))


def _in_zones(table: Cells, stamps: Stamps, column: str) -> Stamps:
    """A stamp's own zone says when it was, and a column of zones says whose clock to show."""
    names = table.each(column, lambda word: named_zone(word) or "", object)
    zones = [name for name in dict.fromkeys(names) if name]
    theirs = np.where(names == "", table.each(column, utc_offset, float), np.nan)
    instant, local = stamps.local - stamps.offset, stamps.local
    for zone in zones:
        fixed = (names == zone) & ~np.isnan(instant)
        theirs[fixed] = offsets_at(instant[fixed].astype(np.int64), zone)
        # With one zone, each series works out for itself which pass of an hour a row is in.
        if zones[1:]:
            free = (names == zone) & np.isnan(instant) & ~np.isnan(local)
            theirs[free] = offsets_of(local[free].astype(np.int64), ~free[free], zone)
    return stamps._replace(
        local=np.where(np.isnan(instant + theirs), local, instant + theirs),
        offset=np.where(np.isnan(theirs), stamps.offset, theirs),
        zone=stamps.zone or (zones[0] if len(zones) == 1 else None),
    )


def are_long(starts: Stamps, ends: Stamps) -> bool:
    """Whether many rows last over an hour, each up to an end of its own."""
    if (ends.local - starts.local > HOUR).mean() <= 0.2:
        return False
    return len(np.unique(ends.local)) >= 0.9 * len(np.unique(starts.local))


def in_steps(table: Cells, starts: Stamps, ends: Stamps) -> tuple[Cells, Stamps, Stamps]:
    """Each row again for every step from its start to its end."""
    if len(lines := table.lines[open_ended := ~(ends.local > starts.local)]):
        table.notes.append(
            f"rows without a later end were left out: {len(lines):,}, from line {lines[0]}"
        )
        table, starts, ends = table.only(~open_ended), starts.at(~open_ended), ends.at(~open_ended)
    (first, offset), (last, last_offset) = _instants(starts), _instants(ends)
    step = int(np.gcd.reduce(np.append(first, last), initial=HOUR))
    if (counts := np.maximum(last - first, 0) // step).sum() > MAX_STEPS:
        raise table.error(
            f"its rows span over {MAX_STEPS:,} steps of {step // 60} minutes; give fewer days"
        )
    rows = np.repeat(np.arange(len(table)), counts)
    instants = first[rows] + step * (np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows])
    # The ends of a row show that clocks changed within it, and only a zone can say when.
    zone = starts.zone or zone_with(np.append(first, last), np.append(offset, last_offset))
    offset = offsets_at(instants, zone).astype(float) if zone else offset[rows]
    local = instants + np.nan_to_num(offset)
    return (
        table.only(rows),
        starts._replace(local=local, offset=offset),
        ends._replace(local=local + step, offset=offset),
    )


def _instants(stamps: Stamps) -> tuple[Ints, Floats]:
    """In UTC if the clock is known, with its offsets. 05:29 and 05:29:59 stand for 05:30."""
    minutes, offset = np.ceil(stamps.local / 60).astype(np.int64), stamps.offset
    local = 60 * (minutes + (minutes % 5 == 4))
    if stamps.zone and np.isnan(offset).all():
        # A time that clocks skip is on the clock that held before it.
        offset, before = (offsets_of(local - n, local < 0, stamps.zone) for n in (0, HOUR))
        offset = np.where(np.isnan(offset), before, offset)
    return local - np.nan_to_num(offset).astype(np.int64), offset
