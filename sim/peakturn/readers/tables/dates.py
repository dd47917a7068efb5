"""Dates and times as people and spreadsheets spell them."""

import math
import re
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from peakturn._arrays import Floats
from peakturn.readers.tables.words import month_number, unaccented
from peakturn.readers.tables.zones import ZONE, utc_offset
from peakturn.scenario.clock import TIME_OF_DAY, clock_seconds

DAY_FIRST, MONTH_FIRST = ORDERS = ("day-first", "month-first")
HOUR, DAY = 3600, 86_400
_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = 25_569
_LONGEST = 80
_TIME = rf"{TIME_OF_DAY}\s*(?P<zone>{ZONE})?"
_CLOCK = re.compile(_TIME)
_CLOCK_AT_END = re.compile(rf"(?:(?<=[\st,_])|(?<=\d{{4}}[-:])(?=\d\d:)){_TIME}$")
_CLOCK_WITHIN = re.compile(rf"(?<![\d:])(?=\d\d?:\d\d){_TIME}(?=[\s,])")
_NOT_OF_THE_DATE = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|er|t$)|\b(de|at|um|klo?|of)\b"
    r"|\(\w\)|[年月日년월일]"
)
_COMPACT = re.compile(rf"((?:19|20)\d{{6}})[t _]?(\d\d)(\d\d)(\d\d)?({ZONE})?")
_HALF_FIRST = re.compile(r"(午前|上午|오전|午後|下午|오후)\s*([\d:]+)")
_DOTTED = re.compile(r"\d\d?\.\s?\d\d?\.\s?\d+")
# Days in a spreadsheet, and seconds to nanoseconds since 1970.
_SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?")
_UNIX = r"(1\d{9})(\d{3}){0,3}(\.\d+)?"
_YEAR_FIRST = re.compile(r"\d{4}[-/]\d\d[-/]\d\d[ T][\d:]+")
_SPAN = [(date(year, 1, 1).toordinal() - _EPOCH) * DAY for year in (1900, 2200)]
_NONE = (math.nan, math.nan)


class Moments(NamedTuple):
    """Seconds since 1970 on the file's clock, by order of day and month; NaN for no date.

    ``offset`` is that clock's seconds ahead of UTC, or NaN if the word does not say.
    """

    local: dict[str, Floats]
    offset: Floats


def moments(words: Any) -> Moments:
    """``moment`` for an Arrow array. Each distinct date and time of day is parsed once."""
    if len(words) and re.fullmatch(_UNIX, words[0].as_py()):
        unix = pc.match_substring_regex(words, f"^{_UNIX}$")
        seconds = pc.if_else(unix, pc.utf8_slice_codeunits(words, 0, 10), "nan").cast("float64")
        return Moments(dict.fromkeys(ORDERS, np.asarray(seconds)), np.zeros(len(words)))
    if (seconds := _year_first(words)) is not None:
        return Moments(dict.fromkeys(ORDERS, seconds), np.broadcast_to(np.nan, len(words)))
    mark = "T" if len(words) and words[0].as_py()[10:11] == "T" else " "
    dates, times = (part.dictionary_encode() for part in halves(words, mark))
    clocks = np.array([_clock(word) for word in times.dictionary.to_pylist()]).reshape(-1, 2)
    seconds, offset = (column[np.asarray(times.indices)] for column in clocks.T)
    local, distinct = {}, [word.lower() for word in dates.dictionary.to_pylist()]
    for order in ORDERS:
        days = np.array([_day(word, order) for word in distinct], float)
        local[order] = days[np.asarray(dates.indices)] * DAY + seconds
    others = np.flatnonzero(np.isnan(local[DAY_FIRST]) & np.isnan(local[MONTH_FIRST]))
    for at, word in zip(others, words.take(others).to_pylist(), strict=True):
        for order in ORDERS:
            local[order][at], ahead = _moment(word, order)
            offset[at] = offset[at] if math.isnan(ahead) else ahead
    return Moments(local, offset)


