"""A table's prices and demand, as rows of intervals for each region."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn.readers.content import (
    Content,
    counted,
    date_facts,
    distinct_dates,
    mean_of,
    regions_of,
    some,
)
from peakturn.readers.regional import matching_region
from peakturn.readers.tables import sense, words
from peakturn.readers.tables.cells import Cells, picked
from peakturn.readers.tables.dates import HOUR
from peakturn.readers.tables.intervals import Intervals, Timeline
from peakturn.readers.tables.quantities import Quantity, by_owner
from peakturn.readers.tables.roles import Column, own_words, says_load
from peakturn.readers.tables.units import MW, Unit, unit_in, without_unit
from peakturn.readers.tables.words import plain
from peakturn.scenario.market import MarketSettings

MARKET_FORMATS = {
    ("price",): "price-series",
    ("demand",): "demand-series",
    ("price", "demand"): "price-and-demand",
}
# As ENTSO-E and Open Power System Data name a zone within a title.
_ZONE = re.compile(r"(?:BZN|CTA|CTY|MBA)\|([^\s(\[]+)|^([A-Z]{2}(?:_\w+?)??)_(?:load|price)")


def market_content(
    found: Sequence[Quantity],
    columns: Sequence[Column],
    owner: Column | None,
    timeline: Timeline,
    market: MarketSettings,
    *,
    beside_load: bool,
) -> Content:
    """Several columns of prices are regions, unless they stand ``beside_load`` of a home."""
    table, parts = timeline.table, {}
    titles = " ".join(column.title for column in columns if column.role == "empty")
    has_demand = any(quantity.role == "demand" for quantity in found)
    for kind in ("price", "demand"):
        if not (mine := _candidates([q for q in found if q.role == kind], owner)):
            continue
        series = [
            (_region(name) or _region_in(quantity, mine, titles), quantity, places)
            for quantity in mine
            for name, places in by_owner(table, owner, quantity.rows)
        ]
        regions = list(dict.fromkeys(region for region, _, _ in series))
        if beside_load and len(mine) > 1 and not matching_region(regions, market.region or ""):
            raise _undecided(mine)
        if market.region and (chosen := matching_region(regions, market.region)):
            if others := [region for region in regions if region != chosen]:
                table.notes.append(f"other regions than {chosen} were left out: {some(others)}")
            series = [one for one in series if one[0] == chosen]
            for quantity in (q for q in mine if not any(q is one[1] for one in series)):
                quantity.role = "other region"
        for quantity in dict.fromkeys(one[1] for one in series):
            quantity.unit = _unit(quantity, columns, has_demand)
            quantity.note_placeholders()
            if kind == "price":
                _add_surcharges(quantity, found, columns)
        parts[kind] = market_rows(timeline, kind, series)
    facts = market_facts(parts, pooled=False)
    return Content(parts, facts, format=MARKET_FORMATS[tuple(parts)])


def one_price(
    found: Sequence[Quantity], columns: Sequence[Column], market: MarketSettings
) -> tuple[Quantity, Floats]:
    """The price of a table that has one in every row, and its values per MWh."""
    prices = _candidates([quantity for quantity in found if quantity.role == "price"], None)
    table = found[0].table
    if len(prices) > 1 and market.region:
        chosen = matching_region([quantity.title for quantity in prices], market.region)
        prices = [quantity for quantity in prices if quantity.title == chosen] or prices
    if len(prices) > 1:
        raise _undecided(prices)
    if not prices or len(prices[0].rows) < len(table):
        raise table.error(
            "only some of its rows are prices of the electricity that a home buys; "
            "remove the others"
        )
    price = prices[0]
    price.unit = _unit(price, columns, has_demand=False)
    _add_surcharges(price, found, columns)
    return price, (price.values * price.unit.scale).round(10)


def first_sequence(table: Cells, columns: Sequence[Column]) -> Cells:
    """ENTSO-E lists a second auction's prices beside those of the market that most trade on."""
    for column in (c for c in columns if words.SEQUENCE.search(c.name) and not c.given):
        if len(table.columns[column.key].distinct) > 3:
            continue
        later = table.each(column.key, lambda word: word.endswith(("2", "3")), bool)
        if later.any() and not later.all():
            table.notes.append(
                f"only the first sequence was used, and {counted(later.sum(), 'row')} of later "
                f'ones left out; for another, mark {column.title} "id" in market.columns and name '
                "it in market.region"
            )
            table, column.role = table.only(~later), "ignore"
    return table


