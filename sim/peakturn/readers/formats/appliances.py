"""A user's own appliances, one to a row, with times in slots or on the clock."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn.market.appliances import Appliances
from peakturn.readers.content import Content, FileTable, Format, counted, natural, same_key, stacked
from peakturn.readers.tables.body import read_table
from peakturn.readers.tables.cells import Cells
from peakturn.readers.tables.dates import DAY
from peakturn.readers.tables.numbers import is_number
from peakturn.readers.tables.sheets import Sheet
from peakturn.readers.tables.units import KW, duration, seconds_in
from peakturn.scenario.market import ApplianceSettings, MarketSettings
from peakturn.scenario.messages import explain

_SETTINGS = {
    "kw": "kw power powerkw",
    "duration": "duration durationslots",
    "earliest": "earliest earlieststart",
    "preferred": "preferred preferredstart",
    "latest": "latest lateststart",
    "inconvenience": "inconvenience",
}
_TIMES = ("earliest", "preferred", "latest")
_COLUMNS = {"home": "home household homeid householdid"} | _SETTINGS


def _read(sheet: Sheet, header: int, market: MarketSettings) -> Content:
    table = read_table(sheet, header, _COLUMNS | {"name": "name appliance"})
    rows = table.frame(
        home=table.names("home"),
        kw=table.numbers("kw") * table.unit("kw", KW).scale,
        duration=_durations(table, market),
        **{name: _starts(table, name, market) for name in _TIMES},
        inconvenience=table.numbers("inconvenience"),
    )
    if unit := seconds_in(table.titles["inconvenience"]):
        rows["inconvenience"] *= DAY / market.slots / unit
    if _is_timed(table, "duration") and (part := rows["duration"] % 1 > 0).any():
        table.notes.append(
            f"{counted(part.sum(), 'duration')} rounded up to whole slots, at a lower power that "
            "keeps the energy"
        )
        whole = np.ceil(rows["duration"])
        rows["kw"], rows["duration"] = rows["kw"] * rows["duration"] / whole, whole
    elif market.slots != 24 and not _is_timed(table, "duration") and _is_timed(table, "preferred"):
        table.notes.append("durations name no unit, so they count slots; write 2h for hours")
    if is_timed := _is_timed(table, "latest"):  # A time before the earliest is then tomorrow's.
        overnight = rows["latest"] < rows["earliest"]
        for name in ("preferred", "latest"):
            rows[name] += market.slots * (overnight & (rows[name] < rows["earliest"]))
    for line, settings in zip(table.lines, rows[list(_SETTINGS)].to_dict("records"), strict=True):
        try:
            appliance = ApplianceSettings.model_validate(settings)
            # Numbers past the day's end are more likely to count shorter slots than to mean that.
            cause = None if is_timed else appliance.overrun(market.slots)
            cause = appliance.misfit(market.slots) or cause
        except ValidationError as error:
            cause = explain(error)
        if cause:
            raise sheet.error(line, cause + ", or set market.slots" * ("slots" in cause))
    named = rows.assign(name=table.text("name") if "name" in table else "")
    if len(repeats := table.lines[named.duplicated([*_COLUMNS, "name"])]):
        table.notes.append(
            f"{counted(len(repeats), 'repeated row')}, from line {repeats[0]}, kept as further "
            "appliances of the same home"
        )
    kwh = float((rows["kw"] * rows["duration"]).sum() * 24 / market.slots)
    facts: dict[str, Any] = {
        "rows": len(table),
        "homes": rows["home"].nunique(),
        "appliances": len(rows),
    }
    facts |= {"kwh_per_day": round(kwh, 9), "columns": {t: n for n, t in table.titles.items()}}
    return Content({"appliances": rows}, facts, list(dict.fromkeys(table.notes)))


def _is_timed(table: Cells, column: str) -> bool:
    """Whether the title or a cell gives a unit of time, where a bare number would count slots."""
    return bool(seconds_in(table.titles[column])) or not table.each(column, is_number, bool).all()


def _starts(table: Cells, column: str, market: MarketSettings) -> Floats:
    """Slots from the day's start. A time within a slot stands for that slot."""
    if not _is_timed(table, column):
        return table.numbers(column)
    unit = seconds_in(table.titles[column])
    table.refuse(
        column,
        table.each(column, is_number, bool) & (unit is None),
        "stands among times of day; write it as one, such as 18:00",
    )
    slots = np.array([market.slot_at(m) for m in table.minutes(column, (unit or 0) / 60)]).round(9)
    if (slots % 1).any():
        table.notes.append("times that fall inside a slot were moved to its start")
    return np.asarray(np.floor(slots), float)


def _durations(table: Cells, market: MarketSettings) -> Floats:
    """In slots, from slots, or from ``2h``, ``90 min``, ``1:30`` or a title's unit."""
    if not _is_timed(table, "duration"):
        return table.numbers("duration")
    slot, titled = DAY / market.slots, seconds_in(table.titles["duration"])

    def seconds(word: str) -> float:
        if re.fullmatch(r"\d{1,6}([.,]\d+)?", word):
            return float(word.replace(",", ".")) * (titled or slot)
        return duration(word)

    slots: Floats = (table.each("duration", seconds, float) / slot).round(9)
    table.refuse("duration", ~(slots > 0), "is no duration such as 2h, 90 min or 1:30")
    return slots


def listed_homes(tables: Sequence[FileTable]) -> Appliances:
    """Homes in order of name, and each home's appliances in order of their settings."""
    rows = stacked(tables, "appliances")
    firsts = rows.drop_duplicates(["home", "source"])
    if (again := firsts.duplicated("home")).any():
        second, first = same_key(firsts, ["home"], again)
        raise InputError(
            f"{second.source}: line {second.line}: home {second.home} is also in {first.source}; "
            "list each home in one file"
        )
    rows["home"] = pd.Index(sorted(firsts["home"], key=natural)).get_indexer(rows["home"])
    rows = rows.sort_values(list(_COLUMNS))
    types = {name: float if name in ("kw", "inconvenience") else np.int64 for name in _COLUMNS}
    return Appliances(**{name: np.array(rows[name], kind) for name, kind in types.items()})


FORMAT = Format("appliances", _read, _COLUMNS)
