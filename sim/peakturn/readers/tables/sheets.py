"""Any file as sheets of text cells: the one place that unpacks, decodes and splits."""

import gzip
import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import chain, groupby, islice
from pathlib import Path
from typing import IO, Any, NamedTuple

from peakturn._errors import InputError
from peakturn.readers.tables.encodings import table_encoding
from peakturn.readers.tables.records import is_json, record_tables
from peakturn.readers.tables.text import DAMAGE, DelimitedText, Row, unreadable
from peakturn.readers.tables.words import tidy
from peakturn.readers.tables.zones import ClockDoubt

HEAD_ROWS = 50
MAX_NESTING = 2
TOTALS = frozenset(
    spell(word)
    for word in (
        *("total", "totals", "grand total", "sum", "summe", "gesamt", "totaal", "totale"),
        *("totalt", "summa", "suma", "razem", "yhteensä", "合計"),
    )
    for spell in (str.lower, str.upper, str.title)
)
MAX_WORKBOOK_BYTES = 200_000_000
# A longer text is streamed, in the encoding of so many bytes.
_HELD_BYTES = 200_000_000
_SAMPLE_BYTES = 1_000_000
NOTHING = ("", "```", "```csv")
_WHOLE = re.compile(r"\d+\.0+")
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|!--|html|table|[\w:]*feed|[^>]*xmlns)", re.IGNORECASE)