def interval_rows(found: Intervals, **columns: Any) -> pd.DataFrame:
    times = {name: getattr(found, name) for name in ("fold", "length", "span", "offset")}
    end = (found.start + found.length).view("datetime64[s]")
    return pd.DataFrame({"end": end, **times, **columns}, copy=False)


def market_rows(
    timeline: Timeline, kind: str, series: Sequence[tuple[str, Quantity, Any]]
) -> pd.DataFrame:
    """Prices per MWh or demand in MW. Each series is a region, a quantity and places in it."""
    table, frames, blank, wrong = timeline.table, [], [], []
    regions = pd.CategoricalDtype(sorted({region for region, _, _ in series}))
    for region, quantity, places in series:
        rows, values = picked(quantity.rows, places), picked(quantity.values, places)
        unit = quantity.unit
        assert unit
        timeline.settle_side(rows, values)
        found = timeline.intervals(rows, ~np.isnan(values))
        rows, values = picked(rows, found.rows), picked(values, found.rows)
        if (scale := unit.scale / (1 if kind == "price" else MW.scale)) != 1:
            values = (values * scale).round(10)
        if unit.kind == "energy":
            values = values * HOUR / found.length
        code = (
            sense.impossible(values, 50_000, 1000)
            if kind == "price"
            else sense.impossible(values, 0)
        )
        blank.append(rows[np.isnan(values)])
        wrong.append(rows[code])
        codes = np.full(len(rows), regions.categories.get_loc(region), np.int32)
        frame = interval_rows(
            found,
            region=pd.Categorical.from_codes(codes, dtype=regions),
            line=picked(table.lines, rows),
            **{kind: values},
        )
        keep = ~np.isnan(values) & ~code
        frames.append(frame if keep.all() else frame[keep])
    for flawed, flaw in ((blank, f"without a {kind}"), (wrong, f"with an impossible {kind}")):
        if len(rows := np.unique(np.concatenate(flawed))):
            line = table.lines[rows[0]]
            table.notes.append(f"{counted(len(rows), 'row')} {flaw} left out, from line {line}")
    result = (
        pd.concat(frames, ignore_index=True) if frames[1:] else frames[0].reset_index(drop=True)
    )
    currencies = {one[1].unit.currency for one in series if one[1].unit}
    result.attrs["currency"] = currencies.pop() if len(currencies) == 1 else None
    return result


def market_facts(parts: dict[str, pd.DataFrame], pooled: bool) -> dict[str, Any]:
    """Means and extremes, of several regions only if they may be ``pooled``."""
    named = {kind: set(regions_of(rows)) for kind, rows in parts.items()}
    facts: dict[str, Any] = {"regions": sorted(set().union(*named.values()) - {""})}
    lasts = (rows["end"].to_numpy() - np.timedelta64(1, "s") for rows in parts.values())
    facts |= date_facts(np.concatenate([distinct_dates(times) for times in lasts]))
    for kind, unit in (("demand", "_mw"), ("price", "")):
        if (
            kind in parts
            and len(known := parts[kind][kind].to_numpy())
            and (pooled or len(named[kind]) == 1)
        ):
            facts |= {
                f"mean_{kind}{unit}": mean_of(parts[kind], kind),
                f"lowest_{kind}{unit}": float(known.min()),
                f"highest_{kind}{unit}": float(known.max()),
                f"negative_{kind}s": int((known < 0).sum()),
            }
    return facts | ({"currency": parts["price"].attrs["currency"]} if "price" in parts else {})


def _candidates(quantities: list[Quantity], owner: Column | None) -> list[Quantity]:
    """Those with any value, and with tax where there is a choice. Several stand for regions."""
    for reason, wanted in (
        ("empty", lambda q: not np.isnan(q.values).all()),
        ("before tax", lambda q: not words.BEFORE_TAX.search(q.name)),
        ("a part of the whole", lambda q: bool(words.TOTAL.search(q.name))),
    ):
        if len(quantities) > 1 and (kept := [*filter(wanted, quantities)]):
            for quantity in (q for q in quantities if q not in kept):
                quantity.role = reason
            quantities = kept
    names = [own_words(quantity.name) for quantity in quantities]
    if len({q.column.key for q in quantities}) > 1 and (owner or len(set(names)) < len(names)):
        raise _undecided(quantities)
    return quantities


