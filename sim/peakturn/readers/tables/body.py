"""Which row is a table's header, and the rows below it, streamed into ``Cells``."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import compress, islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from peakturn._arrays import Ints
from peakturn._errors import InputError
from peakturn.readers.tables.cells import Cells, Words, strings
from peakturn.readers.tables.numbers import BLANKS, is_number, is_placeholder
from peakturn.readers.tables.sheets import NOTHING, TOTALS, Sheet, filled
from peakturn.readers.tables.text import Row
from peakturn.readers.tables.units import is_unit, unit_in, without_unit
from peakturn.readers.tables.words import tidy

# Our name for each column, and the headings that stand for it, best first, between spaces.
Columns = Mapping[str, str]

MAX_CELLS = 200_000_000
MAX_COLUMNS = 20_000
_CHUNK_CELLS = 500_000
_TITLE = 200
# Up to so many rows, a column of times or readings is held as it is written, which is quicker.
_MANY, _UNPOOLED_ROWS = 5000, 5_000_000
_TIME_OR_READING = re.compile(r"-?\d+[.,]\d*[1-9]0*|\d+[-/.]\d+[-/.]\d+[ T]\d\d?:\d\d.*")
_TIME_UNIT = re.compile(r"[\s_](in[\s_])?(h|hours?|mins?|minutes|pct|percent)$")
_UNIT_AFTER = re.compile(r"[-+]?[\d.,]*\d\s*([^\d\s.,%].{0,11})")


@lru_cache(maxsize=4096)
def heading(cell: str) -> str:
    """A header cell without its case, spacing, punctuation or anything in brackets."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", tidy(cell[:_TITLE]).casefold())


def locate(cells: Sequence[str], columns: Columns) -> dict[str, int]:
    """The position of each of the columns that this header has, with or without a unit."""
    positions = {heading(cell): p for p, cell in reversed(list(enumerate(cells)))}
    for p, cell in enumerate(cells[:100]):
        if "_" in cell or " " in cell:
            positions.setdefault(heading(_TIME_UNIT.sub("", without_unit(cell).lower())), p)
    found = {name: [w for w in words.split() if w in positions] for name, words in columns.items()}
    return {name: positions[words[0]] for name, words in found.items() if words}


def find_header(sheet: Sheet, columns: Columns) -> int | None:
    """Which row of the sheet's head has all of these columns, below any title lines."""
    for index, (_, cells) in enumerate(sheet.head):
        if len(cells) >= len(columns) and len(locate(cells, columns)) == len(columns):
            return index
    return None


def is_units_row(cells: Sequence[str]) -> bool:
    """Whether a row holds units, as some files have below their titles."""
    units = sum(is_unit(cell) for cell in cells[:200] if cell.strip())
    others = [cell for cell in cells[:200] if cell.strip(" -") and not is_unit(cell)]
    return units > 0 and len(others) <= max(units, 2) and not re.search(r"\d", "".join(others))


def unit_after(word: str) -> str:
    """What follows the number in a cell such as ``800 Wh``, if anything does."""
    return found[1] if (found := _UNIT_AFTER.fullmatch(word)) else ""


def read_table(
    sheet: Sheet, header: int, columns: Columns, only: tuple[str, str] | None = None
) -> Cells:
    """Those of the named columns that the header has. No other column is held in memory."""
    line, cells = sheet.head[header]
    positions = locate(cells, columns)
    headings = [heading(cell) for cell in cells]
    for position in positions.values():
        if headings.count(headings[position]) > 1:
            raise sheet.error(line, f"two columns are called {cells[position]}; remove one")
    return read_columns(sheet, header, positions, only)


def read_columns(
    sheet: Sheet, header: int, positions: Mapping[str, int], only: tuple[str, str] | None = None
) -> Cells:
    """Stream the rows below the header, and hold the cells at these positions.

    ``only`` names a column, if there is one such, and the word that a row must have in it.
    Units in a row below the header, or after every number, are moved into the titles.
    """
    line, titles = sheet.head[header]
    if len(positions) > MAX_COLUMNS:
        raise sheet.error(line, f"over {MAX_COLUMNS:,} columns; give each reading its own row")
    shown = {name: tidy(titles[p][:_TITLE]) or f"column {p + 1}" for name, p in positions.items()}
    below = sheet.head[header + 1 :]
    if below and below[0][1] != titles and is_units_row(units := below[0][1] + [""] * len(titles)):
        below = below[1:]
        for name, p in positions.items():
            shown[name] += f" ({unit})" if (unit := tidy(units[p]).strip("()[]-")) else ""
    notes: list[str] = []
    parts: dict[str, list[Any]] = {name: [] for name in positions}
    lines, count, held = [np.empty(0, np.int64)], 0, 0
    for numbered, chunk in _chunks(sheet, titles, below, [*positions.values()], notes):
        count += len(numbered)
        arrays = dict(zip(positions, chunk, strict=True))
        if only and only[0] in arrays:
            wanted = np.asarray(pc.equal(pc.utf8_upper(_tidied(arrays[only[0]])), only[1]))
            arrays, numbered = {n: a.filter(wanted) for n, a in arrays.items()}, numbered[wanted]
        lines.append(numbered)
        for name, array in arrays.items():
            as_it_is = count <= _UNPOOLED_ROWS and _seldom_repeats(array)
            parts[name].append(array if as_it_is else array.dictionary_encode())
        if (held := held + len(numbered) * len(positions)) > MAX_CELLS:
            raise InputError(f"{sheet.origin.name}: over {MAX_CELLS:,} cells; split the file")
    columns = {name: _joined(parts.pop(name)) for name in positions}
    table = Cells(sheet, shown, columns, np.concatenate(lines), count, notes)
    for name in positions:
        _lift_unit(table, name)
    return table