class Origin(NamedTuple):
    """A file, and what to call the part of it that is being read."""

    path: Path
    name: str


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty: the first few to look at, and the rest to be read once."""

    origin: Origin
    head: list[Row]
    rest: Iterator[Row]
    separator: str
    # A faster way to the same rows as ``rest``, if the sheet is plain text.
    text: DelimitedText | None = None
    # The name of the format, if the file was no table before it was made into one.
    format: str = ""
    doubt: ClockDoubt | None = None

    def rows(self, skip: int = 0) -> Iterator[Row]:
        return chain(self.head[skip:], self.rest)

    def with_header(self, titles: list[str], above: int = 0) -> "Sheet":
        """The rows from ``above`` on, under a header that the file itself lacks."""
        return replace(self, head=[(0, titles), *self.head[above:]])

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.origin.name}: line {line}: {cause}")


def sheets(path: Path, separator: str = "") -> Iterator[Sheet]:
    """Each sheet of a workbook, member of an archive, or table of a text, JSON or Parquet file."""
    empty = True
    try:
        with path.open("rb") as file:
            for sheet in _unpack(file, Origin(path, str(path)), separator, depth=0):
                if sheet.head:
                    empty = False
                    yield from _report_tables(sheet) if _is_report(sheet) else [sheet]
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except DAMAGE as error:
        raise unreadable(str(path), error) from None
    if empty:
        raise InputError(f"{path}: the file is empty")


def label(cell: str) -> str:
    """A name. A spreadsheet may have turned 12 into 12.0, or be kept from it by ="12"."""
    if (cell := tidy(cell)).startswith('="'):
        return cell[1:].strip('"')
    return cell.partition(".")[0] if _WHOLE.fullmatch(cell) else cell


def filled(rows: Iterable[Row]) -> Iterator[Row]:
    """Without the rows that hold nothing but blanks, dashes or the fence around pasted text."""
    return (row for row in rows if "".join(row[1]).strip().strip("- ") not in NOTHING)


def _sheet(origin: Origin, rows: Iterable[Row], separator: str = "") -> Sheet:
    rest = filled(rows)
    return Sheet(origin, list(islice(rest, HEAD_ROWS)), rest, separator)


def _unpack(file: Any, origin: Origin, separator: str, depth: int) -> Iterator[Sheet]:
    start = file.read(4)
    file.seek(0)
    if depth > MAX_NESTING:
        raise InputError(f"{origin.name}: archives nested too deep; unpack it first")
    if start.startswith((b"PK\3\4", b"PK\5\6")):
        yield from _archive(file, origin, separator, depth)
    elif start.startswith(b"\x1f\x8b"):
        yield from _unpack(gzip.GzipFile(fileobj=file, mode="rb"), origin, separator, depth + 1)
    elif start.startswith(b"\xd0\xcf\x11\xe0"):
        yield from _workbook(file, origin)
    elif start.startswith(b"PAR1"):
        yield _sheet(origin, enumerate(_parquet(file, origin)))
    else:
        yield from _text(file, origin, separator)


def _text(file: IO[bytes], origin: Origin, separator: str) -> Iterator[Sheet]:
    raw = file.read(_HELD_BYTES) + file.readline(_SAMPLE_BYTES)
    encoding = table_encoding(raw)
    if not encoding or "\0" in (sample := raw[:_SAMPLE_BYTES].decode(encoding, "ignore")):
        raise InputError(f"{origin.name}: not a text, Excel, Parquet or zip file")
    source = io.BytesIO(raw) if len(raw) < _HELD_BYTES else file
    source.seek(0)
    stream = io.TextIOWrapper(source, encoding)
    if is_json(sample):
        tables = record_tables(stream, origin.name)
        for keys, rows in tables:
            name = f"{origin.name} [{keys}]" if tables[1:] else origin.name
            yield _sheet(origin._replace(name=name), rows)
    elif _MARKUP.match(sample[:2000]):
        from peakturn.readers.formats.green_button import NAME, interval_rows

        rows, doubt = interval_rows(stream, origin.name)
        yield replace(_sheet(origin, rows), format=NAME, doubt=doubt)
    else:
        text = DelimitedText(stream, sample, origin.name, separator)
        yield replace(_sheet(origin, text.rows(), text.separator), text=text)


def _archive(file: IO[bytes], origin: Origin, separator: str, depth: int) -> Iterator[Sheet]:
    archive = zipfile.ZipFile(file)
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise _oversized(origin)
        yield from _workbook(file, origin)
        return
    for member in archive.infolist():
        if member.flag_bits & 1:
            raise InputError(f"{origin.name}: needs a password; unpack it first")
        if not member.is_dir() and not Path(member.filename).name.startswith("."):
            alone = len(archive.infolist()) == 1
            inner = origin if alone else origin._replace(name=f"{origin.name}/{member.filename}")
            with archive.open(member) as content:
                yield from _unpack(content, inner, separator, depth + 1)


def _oversized(origin: Origin) -> InputError:
    return InputError(
        f"{origin.name}: holds more than {MAX_WORKBOOK_BYTES / 1e6:g} MB; save the sheet as CSV"
    )


def _workbook(file: IO[bytes], origin: Origin) -> Iterator[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    file.seek(0)
    if len(raw := file.read(MAX_WORKBOOK_BYTES + 1)) > MAX_WORKBOOK_BYTES:
        raise _oversized(origin)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        for title in book.sheet_names:
            sheet = book.get_sheet_by_name(title, load_merged_cells=False)
            cells = sheet.to_python(skip_empty_area=False)
            name = origin.name if len(book.sheet_names) == 1 else f"{origin.name} [{title}]"
            rows = ([_as_text(cell) for cell in row] for row in cells)
            yield _sheet(origin._replace(name=name), enumerate(rows, start=1))
    except CalamineError as error:
        raise unreadable(origin.name, error) from None


def _as_text(cell: object) -> str:
    if isinstance(cell, timedelta):  # As a spreadsheet keeps 24:00, or a stay.
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _parquet(file: IO[bytes], origin: Origin) -> Iterator[list[str]]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        parquet = pq.ParquetFile(file)
        yield parquet.schema_arrow.names
        for batch in parquet.iter_batches(20_000):
            columns = [column.cast(pa.string()).fill_null("").to_pylist() for column in batch]
            yield from map(list, zip(*columns, strict=True))
    except (pa.ArrowException, OSError) as error:
        raise unreadable(origin.name, error) from None


def _opens_table(cells: list[str]) -> bool:
    return cells[0].strip() in ("I", "i") and len(cells) > 5 and cells[3].strip().isdigit()


def _is_report(sheet: Sheet) -> bool:
    return any(_opens_table(cells) for _, cells in sheet.head)


def _report_tables(sheet: Sheet) -> Iterator[Sheet]:
    """AEMO's C/I/D layout: comments, and an I row as the header of the D rows after it."""
    header_line = 0

    def table_of(row: Row) -> int:
        nonlocal header_line
        if _opens_table(row[1]):
            header_line = row[0]
        elif not header_line and row[1][0].strip() == "D":
            raise sheet.error(row[0], "a D row comes before any I row names its columns")
        return header_line

    records = (row for row in sheet.rows() if row[1][0].strip() not in ("C", "c"))
    for line, rows in groupby(records, table_of):
        if line:
            yield _sheet(sheet.origin, rows, sheet.separator)
