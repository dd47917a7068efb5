"""A file as its description says: which cells are read, and how each becomes a time or a number."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace
from itertools import dropwhile, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from peakturn._arrays import Flags, Floats
from peakturn._errors import InputError, suggest
from peakturn.readers.content import Content, FileTable, Request, counted, some
from peakturn.readers.formats import sessions
from peakturn.readers.registers import evened
from peakturn.readers.stated import ID, Readings, seconds_of, stated_content
from peakturn.readers.stated_zones import unused_zone_note
from peakturn.readers.tables import dates
from peakturn.readers.tables.body import read_columns
from peakturn.readers.tables.cells import Cells, Words, picked
from peakturn.readers.tables.dates import DAY, HOUR
from peakturn.readers.tables.numbers import BLANKS, is_number, is_placeholder, numbers
from peakturn.readers.tables.sheets import HEAD_ROWS, Sheet, sheets
from peakturn.readers.tables.times import Stamps
from peakturn.readers.tables.units import DEGREES, KWH, Unit, unit_in
from peakturn.readers.tables.words import tidy
from peakturn.readers.tables.zones import offsets_of, utc_offset
from peakturn.scenario.series import Description

UNIX = "%s"
# Lines after the table may be wider than it, so this many more cells are allowed in a line.
_SPARE, _BEYOND = 40, "beyond"
_OFFSET = re.compile(r"(Z|[-+]\d\d:?\d\d|(?<=:\d\d)[-+]\d\d)$")
_ISO = re.compile(r"(%Y-%m-%d[ T]%H:%M(:%S)?(%z)?)?")
_MIDNIGHT = r"(^|[ T])24(:00|$)"
_UNIT = re.compile(
    r"([^/]*(/|\bper ))? ?(k|m|g|kilo|mega)?w(atts?)?[ -]?(h|hours?)?", re.IGNORECASE
)
_DEGREES = re.compile(r"(?:°|deg ?)?([cfk])", re.IGNORECASE)


class _NoSuchTitleError(InputError):
    """This table lacks a title. Another one in the same file may have it."""


def read_described(path: Path, said: Description, use: str, request: Request) -> list[FileTable]:
    """Each table of the file that has the described titles, for a key of this ``use``."""
    tables, lacking = [], []
    with closing(sheets(path, said.separator)) as all_sheets:  # type: ignore[type-var]
        for sheet in all_sheets:
            try:
                content = described_content(sheet, said, use, request)
                tables.append(FileTable(*sheet.origin, content.format, content))
            except _NoSuchTitleError as error:
                lacking.append(error)
    if not tables:
        raise lacking[0]
    return tables


def from_header(sheet: Sheet, line: int) -> Sheet:
    """The sheet from its titles on. JSON and Parquet have theirs on no line."""
    if not sheet.head[0][0]:
        return sheet
    if not line:
        return sheet.with_header([""] * max(len(cells) for _, cells in sheet.head))
    head = [row for row in sheet.head if row[0] >= line]
    head = head or list(islice(dropwhile(lambda row: row[0] < line, sheet.rest), HEAD_ROWS))
    return replace(sheet, head=head if head and head[0][0] == line else [(line, []), *head])


def titles_in(cells: Sequence[str]) -> list[str]:
    """A header's titles as a description names them. As in pandas, a second ``x`` is ``x.1``."""
    titles, seen = [], Counter[str]()
    for place, cell in enumerate(cells):
        title = tidy(cell) or f"column {place + 1}"
        titles.append(f"{title}.{seen[title]}" if seen[title] else title)
        seen[title] += 1
    return titles


def _places(cells: Sequence[str], wanted: Sequence[str]) -> dict[str, int]:
    """Where those of the wanted titles are that the header has. Case counts only in a tie."""
    titles = titles_in(cells)
    places = {title.casefold(): p for p, title in enumerate(titles)}
    places |= {title: p for p, title in enumerate(titles)}
    found = {name: places.get(tidy(name), places.get(tidy(name).casefold())) for name in wanted}
    return {name: place for name, place in found.items() if place is not None}


def _wanted(said: Description) -> list[str]:
    several = (said.time, said.values, said.arrival, said.departure)
    single = (said.id, said.channel, said.kwh, said.driver, said.charger_kw)
    return [title for titles in (*several, single) for title in titles or () if title is not None]


