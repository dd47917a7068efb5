"""One home as its device sees it: its load, its prices, and what a store's power costs it."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from peakturn._arrays import Flags, Floats, Ints
from peakturn._numba.jit import jit_inline
from peakturn.market.bills import Rates
from peakturn.market.demand import EVERY_SLOT, mean_import
from peakturn.market.groups import Groups, row_of
from peakturn.market.loads import Loads, fill_home, first_run
from peakturn.market.storage_units import StorageUnits
from peakturn.solvers.batteries.planner import WEAR, Curves, begin_curve, extend_curve
from peakturn.solvers.batteries.plans import Plans, held_at, waiting_of

# A kWh over a cap counts as this much dearer: enough to outweigh any tariff.
OVER_CAP = 1e5
# A battery's prices fall by this trifle each date, so it leaves to a later date what costs the same
# then. It then buys nothing on a run's last evening for a morning that the run does not reach.
# The price of its own surplus rises instead: it stores that at once, for cars that are yet to come.
PUT_OFF = WEAR / 10
# A kernel is given this many homes at a time, so that Ctrl-C gets through.
HOMES_AT_ONCE = 2_000


class Outlook(NamedTuple):
    """What all homes know of today and tomorrow."""

    fixed: Loads  # all but the stores
    groups: Groups
    rates: Rates
    quoted: Floats  # the price on top of the rates: one row, one for each group or for each home
    date: Ints  # [slot]: how many dates after that of slot 0
    hours: float
    caps: Floats  # [home, date]: the kW that each tries to keep its import to; or no rows
    width: Ints = EVERY_SLOT  # of the intervals that the caps are on: see ``Demand``
    at_once: Flags = np.empty(0, bool)  # [home]: whether only its battery is planned; or empty


class Meter(NamedTuple):
    """One home, by slot."""

    net: Floats
    buy: Floats
    sell: Floats
    cap: Floats
    late: Floats  # on top of ``buy``, for charging from the grid
    floor: Floats  # what would take ``net`` below this is curtailed
    spill: Floats  # what a curtailed kWh earns: nothing but a trifle that breaks ties


def new_meter(slots: int) -> Meter:
    net, buy, sell, late, floor, spill = np.zeros((6, slots))
    return Meter(net, buy, sell, np.full(slots, np.inf), late, floor, spill)


@jit_inline
def read_meter(outlook: Outlook, home: int, meter: Meter) -> None:
    """Fill it in, without the home's stores."""
    fixed, rates, row = outlook.fixed, outlook.rates, uint64(outlook.rates.row[home])
    fill_home(fixed, home, first_run(fixed.runs, home), meter.net)
    quote = uint64(row_of(outlook.quoted, outlook.groups, home))
    for slot in range(len(meter.net)):
        meter.buy[slot] = rates.imports[row, slot] + outlook.quoted[quote, slot]
        meter.sell[slot], meter.floor[slot] = rates.exports[row, slot], -fixed.export_kw
        meter.spill[slot] = 2 * PUT_OFF * outlook.date[slot]
        if meter.sell[slot] + meter.spill[slot] < meter.buy[slot]:
            meter.sell[slot] += meter.spill[slot]
        if len(outlook.caps):
            meter.cap[slot] = outlook.caps[home, outlook.date[slot]]
    if len(outlook.caps) and len(outlook.width):
        _share_caps(outlook.width[row], meter)


@jit_inline
def _share_caps(width: Ints, meter: Meter) -> None:
    """Turn the cap on each interval's mean into caps on its slots, in the shape of their load."""
    first = 0
    while first < len(width):
        slots, cap = max(width[first], 1), meter.cap[first] if width[first] else np.inf
        mean = mean_import(meter.net, first, slots)
        for slot in range(first, first + slots):
            own = max(meter.net[slot], 0.0)
            meter.cap[slot] = own + cap - mean if cap >= mean else own * cap / mean
        first += slots


@jit_inline
def energy_cost(meter: Meter, slots: int) -> float:
    """Of ``net`` in the first so many slots, if each were an hour."""
    cost = 0.0
    for slot in range(slots):
        net = max(meter.net[slot], meter.floor[slot])
        cost += net * (meter.buy[slot] if net > 0 else meter.sell[slot])
    return cost


@jit_inline
def tariff_curve(
    curves: Curves, meter: Meter, slot: int, least: float, most: float, extra: float
) -> None:
    """From ``least`` to ``most`` kW on top of ``net``, with ``extra`` on each price."""
    row = uint64(slot)
    net, buy, late = meter.net[row], meter.buy[row] + extra, meter.late[row]
    capped = min(meter.cap[row] - net, most)
    begin_curve(curves, slot, least_within(meter.floor[row] - net, least, most))
    extend_curve(curves, slot, min(meter.floor[row] - net, most), meter.spill[row] + extra)
    extend_curve(curves, slot, min(-net, most), meter.sell[row] + extra)
    if late:
        extend_curve(curves, slot, min(capped, 0.0), buy)
    extend_curve(curves, slot, capped, buy + late)
    extend_curve(curves, slot, most, buy + late + OVER_CAP)


@jit_inline
def least_within(to_limit: float, least: float, most: float) -> float:
    """A battery gives nothing that would be curtailed. ``to_limit`` kW reach the export limit."""
    return max(least, min(to_limit, 0.0, most))


@jit_inline
def put_off(stores: StorageUnits, n: int, date: int) -> float:
    return -PUT_OFF * date if stores.discharge_kw[n] else 0.0


@jit_inline
def final_value(stores: StorageUnits, n: int, buy: Floats) -> float:
    """A kWh left at the end is worth a little less than it saves at the lowest price in sight.

    So a battery does not dump what it will want later, and never buys just to end full.
    Heat that is left is worth nothing, as it may leak away before the home needs it.
    """
    if stores.heat_row[n] >= 0:
        return -2 * WEAR
    lowest = np.inf
    for slot in range(stores.start[n], stores.end[n]):
        lowest = min(lowest, buy[uint64(slot)])
    return float(max(lowest, 0.0) * stores.efficiency[n] - 2 * WEAR)


@jit_inline
def store_cost(plans: Plans, n: int, hours: float, value: float) -> float:
    """Its waiting, less what is left in a battery at ``value`` a kWh."""
    if plans.stores.discharge_kw[n]:
        return -value * held_at(plans, n, plans.stores.end[n], hours)
    return waiting_of(plans, n, hours)