def _chunks(
    sheet: Sheet, titles: list[str], first: list[Row], positions: list[int], notes: list[str]
) -> Iterator[tuple[Ints, list[Any]]]:
    """Line numbers, and an Arrow array for each position, for many rows at a time."""

    def by_row(rows: Iterable[Row]) -> Iterator[tuple[Ints, list[Any]]]:
        body = _body(sheet, titles, rows, notes)
        while chunk := list(islice(body, 1 + _CHUNK_CELLS // len(titles))):
            lines = np.array([line for line, _ in chunk], np.int64)
            yield lines, [strings([row[p] for _, row in chunk]) for p in positions]

    yield from by_row(first)
    if not sheet.text:
        yield from by_row(sheet.rest)
        return
    special = strings({titles[0].strip(), "-", *TOTALS, *NOTHING})
    for line, block in sheet.text.blocks():
        if columns := sheet.text.columns(block, line, len(titles)):
            starts = columns[0]
            # Only a row that begins with no digit can be a comment, a total or a header.
            if not titles[0][:1].isdigit():
                starts = starts.filter(pc.or_(pc.less(starts, "0"), pc.greater(starts, ":")))
            starts = pc.utf8_trim_whitespace(starts.unique())
            if not pc.any(pc.or_(pc.is_in(starts, special), pc.starts_with(starts, "#"))).as_py():
                yield line + np.arange(len(columns[0])), [columns[p] for p in positions]
                continue
        yield from by_row(filled(sheet.text.split(block, line)))


def _body(sheet: Sheet, titles: list[str], rows: Iterable[Row], notes: list[str]) -> Iterator[Row]:
    """Rows as wide as the header, without comments, totals or repeats of the header."""
    width = len(titles)
    for line, cells in rows:
        if cells == titles:
            continue
        if (is_total := cells[0] in TOTALS) or cells[0].startswith("# "):
            if len(notes) <= 3 and (is_total or 1 < min(width, 3) <= len(cells) <= width):
                kind = "row of totals" if is_total else "comment"
                others = ", as are any more like it" * (len(notes) == 3)
                notes.append(f"line {line} was left out as a {kind}{others}")
            continue
        if len(cells) < width:
            cells = cells + [""] * (width - len(cells))
        elif len(cells) > width and "".join(cells[width:]).strip():
            raise sheet.error(
                line, f"{len(cells)} cells under a header of {width}; check the separators"
            )
        yield line, cells


def _tidied(words: Any) -> Any:
    if len(words) and words[0].as_py().startswith('="'):  # Kept from a spreadsheet's guesses.
        words = pc.replace_substring_regex(words, '^="(.*)"$', r"\1")
    text = np.frombuffer(words.buffers()[2] or b"", np.uint8)
    if text.max(initial=0) > 127:
        return strings(map(tidy, words.to_pylist()))
    return pc.ascii_trim_whitespace(words) if text.min(initial=127) <= ord(" ") else words


def _seldom_repeats(words: Any) -> bool:
    """Whether these are many times or readings, for which looking for repeats does not pay."""
    if len(words) < _MANY:
        return False
    some = words[:12].to_pylist()
    return sum(bool(_TIME_OR_READING.fullmatch(word)) for word in set(some)) > 7


def _joined(chunks: list[Any]) -> Words:
    pooled = [pa.types.is_dictionary(chunk.type) for chunk in chunks]
    if 2 * sum(map(len, compress(chunks, pooled))) < sum(map(len, chunks)) <= _UNPOOLED_ROWS:
        words = _tidied(pa.concat_arrays([chunk.cast(pa.string()) for chunk in chunks]))
        return Words(words, np.arange(len(words), dtype=np.int32))
    chunks = [chunk.dictionary_encode() for chunk in chunks]
    starts = np.cumsum([0, *(len(chunk.dictionary) for chunk in chunks)]).astype(np.int32)
    codes = [np.asarray(chunk.indices) + at for chunk, at in zip(chunks, starts, strict=False)]
    words = pa.concat_arrays([strings([]), *(chunk.dictionary for chunk in chunks)])
    return Words.of(_tidied(words), np.concatenate([starts[:0], *codes]))


def _lift_unit(table: Cells, column: str) -> None:
    first = [w for w in table.columns[column].distinct[:20].to_pylist() if w.lower() not in BLANKS]
    units = {unit_after(word) for word in first if not is_placeholder(word)}
    if len(units) == 1 and unit_in(f"({(unit := units.pop())})") and is_unit(unit):
        is_ornament = is_number(f"1{unit}") and unit != "¢"
        if not is_ornament and unit_in(table.titles[column]) != unit_in(f"({unit})"):
            table.titles[column] = f"{without_unit(table.titles[column]).strip()} ({unit})"
        table.respell(column, lambda word: word.removesuffix(unit).strip())
