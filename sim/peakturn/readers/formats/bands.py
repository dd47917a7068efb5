"""A user's own price bands: a limit in kW and a rate, for every slot and day or for each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from peakturn._errors import InputError
from peakturn.market.prices import MarketDay, price_table
from peakturn.readers.reading import Content, Format, Reading, date_facts, gathered, has, some
from peakturn.readers.regional import Market, note_days
from peakturn.readers.sheets import Sheet
from peakturn.readers.table import read_table
from peakturn.scenario.market import BandSettings, MarketSettings
from peakturn.scenario.messages import explain

EVERY_DAY = "every day"
_COLUMNS = {
    "limit": "limit limits limitkw upperlimit upto uptokw",
    "rate": "rate rates price",
}
_NO_LIMIT = ("inf", "infinity", "∞")


def _read(sheet: Sheet, header: int, market: MarketSettings) -> Content:
    table = read_table(sheet, header, _COLUMNS | {"slot": "slot", "date": "date"})
    table.expect_unit("limit", "kW")
    table.words = ["" if word.lower() in _NO_LIMIT else word for word in table.words]
    rows = table.frame(
        date=EVERY_DAY,
        slot=table.numbers("slot") if "slot" in table else np.nan,
        limit=np.nan_to_num(table.numbers("limit", blanks=True), nan=np.inf),
        rate=table.numbers("rate"),
    )
    facts: dict[str, Any] = {"rows": len(table)}
    if "slot" in table:
        cause = f"is no slot from 0 to {market.slots - 1}; mend it or set market.slots"
        table.refuse("slot", ~np.isin(rows["slot"], np.arange(market.slots)), cause)
    if "date" in table:
        (dates,) = table.times("date", order=market.date_order, series=False)
        rows["date"] = dates.astype("datetime64[D]").astype(str)
        facts |= date_facts(dates)
    facts |= {"lowest_rate": float(rows["rate"].min()), "highest_rate": float(rows["rate"].max())}
    return Content({"bands": rows}, facts, table.notes)


def band_market(readings: Sequence[Reading], market: MarketSettings, notes: list[str]) -> Market:
    """A market day for each date. Its limits are a group's kW as they stand."""
    if not has(readings, "bands"):
        raise InputError(
            f"{readings[0].source}: its limits are shares of a group's full demand; "
            "set market.full_demand_kw"
        )
    rows = gathered(readings, "bands", ["date", "slot", "limit"], notes)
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
        table = price_table([slot.limits for slot in bands], [slot.rates for slot in bands])
        days.append(MarketDay(str(date), table, per_kwh=False))
    note_days(notes, [], [], [day.label for day in days if day.label != EVERY_DAY])
    return Market(days, {}, rows.drop(columns=["source", "line"]))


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
