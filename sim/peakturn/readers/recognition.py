"""Which format a file has, judged by its content alone."""

from itertools import pairwise
from pathlib import Path

from peakturn._errors import InputError
from peakturn.readers.content import FileTable, Request
from peakturn.readers.described import read_described
from peakturn.readers.formats import aemo_regions as regions
from peakturn.readers.formats import appliances, ausgrid, bands, fw_ddsm, nem12, schedule, series
from peakturn.readers.formats.aemo_bids import (
    AVAILABILITY,
    DAY_OFFERS,
    JOINED,
    PERIOD_OFFERS,
    UNITS,
)
from peakturn.readers.stated import read_frame
from peakturn.readers.tables import words
from peakturn.readers.tables.body import locate
from peakturn.readers.tables.numbers import is_number
from peakturn.readers.tables.sheets import Sheet, sheets
from peakturn.readers.tables.text import UnknownFormatError
from peakturn.scenario.market import MarketSettings
from peakturn.scenario.paths import Described, Source
from peakturn.scenario.series import Frame

# The first that fits is taken, so the loosest come last.
FORMATS = (
    JOINED,
    DAY_OFFERS,
    PERIOD_OFFERS,
    AVAILABILITY,
    UNITS,
    regions.PRICE_AND_DEMAND,
    regions.DEMAND,
    regions.PRICE,
    ausgrid.FORMAT,
    nem12.FORMAT,
    appliances.FORMAT,
    bands.FORMAT,
    schedule.FORMAT,
    fw_ddsm.PRICING,
    fw_ddsm.WEIGHTS,
    fw_ddsm.POWERS,
    series.FORMAT,
)
# Columns that many kinds of table have, so that they point to no one format.
_COMMON = frozenset({"time", "date", "rate", "region", "meter"})


def read_source(source: Source, market: MarketSettings, use: str) -> list[FileTable]:
    """The tables of a file, a described file or a frame, for a key of this ``use``."""
    if isinstance(source, Frame):
        return read_frame(source, use, Request.of(market))
    if isinstance(source, Described):
        return read_described(*source, use, Request.of(market))
    return read_file(source, market)


def read_file(path: Path, market: MarketSettings) -> list[FileTable]:
    """Every known table in the file. Other sheets and tables beside them are passed over."""
    tables, hint, request = [], "", Request.of(market)
    for sheet in sheets(path):
        try:
            tables.append(_read_sheet(sheet, request))
        except UnknownFormatError as error:
            hint = hint or str(error)
    if not tables:
        hint = hint or (
            "peakturn reads tables of times with prices, demand, load, solar output, temperature "
            "or charging sessions, AEMO bids, NEM12, Green Button, appliances (home, kw, "
            "duration, ...) and price bands (limit, rate)"
        )
        raise UnknownFormatError(f"{path}: format not recognised; {hint}")
    if not any(table.content.facts["rows"] for table in tables):
        raise InputError(f"{path}: has a header but no rows")
    return tables


def _read_sheet(sheet: Sheet, market: Request) -> FileTable:
    for known in FORMATS:
        # A table of appliances has times and kW too.
        if known is series.FORMAT and (hint := _near_miss(sheet, least=4)):
            raise UnknownFormatError(hint)
        if (header := known.header(sheet)) is not None:
            content = known.read(sheet, header, market)
            return FileTable(*sheet.origin, content.format or known.name, content)
    raise UnknownFormatError(_near_miss(sheet, least=1) or _unknown_dates(sheet))


def _unknown_dates(sheet: Sheet) -> str:
    """What is wrong with a table that has a title for its times, and numbers beside them."""
    for (_, titles), (line, cells) in pairwise(sheet.head[:10]):
        for title, cell in zip(titles[:30], cells, strict=False):
            if words.TIME.search(words.plain(title)) and len(cells) > 1 and is_number(cells[-1]):
                return (
                    f"it seems to be a table of times, but line {line}: {title[:60]} = "
                    f"{cell[:40]!r} is no time such as 2024-07-31 18:30"
                )
    return ""


def _near_miss(sheet: Sheet, least: int) -> str:
    """What the header lacks, if it has half the columns of some format, and so many of its own."""
    share, line, known, found = max(
        (
            (len(found) / len(known.columns), line, known, found)
            for line, cells in sheet.head
            if not any(map(is_number, cells[:100]))
            for known in FORMATS
            if len((found := locate(cells, known.columns)).keys() - _COMMON) >= least
        ),
        key=lambda candidate: candidate[0],
        default=(0, 0, FORMATS[0], {}),
    )
    lacking = [titles.split()[0] for name, titles in known.columns.items() if name not in found]
    hint = f"as a header of {known.name}, line {line} lacks {', '.join(lacking)}"
    return hint if share >= 0.5 else ""