def _check_titles(sheet: Sheet, headed: Sheet, said: Description) -> None:
    (line, cells), wanted = headed.head[0], _wanted(said)
    if not (lacking := [title for title in wanted if title not in _places(cells, wanted)]):
        return
    elsewhere = (n for n, row in sheet.head if len(_places(row, wanted)) == len({*wanted}))
    marks = [mark for mark in ";\t|," if mark != said.separator and mark in "".join(cells)]
    if other := next(elsewhere, None):
        mend = f"the titles are on line {other}, so set header = {other}"
    elif sheet.text and marks and tidy(lacking[0]).casefold() in tidy(",".join(cells)).casefold():
        mend = 'set separator = "{}"'.format(marks[0].replace("\t", "\\t"))
    elif not cells:
        mend = "the line is empty, so set header to the line of the titles"
    else:
        titles = [title[:60] for title in titles_in(cells)]
        mend = suggest(lacking[0], titles)
        mend = mend if mend.endswith("?") else f"it has {some(titles, 20)}"
    cause = f"no column is called {lacking[0][:60]!r}; {mend}"
    raise _NoSuchTitleError(sheet.error(line or 1, cause))


def cells_under(headed: Sheet, wanted: Sequence[str]) -> Cells:
    """The columns with these titles, by their places, and the one beyond the last title."""
    (line, cells), *below = headed.head
    places = {str(place): place for place in _places(cells, wanted).values()}
    below = [(n, row) for n, row in below if row != cells]
    wide = replace(headed, head=[(line, cells + [""] * _SPARE), *below])
    table = read_columns(wide, 0, places | {_BEYOND: len(cells)})
    for title, place in _places(cells, wanted).items():
        table.titles[f"={title}"] = titles_in(cells)[place]
        table.columns[f"={title}"] = table.columns[str(place)]
    for key in places:
        del table.titles[key], table.columns[key]
    return table


def described_content(sheet: Sheet, said: Description, use: str, request: Request) -> Content:
    """What one table holds, for a key of this ``use``."""
    _check_titles(sheet, headed := from_header(sheet, said.header), said)
    unit = _unit(headed, said)
    table = cells_under(headed, _wanted(said))
    if not len(table):
        raise table.error("has a header but no rows")
    year = int(request.start[:4])
    stamps = times_under(table, said.time or said.arrival or (), said.format, year)
    table, stamps = _timed_rows(table, stamps, said)
    if said.channel:
        kept = _kept_rows(table, said.channel, said.keep or ())
        table, stamps = table.only(kept), stamps.at(kept)
    if said.stamps == "end-2400":
        stamps = stamps._replace(local=stamps.local + DAY * (stamps.local % DAY == 0))
    stamps = stamps._replace(side=said.stamps.removesuffix("-2400"), zone=said.timezone)
    if not said.timezone and np.isnan(stamps.offset[0]):
        table.notes += unused_zone_note([row for row in sheet.head if 0 < row[0] < said.header])
    beyond = table.each(_BEYOND, bool, bool)
    for line in table.lines[beyond][:1]:
        cause = "has more cells than the header has titles; check separator and decimal"
        raise table.sheet.error(line, cause)
    if said.kwh:
        return _sessions(table, stamps, said, unit, request)
    values = {table.titles[f"={t}"]: _numbers(table, t, said) for t in said.values or ()}
    if said.add:
        values = {" + ".join(values): np.sum(list(values.values()), axis=0)}
    if said.id:
        table.titles[ID], table.columns[ID] = said.id, table.columns[f"={said.id}"]
    readings = Readings(table, stamps, values, unit, said.is_register, said.installed_kw)
    readings = _off_skipped_hours(readings, said)
    return stated_content(evened(readings) if said.is_register else readings, use, request)


def stated_unit(word: str) -> Unit | None:
    """The unit that a description names. A price's must say which coin it is in."""
    if degrees := _DEGREES.fullmatch(word := word.strip()):
        return DEGREES[degrees[1].upper()]
    unit = unit_in(f"({word})") if _UNIT.fullmatch(word) else None
    is_price = bool(re.search("/|per ", word))
    is_whole = unit and not np.isnan(unit.scale) and is_price == (unit.kind == "price")
    return unit if is_whole else None


def _unit(headed: Sheet, said: Description) -> Unit:
    unit = stated_unit(said.unit) if said.unit else KWH
    if not unit:
        cause = "is unknown; use one such as W, kW, Wh, kWh, MW, EUR/MWh, c/kWh, C or F"
    elif (said.kwh or said.is_register) and unit.kind != "energy":
        cause = f"is no energy, as {'a session' if said.kwh else 'a register'} has; use kWh or Wh"
    else:
        return unit
    raise headed.error(headed.head[0][0] or 1, f"unit = {said.unit!r:.40} {cause}")


