"""Market days from generators' bids, which are joined, capped and put in merit order."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from peakturn._arrays import Flags, Floats, Ints
from peakturn._errors import InputError
from peakturn.market.bands import MarketDay, price_table
from peakturn.readers.content import FileTable, counted, gathered, has, some
from peakturn.readers.formats.aemo_bids import PRICES, VOLUMES
from peakturn.readers.regional import MarketDays, market_day, note_days, regional_rows
from peakturn.readers.slots import is_whole, market_cover
from peakturn.scenario.market import MarketSettings

# A trading day's last interval ends at 04:00 of the next date.
_PAST_MIDNIGHT = pd.Timedelta(hours=4, seconds=1)
_NO_MW = 1e-6
_BID = ["day", "unit", "offered", "version"]
_TABLES = {"bid prices": "BIDDAYOFFER", "bid volumes": "BIDPEROFFER"}
# The tables that list rebids have half-hourly periods.
_REBID_PERIOD = pd.Timedelta(minutes=30)


class Supply(NamedTuple):
    """``mw[interval, level]`` is all that is offered at or below ``prices[level]``."""

    ends: pd.Index
    prices: Floats
    mw: Floats


class _TradingDay(NamedTuple):
    day: MarketDay
    whole: bool
    covered: int
    span: str


def bid_market(tables: Sequence[FileTable], market: MarketSettings, notes: list[str]) -> MarketDays:
    """Whole trading days; or, if there is none, part days filled from their nearest slots."""
    regions, demand = _demand(tables, market, notes)
    rows = bids(tables, regions, notes)
    if demand is None:
        demand = _cleared(rows, notes)
    built, idle, unmatched, clearings = [], [], [], []
    for date, day in rows.groupby((rows["end"] - _PAST_MIDNIGHT).dt.floor("D")):
        label, supply = str(date)[:10], supply_of(day)
        mw = demand[(pd.DatetimeIndex(demand.index) - _PAST_MIDNIGHT).floor("D") == date]
        clearings.append(clearing(supply, mw))
        if mw.sum() <= 0 < len(mw):
            idle.append(label)
        elif found := _trading_day(label, supply, mw, market):
            built.append(found)
        else:
            unmatched.append(label)
    if unmatched:
        notes.append(f"Days of bids without demand were left out: {some(unmatched)}")
    days = _chosen(built, idle, market.slots, notes)
    detail = pd.concat(clearings, ignore_index=True)
    if short := int((detail["demand_mw"] > detail["offered_mw"]).sum()):
        notes.append(
            f"Demand exceeds all offers in {counted(short, 'interval')}; the top price holds there"
        )
    facts = {
        "region": "+".join(regions) or None,
        "generators": rows["unit"].nunique(),
        "intervals": len(detail),
        "mean_clearing_price": float(detail["price"].mean()),
        "filled_part_days": not any(day.whole for day in built),
    }
    return MarketDays(days, facts, detail)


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


def supply_of(rows: pd.DataFrame) -> Supply:
    """Sort every band of every offer by price, and merge equal prices."""
    rows = rows[rows[VOLUMES].sum(axis=1) > _NO_MW]
    interval, ends = pd.factorize(rows["end"], sort=True)
    prices, level = np.unique(rows[PRICES].to_numpy(), return_inverse=True)
    mw = np.zeros((len(ends), len(prices)))
    np.add.at(mw, (interval[:, None], level.reshape(-1, len(PRICES))), rows[VOLUMES].to_numpy())
    return Supply(pd.Index(ends), prices, mw.cumsum(axis=1))


def clearing(supply: Supply, demand: "pd.Series[float]") -> pd.DataFrame:
    """For each interval, the price of the first band at which supply reaches demand."""
    wanted = demand.reindex(supply.ends).to_numpy()
    offered = supply.mw.max(axis=1, initial=0)
    met = np.minimum(np.maximum(wanted, 2 * _NO_MW), offered) - _NO_MW
    price = supply.prices[(supply.mw < met[:, None]).sum(axis=1)]
    columns = {"end": supply.ends, "demand_mw": wanted, "offered_mw": offered, "price": price}
    return pd.DataFrame(columns).dropna()


def _demand(
    tables: Sequence[FileTable], market: MarketSettings, notes: list[str]
) -> "tuple[list[str], pd.Series[float] | None]":
    """The regions, and their total demand in the intervals that all of them have."""
    if not has(tables, "demand"):
        named = [market.region.strip().upper().removesuffix("1") + "1"] if market.region else []
        return named, None
    rows = regional_rows(tables, "demand", market, notes)
    rows = rows[~rows["fold"]].astype({"region": str})
    by_region = rows.pivot(index="end", columns="region", values="demand")
    regions = list(by_region.columns)
    if len(regions) > 1:
        notes.append(f"{some(regions)} count as one market; market.region picks one of them")
    return regions, by_region.dropna().sum(axis=1)


def _cleared(rows: pd.DataFrame, notes: list[str]) -> "pd.Series[float]":
    if rows["cleared"].isna().all():
        raise InputError(
            "market.prices: bids need the demand of their days; add AEMO's price-and-demand "
            "file or DISPATCHREGIONSUM table"
        )
    notes.append("There is no demand file, so demand is the sum of the units' TOTALCLEARED")
    return rows.groupby("end")["cleared"].sum(min_count=1).dropna()


def _trading_day(
    label: str, supply: Supply, demand: "pd.Series[float]", market: MarketSettings
) -> _TradingDay | None:
    """Each slot has the mean supply curve and demand of its intervals."""
    covers = [market_cover(ends, market.slots) for ends in (supply.ends, demand.index)]
    covered = covers[0].sum(axis=1) * covers[1].sum(axis=1) > 0
    if not covered.any():
        return None
    of_bids, of_demand = (
        cover / cover.sum(axis=1, keepdims=True) for cover in (c[_nearest(covered)] for c in covers)
    )
    curves = of_bids @ supply.mw
    steps = np.diff(curves, axis=1, prepend=0) > _NO_MW / 1000
    limits = [curve[step][:-1] for curve, step in zip(curves, steps, strict=True)]
    order = price_table(limits, [supply.prices[step] for step in steps])
    day = market_day(label, order, of_demand @ demand.to_numpy(), market)
    span = f"{supply.ends[0]:%Y-%m-%d %H:%M} to {supply.ends[-1]:%Y-%m-%d %H:%M}"
    return _TradingDay(day, all(map(is_whole, covers)), int(covered.sum()), span)


def _nearest(covered: Flags) -> Ints:
    """For each slot, the covered one that is nearest around the clock."""
    slots, known = len(covered), np.flatnonzero(covered)
    apart = np.abs(np.arange(slots)[:, None] - known)
    nearest: Ints = known[np.minimum(apart, slots - apart).argmin(axis=1)]
    return nearest


def _chosen(
    built: list[_TradingDay], idle: list[str], slots: int, notes: list[str]
) -> list[MarketDay]:
    if not built:
        raise InputError(
            "market.prices: the bids and the demand share no interval with demand above zero; "
            "give files of the same days"
        )
    days = [found.day for found in built if found.whole]
    part = [found for found in built if not found.whole]
    labels = [found.day.label for found in built]
    note_days(notes, [found.day.label for found in part] if days else [], idle, labels)
    if not days:
        spans = (f"{p.day.label} has {p.covered} of {slots} slots (bids {p.span})" for p in part)
        notes.append(
            f"The bids cover only part days: {some(spans, 3)}. Every other slot takes the bids "
            "and demand of the nearest one, so these are not the prices of a real whole day"
        )
    return days or [found.day for found in part]
