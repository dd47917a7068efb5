"""Descriptions written for the user: as far as a refused table is known, or of a recognised one."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from itertools import islice, pairwise, product
from pathlib import Path
from typing import Any

import numpy as np

from peakturn._errors import InputError
from peakturn.readers.content import some
from peakturn.readers.described import UNIX, cells_under, from_header, parsed_times, titles_in
from peakturn.readers.stated_zones import zones_above
from peakturn.readers.tables import sense, words
from peakturn.readers.tables.cells import Cells, strings
from peakturn.readers.tables.dates import clock, is_dotted
from peakturn.readers.tables.layout import find_times
from peakturn.readers.tables.numbers import BLANKS, decimal_mark, is_number, numbers
from peakturn.readers.tables.sheets import Sheet, sheets
from peakturn.readers.tables.units import degrees_in, is_unit, unit_in
from peakturn.readers.tables.zones import named_zone, zone_in
from peakturn.scenario.series import SERIES_KEYS

UNKNOWN = "?"
_SHOWN_LINES, _WIDTH = 4, 96
_MOST_ROWS = 3000  # that a refusal looks at
_DATES = ("%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%d-%b-%Y", "%d-%b-%y")
_CLOCKS = ("%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M %p", "%I:%M:%S %p", "%I%p", "%H.%M", "%H")
_COMPACT = {10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 13: "%Y%m%d:%H%M", 14: "%Y%m%d%H%M%S"}
_PARTS = {"year": "%Y", "month": "%m", "day": "%d", "hour": "%H", "minute": "%M"}
_DATE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}|(19|20)\d{6}|1\d{9}")
# Beside a key whose value the draft cannot vouch for.
_ADVICE = {
    "stamps": 'or "end"',
    "unit": 'such as "W", "kWh", "EUR/MWh", "c/kWh" or "C"',
    "register": "true if the readings count up",
    "blank": 'what an empty cell stands for: "gap" or "zero"',
}


def key_of(use: str) -> str:
    """The first key that reads a time series as this."""
    return next((key for key, own in SERIES_KEYS.items() if own == use), "market.base_load")


def as_toml(title: str, keys: Mapping[str, Any], remarks: Mapping[str, str] | None = None) -> str:
    """One table, with a line for each key that is not ``None``. "" remarks on the title."""
    given = {
        k: f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in keys.items() if v is not None
    }
    said = {key: f"  # {_printable(remark)}" for key, remark in (remarks or {}).items()}
    return "\n".join(line + said.get(key, "") for key, line in {"": f"[{title}]", **given}.items())


def layout_of(sheet: Sheet, header: int) -> dict[str, Any]:
    """The keys that say where a sheet's cells are, and how its numbers are written."""
    below = [cell.strip() for _, cells in sheet.head[header + 1 :] for cell in cells[:200]]
    return {
        "file": str(sheet.origin.path.absolute()),
        "header": 0 if header < 0 else sheet.head[header][0] or None,
        "separator": sheet.separator or None,
        "decimal": decimal_mark(below) or ("," if _has_commas(below, sheet) else "."),
    }


def _has_commas(cells: list[str], sheet: Sheet) -> bool:
    return sheet.separator != "," and any(re.fullmatch(r"-?\d+,\d+", cell) for cell in cells)


def formats_of(table: Cells, titles: Sequence[str]) -> list[str | None]:
    """The formats that fit most times in these columns, each with another meaning.

    ``None`` is ISO 8601.
    """
    rows = np.unique(np.linspace(0, len(table) - 1, 400).astype(int))
    written = [" ".join(table.word(f"={title}", row) for title in titles) for row in rows]
    if not (written := [word for word in written if word[:1].isdigit()]):
        return []
    first, sample, found = strings(written[:1]), strings(written), dict[bytes, str | None]()
    for candidates in _candidates(written[0], titles):
        fitting = (f for f in candidates if not np.isnan(parsed_times(first, f, 2000)[0][0]))
        times = {format: parsed_times(sample, format, 2000)[0] for format in fitting}
        fewest = min((np.isnan(each).sum() for each in times.values()), default=0)
        for format, each in times.items():
            if np.isnan(each).sum() == fewest:
                found.setdefault(each.tobytes(), format)
        if found:
            break
    return list(found.values())


