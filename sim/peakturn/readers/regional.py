"""A region's prices, demand or temperature as whole days, and the price curves fitted to them."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from peakturn._arrays import Floats, Ints
from peakturn._errors import InputError
from peakturn.market.bands import MarketDay, PriceTable, price_table, regional_day
from peakturn.readers.clock_changes import changed_slots, changes_in, fitting
from peakturn.readers.content import (
    FileTable,
    counted,
    gathered,
    has,
    mean_of,
    missing_days,
    regions_of,
    some,
)
from peakturn.readers.dated import Dated
from peakturn.readers.slots import Days
from peakturn.readers.tables.words import plain
from peakturn.scenario.clock import ClockChange
from peakturn.scenario.market import MarketSettings

_LISTED = 60
_GERMANY = ("de", "de lu", "germany", "deutschland", "deutschland luxemburg", "germany luxembourg")


class MarketDays(NamedTuple):
    """Market days, facts about them all, and a table with more detail."""

    days: list[MarketDay]
    facts: dict[str, Any]
    detail: pd.DataFrame
    clock_changes: Mapping[str, ClockChange] = MappingProxyType({})


class StepFit(NamedTuple):
    limits: Floats
    rates: Floats
    r2: float


def fitted_market(
    tables: Sequence[FileTable], market: MarketSettings, notes: list[str]
) -> MarketDays:
    """For each whole day, the rising step curve that best fits its prices to its demand."""
    demand, price = (regional_rows(tables, kind, market, notes) for kind in ("demand", "price"))
    region = one_region(demand, "prices")
    if len(regions := regions_of(price)) > 1 and (chosen := matching_region(regions, region)):
        notes.append(f"The demand is that of {region}, so the prices of {chosen} were used")
        price = price[price["region"] == chosen]
    priced = one_region(price, "prices")
    if region and priced and not (market.region or matching_region([priced], region)):
        raise InputError(
            f"market.prices: the prices are those of {priced} and the demand that of {region}; "
            "give both for one region"
        )
    rows = _paired(demand, price)
    if rows.empty:
        spans = (f"{r['end'].min():%Y-%m-%d} to {r['end'].max():%Y-%m-%d}" for r in (price, demand))
        raise InputError(
            "{}: no whole day, as the prices run from {} and the demand from {}; give files of "
            "the same days".format(demand["source"].iloc[0], *spans)
        )
    calendar, reach = _days(rows, market.slots)
    mw, prices = rows["demand"].to_numpy(), rows["price"].to_numpy()
    per_slot, whole = calendar.means(reach, mw), calendar.whole(rows["span"].to_numpy())
    order = np.argsort(calendar.place, kind="stable")
    edges = np.searchsorted(calendar.place[order], np.arange(len(whole) + 1))
    days, fits, part, idle = [], [], [], []
    for day, date in enumerate(calendar.dates):
        label, mine = str(date)[:10], order[edges[day] : edges[day + 1]]
        if not whole[day]:
            part.append(f"{label} ({counted(len(mine), 'row')})")
        elif mw[mine].sum() <= 0:
            idle.append(label)
        else:
            limits, rates, r2 = isotonic_fit(mw[mine], prices[mine])
            curve = PriceTable(
                *(np.tile(x, (market.slots, 1)) for x in (np.append(limits, np.inf), rates))
            )
            days.append(market_day(label, curve, per_slot[day], market))
            fits.append((label, len(mine), prices[mine].mean(), mw[mine].mean(), len(rates), r2))
    note_days(notes, part, idle, calendar.dates)
    if not days:
        raise InputError(
            f"{demand['source'].iloc[0]}: no whole day with demand above zero, only "
            f"{some(part + idle)}; a day runs from midnight to midnight"
        )
    columns = ["date", "rows", "mean_price", "mean_demand_mw", "bands", "r2"]
    detail = pd.DataFrame(fits, columns=columns)
    facts = {
        "region": priced or region or None,
        "median_r2": float(detail["r2"].median()),
        "median_bands": float(detail["bands"].median()),
    }
    changes = _changes(rows, [day.label for day in days], market.slots, notes)
    return MarketDays(days, facts, detail, changes)


def daily_series(
    tables: Sequence[FileTable], kind: str, market: MarketSettings, notes: list[str]
) -> Dated:
    """The ``price`` per MWh, the ``demand`` in MW or the ``temperature``, on each whole day."""
    if not has(tables, kind):
        raise InputError(
            f"market.tariff: {tables[0].source} holds {tables[0].format}, with no {kind}"
        )
    rows = regional_rows(tables, kind, market, notes)
    region = one_region(rows, "tariff")
    calendar, reach = _days(rows, market.slots)
    whole = calendar.whole(rows["span"].to_numpy())
    dates = calendar.dates.astype("datetime64[D]").astype(str)
    note_days(notes, dates[~whole].tolist(), [], calendar.dates)
    values, fold = rows[kind].to_numpy(), rows["fold"].to_numpy()
    days, kept = calendar.means(reach, values)[whole], dates[whole].tolist()
    changes, second_pass = _changes(rows, kept, market.slots, notes), {}
    if repeats := {date: change for date, change in changes.items() if change.by < 0}:
        first, second = (calendar.means(reach, values, among)[whole] for among in (~fold, fold))
    for date, change in repeats.items():
        day, hour = kept.index(date), changed_slots(change, market.slots)
        days[day], second_pass[date] = first[day], first[None, day].copy()
        second_pass[date][0, hour] = second[day, hour]
    facts = {
        "region": region or None,
        f"mean_{kind}{'_mw' * (kind == 'demand')}": mean_of(rows, kind),
    }
    return Dated(tuple(kept), days[None], changes, second_pass, facts)


def isotonic_fit(demand: Floats, price: Floats) -> StepFit:
    """Least squares among rising curves. A limit lies midway between the demands it divides."""
    from scipy.optimize import isotonic_regression

    levels, level, rows = np.unique(demand, return_inverse=True, return_counts=True)
    fitted = isotonic_regression(np.bincount(level, price) / rows, weights=rows).x
    steps = np.flatnonzero(np.diff(fitted) > 1e-9)
    r2 = 1 - np.mean((price - fitted[level]) ** 2) / price.var() if np.ptp(price) else 1.0
    return StepFit((levels[steps] + levels[steps + 1]) / 2, fitted[[*steps, -1]], float(r2))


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
        notes.append(f"The files have {counted(len(gaps), 'gap')} between days: {some(gaps)}")


def matching_region(regions: Sequence[str], wanted: str) -> str | None:
    """The region of this name, or else the only one whose name begins or ends with these words."""
    name, names = plain(wanted), {region: plain(region) for region in regions if region}
    tests = (
        lambda other: other.replace(" ", "") == name.replace(" ", ""),
        lambda other: name in _GERMANY and other in _GERMANY,
        lambda other: other == f"{name}1",
        lambda other: other.startswith(f"{name} "),
        lambda other: other.endswith(f" {name}"),
    )
    matches = ([region for region in names if test(names[region])] for test in tests)
    return next((found[0] for found in matches if len(found) == 1), None)


def regional_rows(
    tables: Sequence[FileTable], kind: str, market: MarketSettings, notes: list[str]
) -> pd.DataFrame:
    """The ``price`` or ``demand`` of each interval, in ``market.region`` if that is set."""
    rows = gathered(tables, kind, ["region", "end", "fold"], notes)
    regions = regions_of(rows)
    if not market.region or regions == [""]:
        return rows
    if not (chosen := matching_region(regions, market.region)):
        raise InputError(
            f"market.region: the files have {some(filter(None, regions), _LISTED)}, "
            f"and no {market.region.strip()}"
        )
    if others := [region or "one without a name" for region in regions if region != chosen]:
        notes.append(f"Other regions than {chosen} were left out: {some(others)}")
    return rows[rows["region"] == chosen]


def one_region(rows: pd.DataFrame, key: str) -> str:
    """The rows' region. Several are refused, and listed."""
    if len(regions := regions_of(rows)) == 1:
        return regions[0]
    firsts = rows.drop_duplicates("region").astype({"region": str})
    files = firsts.groupby("source", observed=True)["region"]
    where = (
        f"{some(names.replace('', 'one without a name'), _LISTED)} in {file}"
        for file, names in files
    )
    mend = "set market.region to one"
    if key == "tariff" and firsts["source"].nunique() == 1:
        mend += ', or if they are columns to add up, mark the others "surcharge" in market.columns'
    raise InputError(f"market.{key}: mixed regions, {some(where)}; {mend}")


