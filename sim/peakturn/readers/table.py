"""The columns under a header, as text, numbers or dates. Errors name the line and the cell."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from peakturn._arrays import Flags, Floats, Ints
from peakturn._errors import InputError
from peakturn.readers.dates import DAY, ORDERS, clock, moment
from peakturn.readers.numbers import decimal_mark, number
from peakturn.readers.sheets import TOTALS, Row, Sheet, label, tidy

MAX_CELLS = 200_000_000
_CHUNK_CELLS = 500_000

# Our name for each column, and the headings that stand for it, best first, between spaces.
Columns = Mapping[str, str]
Times = NDArray[np.datetime64]


def heading(cell: str) -> str:
    """A header cell without its case, spacing, punctuation or any unit in brackets."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", tidy(cell[:200]).casefold())


def locate(cells: Sequence[str], columns: Columns) -> dict[str, int]:
    """The position of each of the columns that this header has."""
    headings = [heading(cell) for cell in cells]
    found = {name: [w for w in words.split() if w in headings] for name, words in columns.items()}
    return {name: headings.index(words[0]) for name, words in found.items() if words}


def find_header(sheet: Sheet, columns: Columns) -> int | None:
    """Which row of the sheet's head has all of these columns, below any title lines."""
    rows = (len(locate(cells, columns)) == len(columns) for _, cells in sheet.head)
    return next((index for index, found in enumerate(rows) if found), None)


@dataclass(eq=False)
class Table:
    """Each distinct word is kept and parsed once, so that a cell takes four bytes."""

    sheet: Sheet
    titles: dict[str, str]
    words: list[str]
    codes: Ints
    lines: Ints
    rows_read: int
    notes: list[str]

    def __contains__(self, column: str) -> bool:
        return column in self.titles

    def __len__(self) -> int:
        return len(self.lines)

    def frame(self, **columns: Any) -> pd.DataFrame:
        """A frame whose rows know their line."""
        return pd.DataFrame({**columns, "line": self.lines})

    def refuse(self, column: str, wrong: Flags, cause: str) -> None:
        """Raise for the first wrong cell, if there is one."""
        if wrong.any():
            row = wrong.argmax()
            word = self.words[self._codes(column)[row]]
            cell = f"{self.titles[column]} = {word[:40]!r}"
            raise self.sheet.error(self.lines[row], f"{cell} {cause}")

    def expect_unit(self, column: str, unit: str) -> None:
        """Refuse a title that names another unit in brackets."""
        named = re.search(r"[(\[](.*?)[)\]]", self.titles[column])
        if named and named[1].strip().lower().rstrip("s") != unit.lower().rstrip("s"):
            raise InputError(f"{self.sheet.origin.name}: {self.titles[column]}: give it in {unit}")

    def text(self, column: str, case: Callable[[str], str] = str) -> NDArray[Any]:
        return self._each(column, case, object)

    def names(self, column: str, case: Callable[[str], str] = str) -> NDArray[Any]:
        """Text that may not be blank."""
        self.refuse(column, self._each(column, lambda word: not word, bool), "is empty")
        return self.text(column, lambda word: case(label(word)))

    def numbers(self, column: str, *, blanks: bool = False) -> Floats:
        """Finite numbers, and NaN for blanks where those are allowed."""
        if self._mark is None:
            self.refuse(
                column,
                self._each(column, lambda word: "," in word, bool),
                "may have a decimal comma or a thousands comma; save it with a decimal point",
            )
        values = self._each(column, self._number, float)
        self.refuse(column, np.isinf(values), "is not a number, or is too large")
        if not blanks:
            self.refuse(column, np.isnan(values), "is empty; give a number")
        return values

    def clocks(self, column: str) -> NDArray[np.timedelta64]:
        seconds = self._each(column, clock, float)
        self.refuse(column, np.isnan(seconds), "is not a time of day such as 18:30")
        return seconds.astype(np.int64).astype("timedelta64[s]")

    def times(self, *columns: str, order: str, series: bool = True) -> list[Times]:
        """Columns of dates, all in one order of day and month.

        The dates themselves decide it if they can, and then ``order``. Failing that, a
        ``series`` takes the order in which its days follow one another.
        """
        used = np.unique(np.concatenate([pd.unique(self._codes(c)) for c in columns]))
        parsed = {o: np.array([moment(self.words[i], o) for i in used], float) for o in ORDERS}
        best = min(ORDERS, key=lambda o: (np.isnan(parsed[o]).sum(), o != order))
        cells = [np.searchsorted(used, self._codes(column)) for column in columns]
        for column, cell in zip(columns, cells, strict=True):
            self.refuse(column, np.isnan(parsed[best])[cell], "is not a date such as 2024-07-31")
        differ = parsed[ORDERS[0]] != parsed[ORDERS[1]]
        if order not in ORDERS and differ.any() and not np.isnan(list(parsed.values())).any():
            unbroken = [o for o in ORDERS if series and _consecutive(parsed[o])]
            mend = 'set market.date_order to "day-first" or "month-first"'
            for column, cell in zip(columns, cells, strict=True):
                if len(unbroken) != 1:
                    self.refuse(column, differ[cell], f"is an ambiguous date; {mend}")
            best = unbroken[0]
            self.notes.append(
                f"dates were read {best}, as only then do the days follow one another; "
                "market.date_order decides otherwise"
            )
        return [parsed[best].astype(np.int64).astype("datetime64[s]")[cell] for cell in cells]

    @cached_property
    def _mark(self) -> str | None:
        return decimal_mark(self.words, self.sheet.separator)

    def _number(self, word: str) -> float:
        try:
            return number(word, self._mark or ".")
        except ValueError:
            return np.inf

    def _codes(self, column: str) -> Ints:
        return self.codes[:, list(self.titles).index(column)]

    def _each(self, column: str, parse: Callable[[str], Any], dtype: type) -> NDArray[Any]:
        cells, used = pd.factorize(self._codes(column))
        return np.array([parse(self.words[code]) for code in used], dtype)[cells]