def times_under(table: Cells, titles: Sequence[str], format: str | None, year: int) -> Stamps:
    """Each row's time, or NaN where it does not fit. The joined cells become a column."""
    parts, key = [table.columns[f"={title}"] for title in titles], f"time {len(table.columns)}"
    words = parts[0]
    if parts[1:]:
        joined = pc.binary_join_element_wise(
            *(part.distinct.take(part.codes) for part in parts), " "
        )
        words = Words.of(pc.utf8_trim_whitespace(joined), np.arange(len(table), dtype=np.int32))
    table.titles[key], table.columns[key] = " ".join(titles), words
    try:
        local, offset = parsed_times(words.distinct, format, year)
    except (ValueError, re.error) as error:
        raise table.error(f"format = {format!r:.60} cannot be used: {error}") from None
    return Stamps(picked(local, words.codes), picked(offset, words.codes), "start", None, (key,))


def parsed_times(words: Any, format: str | None, year: int) -> tuple[Floats, Floats]:
    """For an Arrow array, seconds on each word's own clock and that clock's offset, or NaN."""
    if format == UNIX:
        unix = pc.if_else(pc.match_substring_regex(words, r"^1\d{9}"), words, "0")
        found = dates.moments(pc.replace_substring_regex(unix, "^0$", "1000000000"))
        return np.where(pc.equal(unix, "0"), np.nan, found.local[dates.DAY_FIRST]), found.offset
    seconds = _by_arrow(words, format)
    seconds = _seconds(words, format, year) if seconds is None else seconds
    if len(unfit := np.flatnonzero(np.isnan(seconds))):  # pandas has no 24:00.
        again = pc.replace_substring_regex(words.take(unfit), _MIDNIGHT, r"\100\2")
        seconds[unfit] = _seconds(again, format, year) + DAY
    offset = np.full(len(words), np.nan)
    if not format or "%z" in format.lower():
        ends = pc.utf8_slice_codeunits(words, -6).dictionary_encode()
        written = (_OFFSET.search(end) for end in ends.dictionary.to_pylist())
        unwritten = 0.0 if format else np.nan
        ahead = np.array([utc_offset(end[0]) if end else unwritten for end in written])
        offset = ahead[np.asarray(ends.indices)]
    return seconds + np.nan_to_num(offset), offset


def _by_arrow(words: Any, format: str | None) -> Floats | None:
    """As ``_seconds``, and many times as quick, if all words are ISO 8601 of one length."""
    if not _ISO.fullmatch(format or "") or np.isnan(_seconds(words[:1], format, 0)).all():
        return None
    lengths = pc.min_max(pc.binary_length(words)).as_py()
    for zone in (None, "UTC") if lengths["min"] == lengths["max"] else ():
        with suppress(pa.ArrowInvalid):
            words[:1].cast(kind := pa.timestamp("us", zone))
            return seconds_of(pd.DatetimeIndex(words.cast(kind).to_numpy()))
    return None


def _seconds(words: Any, format: str | None, year: int) -> Floats:
    """In UTC if a word has an offset. A ``*`` that ends the format stands for any text."""
    options: dict[str, Any] = {"exact": False} if (format or "").endswith("*") else {}
    if format and not re.search("%[YyGcx]", format):
        words, format = pc.binary_join_element_wise(str(year), words, " "), f"%Y {format}"
    if options:  # pandas would look for the format anywhere in a word.
        words, format = pc.binary_join_element_wise("^", words, ""), f"^{format}"
    times = pd.to_datetime(
        words.to_numpy(zero_copy_only=False),
        format=format.removesuffix("*") if format else "ISO8601",
        errors="coerce",
        utc=True,
        cache=False,
        **options,
    )
    # pandas takes "now" for a time, and under ISO 8601 a number such as 2024 too.
    is_written = np.asarray(pc.greater(pc.utf8_length(words), 5))
    return np.where(is_written, seconds_of(times.tz_convert(None)), np.nan)


def _timed_rows(table: Cells, stamps: Stamps, said: Description) -> tuple[Cells, Stamps]:
    """Without repeats of the header, and without the lines after the table."""
    key, unfit = stamps.columns[0], np.isnan(stamps.local)
    if unfit.any():
        is_header = np.zeros(len(table), bool)
        title = table.titles[key].casefold()
        is_header[unfit] = table.only(unfit).each(key, lambda word: word.casefold() == title, bool)
        kept = ~is_header
        if (unfit := unfit & kept).any():
            end = int(unfit.argmax())
            if not _is_after_table(table, end, stamps, said):
                table.refuse(key, unfit, _misfit(said))
            kept[end:] = False
            after = counted(len(table) - end, "line")
            table.notes.append(f"{after} after the table ignored, from line {table.lines[end]}")
        if not kept.any():
            raise table.error("has a header but no rows")
        table, stamps = table.only(kept), stamps.at(kept)
    has_offset = ~np.isnan(stamps.offset)
    table.refuse(
        key, has_offset != has_offset[0], "differs from the first time in having an offset"
    )
    return table, stamps


