"""Dates and times as people and spreadsheets spell them. Time zones are not converted."""

import re
from datetime import date
from functools import lru_cache

DAY_FIRST, MONTH_FIRST = ORDERS = ("day-first", "month-first")
DAY = 86_400
_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = 25_569
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:^|(?<=[\st,_]))(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:z|utc|gmt|a[ecw][sd]t|[-+]\d\d(?::?\d\d)?)?$"
)
_WEEKDAY_OR_ORDINAL = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|t$)")
_COMPACT = re.compile(r"((?:19|20)\d{6})t?(\d\d)(\d\d)(\d\d)?z?")
_EXCEL_SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?")


def moment(word: str, order: str) -> int | None:
    """Seconds since 1970 on the file's own clock, or None if the word is no date."""
    word = word.strip().lower()
    first, _, rest = word.partition(" ")
    if (seconds := clock(rest)) is not None and (day := _day(first, order)) is not None:
        return day * DAY + seconds
    if _EXCEL_SERIAL.fullmatch(word):
        return 60 * round((float(word.replace(",", ".")) - _EXCEL_EPOCH) * 1440)
    if compact := _COMPACT.fullmatch(word):
        word = "{} {}:{}:{}".format(*compact.groups("00"))
    found = _CLOCK.search(word)
    day = _day(word[: found.start()] if found else word, order)
    seconds = clock(found[0]) if found else 0
    return None if day is None or seconds is None else day * DAY + seconds


def is_moment(word: str) -> bool:
    return any(moment(word, order) is not None for order in ORDERS)


@lru_cache(maxsize=4096)
def clock(word: str) -> int | None:
    """Seconds since midnight, up to 24:00, or None if the word is no time of day."""
    if not (found := _CLOCK.fullmatch(word.strip().lower())):
        return None
    hour, minute = int(found[1]), int(found[2])
    if found[4] and hour <= 12:
        hour = hour % 12 + 12 * (found[4] == "p")
    seconds = 3600 * hour + 60 * minute + round(float((found[3] or "0").replace(",", ".")))
    return seconds if minute < 60 and seconds <= DAY else None


@lru_cache(maxsize=4096)
def _day(word: str, order: str) -> int | None:
    parts = re.findall(r"\d+|[^\W\d_]+", _WEEKDAY_OR_ORDINAL.sub("", word))
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif parts[1].isalpha() or (order == DAY_FIRST and parts[0].isdigit()):
        day, month, year = parts
    else:
        month, day, year = parts
    try:
        century = 0 if len(year) != 2 else 2000 if int(year) < 70 else 1900
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        found = date(century + int(year), number, int(day))
    except (ValueError, OverflowError):
        return None
    return found.toordinal() - _EPOCH if found.year >= 1900 else None
