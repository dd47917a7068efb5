"""Market days from a region's prices and demand."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn.market.prices import MarketDay, PriceTable, price_table, regional_day
from peakturn.readers.reading import Reading, counted, gathered, missing_days, some
from peakturn.readers.slots import is_whole, market_cover
from peakturn.scenario.market import MarketSettings


class Market(NamedTuple):
    """Market days, facts about them all, and a table with more detail."""

    days: list[MarketDay]
    facts: dict[str, Any]
    detail: pd.DataFrame


class Fit(NamedTuple):
    limits: Floats
    rates: Floats
    r2: float


def regional_rows(
    readings: Sequence[Reading], kind: str, market: MarketSettings, notes: list[str]
) -> pd.DataFrame:
    """The ``price`` or ``demand`` of each interval, in ``market.region`` if that is set."""
    rows = gathered(readings, kind, ["region", "end"], notes)
    regions = sorted(set(rows["region"]))
    if not market.region:
        return rows
    wanted = market.region.strip().upper()
    if not (chosen := [region for region in regions if region in (wanted, f"{wanted}1")]):
        raise InputError(f"market.region: the files have {some(regions)}, and no {wanted}")
    if others := [region for region in regions if region != chosen[0]]:
        notes.append(f"Other regions than {chosen[0]} were left out: {some(others)}")
    return rows[rows["region"].isin(chosen[:1])]


def fitted_market(readings: Sequence[Reading], market: MarketSettings, notes: list[str]) -> Market:
    """For each whole day, the rising step curve that best fits its prices to its demand."""
    demand, price = (regional_rows(readings, kind, market, notes) for kind in ("demand", "price"))
    if len(firsts := demand.drop_duplicates("region")) > 1:
        where = some(firsts["region"] + " in " + firsts["source"].astype(str))
        raise InputError(f"market.prices: mixed regions, {where}; set market.region to one")
    rows = demand.merge(price[["region", "end", "price"]])
    dates = (rows["end"] - pd.Timedelta(seconds=1)).dt.floor("D")
    days, fits, part, idle = [], [], [], []
    for date, day in rows.groupby(dates):
        label, cover = str(date)[:10], market_cover(day["end"], market.slots)
        mw = day["demand"].to_numpy()
        if not is_whole(cover):
            part.append(f"{label} ({counted(len(day), 'row')})")
        elif mw.sum() <= 0:
            idle.append(label)
        else:
            limits, rates, r2 = isotonic_fit(mw, day["price"].to_numpy())
            curve = price_table([limits] * market.slots, [rates] * market.slots)
            days.append(market_day(label, curve, cover @ mw, market))
            fits.append((label, len(day), day["price"].mean(), mw.mean(), len(rates), r2))
    note_days(notes, part, idle, dates)
    if not days:
        raise InputError(
            f"{firsts['source'].iloc[0]}: no whole day with demand above zero, only "
            f"{some(part + idle) or 'prices and demand of different times'}; "
            "a day's last row is at 00:00 of the next date"
        )
    columns = ["date", "rows", "mean_price", "mean_demand_mw", "bands", "r2"]
    detail = pd.DataFrame(fits, columns=columns)
    facts = {
        "region": firsts["region"].iloc[0],
        "median_r2": float(detail["r2"].median()),
        "median_bands": float(detail["bands"].median()),
    }
    return Market(days, facts, detail)


def isotonic_fit(demand: Floats, price: Floats) -> Fit:
    """Least squares among rising curves. A limit lies midway between the demands it divides."""
    from scipy.optimize import isotonic_regression

    levels, level, rows = np.unique(demand, return_inverse=True, return_counts=True)
    fitted = isotonic_regression(np.bincount(level, price) / rows, weights=rows).x
    steps = np.flatnonzero(np.diff(fitted) > 1e-9)
    r2 = 1 - np.mean((price - fitted[level]) ** 2) / price.var() if np.ptp(price) else 1.0
    return Fit((levels[steps] + levels[steps + 1]) / 2, fitted[[*steps, -1]], float(r2))


def market_day(label: str, curve: PriceTable, mw: Floats, market: MarketSettings) -> MarketDay:
    """The day as a group meets it, without the bands that no schedule can reach."""
    day = regional_day(label, curve, mw, market.flexible_share)
    # A group draws no less than nothing, and no more than its day's energy in one slot.
    first = (day.table.limits < 0).sum(axis=1)
    last = (day.table.limits < market.slots / 24).sum(axis=1)
    limits = [row[a:b] for row, a, b in zip(day.table.limits, first, last, strict=True)]
    rates = [row[a : b + 1] for row, a, b in zip(day.table.rates, first, last, strict=True)]
    return day._replace(table=price_table(limits, rates))


def note_days(notes: list[str], part: list[str], idle: list[str], dates: Any) -> None:
    """Name the days that were left out, and those that the files skip."""
    if part:
        notes.append(f"{counted(len(part), 'part day')} with gaps left out: {some(part)}")
    if idle:
        notes.append(f"Days whose energy is not above zero were left out: {some(idle)}")
    if gaps := missing_days(dates):
        notes.append(f"The prices have {counted(len(gaps), 'gap')} between days: {some(gaps)}")
