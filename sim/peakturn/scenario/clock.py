"""Times of day, lengths of time and days of the week, as people type them."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

DAY = 24 * 60  # minutes
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
# In lower case. A table's stamps have a date before it, and perhaps a zone after it.
TIME_OF_DAY = (
    r"(?P<h>\d{1,2})(?:[:.h時时](?P<m>\d\d)分?(?:[:.](?P<s>\d\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?|(?P<unit>h|uhr|uur|[時时시]))?"
)
_CLOCK = re.compile(TIME_OF_DAY)
# What a typed time may have beyond that: blanks around its colon, or an h before its pm.
_PADDING = re.compile(r"\s+(?=[:.h])|(?<=[:.h])\s+|h\s*(?=[ap])")
_DURATION = re.compile(r"(?:([\d.]+) *h(?:ours?|rs?)?)? *(?:([\d.]+) *m(?:in(?:ute)?s?)?)?")
_SETS_OF_DAYS = {"all": range(7), "weekdays": range(5), "weekends": range(5, 7)}
_WORDS = {"midnight": 0, "noon": 720, "midday": 720}
_AND = re.compile(r"\s*(?:[,;/&+]|\band\b)\s*")
_TO = re.compile(r"\s*(?:[-\N{EN DASH}\N{EM DASH}]|\b(?:to|through|bis)\b)\s*")


class ClockChange(NamedTuple):
    """The old clock stops ``at`` so many minutes after midnight, and is moved ``by`` so many.

    Berlin has (120, 60) in spring and (180, -60) in autumn.
    """

    at: int
    by: int


def clock_minutes(text: str) -> int:
    """Minutes after midnight, 0 to 1440, from ``18:00``, ``6pm``, ``6.30 p.m.`` or ``18h30``."""
    word = text.strip().lower()
    if word in _WORDS:
        return _WORDS[word]
    found = _CLOCK.fullmatch(_PADDING.sub("", word))
    if found and not word.isdigit() and (seconds := clock_seconds(found)) is not None:
        # A file may have 13:00 pm, but in a setting it is a slip.
        is_slip = found["half"] and not 1 <= int(found["h"]) <= 12
        if not is_slip and found["s"] in (None, "00"):
            return seconds // 60
    raise ValueError(f'{text!r} is no time of day; write it as "18:00" or "6pm"')


def clock_seconds(found: re.Match[str]) -> int | None:
    """Seconds after midnight, up to 24:00, in a match of ``TIME_OF_DAY``, or else None."""
    hour, minute = int(found["h"]), int(found["m"] or 0)
    if found["half"] and hour <= 12:
        hour = hour % 12 + 12 * (found["half"] == "p")
    seconds = 60 * (60 * hour + minute) + round(float((found["s"] or "0").replace(",", ".")))
    return seconds if minute < 60 and seconds <= 60 * DAY else None


def clock_text(minutes: float) -> str:
    """``18:30`` for 1110 minutes after any midnight."""
    return "{:02}:{:02}".format(*divmod(round(minutes) % 1440, 60))


def duration_minutes(text: str) -> float:
    """The minutes in ``30min``, ``1.5h`` or ``1h 30m``, up to a day's."""
    found = _DURATION.fullmatch(text.strip().lower())
    parts = found.groups() if found else ()
    if not any(parts) or not all(part.replace(".", "", 1).isdigit() for part in parts if part):
        raise ValueError(f'give a time with its unit, such as "30min" or "2h", not {text[:30]}')
    if (minutes := 60 * float(parts[0] or 0) + float(parts[1] or 0)) > DAY:
        raise ValueError(f"{text} is longer than a day")
    return minutes


@lru_cache(maxsize=256)
def weekday_numbers(text: str) -> frozenset[int]:
    """With Monday as 0, the days in ``weekends``, ``Fri-Mon`` or ``tue, thursday``."""
    try:
        return frozenset(listed(text.lower(), len(WEEKDAYS), _weekdays))
    except KeyError as error:
        mend = 'write "weekdays", "weekends", "mon-thu" or "sun"'
        raise ValueError(f"{error.args[0][:30]!r} is no day; {mend}") from None


def listed(text: str, count: int, named: Callable[[str], Sequence[int]]) -> set[int]:
    """Which of ``count`` days or months are in a list of words and spans, as ``wed, fri-mon`` is.

    ``named`` gives those that one word stands for. A word that stands for none is a KeyError.
    """
    chosen = set[int]()
    for item in _AND.split(text.strip()):
        if len(ends := _TO.split(item, maxsplit=1)) == 2:
            if unknown := [end for end in ends if not named(end)]:
                raise KeyError(unknown[0])
            if ends[0].isdecimal() != ends[1].isdecimal():
                raise KeyError(item)  # As 03-Jan is, which a spreadsheet makes of 1-3.
            first, last = named(ends[0])[0], named(ends[1])[-1]
            chosen.update((first + n) % count for n in range((last - first) % count + 1))
        elif whole := named(item):
            chosen.update(whole)
        elif item and all(parts := [named(word) for word in item.split()]):
            chosen.update(*parts)
        else:
            raise KeyError(item)
    return chosen


def _weekdays(word: str) -> Sequence[int]:
    for number, name in enumerate(WEEKDAYS):
        if len(word) > 1 and f"{name.lower()}s".startswith(word):
            return [number]
    return _SETS_OF_DAYS.get(word) or _SETS_OF_DAYS.get(f"{word}s", ())
