"""Storage units that in turn give their best reply to a price that follows their group's load.

A band's price holds for every kWh in the slot, so a slot's cost jumps at each limit. A unit plans
against the lower convex hull of that cost, and keeps the plan only if its real cost is lower.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from peakturn._arrays import Flags, Floats, Ints
from peakturn._numba.jit import jit_inline, jit_no_refcount
from peakturn.market.bands import PriceTable, band_of
from peakturn.market.loads import Loads, fill_home
from peakturn.solvers.batteries.meter import (
    HOMES_AT_ONCE,
    OVER_CAP,
    Meter,
    Outlook,
    final_value,
    least_within,
    new_meter,
    put_off,
    read_meter,
    store_cost,
)
from peakturn.solvers.batteries.planner import (
    MOST_PIECES,
    Curves,
    Planner,
    begin_curve,
    new_planner,
    plan_store,
)
from peakturn.solvers.batteries.plans import NO_KW, Owners, Plans, add_plan, power_range

# A new plan has to save this much. Power is continuous, so replies could creep on for ever.
LEAST_GAIN = 0.01
_MOST_LIMITS = MOST_PIECES - 4  # in one curve; of more, it takes every so many
_GRAIN = 2.0**-30  # Slopes are rounded to this, so that equal prices stay equal.


class SharedLoad(NamedTuple):
    """The groups' bands and load. Replies keep ``load`` and ``weighted_kw`` up to date."""

    prices: PriceTable
    limit_scale: Floats  # [group]
    load: Floats  # [group, slot]
    weight: Floats  # [home]: how much its cost counts in a joint plan; empty if each is selfish
    weighted_kw: Floats  # [group, slot]: in a joint plan, each member's import × its weight
    is_smooth: bool = False  # whether the price rises steadily through each band


class _Slot(NamedTuple):
    """What one store faces in one slot."""

    number: int
    net: float  # its home's load without it
    load: float  # its group's load without it
    scale: float
    shared: float  # the others' imports whose price it minds
    rate: float  # on top of the band's price
    sell: float
    cap: float
    floor: float


def best_replies(
    outlook: Outlook, shared: SharedLoad, plans: Plans, owners: Owners, rounds: int
) -> int:
    """Until nobody gains, or for so many ``rounds``. Returns how many groups had not settled.

    The outlook's quoted price is one row, which only sets the worth of what is left in a battery.
    """
    slots, groups = len(outlook.date), len(shared.load)
    work = new_planner(slots, outlook.hours), new_meter(slots), np.empty(slots)
    for _ in range(rounds):
        moved = np.zeros(groups, bool)
        for first in range(0, len(owners.home), HOMES_AT_ONCE):
            batch = owners.some(slice(first, first + HOMES_AT_ONCE))
            _reply_each(outlook, shared, plans, batch, *work, moved)
        if not moved.any():
            break
        owners = owners.some(moved[outlook.groups.of[owners.home]])
    return int(moved.sum())


def add_weighted_imports(loads: Loads, group: Ints, weight: Floats, weighted_kw: Floats) -> None:
    """Add each home's imports, times its weight, to the row of its ``group``."""
    if len(weight):
        _add_weighted(loads, group, weight, np.empty(weighted_kw.shape[1]), weighted_kw)


@jit_no_refcount
def _add_weighted(
    loads: Loads, group: Ints, weight: Floats, net: Floats, weighted_kw: Floats
) -> None:
    run = 0
    for home in range(len(weight)):
        run = fill_home(loads, home, run, net)
        for slot in range(len(net)):
            weighted_kw[group[home], slot] += weight[home] * max(net[slot], 0.0)


@jit_no_refcount
def _reply_each(
    outlook: Outlook,
    shared: SharedLoad,
    plans: Plans,
    owners: Owners,
    planner: Planner,
    meter: Meter,
    old: Floats,
    moved: Flags,
) -> None:
    stores, hours = plans.stores, outlook.hours
    for owner, home in enumerate(owners.home):
        group = outlook.groups.of[home]
        read_meter(outlook, home, meter)
        for n in range(owners.first[owner], owners.last[owner]):
            add_plan(plans, n, 1.0, meter.net)
        _count_weighted(shared, group, home, -1.0, meter.net)
        for n in range(owners.first[owner], owners.last[owner]):
            start, end, value = stores.start[n], stores.end[n], final_value(stores, n, meter.buy)
            kw = plans.kw[plans.at[n] : plans.at[n] + end - start]
            add_plan(plans, n, -1.0, meter.net)
            add_plan(plans, n, -1.0, shared.load[group])
            gain = store_cost(plans, n, hours, value)
            for slot in range(start, end):
                faced = _faced(outlook, shared, meter, group, home, slot)
                old[slot], extra = kw[slot - start], put_off(stores, n, outlook.date[slot])
                least, most = power_range(plans, n, slot)
                least = least_within(faced.floor - faced.net, least, most)
                _hull_curve(planner.curves, shared, faced, least, most, extra)
            plan_store(planner, stores, n, value, kw)
            gain -= store_cost(plans, n, hours, value)
            for slot in range(start, end):
                if abs(kw[slot - start] - old[slot]) > NO_KW:
                    faced = _faced(outlook, shared, meter, group, home, slot)
                    gain += hours * _cost(shared, faced, old[slot])
                    gain -= hours * _cost(shared, faced, kw[slot - start])
            if gain > LEAST_GAIN:
                moved[group] = True
            else:
                for slot in range(start, end):
                    kw[slot - start] = old[slot]
            add_plan(plans, n, 1.0, meter.net)
            add_plan(plans, n, 1.0, shared.load[group])
        _count_weighted(shared, group, home, 1.0, meter.net)