def _candidates(word: str, titles: Sequence[str]) -> Iterator[Sequence[str | None]]:
    """Sets of formats, with the likeliest first."""
    if all(parts := [_part(title) for title in titles]) and parts[1:]:
        yield [" ".join(_PARTS[part] for part in parts)]
    if re.fullmatch(r"(19|20)[\d:]+", word) and len(word) in _COMPACT:
        yield [_COMPACT[len(word)]]
    yield [UNIX]
    yield [None]
    if marks := re.match(r"\d+([-/. ])\w+\1\d+(, |\D)", word):
        whole = [
            date.replace("-", marks[1]) + marks[2] + at for date, at in product(_DATES, _CLOCKS)
        ]
        yield from ([format + end for format in whole] for end in ("", "%z", " %z", " *"))


def _part(title: str) -> str:
    return next((part for part in _PARTS if words.CALENDAR[part].fullmatch(words.plain(title))), "")


def zone_named(text: str) -> str | None:
    """The name by which a description gives the zone in a title or a line, if it has one."""
    zone = zone_in(text)
    if isinstance(zone, float | int):
        return None if zone % 3600 else f"Etc/GMT{-zone / 3600:+.0f}" if zone else "UTC"
    return zone or named_zone(text)


def with_draft(error: InputError, path: Path, use: str) -> InputError:
    """The error, followed by the table's first lines and a description to complete."""
    with suppress(InputError), closing(sheets(path)) as all_sheets:  # type: ignore[type-var]
        for sheet in all_sheets:
            if (header := _header(sheet)) is not None and sheet.head[header + 2 :]:
                return type(error)("\n".join([str(error), *_draft(sheet, header, use)]))
    return error


def _header(sheet: Sheet) -> int | None:
    """The row of titles above times, or else the last above the longest run of one width."""
    if (header := find_times(sheet) if sheet.head[0][0] else 0) is not None:
        return header
    widths = [len(cells) for _, cells in sheet.head]
    titled = [
        n
        for n, ((_, cells), (_, below)) in enumerate(pairwise(sheet.head))
        if not any(map(is_number, cells[:100])) and any(map(is_number, below[:100]))
    ]
    return max(titled, key=lambda n: (widths[n:].count(widths[n]), n), default=None)


