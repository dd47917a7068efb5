"""The time zones that a file states in the lines above its header."""

import re
from collections.abc import Sequence
from itertools import pairwise

from peakturn.readers.tables import words
from peakturn.readers.tables.cells import Cells
from peakturn.readers.tables.roles import Column
from peakturn.readers.tables.text import Row
from peakturn.readers.tables.times import Stamps
from peakturn.readers.tables.zones import named_zone, zone_in

_ZONE = re.compile(r"\b(?:UTC|GMT)\s?[-+]\d[\d:]*|\b[A-Z]\w+(?:/[A-Z][\w+-]+)+|\b[A-Z]{3,4}\b")
_OF_ALL_TIMES = re.compile(r"\b(time ?zone|zeitzone|tz|(times|stamps|zeiten)( are| sind)?( in)?)$")
_LOCAL = re.compile(r"lo[ck]al|ortszeit")


def zones_above(above: Sequence[Row]) -> list[tuple[int, str, str]]:
    """Each zone's line, the words that lead up to it, and the zone as it is written."""
    found: list[tuple[int, str, str]] = []
    for (_, labels), (line, cells) in pairwise([(0, []), *above]):
        # A row of labels may have its values in the next, as Open-Meteo's has.
        for label, cell in zip(map(words.plain, labels), cells, strict=False):
            if label == "utc offset seconds" and re.fullmatch(r"-?\d{1,5}", cell.strip()):
                hours, minutes = divmod(abs(int(cell)) // 60, 60)
                offset = f"UTC{'-' if int(cell) < 0 else '+'}{hours}:{minutes:02}"
                found.insert(0, (line, "tz", offset))  # It holds all year, whatever the zone.
            elif _OF_ALL_TIMES.search(label) and _ZONE.fullmatch(cell.strip()):
                found.append((line, label, cell.strip()))
        text = " ".join(cells)[:1000]
        found += [(line, words.plain(text[: z.start()][-150:]), z[0]) for z in _ZONE.finditer(text)]
    return [each for each in found if zone_in(each[2]) is not None or named_zone(each[2])]


def unused_zone_note(above: Sequence[Row]) -> list[str]:
    return [
        f"line {line} names the zone {zone}, which was not applied; if the times are in it, give "
        "it as timezone in a description of the file"
        for line, _, zone in zones_above(above)[:1]
    ]


def zone_text(table: Cells, stamps: Stamps) -> str:
    """Text that names the zone of these times, if any does."""
    return stamps.zone or " ".join(table.titles[key] for key in stamps.columns)


def apply_zones(table: Cells, columns: Sequence[Column], above: Sequence[Row]) -> None:
    """Add to each title of times the zone that is stated for it, or for all times.

    Of two clocks without a zone, the one that is called local is kept.
    """
    stated = zones_above(above)
    timed = [c for c in columns if c.role in ("time", "start", "end", "hour", "period")]
    bare = [c for c in timed if zone_in(c.title) is None and not named_zone(c.title)]
    for column in list(bare):
        own = (zone for _, lead, zone in stated if f" {lead}".endswith(f" {column.name} in"))
        of_all = (zone for _, lead, zone in stated if _OF_ALL_TIMES.search(lead))
        if zone := next(own, None) or next(of_all, None):
            table.titles[column.key] += f" ({zone})"
            bare.remove(column)
    if len(bare) == len(timed):
        table.notes += unused_zone_note(above)
    local = [c.role for c in timed if c.holds == "dates" and _LOCAL.search(c.name)]
    for column in (c for c in bare if c.holds == "dates" and c.role in local and not c.given):
        has_offset = re.search(r"\d(Z|[-+]\d\d:?\d\d)$", table.word(column.key, 0))
        if not (has_offset or _LOCAL.search(column.name)):
            column.role = "spare time"
