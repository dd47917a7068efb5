"""An adoption schedule: the share of adopters at given times."""

from peakturn.readers.numbers import is_number
from peakturn.readers.reading import Content, Format
from peakturn.readers.sheets import Sheet
from peakturn.readers.table import read_table
from peakturn.scenario.market import MarketSettings

_COLUMNS = {"time": "time t", "share": "share adoption adoptionshare adoptershare"}


def _read(sheet: Sheet, header: int, market: MarketSettings) -> Content:
    table = read_table(sheet, header, _COLUMNS)
    time, share = table.numbers("time"), table.numbers("share")
    if "%" in table.titles["share"] and not any("%" in word for word in table.words):
        share = share / 100
    table.refuse("time", time < 0, "is before time 0")
    table.refuse("share", (share < 0) | (share > 1), "is not from 0 to 1; write 0.25 or 25%")
    facts: dict[str, float] = {"rows": len(table)}
    if len(table):
        facts |= {"last_time": time.max().item(), "last_share": share[time.argmax()].item()}
    return Content({"schedule": table.frame(time=time, share=share)}, facts)


def headed(sheet: Sheet) -> Sheet:
    """Two columns of numbers without a header are times and shares."""
    cells = sheet.head[0][1]
    if len(cells) == 2 and all(map(is_number, cells)):
        return sheet.with_header(list(_COLUMNS))
    return sheet


FORMAT = Format("adoption-schedule", _read, _COLUMNS)
