"""An adoption schedule: the share of adopters at given times."""

import re
from typing import Any

import numpy as np

from peakturn._arrays import Floats
from peakturn.readers.content import Content, Format
from peakturn.readers.tables.body import find_header, locate, read_table
from peakturn.readers.tables.cells import Cells
from peakturn.readers.tables.dates import is_moment
from peakturn.readers.tables.numbers import is_number
from peakturn.readers.tables.sheets import Sheet
from peakturn.readers.tables.words import CALENDAR, plain, tidy
from peakturn.scenario.market import MarketSettings

_COLUMNS = {
    "time": "time t date day year years step zeit datum tag jour temps tiempo fecha tijd",
    "share": "share adoption adoptionshare adoptershare adopters percent uptake fraction anteil "
    "aandeel andel",
}
_PERCENT = re.compile("%|per ?cent|pct|pro[csz]ent|pour ?cent|porcent", re.IGNORECASE)
_YEARS, _DAYS_A_YEAR = (1950, 2200), 365.25


def fractions(table: Cells, key: str) -> Floats:
    """A column's numbers. Under a title that says percent, 25 is 0.25 as 25% is."""
    values = table.numbers(key)
    if not _PERCENT.search(table.titles[key]):
        return values
    return np.where(table.each(key, lambda word: "%" in word, bool), values, values / 100)


def _read(sheet: Sheet, header: int, market: MarketSettings) -> Content:
    table = read_table(sheet, header, _COLUMNS)
    share = fractions(table, "share")
    if len(table) and is_moment(table.word("time", 0)):
        (dates,) = table.times("time", order=market.date_order, series=False)
        time = (dates - dates.min()) / np.timedelta64(1, "D")
        table.notes.append(f"dates were read as days from {str(dates.min())[:10]}, which is time 0")
    else:
        time = table.numbers("time")
        are_dates = len(table) and _YEARS[0] <= time.min() <= time.max() <= _YEARS[1]
        if _are_years(table.titles["time"]):
            first = time.min() if are_dates else 0
            time = (time - first) * _DAYS_A_YEAR
            table.notes.append(f"years were read as {_DAYS_A_YEAR} days each, from year {first:g}")
        elif are_dates:
            table.notes.append(
                f"the schedule begins at time {time.min():g}, after most runs end; times count "
                "from the run's start, so if these are years, call the column year"
            )
    table.refuse("time", time < 0, "is before time 0")
    table.refuse("share", (share < 0) | (share > 1), "is not from 0 to 1; write 0.25 or 25%")
    facts: dict[str, Any] = {"rows": len(table), "columns": {t: n for n, t in table.titles.items()}}
    if len(table):
        facts |= {"last_time": time.max().item(), "last_share": share[time.argmax()].item()}
    return Content({"schedule": table.frame(time=time, share=share)}, facts, table.notes)


def _are_years(title: str) -> bool:
    name = plain(title)
    is_year = CALENDAR["year"].search(name) or CALENDAR["year"].search(name[:-1])  # or its plural
    return bool(is_year) and not CALENDAR["day"].search(name)


def headed(sheet: Sheet) -> Sheet:
    """Two columns without a header, or with one in other words, are times and shares."""
    first = next((n for n, (_, cells) in enumerate(sheet.head) if _is_point(cells)), None)
    if first is None or find_header(sheet, _COLUMNS) is not None:
        return sheet
    titles = sheet.head[first - 1][1] if first else []
    if len(titles) != 2:
        return sheet.with_header(list(_COLUMNS), first)
    if locate(titles, _COLUMNS) in ({"time": 1}, {"share": 0}):
        return sheet
    time = "year" if _are_years(titles[0]) else "time"
    in_percent = _PERCENT.search(tidy(titles[1]))
    return sheet.with_header([time, "share (%)" if in_percent else "share"], first)


def _is_point(cells: list[str]) -> bool:
    return len(cells) == 2 and is_number(cells[1]) and (is_number(cells[0]) or is_moment(cells[0]))


FORMAT = Format("adoption-schedule", _read, _COLUMNS)