def currency_of(tables: Sequence[FileTable]) -> str | None:
    """The currency of the prices, which all files that name one must share."""
    named = {code: t.source for t in tables if (code := t.content.facts.get("currency"))}
    codes = [code for code in named if code.isupper()] or [*named]
    if len(codes) > 1:
        listed = some(f"{named[code]} is in {code}" for code in codes)
        raise InputError(f"{listed}; give prices in one currency")
    return str(codes[0]) if codes else None


def _changes(
    rows: pd.DataFrame, dates: list[str], slots: int, notes: list[str]
) -> dict[str, ClockChange]:
    length, span, fold = (rows[name].to_numpy() for name in ("length", "span", "fold"))
    shown = changes_in(_starts(rows), length, span, fold)
    return fitting({date: shown[date] for date in shown.keys() & dates}, slots, notes)


def _starts(rows: pd.DataFrame) -> Ints:
    starts: Ints = rows["end"].to_numpy("datetime64[s]").view(np.int64) - rows["length"].to_numpy()
    return starts


def _days(rows: pd.DataFrame, slots: int) -> tuple[Days, Ints]:
    """The last value before an hour that clocks skip holds through that hour."""
    reach = np.maximum(rows["length"].to_numpy(), rows["span"].to_numpy())
    return Days(_starts(rows), reach, slots), reach