def _draft(sheet: Sheet, header: int, use: str) -> Iterator[str]:
    keys, at = layout_of(sheet, header), max(header, 0)
    yield "Its first lines are:"
    for line, row in sheet.head[:at][:2] + sheet.head[at : at + _SHOWN_LINES]:
        yield f"{line:>5}  {_printable((sheet.separator or ',').join(row))[:_WIDTH]}"
    above = [zone for _, _, zone in zones_above(sheet.head[:at])]
    headed = from_header(sheet, keys["header"] or 0)
    titles = titles_in(headed.head[0][1])[:200]
    table = cells_under(replace(headed, rest=islice(headed.rest, _MOST_ROWS), text=None), titles)
    cells = {title: table.word(f"={title}", 0) if len(table) else "" for title in titles}
    times, remarks = _time_titles(cells), dict(_ADVICE)
    timed = {title for group in times for title in group}
    numeric = [t for t in titles if t not in timed and _has_numbers(table, t)]
    formats = formats_of(table, times[0]) if times else []
    if formats[1:] and is_dotted(cells[times[0][0]]):
        formats = formats[:1]
    when = {"format": formats[0] if len(formats) == 1 else UNKNOWN}
    if when["format"] == UNKNOWN:
        remarks["format"] = " or ".join(f'"{f}"' for f in formats) or 'such as "%d.%m.%Y %H:%M"'
    zones = [*(times[0] if times else ()), *above[:1] * (len({*above}) == 1)]
    when["timezone"] = next(filter(None, map(zone_named, zones)), None)
    are_sessions = (
        use == "any" and times[1:] and words.SESSION.search(words.plain(" ".join(titles)))
    )
    if are_sessions or use == "vehicles":
        use, (arrival, departure, *_) = "vehicles", [*times, [UNKNOWN], [UNKNOWN]]
        keys |= {"arrival": arrival, "departure": departure, **when}
        keys["kwh"] = numeric[0] if len(numeric) == 1 else UNKNOWN
    else:
        keys |= {"time": times[0] if times else UNKNOWN, **when, "stamps": "start"}
        keys |= _values(table, numeric, keys["decimal"], cells)
        if use == "any":
            use, remarks[""] = (
                _likeliest_use(keys),
                "or the key that it is for, such as market.solar",
            )
    for key in ("time", "arrival", "departure", "values", "kwh"):
        if keys.get(key) in (UNKNOWN, [UNKNOWN]):
            choices = numeric if key in ("values", "kwh") and numeric else titles
            remarks[key] = f"choose from {some((title[:60] for title in choices), 20)}"
    yield (
        f'To read it, check this description and replace any "{UNKNOWN}". Paste it into the '
        "scenario in place of the path, or into a TOML file for peakturn data or the page:\n"
    )
    yield as_toml(key_of(use), keys, remarks)


def _time_titles(cells: Mapping[str, str]) -> list[list[str]]:
    """The titles of each time in a row: a date with any clock after it, or a calendar's parts."""
    parts = {_part(title): title for title in reversed([*cells]) if is_number(cells[title])}
    found = [[parts[part] for part in _PARTS if part in parts]] * ({"month", "day"} <= {*parts})
    for title, following in pairwise([*cells, ""]):
        if _DATE.match(cells[title]):
            after = cells.get(following, "")
            is_clock = clock(after) is not None or _part(following) == "hour"
            found.append([title, following] if is_clock and len(cells[title]) <= 11 else [title])
    return found


def _has_numbers(table: Cells, title: str) -> bool:
    return any(map(is_number, table.columns[f"={title}"].sample()))


def _values(
    table: Cells, numeric: list[str], decimal: str, cells: Mapping[str, str]
) -> dict[str, Any]:
    """What the one column of numbers shows of itself. Among several, the user must choose."""
    if len(numeric) != 1:
        return {"values": [UNKNOWN], "unit": UNKNOWN, "register": False, "blank": "gap"}
    distinct, codes = table.columns[f"={numeric[0]}"]
    values = numbers(distinct, decimal)[codes]
    values = values[np.isfinite(values)]
    named = (numeric[0], *(f"({cell})" for cell in cells.values() if is_unit(cell)))
    unit = next((u.name for u in map(unit_in, named) if u and u.kind != "other"), UNKNOWN)
    has_blanks = table.each(f"={numeric[0]}", lambda word: word.lower() in BLANKS, bool).any()
    return {
        "values": numeric,
        "unit": degrees_in(numeric[0]) or unit,
        "register": sense.counts_up(values, np.zeros(len(values), np.int64), titled=False)
        or bool(len(values) > 24 and (np.diff(values) >= 0).all() and values[-1] > values[0]),
        "blank": UNKNOWN if has_blanks else "gap",
    }


def _likeliest_use(keys: Mapping[str, Any]) -> str:
    unit = unit_in(f"({keys['unit']})")
    if keys["unit"] in ("C", "F", "K"):
        return "ambient"
    if unit and unit.kind == "price":
        return "tariff"
    return "solar" if words.EXPORT.search(words.plain(keys["values"][0])) else "any"


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() or c == "\t" else " " for c in text)
