"""Each generator's bids for each interval: joined, chosen among rebids, and capped."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn.readers.content import FileTable, counted, gathered, has, some
from peakturn.readers.formats.aemo_bids import VOLUMES

_BID = ["day", "unit", "offered", "version"]
_TABLES = {"bid prices": "BIDDAYOFFER", "bid volumes": "BIDPEROFFER"}
# The tables that list rebids have half-hourly periods.
_REBID_PERIOD = pd.Timedelta(minutes=30)


def bids(tables: Sequence[FileTable], regions: list[str], notes: list[str]) -> pd.DataFrame:
    """A row of prices and capped volumes for each generator and interval ``end``.

    ``regions`` narrows them if there is a unit list; without any, all regions count.
    """
    for kind, table in _TABLES.items():
        if not has(tables, kind):
            raise InputError(f"market.prices: the files have no {kind}; add AEMO's {table} table")
    volumes = _in_force(gathered(tables, "bid volumes", [*_BID, "end"], notes))
    volumes = _of_generators(volumes, tables, regions, notes)
    prices = gathered(tables, "bid prices", _BID, notes).drop(columns=["source", "line"])
    rows = volumes.merge(prices, on=_BID)
    if rows.empty:
        raise InputError(
            "market.prices: no generator has both bid prices and bid volumes on one day; "
            "give both tables for the same days, and a unit list of that time"
        )
    if unpriced := len(volumes) - len(rows):
        notes.append(f"Bid volumes without that day's prices were left out: {unpriced:,} rows")
    running = np.minimum(rows[VOLUMES].to_numpy().cumsum(axis=1), _caps(rows, tables, notes))
    rows[VOLUMES] = np.diff(running, axis=1, prepend=0)
    return rows


def _in_force(volumes: pd.DataFrame) -> pd.DataFrame:
    """Among rebids, the latest that was made by the start of the period."""
    late = volumes["offered"] > volumes["end"] - _REBID_PERIOD
    return volumes[~late].drop_duplicates(["unit", "end"], keep="last")


def _of_generators(
    volumes: pd.DataFrame, tables: Sequence[FileTable], regions: list[str], notes: list[str]
) -> pd.DataFrame:
    if not has(tables, "units"):
        notes.append(
            "There is no unit list, so every unit that bids counts as a generator of the region; "
            "add AEMO's Registration and Exemption List or DUDETAILSUMMARY"
        )
        return volumes
    units = gathered(tables, "units", ["unit"], [])
    if unlisted := sorted(set(volumes["unit"].unique()) - set(units["unit"])):
        notes.append(
            f"{counted(len(unlisted), 'unit')} not in the unit list left out: {some(unlisted)}"
        )
    units = units[units["sells"] & units["unit"].isin(volumes["unit"].unique())]
    if regions and (others := sorted(set(units["region"]) - set(regions))):
        notes.append(
            f"The demand is that of {some(regions)}, so bids from {some(others)} were left out; "
            "without imports, prices can be far above the real ones"
        )
        units = units[units["region"].isin(regions)]
    return volumes[volumes["unit"].isin(units["unit"])]


def _caps(rows: pd.DataFrame, tables: Sequence[FileTable], notes: list[str]) -> Floats:
    """Each row's availability; failing that, the most that the bid itself declares."""
    caps = rows[["unit", "end", "maxavail"]].assign(availability=np.nan)
    if has(tables, "availability"):
        known = gathered(tables, "availability", ["unit", "end"], notes)
        caps = caps.drop(columns="availability").merge(known, "left", ["unit", "end"])
    if missing := int(caps["availability"].isna().sum()):
        notes.append(
            f"Availability is missing for {missing:,} of {len(rows):,} offers, so MAXAVAIL caps "
            "them and prices may come out far too low; add AEMO's DISPATCHLOAD table"
        )
    return caps["availability"].fillna(caps["maxavail"]).fillna(np.inf).clip(0).to_numpy()[:, None]