def _is_after_table(table: Cells, row: int, stamps: Stamps, said: Description) -> bool:
    """Whether a row without a time ends the table. One that looks like a reading does not."""
    time = table.word(stamps.columns[0], row)
    cells = [table.word(f"={title}", row) for title in said.values or (said.kwh,)]
    is_reading = any(map(is_number, cells)) and (
        time[:1].isdigit() or len(re.findall(r"\d+", time)) > 2
    )
    is_apart = table.lines[row] > table.lines[row - 1] + 1
    return row > 0 and not is_reading and bool(is_apart or np.isnan(stamps.local[row:]).all())


def _kept_rows(table: Cells, channel: str, keep: Sequence[str]) -> Flags:
    named = {word.casefold(): word for word in table.columns[f"={channel}"].distinct.to_pylist()}
    for word in (word for word in keep if tidy(word).casefold() not in named):
        raise table.error(
            f"no row has {word!r:.60} under {channel}, only {some(named.values(), 20)}"
        )
    wanted = {tidy(word).casefold() for word in keep}
    return table.each(f"={channel}", lambda word: word.casefold() in wanted, bool)


def _misfit(said: Description) -> str:
    if said.format:
        return f"does not fit format = {said.format!r:.60}"
    return 'is no ISO 8601 time; give its format, such as "%d.%m.%Y %H:%M"'


def _numbers(table: Cells, title: str, said: Description) -> Floats:
    """NaN stands for a gap. Thousands may be grouped only where the decimal mark shows too."""
    distinct, codes = table.columns[key := f"={title}"]
    values = numbers(distinct, said.decimal)
    if said.blank == "zero":
        values[np.isnan(values)] = 0
    if len(odd := np.flatnonzero(np.isinf(values))):
        words = distinct.take(odd).to_pylist()
        values[odd[[*map(is_placeholder, words)]]] = np.nan
        if gaps := [repr(w[:20]) for w in words if is_placeholder(w) and w.lower() not in BLANKS]:
            table.notes.append(f"{some(gaps, 3)} under {table.titles[key]} counted as a gap")
    if not pc.any(pc.match_substring(distinct, said.decimal)).as_py():
        values[np.asarray(pc.match_substring_regex(distinct, r"\d[.,]\d"))] = np.inf
    values = picked(values, codes)
    table.refuse(key, np.isinf(values), f'is no number with decimal = "{said.decimal}"')
    return values


def _off_skipped_hours(readings: Readings, said: Description) -> Readings:
    """An interval may end as clocks go forward. Any other time in that hour disproves the zone."""
    table, stamps = readings.table, readings.stamps
    if not said.timezone or not np.isnan(stamps.offset).all():
        return readings
    local, first_pass = stamps.local.astype(np.int64), np.zeros(len(table), bool)
    if not (skipped := np.isnan(offsets_of(local, first_pass, said.timezone))).any():
        return readings
    ends = skipped & (local % HOUR == 0) & (stamps.side == "end")
    has_value = ~np.isnan(list(readings.values.values())).all(axis=0)
    table.refuse(
        stamps.columns[0],
        skipped & has_value & (~ends | np.isin(local + HOUR, local)),
        f"is skipped by clocks in {said.timezone}; for standard time all year, use a timezone "
        'such as "Etc/GMT-1", which is UTC+1',
    )
    return readings._replace(stamps=stamps._replace(local=stamps.local + HOUR * (ends & has_value)))


def _sessions(
    table: Cells, starts: Stamps, said: Description, unit: Unit, request: Request
) -> Content:
    assert said.kwh
    ends = times_under(table, said.departure or (), said.format, int(request.start[:4]))
    is_written = ~table.each(ends.columns[0], is_placeholder, bool)
    table.refuse(ends.columns[0], is_written & np.isnan(ends.local), _misfit(said))
    ends = ends._replace(zone=said.timezone)
    stays = [sessions.on_the_clock(table, stamps, request) for stamps in (starts, ends)]
    kwh = _numbers(table, said.kwh, said) * unit.scale
    drivers = table.text(f"={said.driver}", sessions.driver_name) if said.driver else None
    kw = _numbers(table, said.charger_kw, said) if said.charger_kw else None
    return sessions.from_columns(table, stays, (said.kwh, kwh), drivers, kw)