def _year_first(words: Any) -> Floats | None:
    """Seconds, if Arrow can parse all the words, as it can 2024-07-31 18:30 without a zone."""
    if not len(words) or not _YEAR_FIRST.fullmatch(first := words[0].as_py()):
        return None
    if "/" in first:
        valid, offsets, text = words.buffers()
        text = pa.py_buffer(text.to_pybytes().translate(bytes.maketrans(b"/", b"-")))
        words = pa.Array.from_buffers(
            words.type, len(words), [valid, offsets, text], 0, words.offset
        )
    try:
        seconds = np.asarray(words.cast(pa.timestamp("s")).cast(pa.int64()), float)
    except pa.ArrowInvalid:
        return None
    return seconds if _SPAN[0] <= seconds.min() <= seconds.max() < _SPAN[1] else None


def halves(words: Any, mark: str) -> tuple[Any, Any]:
    """What comes before the first mark in each word, and what comes after it, if anything."""
    parts = pc.split_pattern(words, mark, max_splits=1)
    edges = np.asarray(parts.offsets)
    after = pc.if_else(np.diff(edges) > 1, parts.values.take(edges[1:] - 1), "")
    return parts.values.take(edges[:-1]), after


def moment(word: str, order: str) -> int | None:
    """Seconds since 1970 on the file's own clock, or None if the word is no date."""
    return None if math.isnan(seconds := _moment(word, order)[0]) else int(seconds)


def is_moment(word: str) -> bool:
    return any(moment(word, order) is not None for order in ORDERS)


def clock(word: str) -> int | None:
    """Seconds since midnight, up to 24:00, or None if the word is no time of day."""
    return None if math.isnan(seconds := _clock(word)[0]) else int(seconds)


def clock_offset(word: str) -> float:
    return _clock(word)[1]


def _moment(word: str, order: str) -> tuple[float, float]:
    if len(word := word.strip().lower()) > _LONGEST:
        return _NONE
    word = _half_last(word)
    if _SERIAL.fullmatch(word):
        return 60 * round((float(word.replace(",", ".")) - _EXCEL_EPOCH) * 1440), math.nan
    if re.fullmatch(_UNIX, word):
        return int(word[:10]), 0
    if compact := _COMPACT.fullmatch(word):
        word = "{} {}:{}:{}".format(*compact.groups("00")) + (compact[5] or "")
    if (found := _CLOCK_AT_END.search(word)) and not math.isnan(
        day := _day(word[: found.start()], order)
    ):
        # After a date, even a bare number is an hour.
        seconds, offset = _seconds(found)
        return day * DAY + seconds, offset
    if found := _CLOCK_WITHIN.search(word):
        day = _day(f"{word[: found.start()]} {word[found.end() :].partition('(')[0]}", order)
        seconds, offset = _seconds(found)
        return day * DAY + seconds, offset
    return _day(word, order) * DAY, math.nan


@lru_cache(maxsize=4096)
def _clock(word: str) -> tuple[float, float]:
    found = _CLOCK.fullmatch(_half_last(word.strip().lower()[:_LONGEST]))
    return _seconds(found) if found and (found["m"] or found["half"] or found["unit"]) else _NONE


def _half_last(word: str) -> str:
    """East Asian clocks name the half of the day before the hour."""
    if word.isascii():
        return word
    return _HALF_FIRST.sub(lambda m: f" {m[2]} {'ap'[m[1] in '午後 下午 오후']}m", word).strip()


def _seconds(found: re.Match[str]) -> tuple[float, float]:
    seconds = clock_seconds(found)
    return _NONE if seconds is None else (seconds, utc_offset(found["zone"] or ""))


@lru_cache(maxsize=4096)
def _day(word: str, order: str) -> float:
    parts = re.findall(r"[0-9]+|[^\W\d_]+", unaccented(_NOT_OF_THE_DATE.sub(" ", word[:_LONGEST])))
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if len(parts) == 4 and parts[0].isalpha() and parts[1].isdigit() and len(parts[3]) == 4:
        del parts[0]  # A weekday in some other language.
    if len(parts) != 3:
        return math.nan
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif parts[1].isalpha() or (order == DAY_FIRST and parts[0].isdigit()):
        day, month, year = parts
    else:
        month, day, year = parts
    try:
        century = 0 if len(year) != 2 else 2000 if int(year) < 70 else 1900
        found = date(century + int(year), month_number(month), int(day))
    except (ValueError, OverflowError):
        return math.nan
    return found.toordinal() - _EPOCH if 1900 <= found.year < 2200 else math.nan


def is_dotted(word: str) -> bool:
    """Whether the date is written as 03.04.2024, which only those who put the day first do."""
    return bool(_DOTTED.match(word))