def _undecided(quantities: Sequence[Quantity]) -> InputError:
    first = quantities[0]
    if not first.unit and any(says_load(q.name) for q in quantities) and first.role == "price":
        titles = some(quantity.title for quantity in quantities)
        return first.table.error(f"it is not clear whether {titles} are prices or what a home used")
    return first.table.error(
        f"{some(q.title for q in quantities)} could each be "
        f"the {first.role}; pick one, as in "
        f'--set \'market.columns={{"{first.title}" = "{first.role}"}}\''
        + ', or add them up by marking the others "surcharge"'
        * (first.role == "price")
    )


def _add_surcharges(price: Quantity, found: Sequence[Quantity], columns: Sequence[Column]) -> None:
    for extra in (quantity for quantity in found if quantity.role == "surcharge"):
        assert price.unit
        extra.unit = _unit(extra, columns, has_demand=False)
        codes = {unit.currency for unit in (price.unit, extra.unit) if unit.currency}
        if sum(map(str.isupper, codes)) > 1:
            raise price.table.error(f"{price.title} and {extra.title} differ in currency")
        if not np.array_equal(price.rows, extra.rows):
            raise price.table.error(f"{extra.title} is added only from a column of its own")
        price.values = price.values + extra.values * extra.unit.scale / price.unit.scale
        price.table.notes.append(f"{extra.title} was added to {price.title}")


def _region(name: str) -> str:
    return found[1] if (found := _ZONE.match(name)) and found[1] else name


def _region_in(quantity: Quantity, among: Sequence[Quantity], empty_titles: str) -> str:
    """The zone that a title names. Among several columns, it is whatever sets this one apart."""
    if found := _ZONE.search(quantity.title) or (len(among) == 1 and _ZONE.search(empty_titles)):
        return found[1] or found[2]
    if len({own_words(other.name) for other in among}) == 1:
        return ""
    parts = without_unit(quantity.title).replace("_", " ").split()
    own = [part for part in parts if own_words(plain(part)) or not plain(part)]
    return " ".join(own).strip(" -,") or quantity.title


def _unit(quantity: Quantity, columns: Sequence[Column], has_demand: bool) -> Unit:
    """The unit that is stated, or else the likeliest, with a note."""
    table, stated = quantity.table, quantity.unit
    if quantity.role == "demand":
        unit = stated if stated and stated.kind in ("power", "energy") else MW
    elif stated and stated.kind == "price" and not np.isnan(stated.scale):
        unit = stated
    elif words.VAT.search(quantity.name):
        stated = unit = Unit("price", 10, "p/kWh", "GBP")
    else:
        unit = _likeliest_price(quantity, has_demand)
    if unit is not stated:
        table.notes.append(
            f"{quantity.title} does not name its unit in full, so it was read as {unit.name}; "
            "market.columns or market.unit decides otherwise"
        )
    for column in (
        c for c in columns if c.role == "currency" and unit.currency in (None, "$", "kr")
    ):
        codes = {word.upper() for word in table.columns[column.key].sample() if word}
        if len(codes) > 1:
            raise table.error(f"mixes the currencies {some(sorted(codes))}")
        money = unit_in(code := codes.pop()) if codes else None
        unit = unit._replace(currency=money.currency if money else code)
    return unit


def _likeliest_price(quantity: Quantity, has_demand: bool) -> Unit:
    stated, size = quantity.unit, np.nanmedian(np.append(np.abs(quantity.values), 0))
    currency = stated.currency if stated else None
    if stated and stated.kind == "money" and stated.scale < 1:
        return Unit("price", 10, f"{stated.name}/kWh", currency)
    if stated and stated.kind in ("power", "energy") and stated.scale >= MW.scale:
        return Unit("price", 1, "per MWh")
    if size < 2:
        return Unit("price", 1000, "per kWh", currency)
    retail = words.RATE.search(quantity.name) and not has_demand
    if retail or (stated and stated.kind != "money"):
        return Unit("price", 10, "c/kWh", currency)
    return Unit("price", 1, "per MWh", currency)
