"""AEMO's regional tables: price and demand, DISPATCHREGIONSUM and DISPATCHPRICE."""

from typing import Any

import numpy as np

from peakturn.readers.reading import Content, Format, counted, date_facts
from peakturn.readers.sheets import Sheet
from peakturn.readers.table import read_table
from peakturn.scenario.market import MarketSettings

_KEY = {"region": "region regionid", "end": "settlementdate"}
_DEMAND, _PRICE = {"demand": "totaldemand"}, {"price": "rrp"}


def _read(sheet: Sheet, header: int, market: MarketSettings) -> Content:
    table = read_table(sheet, header, _KEY | _DEMAND | _PRICE | {"run": "intervention"})
    (end,) = table.times("end", order=market.date_order)
    region = table.names("region", str.upper)
    # An intervention adds a second run of the market, which sets no price.
    pricing = table.numbers("run") == 0 if "run" in table else np.ones(len(table), bool)
    facts: dict[str, Any] = {"rows": len(table), "regions": sorted(set(region))}
    facts |= date_facts(end - np.timedelta64(1, "s"))
    parts = {}
    for kind, unit in (("demand", "_mw"), ("price", "")):
        if kind not in table:
            continue
        values = table.numbers(kind, blanks=True)
        if blank := table.lines[np.isnan(values)].tolist():
            table.notes.append(
                f"{counted(len(blank), 'row')} without a {kind} left out, from line {blank[0]}"
            )
        parts[kind] = table.frame(region=region, end=end, **{kind: values})[pricing].dropna()
        if len(known := parts[kind][kind]):
            facts |= {
                f"mean_{kind}{unit}": float(known.mean()),
                f"lowest_{kind}{unit}": float(known.min()),
                f"highest_{kind}{unit}": float(known.max()),
                f"negative_{kind}s": int((known < 0).sum()),
            }
    return Content(parts, facts, table.notes)


PRICE_AND_DEMAND = Format("aemo-price-and-demand", _read, _KEY | _DEMAND | _PRICE)
DEMAND = Format("aemo-demand", _read, _KEY | _DEMAND)
PRICE = Format("aemo-price", _read, _KEY | _PRICE)
