"""Each home's cheapest plans when prices are taken as given: cars, then heat, then the battery."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from peakturn._arrays import Floats, Ints
from peakturn._numba.jit import jit_inline, jit_no_refcount
from peakturn.market.demand import DATES, NO_PEAK, find_highest
from peakturn.solvers.batteries.meter import (
    HOMES_AT_ONCE,
    PUT_OFF,
    Meter,
    Outlook,
    energy_cost,
    final_value,
    new_meter,
    put_off,
    read_meter,
    store_cost,
    tariff_curve,
)
from peakturn.solvers.batteries.planner import Planner, new_planner, plan_store
from peakturn.solvers.batteries.plans import (
    NO_KW,
    Owners,
    Plans,
    add_plan,
    power_range,
    use_up_heat,
)


class Delay(NamedTuple):
    """A random wait of up to so many ``slots``, from two uniform draws for each store."""

    slots: float = 0.0
    draws: Floats = np.empty((0, 2))


class Quote(NamedTuple):
    """What each owner's plans come to."""

    cost: Floats  # energy and waiting, less the worth of what is left in a battery
    over_kwh: Floats  # above its caps
    highest: Floats  # [owner, date]: its highest import


def plan_at_prices(
    outlook: Outlook, plans: Plans, owners: Owners, delay: Delay | None = None
) -> Quote:
    """Write the owners' part of the ``plans``."""
    count, slots, delay = len(owners.home), len(outlook.date), delay or Delay()
    quote = Quote(np.zeros(count), np.zeros(count), np.full((count, DATES), NO_PEAK))
    work = new_planner(slots, outlook.hours), new_meter(slots)
    for first in range(0, count, HOMES_AT_ONCE):
        last = min(first + HOMES_AT_ONCE, count)
        _plan_each(outlook, plans, owners, first, last, delay, *work, quote)
    return quote


@jit_no_refcount
def _plan_each(
    outlook: Outlook,
    plans: Plans,
    owners: Owners,
    first: int,
    last: int,
    delay: Delay,
    planner: Planner,
    meter: Meter,
    quote: Quote,
) -> None:
    stores, hours = plans.stores, outlook.hours
    for owner in range(first, last):
        read_meter(outlook, owners.home[owner], meter)
        at_once = len(outlook.at_once) > 0 and outlook.at_once[owners.home[owner]]
        for n in range(owners.first[owner], owners.last[owner]):
            is_pump = stores.heat_row[n] >= 0
            is_car = not (is_pump or stores.discharge_kw[n])
            if delay.slots:
                _hear_late(meter, outlook.date, _wait(delay, n, 0.0 if is_car else delay.slots))
            for slot in range(stores.start[n], stores.end[n]):
                extra = put_off(stores, n, outlook.date[uint64(slot)])
                least, most = power_range(plans, n, slot)
                tariff_curve(planner.curves, meter, slot, least, most, extra)
            value, at = final_value(stores, n, meter.buy), plans.at[n]
            kw = plans.kw[at : at + stores.end[n] - stores.start[n]]
            if is_car and at_once:
                _charge_at_once(kw, stores.needed[n] / hours, stores.charge_kw[n])
            elif is_pump and at_once:
                use_up_heat(plans, n, hours)
            else:
                plan_store(planner, stores, n, value, kw)
            if delay.slots and is_car:
                _start_late(kw, delay, n)
            add_plan(plans, n, 1.0, meter.net)
            quote.cost[owner] += store_cost(plans, n, hours, value)
        _add_bill(meter, hours, quote, owner)
        row = outlook.rates.row[owners.home[owner]]
        find_highest(outlook.date, outlook.width, row, meter.net, quote.highest[owner])


@jit_inline
def _charge_at_once(kw: Floats, total: float, most: float) -> None:
    for slot in range(len(kw)):
        kw[slot] = min(max(total - slot * most, 0.0), most)


@jit_inline
def _wait(delay: Delay, n: int, slack: float) -> int:
    """Rounded at random, which gives each slot on average the load that the exact wait would."""
    return int(delay.draws[n, 0] * min(delay.slots, slack) + delay.draws[n, 1])


@jit_inline
def _start_late(kw: Floats, delay: Delay, n: int) -> None:
    """A car's whole plan comes later, as far as its stay allows."""
    end = len(kw)
    while end and kw[end - 1] < NO_KW:
        end -= 1
    wait = _wait(delay, n, float(len(kw) - end))
    for slot in range(end + wait - 1, -1, -1):
        kw[slot] = kw[slot - wait] if slot >= wait else 0.0


@jit_inline
def _hear_late(meter: Meter, date: Ints, wait: int) -> None:
    """A battery or heat store fills from the grid as if each fall in price came so much later."""
    for slot in range(len(date)):
        late = PUT_OFF if slot < wait else 0.0
        for before in range(max(slot - wait, 0), slot):
            fall = meter.buy[before] - meter.buy[slot] + PUT_OFF * (date[slot] - date[before])
            late = max(late, fall + PUT_OFF * (fall > 0))
        meter.late[slot] = late


@jit_inline
def _add_bill(meter: Meter, hours: float, quote: Quote, owner: int) -> None:
    over = 0.0
    for slot in range(len(meter.net)):
        over += max(meter.net[slot] - meter.cap[slot], 0.0)
    quote.cost[owner] += hours * energy_cost(meter, len(meter.net))
    quote.over_kwh[owner] = hours * over