@jit_inline
def _count_weighted(shared: SharedLoad, group: int, home: int, times: float, net: Floats) -> None:
    if len(shared.weight):
        for slot in range(len(net)):
            shared.weighted_kw[group, slot] += times * shared.weight[home] * max(net[slot], 0.0)


@jit_inline
def _faced(
    outlook: Outlook, shared: SharedLoad, meter: Meter, group: int, home: int, slot: int
) -> _Slot:
    at, row = uint64(slot), uint64(group)
    return _Slot(
        slot,
        meter.net[at],
        shared.load[row, at],
        shared.limit_scale[row],
        shared.weighted_kw[row, at] / shared.weight[home] if len(shared.weight) else 0.0,
        meter.buy[at] - outlook.quoted[0, at],
        meter.sell[at],
        meter.cap[at],
        meter.floor[at],
    )


@jit_no_refcount
def _cost(shared: SharedLoad, slot: _Slot, kw: float) -> float:
    """For an hour, if the store draws so much."""
    limits, rates, row = shared.prices.limits, shared.prices.rates, uint64(slot.number)
    load, net = (slot.load + kw) / slot.scale, slot.net + kw
    band = band_of(shared.prices, slot.number, load)
    price, bought = rates[row, band], max(net, 0.0)
    if shared.is_smooth and band:
        begins, ends = limits[row, band - 1], limits[row, band]
        if ends == np.inf:  # The last band is taken to be as wide as the one before.
            ends = 2 * begins - (limits[row, band - 2] if band > 1 else 0.0)
        if ends > begins:
            price -= (price - rates[row, band - 1]) * (ends - load) / (ends - begins)
    sold = bought - max(net, slot.floor)
    own = slot.rate * bought - slot.sell * sold + OVER_CAP * max(net - slot.cap, 0.0)
    return float(price * (bought + slot.shared) + own)


@jit_inline
def _hull_curve(
    curves: Curves, shared: SharedLoad, slot: _Slot, least: float, most: float, extra: float
) -> None:
    """The hull of the cost at the limits of the bands, and at the home's cap, 0 and floor.

    Where exports earn more than imports cost, that bend is real, and the hull begins anew.
    """
    prices, row = shared.prices, uint64(slot.number)
    band = band_of(prices, slot.number, (slot.load + least) / slot.scale)
    top = band_of(prices, slot.number, (slot.load + most) / slot.scale)
    stride, count, fixed = (top - band) // _MOST_LIMITS + 1, 0, 0
    edges, slopes = curves.kw[row], curves.price[row]
    begin_curve(curves, slot.number, least)
    kw, cost = least, _cost(shared, slot, least)
    while kw < most:
        limit = prices.limits[row, band] * slot.scale - slot.load if band < top else most
        if limit <= kw + NO_KW and band < top:
            band += stride
            continue
        ahead = min(limit, most)
        for bend in (slot.floor - slot.net, -slot.net, slot.cap - slot.net):
            ahead = bend if kw + NO_KW < bend < ahead - NO_KW else ahead
        reached = _cost(shared, slot, ahead)
        slope = (reached - cost) / (ahead - kw) + extra
        if kw == -slot.net and slot.sell > slot.rate + prices.rates[row, min(band, top)]:
            fixed = count
        while count > fixed and slope <= slopes[count - 1]:
            count -= 1
            share = (edges[count + 1] - edges[count]) / (ahead - edges[count])
            slope += share * (slopes[count] - slope)
        edges[count + 1], slopes[count] = ahead, np.rint(slope / _GRAIN) * _GRAIN
        count, kw, cost = count + 1, ahead, reached
    curves.pieces[row] = count