def read_table(
    sheet: Sheet, header: int, columns: Columns, keep: Callable[[list[str]], bool] | None = None
) -> Table:
    """Those of the named columns that the header has. No other column is held in memory."""
    line, cells = sheet.head[header]
    positions = locate(cells, columns)
    headings = [heading(cell) for cell in cells]
    for position in positions.values():
        if headings.count(headings[position]) > 1:
            raise sheet.error(line, f"two columns are called {cells[position]}; remove one")
    return read_columns(sheet, header, positions, keep)


def read_columns(
    sheet: Sheet,
    header: int,
    positions: Mapping[str, int],
    keep: Callable[[list[str]], bool] | None = None,
) -> Table:
    """Stream the rows below the header, and hold the cells at these positions."""
    titles = sheet.head[header][1]
    notes: list[str] = []
    body, count = _body(sheet, header, notes), 0
    vocabulary: dict[str, int] = {}
    codes, lines = [np.empty((0, len(positions)), np.int32)], [np.empty(0, np.int64)]
    while chunk := list(islice(body, 1 + _CHUNK_CELLS // len(titles))):
        count += len(chunk)
        chunk = [row for row in chunk if keep(row[1])] if keep else chunk
        cells = np.array([row[p] for _, row in chunk for p in positions.values()], object)
        local, words = pd.factorize(cells)
        known = [vocabulary.setdefault(tidy(word), len(vocabulary)) for word in words]
        codes.append(np.array(known, np.int32)[local].reshape(-1, len(positions)))
        lines.append(np.array([line for line, _ in chunk], np.int64))
        if sum(part.size for part in codes) > MAX_CELLS:
            raise InputError(f"{sheet.origin.name}: over {MAX_CELLS:,} cells; split the file")
    shown = {name: titles[p].strip() or f"column {p + 1}" for name, p in positions.items()}
    return Table(
        sheet, shown, list(vocabulary), np.concatenate(codes), np.concatenate(lines), count, notes
    )


def _body(sheet: Sheet, header: int, notes: list[str]) -> Iterator[Row]:
    """Rows as wide as the header, without comments, totals or repeats of the header."""
    titles = sheet.head[header][1]
    width = len(titles)
    for line, cells in sheet.rows(header + 1):
        if cells == titles or cells[0].startswith("# "):
            continue
        if cells[0] in TOTALS:
            notes.append(f"line {line} was left out as a row of totals")
            continue
        if len(cells) < width:
            cells = cells + [""] * (width - len(cells))
        elif len(cells) > width and "".join(cells[width:]).strip():
            raise sheet.error(
                line, f"{len(cells)} cells under a header of {width}; check the separators"
            )
        yield line, cells


def _consecutive(seconds: Floats) -> bool:
    days = np.unique(seconds // DAY)
    return len(days) > 1 and days[-1] - days[0] == len(days) - 1
