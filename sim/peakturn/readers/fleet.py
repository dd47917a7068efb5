"""A table of transformers, for ``feeder.transformers``."""

import glob
import os
import re
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn.readers.tables.body import find_header, read_table
from peakturn.readers.tables.cells import Cells
from peakturn.readers.tables.numbers import BLANKS
from peakturn.readers.tables.sheets import sheets
from peakturn.scenario.fleet import COST, HOMES, MAX_TRANSFORMERS, RATING_KVA, Fleet

_NEEDED = {
    "name": "name transformer transformername transformerid id",
    "homes": "homes households customers",
    "rating": "ratingkva rating kva ratingmva",
}
_OPTIONAL = {"cost": "cost replacementcost costs", "meters": "meters meter meterfiles"}
_OTHER_POWER = re.compile(r"(?<![a-z])([km]?w|va|a|amps?)(?![a-z])", re.IGNORECASE)
_SCALED_MONEY = re.compile(
    r"000|thousand|million|cent|(?<![a-z])([km](eur|gbp|usd)?|mio)(?![a-z])", re.IGNORECASE
)


def read_fleet(path: Path) -> Fleet:
    """Paths of meters are taken from the file's folder. None of them is looked for yet."""
    with closing(sheets(path)) as all_sheets:  # type: ignore[type-var]
        tables = [
            read_table(sheet, header, _NEEDED | _OPTIONAL)
            for sheet in all_sheets
            if (header := find_header(sheet, _NEEDED)) is not None
        ]
    if len(tables) != 1:
        found = f"{len(tables)} tables" if tables else "no table"
        mend = "give one, under the header name,homes,rating_kva"
        raise InputError(f"{path}: has {found} of transformers; {mend}")
    (table,) = tables
    if not 0 < len(table) <= MAX_TRANSFORMERS:
        raise table.error(f"has {len(table):,} transformers; give from 1 to {MAX_TRANSFORMERS:,}")
    names = table.names("name")
    is_repeat = pd.Series(names).str.casefold().duplicated().to_numpy()
    table.refuse("name", is_repeat, "is on an earlier line too; list each transformer once")
    homes = _within(table, "homes", table.numbers("homes"), HOMES)
    table.refuse("homes", homes % 1 > 0, "is no whole number")
    meters = table.text("meters") if "meters" in table else [""] * len(table)
    return Fleet(
        tuple(names),
        tuple(homes.astype(int).tolist()),
        tuple(_ratings(table).tolist()),
        tuple(None if np.isnan(cost) else cost for cost in _costs(table).tolist()),
        tuple(_paths(cell, path.parent) for cell in meters),
    )


def has_fleet(path: Path) -> bool:
    """Whether any of its tables has a fleet's header."""
    with suppress(InputError), closing(sheets(path)) as all_sheets:  # type: ignore[type-var]
        return any(find_header(sheet, _NEEDED) is not None for sheet in all_sheets)
    return False


def _within(table: Cells, column: str, values: Floats, ends: tuple[float, float]) -> Floats:
    is_outside = (values < ends[0]) | (values > ends[1])
    table.refuse(column, is_outside, f"is not from {ends[0]:,.10g} to {ends[1]:,.15g}")
    return values


def _ratings(table: Cells) -> Floats:
    title = table.titles["rating"]
    if _OTHER_POWER.search(title):
        raise table.error(f"{title}: give the rating in kVA")
    table.respell("rating", lambda word: re.sub(r"(?i)\s*kva$", "", word))
    in_kva = 1000 if "mva" in title.lower() else 1
    return _within(table, "rating", in_kva * table.numbers("rating"), RATING_KVA)


def _costs(table: Cells) -> Floats:
    if "cost" not in table:
        return np.full(len(table), np.nan)
    if _SCALED_MONEY.search(title := table.titles["cost"]):
        raise table.error(f"{title}: give the cost in whole currency")
    is_grouped = table.each("cost", lambda word: bool(re.search(r"\d[.,]\d{3}(?!\d)", word)), bool)
    costs = table.numbers("cost", blanks=True)
    mend = "has three decimals, or a thousands separator; save it with neither"
    table.refuse("cost", is_grouped & (costs < 1000), mend)
    return _within(table, "cost", costs, COST)


def _paths(cell: str, folder: Path) -> tuple[str, ...]:
    """A spreadsheet from Windows may have backslashes."""
    if cell.lower() in BLANKS:
        return ()
    given = os.path.expanduser(cell.replace("\\", "/"))  # noqa: PTH111 - it leaves "~typo" alone
    start = glob.escape(str(folder)) if glob.has_magic(given) else folder
    return (os.path.normpath(Path(start, given)),)
