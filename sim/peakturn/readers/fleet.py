"""A table of transformers, for ``feeder.transformers``."""

import glob
import os
import re
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn.readers.tables.body import find_header, heading, locate, read_table
from peakturn.readers.tables.cells import Cells
from peakturn.readers.tables.numbers import BLANKS
from peakturn.readers.tables.sheets import sheets
from peakturn.readers.tables.words import tidy
from peakturn.scenario.fleet import (
    COST,
    HOMES,
    MAX_TRANSFORMERS,
    NO_NAME,
    RATING_KVA,
    Fleet,
    is_name,
)

_NEEDED = {
    "name": "name transformer transformername transformerid id",
    "homes": "homes households customers",
    "rating": "ratingkva rating kva ratingmva",
}
_OPTIONAL = {"cost": "cost replacementcost costs", "meters": "meters meter meterfiles meterfile"}
# The unit in a title, and the only ones that a rating and a cost may have.
_UNIT = re.compile(r"[(\[](.*)[)\]]|[\s_]([km]?(?:w|va?)|a)$", re.IGNORECASE)
_KVA = {"": 1, "kva": 1, "mva": 1000}
_CURRENCY = re.compile(r"[€£$]?|[A-Z]{3}|eur|gbp|usd|aud|cad|nzd|chf|dkk|nok|sek")
_MULTIPLE = re.compile(r"(?i)(?<![2-9])000|thousand|million|^x?1?(k|m|mio|mil|mln|tsd|ths|tkr)\.?$")
_THOUSANDS = re.compile(r"[1-9]\d*[.,]\d{3}(?!\d)")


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
    table.refuse("name", ~table.each("name", is_name, bool), NO_NAME)
    is_repeat = pd.Series(names).str.casefold().duplicated().to_numpy()
    table.refuse("name", is_repeat, "is on an earlier line too; list each transformer once")
    homes = _within(table, "homes", _grouped(table, "homes"), HOMES)
    table.refuse("homes", homes % 1 > 0, "is no whole number")
    meters = table.text("meters") if "meters" in table else [""] * len(table)
    return Fleet(
        tuple(names),
        tuple(homes.astype(int).tolist()),
        tuple(_ratings(table).tolist()),
        tuple(None if np.isnan(cost) else cost for cost in _costs(table).tolist()),
        tuple(_paths(cell, path.parent) for cell in meters),
        tuple(f"{path}: {note}." for note in _notes(table)),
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


def _unit(table: Cells, column: str) -> str:
    found = _UNIT.search(table.titles[column])
    return (found[1] or found[2] or "").strip() if found else ""


def _ratings(table: Cells) -> Floats:
    is_mva = heading(table.titles["rating"]).endswith("mva")  # however it is punctuated
    if (in_kva := _KVA.get(_unit(table, "rating").lower() or "mva" * is_mva)) is None:
        raise table.error(f"{table.titles['rating']}: give the rating in kVA")
    if in_kva == 1:
        table.respell("rating", lambda word: re.sub(r"(?i)\s*kva$", "", word))
    return _within(table, "rating", in_kva * table.numbers("rating"), RATING_KVA)


def _costs(table: Cells) -> Floats:
    if "cost" not in table:
        return np.full(len(table), np.nan)
    if not _CURRENCY.fullmatch(_unit(table, "cost")):
        raise table.error(f"{table.titles['cost']}: give the cost in whole currency")
    return _within(table, "cost", _grouped(table, "cost", blanks=True), COST)


def _grouped(table: Cells, column: str, blanks: bool = False) -> Floats:
    """Numbers in which 40.000 cannot be meant as 40."""
    if _MULTIPLE.search(_unit(table, column)):
        raise table.error(f"{table.titles[column]}: write the numbers out in full")
    values = table.numbers(column, blanks=blanks)
    is_grouped = table.each(column, lambda word: bool(_THOUSANDS.search(word)), bool)
    mend = "has three decimals, or a thousands separator; save it with neither"
    table.refuse(column, is_grouped & (values < 1000), mend)
    return values


def _notes(table: Cells) -> Iterator[str]:
    sheet = table.sheet
    titles = sheet.head[find_header(sheet, _NEEDED) or 0][1]
    read = locate(titles, _NEEDED | _OPTIONAL).values()
    if unread := [repr(tidy(t)[:40]) for n, t in enumerate(titles) if n not in read and t.strip()]:
        yield f"columns {', '.join(unread[:8])} are not read; only cost and meters are optional"
    yield from table.notes


def _paths(cell: str, folder: Path) -> tuple[str, ...]:
    """A spreadsheet from Windows may have backslashes."""
    if cell.lower() in BLANKS:
        return ()
    given = os.path.expanduser(cell.replace("\\", "/"))  # noqa: PTH111 - it leaves "~typo" alone
    start = glob.escape(str(folder)) if glob.has_magic(given) else folder
    return (os.path.normpath(Path(start, given)),)
