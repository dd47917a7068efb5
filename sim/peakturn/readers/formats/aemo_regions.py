"""AEMO's regional tables: price and demand, DISPATCHREGIONSUM and DISPATCHPRICE."""

import numpy as np

from peakturn.readers.content import Content, Format
from peakturn.readers.formats.market_series import market_facts, market_rows
from peakturn.readers.regional import matching_region
from peakturn.readers.tables.body import read_table
from peakturn.readers.tables.intervals import Timeline
from peakturn.readers.tables.quantities import Quantity, by_owner
from peakturn.readers.tables.roles import Column
from peakturn.readers.tables.sheets import Sheet
from peakturn.readers.tables.times import ends_in
from peakturn.readers.tables.units import MW, Unit, unit_in
from peakturn.scenario.market import MarketSettings

_KEY = {"region": "region regionid", "end": "settlementdate"}
_DEMAND, _PRICE = {"demand": "totaldemand"}, {"price": "rrp"}
_UNITS = {"demand": MW, "price": Unit("price", 1, "$/MWh", "AUD")}


def _read(sheet: Sheet, header: int, market: MarketSettings) -> Content:
    table = read_table(sheet, header, _KEY | _DEMAND | _PRICE | {"run": "intervention"})
    if "run" in table:
        # An intervention adds a second run of the market, which sets no price.
        table = table.only(table.numbers("run") == 0)
    if not len(table):
        return Content({}, {"rows": 0})
    table.refuse("region", table.each("region", lambda word: not word, bool), "is empty")
    table.respell("region", str.upper)
    stamps = ends_in(table, "end", market.date_order)
    timeline = Timeline(table, stamps, None, market.model_copy(update={"time_stamps": "end"}))
    timeline.side_is_settled = True
    rows, parts = np.arange(len(table)), {}
    regions = dict(by_owner(table, Column("region", "", "text"), rows))
    taken = {table.titles["region"]: "id", table.titles["end"]: "end"}
    for kind in (kind for kind in _UNITS if kind in table):
        unit = unit_in(title := table.titles[kind])
        if not unit or unit.kind != "energy" or kind == "price":
            unit = table.unit(kind, _UNITS[kind])
        if kind == "price" and unit.currency in (None, "$"):
            unit = unit._replace(currency="AUD")
        quantity = Quantity(table, Column(kind, title, "numbers"), "", rows, kind, unit, False)
        parts[kind] = market_rows(timeline, kind, [(r, quantity, at) for r, at in regions.items()])
        taken[title] = f"{kind} {unit.name}"
    chosen = matching_region([*regions], market.region or "")
    shown = {k: part[part["region"] == chosen] if chosen else part for k, part in parts.items()}
    facts = {"rows": table.rows_read, **market_facts(shown, pooled=True), "columns": taken}
    return Content(parts, facts | {"regions": sorted(regions)}, table.notes)


PRICE_AND_DEMAND = Format("aemo-price-and-demand", _read, _KEY | _DEMAND | _PRICE)
DEMAND = Format("aemo-demand", _read, _KEY | _DEMAND)
PRICE = Format("aemo-price", _read, _KEY | _PRICE)
