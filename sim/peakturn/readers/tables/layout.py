"""Where a table of times begins, and any layout of one as a row for each time."""

import re
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from peakturn.readers.tables import words
from peakturn.readers.tables.body import is_units_row, read_columns, unit_after
from peakturn.readers.tables.cells import Cells, Words
from peakturn.readers.tables.dates import DAY, clock, halves, is_moment
from peakturn.readers.tables.numbers import is_number, is_placeholder
from peakturn.readers.tables.sheets import Sheet, label
from peakturn.readers.tables.units import is_unit, unit_in, without_unit

VALUES = "values"
_BETWEEN = re.compile(r"\s+(?:[-–—~]|to|bis|tot)\s+")
_TIGHT = r"(:\d\dZ?)[-–~/](\d)"
_HOURS = re.compile(r"(\d\d?)h?\s*[-–]\s*(\d\d?)h?")
_CLOCK_IN_TITLE = re.compile(r"(\D*?)(\d\d?:\d\d(?: ?[ap]m)?)(\D*)", re.IGNORECASE)
_NUMBERED = re.compile(r"(\D*)(\d{1,3})(\D*)")
_PERIODS = (24, 48, 96, 144, 288)


def find_times(sheet: Sheet) -> int | None:
    """The row of titles above the longest run of rows with times; -1 if they have none."""
    rows = [cells[:400] for _, cells in sheet.head]
    # Times stand among the first columns, or among the last.
    timed = [{p for p, c in enumerate(r) if not 30 <= p < len(r) - 5 and _is_time(c)} for r in rows]
    runs = {}
    for index, cells in enumerate(rows[:-1]):
        is_wide = timed[index + 1] and not _across(cells).keys() <= timed[index + 1]
        if is_wide or _has_calendar(cells):
            return index
        if (columns := timed[index + 1] - timed[index]) and len(cells) > 1:
            runs[index] = _run(rows[index + 1 :], timed[index + 1 :], columns, cells)
    if timed[0] and len(rows[0]) > 1:
        runs[-1] = _run(rows, timed, timed[0], []) - 0.5
    if not runs:
        return _above_hours(rows)
    best = max(runs, key=lambda index: runs[index])
    if best > 0 and is_units_row(rows[best]) and _are_titles(rows[best - 1], rows[best]):
        return best - 1
    return best


def long_table(sheet: Sheet, header: int) -> Cells:
    """All columns, with one row for each time, and any span of time split into its two ends."""
    if header < 0:
        width = max(len(cells) for _, cells in sheet.head)
        sheet, header = sheet.with_header([""] * width), 0
    titles = sheet.head[header][1]
    table = read_columns(sheet, header, {str(p): p for p in range(len(titles))})
    if across := _across(titles):
        table = _melted(table, across)
    for column in list(table.titles):
        _split_units(table, column)
        _split_span(table, column)
    return table


@lru_cache(maxsize=4096)
def _is_time(cell: str) -> bool:
    first = _BETWEEN.split(cell := label(cell[:100]))[0]
    if is_number(first):
        return is_moment(first)
    tight = re.sub(_TIGHT, r"\1 - \2", cell).partition(" - ")[0]
    return any(is_moment(word) or clock(word) is not None for word in {first, tight})


def _run(
    rows: list[list[str]], timed: list[set[int]], columns: set[int], titles: list[str]
) -> float:
    """How many rows have a time in these columns, until the next row of titles."""
    count = 0
    for cells, found in zip(rows, timed, strict=True):
        count += bool(found & columns)
        is_titles = sum(map(bool, cells)) > 1 and not found and not any(map(is_number, cells))
        if is_titles and cells != titles:
            break
    return count


def _are_titles(above: list[str], units: list[str]) -> bool:
    """Whether a row names the columns whose units stand in the next, as ``Name,Jo`` does not."""
    pairs = list(zip(above + [""] * len(units), units, strict=False))
    if any(map(_is_time, above)) or not all(title.strip() for title, u in pairs if is_unit(u)):
        return False
    named = [words.plain(title) for title, cell in pairs if cell.strip() and not is_unit(cell)]
    repeats = len(set(units)) < len(units)
    return repeats or all(not t or words.TIME.search(t) or words.START.search(t) for t in named)


def _above_hours(rows: list[list[str]]) -> int | None:
    """The row of titles above one day's rows, which are numbered by the hour and have no date."""
    for index, cells in enumerate(rows[:5]):
        counted = (
            words.CALENDAR[part].search(words.plain(cells[0])) for part in ("hour", "period")
        )
        below = [row[0].strip() for row in rows[index + 1 :][:24]]
        if (
            len(cells) > 1
            and any(counted)
            and below in ([*map(str, range(n, n + 24))] for n in (0, 1))
        ):
            return index
    return None


def _has_calendar(cells: list[str]) -> bool:
    titles = [words.plain(cell) for cell in cells[:30]]
    return all(
        any(map(words.CALENDAR[part].fullmatch, titles)) for part in ("year", "month", "day")
    )


