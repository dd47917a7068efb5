"""Delimited text as rows of cells, or as whole blocks of columns where it is regular."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from statistics import mode
from typing import IO, Any

import numpy as np
import pyarrow as pa

from peakturn._errors import InputError

MAX_LINE = 1_000_000
DAMAGE = (OSError, EOFError, UnicodeError, NotImplementedError, zipfile.BadZipFile, zlib.error)
_BLOCK = 1_000_000
_QUOTED_LINES = 20
_QUOTED = re.compile(r'"[^"]*"|\{.*\}')
_WRAPPED = re.compile(r'"((?:[^"]|"")*[,;\t](?:[^"]|"")*)"\s*')

# A line number, and the cells on that line.
Row = tuple[int, list[str]]


class UnknownFormatError(InputError):
    """The file can be opened, but holds no table that peakturn knows."""


def unreadable(name: str, error: Exception) -> InputError:
    return InputError(f"{name}: cannot be read ({getattr(error, 'strerror', None) or error})")


class DelimitedText:
    """Read once from the top: first by ``rows``, and then the rest by ``blocks`` if wanted."""

    def __init__(self, text: IO[str], sample: str, name: str, separator: str = "") -> None:
        lines = [line[:2000] for line in sample.splitlines()[:200] if line.strip()]
        # A spreadsheet that took each line for one cell saves it within quotes.
        self._wrapped = len(lines) > 1 and all(map(_WRAPPED.fullmatch, lines[:-1]))
        lines = [*map(_unwrapped, lines)] if self._wrapped else lines
        self.separator = separator or _separator(lines)
        self._text, self._name, self._lines_read = text, name, 0

    def rows(self) -> Iterator[Row]:
        return self.split(iter(self._line, ""), 1)

    def blocks(self) -> Iterator[tuple[int, str]]:
        """The number of a line, and many whole lines from it on."""
        while block := self._read(self._text.read, _BLOCK):
            block += self._read(self._text.readline, MAX_LINE)
            for _ in range(_QUOTED_LINES if _count(block, '"') % 2 else 0):
                block += (line := self._read(self._text.readline, MAX_LINE))
                if line.count('"') % 2:
                    break
            first, self._lines_read = self._lines_read + 1, self._lines_read + _count(block, "\n")
            yield first, block

    def columns(self, block: str, first: int, width: int) -> list[Any] | None:
        """The latest block as Arrow arrays, unless it has anything that takes ``split``."""
        from pyarrow import csv as arrow

        half = MAX_LINE // 2
        if (
            self._wrapped
            or self.separator == " "
            or any(mark in block for mark in "\ufeff\x1a")
            or ('"' in block and any(f'{mark} "' in block for mark in (self.separator, "\n")))
            or _count(block, '"') % 2
            or any(block.find("\n", at, at + half) < 0 for at in range(0, len(block) - half, half))
        ):
            return None
        try:
            table = arrow.read_csv(
                pa.BufferReader(raw := block.encode()),
                arrow.ReadOptions(
                    use_threads=False, block_size=len(raw) + 1, autogenerate_column_names=True
                ),
                arrow.ParseOptions(delimiter=self.separator, quote_char='"' in block and '"'),
                arrow.ConvertOptions(
                    check_utf8=False, column_types={f"f{p}": pa.string() for p in range(width + 1)}
                ),
            )
        except pa.ArrowException:
            return None
        columns = [
            column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
            for column in table.columns
        ]
        blank = pa.repeat("", len(table) * (len(columns) != width))
        if len(table) != self._lines_read + 1 - first + (block[-1] != "\n") or any(
            not extra.equals(blank) for extra in columns[width:]
        ):
            return None
        return (columns + [blank] * width)[:width]

    def split(self, lines: Iterator[str] | str, first: int) -> Iterator[Row]:
        """The rows of some lines, of which the first has this number."""
        reader = csv.reader(
            self._cleaned(io.StringIO(lines) if isinstance(lines, str) else lines, first),
            delimiter=self.separator,
            skipinitialspace=True,
        )
        line = first
        try:
            for cells in reader:
                if first + reader.line_num - 1 > line + _QUOTED_LINES:
                    raise csv.Error("a quote is not closed")
                yield line, cells
                line = first + reader.line_num
        except csv.Error as error:
            raise InputError(f"{self._name}: line {line}: {error}; check its quotes") from None

    def _cleaned(self, lines: Iterator[str], first: int) -> Iterator[str]:
        for number, line in enumerate(lines, start=first):
            if len(line) >= MAX_LINE:
                raise InputError(f"{self._name}: line {number}: over {MAX_LINE:,} characters")
            # Files that were joined end to end keep their marks of start and end.
            line = line.strip("\ufeff\x1a")
            line = _unwrapped(line) if self._wrapped else line
            yield line.replace("\t", " ").strip() if self.separator == " " else line

    def _line(self) -> str:
        self._lines_read += 1
        return self._read(self._text.readline, MAX_LINE)

    def _read(self, read: Any, size: int) -> str:
        try:
            return str(read(size))
        except DAMAGE as error:
            raise unreadable(self._name, error) from None


def _count(block: str, mark: str) -> int:
    """Several times as quick as ``str.count``."""
    if mark not in block:
        return 0
    return int(np.count_nonzero(np.frombuffer(block.encode(), np.uint8) == ord(mark)))


def _unwrapped(line: str) -> str:
    return found[1].replace('""', '"') if (found := _WRAPPED.fullmatch(line)) else line


def _separator(lines: list[str]) -> str:
    """A comma is the last choice, as it may be a decimal mark. A space stands for any blanks."""
    lines = [_QUOTED.sub("_", line).strip() for line in lines]
    lines = [line for line in lines if line and line[0] not in "#%`"]
    # A bar is also part of the names of ENTSO-E's zones.
    counts = {mark: sum(mark in line.replace("BZN|", "") for line in lines) for mark in ";\t|,"}
    enough = max(1, min(len(lines), max(counts.values())) / 2, len(lines) / 5)
    marks = [mark for mark, count in counts.items() if count >= enough]
    for place, mark in enumerate(marks):
        if not any(_lies_within_cells(mark, other, lines) for other in marks[place + 1 :]):
            return mark
    return " "


def _lies_within_cells(mark: str, separator: str, lines: list[str]) -> bool:
    """Whether the separator cuts a header and its rows alike, while the mark does not."""
    counts = [line.count(separator) for line in lines]
    header = counts.index(usual := mode(counts))
    below = counts[header + 1 :]
    if usual < 2 or below[:1] != [usual] or below.count(usual) < 0.9 * len(below):
        return False
    return mark not in lines[header]
