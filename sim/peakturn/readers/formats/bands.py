"""A user's own price bands: a limit in kW and a rate, for every slot and day or for each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from peakturn._errors import InputError
from peakturn.market.bands import MarketDay, price_table
from peakturn.readers.content import Content, FileTable, Format, date_facts, gathered, has, some
from peakturn.readers.regional import MarketDays, note_days
from peakturn.readers.tables.body import read_table
from peakturn.readers.tables.cells import Cells
from peakturn.readers.tables.sheets import Sheet
from peakturn.readers.tables.units import KW, Unit, unit_in
from peakturn.scenario.market import BandSettings, MarketSettings
from peakturn.scenario.messages import explain

EVERY_DAY = "every day"
_COLUMNS = {
    "limit": "limit limits limitkw upperlimit upto uptokw threshold grenze grens limite",
    "rate": "rate rates price preis prijs prix precio prezzo pris",
}
_WHEN = {"slot": "slot", "hour": "hour hourofday time from start starttime", "date": "date"}
_CENTS = Unit("price", 10, "c/kWh")
_NO_LIMIT = ("inf", "infinity", "∞")


def _read(sheet: Sheet, header: int, market: MarketSettings) -> Content:
    table = read_table(sheet, header, _COLUMNS | _WHEN)
    table.respell("limit", lambda word: "" if word.lower() in _NO_LIMIT else word)
    limit = table.numbers("limit", blanks=True) * table.unit("limit", KW).scale
    rows = table.frame(
        date=EVERY_DAY,
        slot=np.nan,
        limit=np.nan_to_num(limit, nan=np.inf),
        rate=table.numbers("rate"),
    )
    facts: dict[str, Any] = {"rows": len(table)}
    named = unit_in(table.titles["rate"])
    if named and named.kind == "money":  # A rate is for one kWh, whether or not the title says so.
        named = Unit("price", 1000 * named.scale, f"{named.name}/kWh", named.currency)
    if named:
        unit = named if named.kind == "price" and named.scale > 0 else table.unit("rate", _CENTS)
        rows["rate"] = (rows["rate"] * unit.scale / _CENTS.scale).round(10)
        facts["currency"] = unit.currency
        if unit.scale != _CENTS.scale:
            table.notes.append(f"rates in {unit.name} were converted to cents a kWh")
    if "date" in table:
        (dates,) = table.times("date", order=market.date_order, series=False)
        rows["date"] = dates.astype("datetime64[D]").astype(str)
        facts |= date_facts(dates)
    if "slot" in table:
        rows["slot"] = table.numbers("slot")
        cause = f"is no slot from 0 to {market.slots - 1}; mend it or set market.slots"
        table.refuse("slot", ~np.isin(rows["slot"], np.arange(market.slots)), cause)
    elif "hour" in table and len(table):
        rows = _by_slot(rows, table, market.slots)
    facts |= {"lowest_rate": float(rows["rate"].min()), "highest_rate": float(rows["rate"].max())}
    facts["columns"] = {title: name for name, title in table.titles.items()}
    return Content({"bands": rows}, facts, table.notes)


def _by_slot(rows: pd.DataFrame, table: Cells, slots: int) -> pd.DataFrame:
    """Bands hold from their time until the next, and a slot takes those of its middle."""
    minutes = table.minutes("hour", bare=60)
    if minutes.min() == 60 and minutes.max() == 1440:
        table.notes.append("hours count from 1 to 24, so the first begins at 00:00")
        minutes = minutes - 60
    rows = rows.drop(columns="slot").assign(since=minutes % 1440)
    middles, days = (np.arange(slots) + 0.5) * 1440 / slots, []
    for _, day in rows.groupby("date"):
        times = np.unique(day["since"])
        since = times[np.searchsorted(times, middles, "right") - 1]
        days.append(day.merge(pd.DataFrame({"since": since, "slot": np.arange(slots)})))
    return pd.concat(days).drop(columns="since")[["date", "slot", "limit", "rate", "line"]]


def band_market(
    tables: Sequence[FileTable], market: MarketSettings, notes: list[str]
) -> MarketDays:
    """A market day for each date. Its limits are a group's kW as they stand."""
    if not has(tables, "bands"):
        raise InputError(
            f"{tables[0].source}: its limits are shares of a group's full demand; "
            "set market.full_demand_kw"
        )
    rows = gathered(tables, "bands", ["date", "slot", "limit"], notes)
    if len(set(zip(rows["date"] == EVERY_DAY, rows["slot"].isna(), strict=True))) > 1:
        raise InputError(
            f"{some(rows['source'].unique())}: give a date or slot column in all files or in none"
        )
    days = []
    for date, day in rows.groupby("date"):
        bands = [_checked(slot, notes) for _, slot in day.groupby("slot", dropna=False)]
        if day["slot"].isna().all():
            bands *= market.slots
        elif missing := sorted(set(range(market.slots)) - set(day["slot"])):
            raise InputError(
                f"{day['source'].iloc[0]}: {date}: no bands for slot {some(missing)}; slots count "
                f"from 0, and market.slots is {market.slots}"
            )
        table = price_table([slot.limits or () for slot in bands], [slot.rates for slot in bands])
        days.append(MarketDay(str(date), table, per_kwh=False))
    note_days(notes, [], [], [day.label for day in days if day.label != EVERY_DAY])
    return MarketDays(days, {}, rows.drop(columns=["source", "line"]))


def _checked(rows: pd.DataFrame, notes: list[str]) -> BandSettings:
    source = rows["source"].iloc[0]
    *limits, last = rows["limit"].tolist()
    if last < np.inf:
        notes.append(f"{source}: the last band has no limit, so its rate also holds above it")
    try:
        return BandSettings(limits=tuple(limits), rates=tuple(rows["rate"].tolist()))
    except ValidationError as error:
        raise InputError(f"{source}: lines {some(rows['line'])}: {explain(error)}") from None


FORMAT = Format("price-bands", _read, _COLUMNS)
