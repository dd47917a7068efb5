"""Ausgrid's solar home data: a row of 48 half-hours in kWh per customer, category and day."""

import numpy as np

from peakturn.readers.content import Content, Format, Request, counted
from peakturn.readers.meters import gridded, load_content
from peakturn.readers.tables.body import locate, read_columns
from peakturn.readers.tables.dates import DAY, clock
from peakturn.readers.tables.sheets import Sheet

_COLUMNS = {"meter": "customer", "channel": "consumptioncategory", "date": "date"}
_HALF_HOUR = 1800
ZONE = "Australia/Sydney"


def _read(sheet: Sheet, header: int, market: Request) -> Content:
    line, cells = sheet.head[header]
    # A column is named for the end of its half-hour, so 0:00 is the day's last.
    ends = {end or DAY: p for p, cell in enumerate(cells) if (end := clock(cell)) is not None}
    if sorted(ends) != list(range(_HALF_HOUR, DAY + 1, _HALF_HOUR)):
        raise sheet.error(line, f"needs 48 columns from 0:30 to 0:00, and has {len(ends)}")
    halves = {str(end): ends[end] for end in sorted(ends)}
    named = locate(cells, _COLUMNS | {"quality": "rowquality"})
    table = read_columns(sheet, header, named | halves)
    if not len(table):
        return Content({}, {"rows": 0})
    channel = table.text("channel", str.upper)
    table.refuse("channel", ~np.isin(channel, ["GC", "CL", "GG"]), "is not GC, CL or GG")
    (date,) = table.times("date", order=market.date_order)
    if "quality" in table and (estimated := (table.text("quality", str.upper) == "NA").sum()):
        table.notes.append(f"{counted(estimated, 'row')} marked as estimated, and used")
    rows = table.frame(
        meter=table.names("meter"), channel=channel, date=date, export=channel == "GG"
    )
    kw = 2 * np.column_stack([table.numbers(half, gaps=True) for half in halves])
    days = gridded(rows, kw, market, table.notes).padded(ZONE, is_known=True)
    return load_content([days], {"rows": len(table)}, table.notes, market.purpose)


FORMAT = Format("ausgrid", _read, _COLUMNS)
