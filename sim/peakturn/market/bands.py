"""Step prices, for one group in kW and for a whole region in MW."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from peakturn._arrays import Floats
from peakturn._numba.jit import jit, jit_forceinline

# A band includes its upper limit, also when the demand is a rounded sum such as 0.1 + 0.2.
ON_LIMIT_KW = 1e-9


class PriceTable(NamedTuple):
    """Bands as ``[slot, band]``. Each row ends with one or more infinite limits."""

    limits: Floats
    rates: Floats


class MarketDay(NamedTuple):
    """One day's prices, before they are fitted to a group.

    If ``per_kwh``, the limits are in kW for each kWh that the group uses in the day.
    ``label`` is the ISO date, where there is one.
    """

    label: str
    table: PriceTable
    per_kwh: bool


def price_table(
    limits: Sequence[Sequence[float] | Floats], rates: Sequence[Sequence[float] | Floats]
) -> PriceTable:
    """A table from each slot's finite limits and its rates, of which there is one more."""
    shape = (len(rates), max(len(row) for row in rates))
    table = PriceTable(np.full(shape, np.inf), np.empty(shape))
    for slot, (slot_limits, slot_rates) in enumerate(zip(limits, rates, strict=True)):
        table.limits[slot, : len(slot_limits)] = slot_limits
        table.rates[slot] = slot_rates[-1]
        table.rates[slot, : len(slot_rates)] = slot_rates
    return table


def regional_day(
    label: str, merit_order: PriceTable, demand_mw: Floats, flexible_share: float
) -> MarketDay:
    """A region's day in MW and $/MWh, as met by a group that stands for a share of its energy.

    The group's load comes on top of the rest of each slot's demand. Prices become cents per kWh.
    The region's energy over the day must be above zero.
    """
    region_mwh = 24 * demand_mw.mean()
    headroom = merit_order.limits - (1 - flexible_share) * demand_mw[:, None]
    table = PriceTable(headroom / (flexible_share * region_mwh), merit_order.rates / 10)
    return MarketDay(label, table, per_kwh=True)


@jit_forceinline
def band_of(prices: PriceTable, slot: int, demand: float) -> int:
    """The first band whose limit the demand does not exceed."""
    low, high = 0, prices.limits.shape[1] - 1
    while low < high:
        middle = (low + high) >> 1
        if demand - ON_LIMIT_KW <= prices.limits[slot, middle]:
            high = middle
        else:
            low = middle + 1
    return low


@jit_forceinline
def price_at(prices: PriceTable, slot: int, demand: float) -> float:
    """What every kWh in the slot costs at this total demand."""
    return float(prices.rates[slot, band_of(prices, slot, demand)])


@jit
def prices_at(prices: PriceTable, limit_scale: Floats, demand: Floats) -> Floats:
    """The price for each group and slot."""
    price = np.empty_like(demand)
    for group in range(len(demand)):
        for slot in range(demand.shape[1]):
            price[group, slot] = price_at(prices, slot, demand[group, slot] / limit_scale[group])
    return price


def published_prices(prices: PriceTable) -> Floats:
    """Each slot's price in the lowest band that a group can be in."""
    return prices_at(prices, np.ones(1), np.zeros((1, len(prices.rates)))).ravel()
