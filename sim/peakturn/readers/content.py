"""What a format's reader hands back, and how tables of one kind are put together."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from peakturn._errors import InputError
from peakturn.readers.tables.body import Columns, find_header
from peakturn.readers.tables.sheets import Sheet
from peakturn.scenario.market import MarketSettings

Purpose = Literal["any", "net load", "tariff", "solar", "temperature"]


class Request(MarketSettings):
    """The settings, and what a file is read for, as one table may hold load, prices and sun."""

    purpose: Purpose = "any"
    price_column: str | None = None
    of_exports: bool = False

    @classmethod
    def of(cls, market: MarketSettings, **asked: Any) -> "Request":
        return cls.model_construct(**dict(market) | asked)


class Layout(NamedTuple):
    """How a plain table was read. ``header`` is a place in the sheet's head, or -1 for none.

    ``columns`` has the keys in ``Cells`` by role, and ``units`` each role's unit. ``zone`` is text
    that may name the zone of the times, and ``side`` says whether they are starts or ends.
    ``channels`` has each role's words in a column of channels.
    """

    header: int
    columns: dict[str, Sequence[str]]
    units: dict[str, str]
    zone: str = ""
    side: str = ""
    channels: Mapping[str, Sequence[str]] = MappingProxyType({})


class Content(NamedTuple):
    """``parts`` are tidy frames by kind, which is the same whichever format they came from."""

    parts: dict[str, pd.DataFrame]
    facts: dict[str, Any]
    notes: Sequence[str] = ()
    format: str = ""  # if only reading the table shows which it is
    seconds: float = float("inf")  # between a meter's readings
    layout: Layout | None = None


@dataclass(frozen=True)
class Format:
    """Recognised by a header with all of ``columns``, unless it has its own way to ``find`` one."""

    name: str
    read: Callable[[Sheet, int, Request], Content]
    columns: Columns = field(default_factory=dict)
    find: Callable[[Sheet], int | None] | None = None

    def header(self, sheet: Sheet) -> int | None:
        return self.find(sheet) if self.find else find_header(sheet, self.columns)


class FileTable(NamedTuple):
    """One table of one file."""

    path: Path
    source: str
    format: str
    content: Content


def has(tables: Sequence[FileTable], kind: str) -> bool:
    return any(len(table.content.parts.get(kind, ())) for table in tables)


def stacked(tables: Sequence[FileTable], kind: str) -> pd.DataFrame:
    """Every row of one kind, with its ``source``."""
    sources = pd.CategoricalDtype(sorted({table.source for table in tables}))
    frames = [
        part.assign(source=pd.Series(table.source, part.index, sources))
        for table in tables
        if (part := table.content.parts.get(kind)) is not None and len(part)
    ]
    rows = pd.concat(frames, ignore_index=True) if frames[1:] else frames[0].reset_index(drop=True)
    return (
        rows.astype({"region": "category"}) if kind in ("price", "demand", "temperature") else rows
    )


def gathered(
    tables: Sequence[FileTable], kind: str, key: list[str], notes: list[str]
) -> pd.DataFrame:
    """One row for each key, in order. Repeats count once, and rows that disagree are refused."""
    rows = stacked(tables, kind)
    if (ordered := _in_order(rows, key)) is not None:
        return ordered
    rows = without_repeats(rows, key, notes)
    if (clashes := rows.duplicated(key)).any():
        second, first = same_key(rows, key, clashes)
        what = ", ".join(
            str(first[name])
            for name in key
            if name != "fold" and pd.notna(first[name]) and first[name] != ""
        )
        raise InputError(
            f"{second.source}: line {second.line}: gives other values for {what} than "
            f"{_place(first, second)}; remove one of the two"
        )
    return rows.sort_values(key, ignore_index=True)


def _in_order(rows: pd.DataFrame, key: list[str]) -> pd.DataFrame | None:
    """A quick way to order one region's rows if they repeat no time, as most files' do not."""
    if key != ["region", "end", "fold"] or len(regions_of(rows)) > 1:
        return None
    times = 2 * rows["end"].to_numpy("datetime64[s]").view(np.int64) + rows["fold"].to_numpy()
    if (times[1:] > times[:-1]).all():
        return rows
    order = np.argsort(times, kind="stable")
    return rows.take(order).reset_index(drop=True) if np.diff(times[order]).all() else None


def regions_of(rows: pd.DataFrame) -> list[str]:
    """The regions that rows of prices or demand name, in order."""
    codes = rows["region"].cat.codes.to_numpy()
    used = np.unique(codes[np.flatnonzero(np.diff(codes, prepend=np.int8(-1)))])
    return sorted(map(str, rows["region"].cat.categories[used]))


def mean_of(rows: pd.DataFrame, kind: str) -> float:
    """The mean price or demand over time."""
    length = rows["length"].to_numpy()
    return float(np.einsum("i,i", rows[kind].to_numpy(), length) / length.sum())


def without_repeats(rows: pd.DataFrame, key: list[str], notes: list[str]) -> pd.DataFrame:
    """Drop the rows that say again what an earlier row said."""
    suspects = rows[rows.duplicated(key, keep=False)]
    repeats = suspects.duplicated(
        [c for c in rows.columns if c not in ("source", "line", "span", "offset")]
    )
    for source, mine in repeats[repeats].groupby(suspects["source"], observed=True):
        second, first = same_key(rows, key, mine)
        overlap = "" if first.source == source else "the files overlap; "
        notes.append(
            f"{source}: {overlap}{counted(len(mine), 'repeated row')} counted once "
            f"(line {second.line} repeats {_place(first, second)})"
        )
    return rows.drop(repeats.index[repeats])


def same_key(rows: pd.DataFrame, key: list[str], marked: "pd.Series[bool]") -> tuple[Any, Any]:
    """The first marked row, and the first of all the rows that have its key."""
    second = rows.loc[[marked.idxmax()]]
    return second.iloc[0], rows.merge(second[key]).iloc[0]


def _place(row: Any, seen_from: Any) -> str:
    return f"line {row.line}" + ("" if row.source == seen_from.source else f" of {row.source}")


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def some(names: Iterable[object], most: int = 5, between: str = ", ") -> str:
    """The first few names, and how many more there are."""
    words = [str(name) for name in names]
    return between.join(words[:most]) + (f" and {len(words) - most:,} more" * (len(words) > most))


def distinct_dates(times: Any) -> Any:
    days = np.asarray(times, "datetime64[D]")
    changes = np.flatnonzero(days[1:] != days[:-1]) + 1
    return np.unique(np.concatenate([days[:1], days[changes]]))


def iso_dates(times: Any) -> list[str]:
    """The distinct dates, in order."""
    return [str(day) for day in distinct_dates(times)]


def date_facts(times: Any) -> dict[str, Any]:
    if not len(days := distinct_dates(times)):
        return {}
    return {"days": len(days), "first_date": str(days[0]), "last_date": str(days[-1])}


def missing_days(times: Any) -> list[str]:
    """Each run of dates without any of the times, between the first and the last."""
    days = distinct_dates(times)
    one = np.timedelta64(1, "D")
    runs = [(days[i] + one, days[i + 1] - one) for i in np.flatnonzero(np.diff(days) > one)]
    return [str(first) if first == last else f"{first} to {last}" for first, last in runs]


def natural(name: str) -> tuple[str, str]:
    """A sort key that puts home 2 before home 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold()), name
