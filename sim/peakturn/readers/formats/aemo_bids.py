"""AEMO's tables of generators: their bids, what each had available, and the lists of units.

A unit bids ten prices for a day, and ten volumes for each interval. DISPATCHLOAD has what it had
available. The lists are the Registration and Exemption List, and DUDETAILSUMMARY.
"""

from typing import Any

import numpy as np
import pandas as pd

from peakturn.readers.content import Content, Format, counted, date_facts
from peakturn.readers.tables.body import read_table
from peakturn.readers.tables.cells import Cells
from peakturn.readers.tables.sheets import Sheet
from peakturn.scenario.market import MarketSettings

PRICES = [f"priceband{band}" for band in range(1, 11)]
VOLUMES = [f"bandavail{band}" for band in range(1, 11)]
_BID = {"day": "settlementdate", "unit": "duid"}
_DAILY = _BID | {name: name for name in PRICES}
_PERIODS = _BID | {"end": "intervaldatetime tradingperiod"} | {name: name for name in VOLUMES}
# Only YESTBID lists rebids. The OFFERDATE of the _D tables does not match between the two.
_OPTIONAL = {
    "offered": "bidofferdate",
    "version": "bidversionno",
    "direction": "direction",
    "maxavail": "maxavail",
    "cleared": "totalcleared",
}
_AVAILABILITY_COLUMNS = {"end": "settlementdate", "unit": "duid", "availability": "availability"}
_UNIT_COLUMNS = {"unit": "duid", "region": "regionid region", "type": "dispatchtype"}


def _read_bids(sheet: Sheet, header: int, market: MarketSettings) -> Content:
    columns = _DAILY | _PERIODS | _OPTIONAL | {"kind": "bidtype product"}
    table = read_table(sheet, header, columns, only=("kind", "ENERGY"))
    names = [name for name in ("day", "end", "offered") if name in table]
    times = dict(zip(names, table.times(*names, order=market.date_order), strict=True))
    bids = table.frame(
        unit=table.names("unit", str.upper),
        day=times["day"],
        offered=times.get("offered", np.full(len(table), "NaT", "datetime64[s]")),
        version=table.numbers("version") if "version" in table else np.nan,
    )
    sells = np.ones(len(table), bool)
    if "direction" in table:
        sells = table.text("direction", str.upper) != "LOAD"
    parts = {}
    if all(name in table for name in _DAILY):
        prices = bids.assign(**{name: table.numbers(name) for name in PRICES})[sells]
        parts["bid prices"] = prices.drop_duplicates([*PRICES, *_BID]) if "end" in table else prices
    if all(name in table for name in _PERIODS):
        parts["bid volumes"] = _volumes(table, bids.assign(end=times["end"]))[sells]
    facts: dict[str, Any] = {"rows": table.rows_read, "energy_rows": len(table)}
    facts |= {"units": bids["unit"].nunique(), **date_facts(times["day"])}
    if others := table.rows_read - int(sells.sum()):
        table.notes.append(f"{counted(others, 'row')} left out: bids to buy, or not for energy")
    return Content(parts, facts, table.notes)


def _volumes(table: Cells, bids: pd.DataFrame) -> pd.DataFrame:
    for name in (*VOLUMES, "maxavail", "cleared"):
        mw = table.numbers(name, blanks=name not in VOLUMES) if name in table else np.array(np.nan)
        if name != "cleared":
            table.refuse(name, mw < 0, "is below zero")
        bids[name] = mw
    return bids


def _read_availability(sheet: Sheet, header: int, market: MarketSettings) -> Content:
    table = read_table(sheet, header, _AVAILABILITY_COLUMNS | {"run": "intervention"})
    (end,) = table.times("end", order=market.date_order)
    mw = table.numbers("availability", blanks=True)
    rows = table.frame(unit=table.names("unit", str.upper), end=end, availability=mw)
    if "run" in table:
        rows = rows[table.numbers("run") == 0]
    facts = {"rows": len(table), "units": rows["unit"].nunique()}
    facts |= date_facts(end - np.timedelta64(1, "s"))
    return Content({"availability": rows.dropna()}, facts, table.notes)


def _read_units(sheet: Sheet, header: int, market: MarketSettings) -> Content:
    table = read_table(sheet, header, _UNIT_COLUMNS | {"since": "startdate"})
    units = table.frame(
        unit=table.text("unit", str.upper),
        region=table.text("region", str.upper),
        sells=table.text("type", str.upper),
    )
    units["sells"] = units["sells"].astype(str).str.startswith(("GENERAT", "BIDIRECTIONAL"))
    if "since" in table:
        (since,) = table.times("since", order=market.date_order, series=False)
        units = units.iloc[since.argsort(kind="stable")].drop_duplicates("unit", keep="last")
    # The registration list has a row for each machine, and many share a DUID or have none.
    units = units[~units["unit"].isin(["", "-"])].drop_duplicates(["unit", "region", "sells"])
    facts = {"rows": len(table), "units": len(units), "generators": int(units["sells"].sum())}
    return Content({"units": units}, facts | {"regions": sorted(set(units["region"]))})


JOINED = Format("aemo-bids", _read_bids, _DAILY | _PERIODS)
DAY_OFFERS = Format("aemo-bid-prices", _read_bids, _DAILY)
PERIOD_OFFERS = Format("aemo-bid-volumes", _read_bids, _PERIODS)
AVAILABILITY = Format("aemo-availability", _read_availability, _AVAILABILITY_COLUMNS)
UNITS = Format("aemo-units", _read_units, _UNIT_COLUMNS)
