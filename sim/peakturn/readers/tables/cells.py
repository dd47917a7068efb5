"""The columns under a header, as text, numbers or dates. Errors name the line and the cell."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from peakturn._arrays import Flags, Floats, Ints
from peakturn._errors import InputError
from peakturn.readers.tables import dates
from peakturn.readers.tables.dates import DAY, DAY_FIRST, MONTH_FIRST, ORDERS
from peakturn.readers.tables.numbers import decimal_mark, is_number, is_placeholder, numbers
from peakturn.readers.tables.sheets import Sheet, label
from peakturn.readers.tables.units import MW, Unit, unit_in
from peakturn.scenario.clock import clock_minutes

_SAMPLE = 200

Times = NDArray[np.datetime64]


class Words(NamedTuple):
    """A column: an Arrow array of its distinct words, and each row's place in that.

    In a long column of times or readings, a word may stand more than once.
    """

    distinct: Any
    codes: NDArray[np.int32]

    @classmethod
    def of(cls, cells: Any, codes: Any) -> "Words":
        """From an Arrow array with a word for each of the ``codes``."""
        encoded = cells.dictionary_encode()
        if len(encoded.dictionary) < len(cells):
            codes = np.asarray(encoded.indices).take(codes)
        return cls(encoded.dictionary, codes)

    def at(self, rows: Any) -> "Words":
        codes, used = pd.factorize(self.codes[rows])
        return Words(self.distinct.take(used), codes.astype(np.int32))

    def sample(self) -> list[str]:
        """Distinct words from all over the column."""
        step = max(1, len(self.distinct) // _SAMPLE) | 1
        return list(self.distinct.take(np.arange(0, len(self.distinct), step)).to_pylist())


@dataclass(eq=False)
class Cells:
    """Each distinct word is kept and parsed once, so that a cell takes four bytes."""

    sheet: Sheet
    titles: dict[str, str]
    columns: dict[str, Words]
    lines: Ints
    rows_read: int
    notes: list[str]

    def __contains__(self, column: str) -> bool:
        return column in self.titles

    def __len__(self) -> int:
        return len(self.lines)

    def only(self, rows: Any) -> "Cells":
        columns = {name: words.at(rows) for name, words in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[rows])

    def frame(self, **columns: Any) -> pd.DataFrame:
        """A frame whose rows know their line."""
        return pd.DataFrame({**columns, "line": self.lines})

    def word(self, column: str, row: Any) -> str:
        distinct, codes = self.columns[column]
        return str(distinct[codes[row]].as_py())

    def error(self, cause: str) -> InputError:
        """A fault of the whole table, after the name of its file."""
        return InputError(f"{self.sheet.origin.name}: {cause}")

    def refuse(self, column: str, wrong: Flags, cause: str) -> None:
        """Raise for the first wrong cell, if there is one."""
        if wrong.any():
            row = wrong.argmax()
            cell = f"{self.titles[column][:60]} = {self.word(column, row)[:40]!r}"
            raise self.sheet.error(self.lines[row], f"{cell} {cause}")

    def unit(self, column: str, usual: Unit) -> Unit:
        """The unit that the title names, which must be of the same kind as the usual one."""
        title = self.titles[column]
        named = unit_in(title) or usual
        if named.kind != usual.kind or np.isnan(named.scale):
            raise self.error(f"{title}: give it in {usual.name}")
        return named

    def each(self, column: str, parse: Callable[[str], Any], dtype: type) -> NDArray[Any]:
        distinct, codes = self.columns[column]
        return np.array([parse(word) for word in distinct.to_pylist()], dtype)[codes]

    def text(self, column: str, case: Callable[[str], str] = str) -> NDArray[Any]:
        return self.each(column, case, object)

    def names(self, column: str, case: Callable[[str], str] = str) -> Any:
        """Text that may not be blank."""
        self.refuse(column, self.each(column, lambda word: not word, bool), "is empty")
        return self.text(column, lambda word: case(label(word)))

    def respell(self, column: str, spell: Callable[[str], str]) -> None:
        distinct, codes = self.columns[column]
        self.columns[column] = Words.of(strings(map(spell, distinct.to_pylist())), codes)

    def numbers(self, column: str, *, blanks: bool = False, gaps: bool = False) -> Floats:
        """Finite numbers. NaN stands for ``blanks``, and with ``gaps`` for any placeholder."""
        distinct, codes = self.columns[column]
        values = numbers(distinct, self._mark(column))
        if gaps and len(odd := np.flatnonzero(np.isinf(values))):
            values[odd[[*map(is_placeholder, distinct.take(odd).to_pylist())]]] = np.nan
        values = picked(values, codes)
        self.refuse(column, np.isinf(values), "is not a number, or is too large")
        if not (blanks or gaps):
            self.refuse(column, np.isnan(values), "is empty; give a number")
        return values

    def minutes(self, column: str, bare: float) -> Floats:
        """Times of day, in minutes after midnight. A number alone counts in ``bare`` minutes."""
        minutes = self.each(column, _clock_minutes, float)
        if (counted := np.isnan(minutes)).any():
            rest = self.only(counted)
            rest.refuse(
                column,
                ~rest.each(column, is_number, bool),
                "is no number, nor a time such as 18:00",
            )
            minutes[counted] = rest.numbers(column) * bare
        self.refuse(column, (minutes < 0) | (minutes > 1440), "is not within the day")
        return minutes

    def times(self, *columns: str, order: str, series: bool = True) -> list[Times]:
        """``moments`` on the file's own clock, where every cell must be a date."""
        found = self.moments(*columns, order=order, series=series)
        for column, (local, _) in zip(columns, found, strict=True):
            self.refuse(column, np.isnan(local), "is not a date such as 2024-07-31")
        return [local.astype(np.int64).astype("datetime64[s]") for local, _ in found]

    def moments(
        self, *columns: str, order: str, series: bool = True
    ) -> list[tuple[Floats, Floats]]:
        """For each column, seconds on the file's clock and that clock's offset, or else NaN.

        All are in one order of day and month. The dates themselves decide it if they can, and
        then ``order``. Failing that, a ``series`` takes the one in which its days follow on.
        """
        parsed = [dates.moments(self.columns[column].distinct) for column in columns]
        differ = any(f.local[DAY_FIRST] is not f.local[MONTH_FIRST] for f in parsed)
        best = self._order(columns, parsed, order, series) if differ else DAY_FIRST
        places = (self.columns[column].codes for column in columns)
        return [
            (picked(f.local[best], at), picked(f.offset, at))
            for f, at in zip(parsed, places, strict=True)
        ]

    def _order(
        self, columns: Sequence[str], parsed: list[dates.Moments], order: str, series: bool
    ) -> str:
        local = {o: np.concatenate([found.local[o] for found in parsed]) for o in ORDERS}
        failures = {o: int(np.isnan(local[o]).sum()) for o in ORDERS}
        best = min(ORDERS, key=lambda o: (failures[o], o != order))
        tied = order not in ORDERS and failures[DAY_FIRST] == failures[MONTH_FIRST]
        if tied and (np.abs(local[DAY_FIRST] - local[MONTH_FIRST]) > 0).any():
            unbroken = [o for o in ORDERS if series and _consecutive(local[o])]
            if len(unbroken) == 1:
                best, why = unbroken[0], "only then do the days follow one another"
            elif dates.is_dotted(self.word(columns[0], 0)):
                best, why = DAY_FIRST, "they are written with dots"
            else:
                mend = 'set market.date_order to "day-first" or "month-first"'
                for column, found in zip(columns, parsed, strict=True):
                    differ = np.abs(found.local[DAY_FIRST] - found.local[MONTH_FIRST]) > 0
                    codes = self.columns[column].codes
                    self.refuse(column, differ[codes], f"is an ambiguous date; {mend}")
            self.notes.append(
                f"dates were read {best}, as {why}; market.date_order decides otherwise"
            )
        return best

    def _mark(self, column: str) -> str:
        """The decimal mark that the column shows, or else that its table does."""
        if mark := decimal_mark(words := self.columns[column].sample()):
            return mark
        distinct = self.columns[column].distinct
        marked = distinct.filter(pc.match_substring_regex(distinct, r"\d[.,]\d"))[:5000].to_pylist()
        if not marked:
            return "."
        beside = islice(self.columns.values(), 100)
        if mark := decimal_mark(marked) or decimal_mark([w for c in beside for w in c.sample()]):
            return mark
        # Those who write AM and PM group their thousands with commas.
        if any(re.search(r"\d ?[AP]M$", c.sample()[0]) for c in islice(self.columns.values(), 100)):
            return "."
        group = "," if any("," in word for word in marked) else "."
        unit = unit_in(self.titles[column])
        is_grid = unit and unit.kind in ("power", "energy") and unit.scale >= MW.scale
        if is_grid and self.sheet.separator == {",": ",", ".": ";"}[group]:
            note = f"{self.titles[column]}: {marked[0]} was read as {marked[0].replace(group, '')}"
            self.notes.extend([note] * (note not in self.notes))
            return "." if group == "," else ","
        if group == ".":
            # 987 beside 1.023 is a thousand; beside 987.023 it need not be.
            hundreds = any(re.fullmatch(r"[1-9]\d\d", word) for word in words)
            if not hundreds or any(re.match(r"-?\d{3}", word) for word in marked):
                return "."
        if self.sheet.separator != ";":
            kind = "comma" if "," in marked[0] else "point"
            self.refuse(
                column,
                self.each(column, marked[0].__eq__, bool),
                f"may have a decimal {kind} or a thousands {kind}; save it with a decimal point "
                "and no thousands separator",
            )
        return ","


def picked(values: NDArray[Any], rows: NDArray[Any]) -> NDArray[Any]:
    """``values[rows]``, which is no copy if the rows are all of them, in order."""
    is_all = len(rows) == len(values) and (rows[1:] > rows[:-1]).all()
    return values if is_all else values[rows]


def strings(words: Iterable[str]) -> Any:
    return pa.array(list(words), pa.string())


def _clock_minutes(word: str) -> float:
    try:
        return np.nan if is_number(word) else clock_minutes(word)
    except ValueError:
        return np.nan


def _consecutive(seconds: Floats) -> bool:
    """Whether nearly every day is followed by the next."""
    steps = np.diff(np.unique(seconds[~np.isnan(seconds)] // DAY))
    return len(steps) > 0 and bool((steps == 1).mean() >= 0.75)