def _across(titles: list[str]) -> dict[int, str]:
    """By position, the times of day, numbers of periods or dates that a header runs through."""
    if len(titles) < 3:
        return {}
    bare = {p: without_unit(title).strip(" _") for p, title in enumerate(titles[:2000])}
    times = {p: t for p, t in bare.items() if _HOURS.fullmatch(t) or (":" in t and _is_time(t))}
    times = times or {p: t for p, t in bare.items() if not is_number(t) and _is_time(t)}
    if not any(is_number(title) for title in titles):
        dated = all(map(is_moment, times.values()))
        if len(times) >= max(2 if dated else 4, len(titles) / 2) and (
            0 not in times or len(times) >= 24
        ):
            return times
    # A clock among words, as in "6:00 pm usage", or without its colon, as in 1830.
    spelt = {p: re.sub(r"^(\d\d)(\d\d)$", r"\1:\2", title) for p, title in bare.items()}
    among = {p: m for p, title in spelt.items() if (m := _CLOCK_IN_TITLE.fullmatch(title))}
    steps = np.diff([clock(m[2]) or 0 for m in among.values()]) % DAY
    if len(among) in _PERIODS and (steps == DAY // len(among)).all():
        return {p: m[2] for p, m in among.items()}
    numbered = {p: m for p, title in bare.items() if (m := _NUMBERED.fullmatch(title))}
    stems = {words.plain(m[1] + m[3]) for m in numbered.values()}
    numbers = [int(m[2]) for m in numbered.values()]
    if len(stems) == 1 and numbers[:1] in ([0], [1]) and (np.diff(numbers) == 1).all():
        stem = stems.pop()
        signs = (words.TIME, words.CALENDAR["hour"], words.CALENDAR["period"])
        is_time = stem in ("", "h", "p", "v", "kwh") or any(sign.search(stem) for sign in signs)
        if is_time and any(len(numbers) in (count, count + count // 24) for count in _PERIODS):
            return {p: m[2] for p, m in numbered.items()}
    return {}


def _melted(table: Cells, across: dict[int, str]) -> Cells:
    """A column for each time becomes one column of times and one of ``VALUES``."""
    keys, times = [str(p) for p in across], list(across.values())
    if times[0].isdigit() and any(":" in w for c in table.columns.values() for w in c.sample()[:3]):
        stamps = {word[-8:] for c in table.columns.values() for word in c.sample() if ":" in word}
        if len(stamps) > 2:
            return table  # The rows have times of day, so the numbered columns are meters.
    if clock(times[-1]) == 0 and 0 < (clock(times[0]) or 0) < DAY // 2:
        times[-1] = f"{DAY // 3600}:00"
    rows = np.repeat(np.arange(len(table)), len(keys))
    parts = [table.columns.pop(key) for key in keys]
    said = _CLOCK_IN_TITLE.fullmatch(without_unit(table.titles[keys[0]]))
    stem = " ".join((said[1] + said[3]).split()) if said and len(said[1] + said[3]) > 4 else ""
    unit = next(filter(None, (unit_in(table.titles.pop(key)) for key in keys)), None)
    titles = {key: title for key, title in table.titles.items() if key not in keys}
    starts = np.cumsum([0, *(len(part.distinct) for part in parts)])
    codes = np.column_stack([part.codes + at for part, at in zip(parts, starts, strict=False)])
    columns = {key: Words(distinct, at[rows]) for key, (distinct, at) in table.columns.items()}
    columns["across"] = Words.of(pa.array(times), np.tile(np.arange(len(keys)), len(table)))
    columns[VALUES] = Words.of(pa.concat_arrays([part.distinct for part in parts]), codes.ravel())
    titles["across"] = "period" if times[0].isdigit() else "header"
    titles[VALUES] = (stem or VALUES) + (f" ({unit.name})" if unit else "")
    melted = Cells(table.sheet, titles, columns, table.lines[rows], table.rows_read, table.notes)
    if times[0].isdigit() and len(keys) not in _PERIODS:
        # The last columns are there for the one day of 25 hours.
        spare = np.tile(np.arange(len(keys)) >= len(keys) * 23 // 25, len(table))
        return melted.only(~(spare & melted.each(VALUES, lambda word: not word, bool)))
    return melted


def _split_span(table: Cells, column: str) -> None:
    distinct, codes = table.columns[column]
    sample = [word for word in table.columns[column].sample() if word]
    first = sample[0] if sample else ""
    if len(sample) > 3 and all(map(_HOURS.fullmatch, sample)) and _are_hours(sample):
        distinct = pc.replace_substring_regex(distinct, _HOURS.pattern, r"\1:00 - \2:00")
    elif between := _BETWEEN.search(first):
        if ":" not in first[: between.start()] or not _is_time(first):
            return
        distinct = pc.replace_substring(distinct, between[0], " - ")
    # What looks like the end of a span is an offset from UTC, unless it keeps changing.
    elif re.search(_TIGHT, first) and len({word[-6:] for word in sample}) > 3 and _is_time(first):
        distinct = pc.replace_substring_regex(distinct, _TIGHT, r"\1 - \2")
    else:
        return
    title = table.titles.pop(column)
    del table.columns[column]
    for side, half in zip(("start", "end"), halves(distinct, " - "), strict=True):
        table.titles[f"{column} {side}"] = title
        table.columns[f"{column} {side}"] = Words.of(half, codes)


def _split_units(table: Cells, column: str) -> None:
    """Readings such as ``800 Wh`` and ``1.2 kWh`` get a column for their units."""
    units = {unit_after(w) for w in table.columns[column].sample() if not is_placeholder(w)}
    if len(units) > 1 and "units" not in table and all(unit_in(u) and is_unit(u) for u in units):
        table.titles["units"], table.columns["units"] = "unit", table.columns[column]
        table.respell("units", unit_after)
        table.respell(column, lambda word: word.removesuffix(unit_after(word)).strip())


def _are_hours(spans: list[str]) -> bool:
    ends = (re.findall(r"\d+", span) for span in spans)
    return all((int(last) - int(first)) % 24 == 1 for first, last in ends)
