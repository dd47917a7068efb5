"""A file of years and values, for a key of ``[growth]``."""

import re
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import numpy as np

from peakturn._errors import InputError
from peakturn.readers.formats.schedule import fractions
from peakturn.readers.tables.body import read_columns
from peakturn.readers.tables.numbers import is_number
from peakturn.readers.tables.sheets import Sheet, sheets
from peakturn.scenario.growth import YEARS

_YEAR = re.compile(r"(19|2[01])\d\d([.,]0+)?")


def read_growth(path: Path) -> dict[int, float]:
    """The values by year. The file has two columns, and its years rise."""
    with closing(sheets(path)) as all_sheets:  # type: ignore[type-var]
        tables = [_values(sheet, at) for sheet in all_sheets if (at := _first(sheet)) is not None]
    if len(tables) != 1:
        found = f"{len(tables)} tables" if tables else "no rows"
        raise InputError(f"{path}: has {found} of years; give one, under the header year,value")
    return tables[0]


def _first(sheet: Sheet) -> int | None:
    """The first row with a year and another number."""
    for n, (_, cells) in enumerate(sheet.head):
        numbers = [cell.strip() for cell in cells if is_number(cell.strip())]
        if numbers[1:] and any(map(_YEAR.fullmatch, numbers)):
            return n
    return None


def _values(sheet: Sheet, first: int) -> dict[int, float]:
    line, cells = sheet.head[first]
    filled = [place for place, cell in enumerate(cells) if cell.strip()]
    if len(filled) != 2:
        raise sheet.error(line, f"has {len(filled)} cells; give a year and its value")
    year, value = filled if _YEAR.fullmatch(cells[filled[0]].strip()) else filled[::-1]
    above = sheet.head[first - 1][1] if first else []
    if any(_YEAR.fullmatch(cell.strip()) or is_number(cell.strip()) for cell in above[:200]):
        raise sheet.error(sheet.head[first - 1][0], "give a year and its value")
    if len(above) <= max(filled):
        titles = ["year" if place == year else "value" for place in range(len(cells))]
        sheet, first = sheet.with_header(titles, first), 1
    table = read_columns(sheet, first - 1, {"year": year, "value": value})
    years, values = table.numbers("year"), fractions(table, "value")
    table.refuse("year", ~np.isin(years, YEARS), f"is no year from {YEARS[0]} to {YEARS[-1]}")
    is_early = [False, *(later <= earlier for earlier, later in pairwise(years))]
    table.refuse("year", np.array(is_early), "is out of order; list each year once, earliest first")
    return dict(zip(years.astype(int).tolist(), values.tolist(), strict=True))
