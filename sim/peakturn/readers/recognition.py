"""Which format a file has, judged by its content alone."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from peakturn._errors import InputError
from peakturn.readers.content import FileTable, Format, Request
from peakturn.readers.described import read_described
from peakturn.readers.drafts import with_draft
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
from peakturn.readers.tables.roles import is_called
from peakturn.readers.tables.sheets import Sheet, sheets
from peakturn.readers.tables.text import UnknownFormatError
from peakturn.readers.weather_files import BY_PVLIB, NEEDS_PVLIB, PVWATTS, has_pvlib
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
    PVWATTS,
    series.FORMAT,
)
# Columns that many kinds of table have, so that they point to no one format.
_COMMON = frozenset({"time", "date", "rate", "region", "meter"})


class _UndecidedError(InputError):
    """A table of times leaves something open, which a description could settle."""


def read_source(source: Source, market: MarketSettings, use: str) -> list[FileTable]:
    """The tables of a file, a described file or a frame, for a key of this ``use``."""
    if isinstance(source, Frame):
        return read_frame(source, use, Request.of(market))
    if isinstance(source, Described):
        return read_described(*source, use, Request.of(market))
    try:
        return read_file(source, market)
    except (UnknownFormatError, _UndecidedError) as error:
        raise with_draft(error, source, use) from None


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
    """A weather file is a plain table if there is no pvlib, or if the user picks its columns."""
    weather = next((known for known in BY_PVLIB if known.header(sheet) is not None), None)
    if not weather:
        return _read_as(FORMATS, sheet, market)
    if not has_pvlib():
        try:
            table = _read_as([series.FORMAT], sheet, market)
        except InputError:
            raise InputError(f"{sheet.origin.name}: holds {weather.name}; {NEEDS_PVLIB}") from None
        notes = [
            *table.content.notes,
            f"read as a plain table, since as {weather.name} {NEEDS_PVLIB}",
        ]
        return table._replace(content=table.content._replace(notes=notes))
    titles = sheet.head[weather.header(sheet) or 0][1]
    is_picked = any(is_called(title, name) for title in titles for name in market.columns)
    is_plain = is_picked and weather.name in ("tmy3", "nsrdb")
    return _read_as([series.FORMAT if is_plain else weather], sheet, market)


def _read_as(formats: Sequence[Format], sheet: Sheet, market: Request) -> FileTable:
    for known in formats:
        # A table of appliances has times and kW too.
        if known is series.FORMAT and (hint := _near_miss(sheet, least=4)):
            raise UnknownFormatError(hint)
        if (header := known.header(sheet)) is not None:
            try:
                content = known.read(sheet, header, market)
            except InputError as error:
                # What is wrong with one line, no description mends.
                if (
                    known is series.FORMAT
                    and type(error) is InputError
                    and ": line " not in str(error)
                ):
                    raise _UndecidedError(error) from None
                raise
            return FileTable(*sheet.origin, content.format or known.name, content)
    raise UnknownFormatError(_near_miss(sheet, least=1) or _unknown_dates(sheet))


def _unknown_dates(sheet: Sheet) -> str:
    """What is wrong with a table that has a title for its times, and numbers beside them."""
    for (_, titles), (line, cells) in pairwise(sheet.head[:10]):
        for title, cell in zip(titles[:30], cells, strict=False):
            is_time = words.TIME.search(words.plain(title)) and any(map(str.isdigit, cell))
            if is_time and len(cells) > 1 and any(map(is_number, cells)):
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
