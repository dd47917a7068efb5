"""Which tables make market days, which make homes, and by what rule."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from peakturn._errors import InputError
from peakturn.market.appliances import Appliances
from peakturn.readers.bids import bid_market
from peakturn.readers.content import FileTable, has, some, stacked, without_repeats
from peakturn.readers.dated import Dated, Weekly
from peakturn.readers.formats.appliances import listed_homes
from peakturn.readers.formats.bands import band_market
from peakturn.readers.formats.sessions import in_one_case
from peakturn.readers.meters import dated_meters, mean_load
from peakturn.readers.regional import MarketDays, currency_of, daily_series, fitted_market
from peakturn.readers.tables.times import NO_DATE
from peakturn.scenario.market import MarketSettings

_KINDS = {
    "prices": {"price", "demand", "bid prices", "bid volumes", "availability", "units", "bands"},
    "tariff": {"weekly price"},
    "solar": {"solar"},
    "ambient": {"temperature"},
    "homes": {"load", "appliances"},
    "vehicles": {"sessions"},
    "transformers": {"fleet"},
}
_OWN_KWH = re.compile(r" \(\S+ kWh a day, not \S+\)")
_GLITCH = 2  # times the usual peak of solar output


def use_of(table: FileTable) -> str | None:
    """The key that takes this table, if one does."""
    return next((key for key, kinds in _KINDS.items() if kinds & set(table.content.parts)), None)


def full_key(use: str) -> str:
    return f"feeder.{use}" if use in ("ambient", "transformers") else f"market.{use}"


def market_of(tables: Sequence[FileTable], market: MarketSettings, notes: list[str]) -> MarketDays:
    if _stands_alone(tables, "bands"):
        kind, build = "price-bands", band_market
    elif has(tables, "bid prices") or has(tables, "bid volumes"):
        kind, build = "aemo-bids", bid_market
    elif has(tables, "price") and has(tables, "demand"):
        kind, build = (
            "aemo-" * all(t.format.startswith("aemo-") for t in tables) + "price-and-demand",
            fitted_market,
        )
    else:
        mend = "bands take prices with demand, or bids"
        if has(tables, "price"):
            mend = "add the demand of the same days, or give it as market.tariff"
        elif has(tables, "demand"):
            mend = "it is a grid's demand, so add the prices of the same days"
        raise InputError(f"{tables[0].source}: {tables[0].format} alone gives no bands; {mend}")
    built = build(tables, market, notes)
    currency = currency_of(tables) or ("AUD" if kind == "aemo-bids" else None)
    facts = {"price_format": kind, "market_days": len(built.days), **built.facts}
    return built._replace(facts=facts | {"currency": currency})


def tariff_of(
    tables: Sequence[FileTable], market: MarketSettings, notes: list[str]
) -> Dated | Weekly:
    """Prices per MWh."""
    currency = {"currency": currency_of(tables)}
    for table in (table for table in tables if "weekly price" in table.content.parts):
        if other := next((other for other in tables if other is not table), None):
            raise InputError(
                f"market.tariff: {table.source} has rates for every day, and {other.source} has "
                "prices too; give one or the other"
            )
        rates = table.content.parts["weekly price"].to_numpy(float).reshape(12, 7, -1)
        return Weekly(rates, {"mean_price": table.content.facts["mean_price"]} | currency)
    days = daily_series(tables, "price", market, notes)
    if not days.dates:
        raise InputError(f"market.tariff: {tables[0].source} has no whole day of prices")
    if days.dates == (NO_DATE,):
        return Weekly(np.tile(days.values, (12, 7, 1)), days.facts | currency)
    return days._replace(facts={"tariff_days": len(days.dates), **days.facts} | currency)


def temperature_of(tables: Sequence[FileTable], market: MarketSettings, notes: list[str]) -> Dated:
    days = daily_series(tables, "temperature", market, notes)
    if not days.dates:
        raise InputError(f"feeder.ambient: {tables[0].source} has no whole day of temperatures")
    mean = days.facts["mean_temperature"]
    return days._replace(facts={"temperature_days": len(days.dates), "mean_temperature": mean})


def solar_of(tables: Sequence[FileTable], market: MarketSettings, notes: list[str]) -> Dated:
    """Each series' kW. ``facts`` has its name in ``meters``, and its ``installed_kw``.

    Where no file says what is installed, a series' highest slot stands for it.
    """
    solar = dated_meters(tables, "solar", market.slots, notes)
    names, peaks = solar.facts["meters"], solar.values.max(axis=2)
    if idle := [name for name, days in zip(names, peaks, strict=True) if not np.nanmax(days)]:
        raise InputError(f"market.solar: {some(idle)} generates nothing; leave it out")
    stated = {
        name: table.content.facts.get("installed_kw")
        for table in tables
        for meter in table.content.parts["solar"]["meter"].unique()
        for name in (meter, f"{table.source}: {meter}")
    }
    installed, by_highest, by_size = [], [], []
    for name, days in zip(names, peaks, strict=True):
        highest, date = float(np.nanmax(days)), solar.dates[np.nanargmax(days)]
        installed.append(kw := stated[name] or highest)
        said = f"{name} is multiplied by {market.solar_kw / kw:.3g}, for its {kw:.4g} kW"
        if stated[name]:
            by_size.append(said)
        else:
            by_highest.append(f"{said} on {date}")
        usual = stated[name] or np.sort(days[~np.isnan(days)])[-2:][0]
        if highest > _GLITCH * usual > 0:
            than = "is installed" if stated[name] else "any other day reaches"
            notes.append(
                f"Solar output {name} reaches {highest:.4g} kW on {date}, {highest / usual:.1f} "
                f"times what {than}; check that reading"
            )
    scaled = f"Solar output is scaled to market.solar_kw = {market.solar_kw:g}"
    if by_size:
        notes.append(f"{scaled} from the power installed: {some(by_size, 2, '; ')}")
    if by_highest:
        notes.append(
            f"{scaled} from its highest slot: {some(by_highest, 2, '; ')}. If you know the power "
            "installed, give it as installed_kw in a description of the file"
        )
    return solar._replace(facts=solar.facts | {"installed_kw": installed})


def sessions_of(tables: Sequence[FileTable], notes: list[str]) -> pd.DataFrame:
    """All sessions in order of arrival. Those of a named driver that are given twice count once."""
    rows = stacked(tables, "sessions")
    rows["driver"] = in_one_case(rows["driver"], notes)
    named = rows["driver"].notna()
    rows = pd.concat([without_repeats(rows[named], ["driver", "arrival"], notes), rows[~named]])
    rows = rows.sort_values(["arrival", "departure", "kwh"], ignore_index=True)
    return rows.drop(columns=["source", "line"])


def homes_of(
    tables: Sequence[FileTable], market: MarketSettings, notes: list[str]
) -> Appliances | pd.DataFrame:
    """Appliances as listed, or else mean kW with a row for each meter."""
    if _stands_alone(tables, "appliances"):
        return listed_homes(tables)
    return mean_load(tables, market.slots, notes)


def file_notes(tables: Sequence[FileTable]) -> list[str]:
    """Each note once, after the files that it is about. A day's kWh are said only of one file."""
    sources: dict[str, dict[str, str]] = {}
    for table in tables:
        for note in table.content.notes:
            sources.setdefault(_OWN_KWH.sub("", note), {})[table.source] = note
    return [
        f"{some(own, 2)}: {shared if len(own) > 1 else next(iter(own.values()))}"
        for shared, own in sources.items()
    ]


def sentences(notes: Sequence[str]) -> tuple[str, ...]:
    return tuple(f"{note}." for note in dict.fromkeys(notes))


def _stands_alone(tables: Sequence[FileTable], kind: str) -> bool:
    """Whether the tables are of this kind, which mixes with no other."""
    mine = [table for table in tables if kind in table.content.parts]
    others = [table for table in tables if kind not in table.content.parts]
    if mine and others:
        raise InputError(
            f"{mine[0].source} holds {mine[0].format} and {others[0].source} holds "
            f"{others[0].format}; give one or the other"
        )
    return bool(mine)