def _paired(demand: pd.DataFrame, price: pd.DataFrame) -> pd.DataFrame:
    """A row for each of the shorter intervals, with the other's value at its start."""
    halves = []
    for rows, others, kind in ((demand, price, "price"), (price, demand, "demand")):
        at = _covering(rows, others)
        theirs, mine = others["length"].to_numpy()[at], rows["length"].to_numpy()
        keep = (at >= 0) & ((mine < theirs) | ((mine == theirs) & (kind == "price")))
        apart = np.abs(rows["offset"].to_numpy() - others["offset"].to_numpy()[at])[keep] > 0
        if len(apart) and apart.mean() > 0.1:
            raise InputError(
                f"market.prices: {price['source'].iloc[0]} and {demand['source'].iloc[0]} keep "
                "different clocks; set market.timezone"
            )
        halves.append(rows.assign(**{kind: others[kind].to_numpy()[at]})[keep])
    paired: pd.DataFrame = pd.concat([h for h in halves if len(h)] or halves, ignore_index=True)
    return paired


def _covering(rows: pd.DataFrame, others: pd.DataFrame) -> Ints:
    """For each row, which of the others holds at its start, on the same pass if any; else -1."""
    start, found = _starts(rows), np.full(len(rows), -1)
    theirs, reach = _starts(others), others[["length", "span"]].to_numpy().max(axis=1)
    for fold in (False, True):
        if len(among := np.flatnonzero(others["fold"] == fold)):
            at = among[np.maximum(np.searchsorted(theirs[among], start, "right") - 1, 0)]
            holds = (theirs[at] <= start) & (start < theirs[at] + reach[at])
            found = np.where(holds & (rows["fold"].to_numpy() | (not fold)), at, found)
    return found
