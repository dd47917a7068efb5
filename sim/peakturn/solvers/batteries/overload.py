"""Keep each group within its rating, taking as few kWh as can be out of the slots they were in.

Each storage unit first gives up what it can of the overload, and makes it up where there is room,
at the least cost to its home. If that is enough, only the overload has moved: no plan moves less.
Where units have to make room for each other, a linear program plans the group.
The load is counted after any export limit, and no change adds to what that curtails in a slot.
"""

from collections.abc import Iterable
from math import ceil
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from peakturn._arrays import Floats, Ints
from peakturn._numba.jit import jit_inline, jit_no_refcount
from peakturn.market.loads import Loads, net_kw
from peakturn.market.storage_units import StorageUnits, some_stores
from peakturn.solvers.batteries.meter import (
    HOMES_AT_ONCE,
    OVER_CAP,
    Meter,
    Outlook,
    final_value,
    new_meter,
    put_off,
    read_meter,
    tariff_curve,
)
from peakturn.solvers.batteries.planner import Planner, new_planner, plan_store
from peakturn.solvers.batteries.plans import NO_KW, Owners, Plans, add_plan, power_range

# A kWh of overload outweighs even a home's cap.
_RELIEF = 10 * OVER_CAP
# It aims this share below the rating, so that no solver's tolerance leaves a slot over it.
MARGIN = 1e-6

# A program's time grows faster than its size, and Ctrl-C waits for its end. So a larger group is
# planned in parts, of at most so many homes, and so many homes × slots.
MOST_HOMES, _MOST_HOME_SLOTS = 100, 10_000
# Parts that leave the peak within this share above the rating are drawn anew, for another round.
_NEAR, _MOST_ROUNDS = 0.1, 8
# Overload comes in layers of these shares of the rating, each dearer than the one below.
_LAYERS = np.array([0.02, 0.03, 0.05, 0.1, 0.1, 0.2, 0.5, np.inf])
_OVERLOAD, _PRICE, _WEAR = 1e3, 1e-2, 1e-5  # against 1 for a kW taken out


def avoid_overload(
    outlook: Outlook,
    plans: Plans,
    owners: Owners,
    load: Floats,
    rating_kw: Floats,
    rng: np.random.Generator,
) -> None:
    """Change the owners' plans, and ``load[group, slot]`` with them. A rating holds both ways.

    The outlook's quoted price is one row.
    """
    slots, group_of = len(outlook.date), outlook.groups.of
    work, wished = (new_planner(slots, outlook.hours), new_meter(slots)), plans.copy()
    # Whoever comes first gives up most, so the order is drawn anew each day.
    owners = owners.some(np.lexsort((rng.random(len(owners.home)), group_of[owners.home])))
    limit = rating_kw * (1 - MARGIN)
    for may_reverse in (False, True):  # No battery is turned round while a load could wait.
        for sign in (1.0, -1.0):
            is_over = (sign * load).max(axis=1) > limit + NO_KW
            asked = owners.some(is_over[group_of[owners.home]])
            for first in range(0, len(asked.home), HOMES_AT_ONCE):
                batch = asked.some(slice(first, first + HOMES_AT_ONCE))
                _give_way(outlook, plans, batch, load, limit, sign, may_reverse, *work)

    if len(still_over := np.flatnonzero(np.abs(load).max(axis=1) > rating_kw)):
        edges = np.searchsorted(group_of[owners.home], np.arange(len(load) + 1))
        for group in still_over:
            members = owners.some(slice(edges[group], edges[group + 1]))
            _replan_group(outlook, wished, plans, members, load[group], rating_kw[group], rng)


@jit_no_refcount
def _give_way(
    outlook: Outlook,
    plans: Plans,
    owners: Owners,
    loads: Floats,
    limits: Floats,
    sign: float,
    may_reverse: bool,
    planner: Planner,
    meter: Meter,
) -> None:
    """``sign`` is 1 to lower imports, and -1 for exports."""
    stores = plans.stores
    for owner, home in enumerate(owners.home):
        load, limit = loads[outlook.groups.of[home]], limits[outlook.groups.of[home]]
        read_meter(outlook, home, meter)
        for n in range(owners.first[owner], owners.last[owner]):
            add_plan(plans, n, 1.0, meter.net)
        for n in range(owners.first[owner], owners.last[owner]):
            start, kw, can_help = stores.start[n], plans.kw[plans.at[n] :], False
            add_plan(plans, n, -1.0, meter.net)
            for slot in range(start, stores.end[n]):
                now, over = kw[slot - start], sign * load[slot] - limit
                to_limit = meter.floor[slot] - meter.net[slot]  # Less than this is curtailed.
                least, most = power_range(plans, n, slot)
                if over > NO_KW and not may_reverse:
                    least, most = min(now, 0.0), max(now, 0.0)
                least, aim = max(least, min(to_limit, now)), max(to_limit, now) - sign * over
                least, most = _between(now, min(max(aim, least), most))
                over *= most > to_limit  # To take only what is curtailed relieves nothing.
                can_help |= over > NO_KW and most - least > NO_KW
                extra = put_off(stores, n, outlook.date[slot]) + sign * _RELIEF * (over > 0)
                tariff_curve(planner.curves, meter, slot, least, most, extra)
            if can_help:
                _add_metered(plans, n, -1.0, meter, load)
                plan_store(planner, stores, n, final_value(stores, n, meter.buy), kw)
                _add_metered(plans, n, 1.0, meter, load)
            add_plan(plans, n, 1.0, meter.net)


@jit_inline
def _add_metered(plans: Plans, n: int, times: float, meter: Meter, load: Floats) -> None:
    """Add what a store does to its home's load after curtailment. ``meter`` is without it."""
    start = plans.stores.start[n]
    for slot in range(start, plans.stores.end[n]):
        kw = plans.kw[plans.at[n] + slot - start]
        load[slot] += times * max(kw, meter.floor[slot] - meter.net[slot])


@jit_inline
def _between(one: float, other: float) -> tuple[float, float]:
    return min(one, other), max(one, other)


def _replan_group(
    outlook: Outlook,
    wished: Plans,
    plans: Plans,
    owners: Owners,
    load: Floats,
    rating_kw: float,
    rng: np.random.Generator,
) -> None:
    """Homes in different parts cannot make room for each other, but in a later round they may."""
    homes, before = np.arange(len(owners.home)), np.inf
    count = ceil(len(homes) / min(MOST_HOMES, ceil(_MOST_HOME_SLOTS / len(load))))
    for _ in range(_MOST_ROUNDS if count else 0):
        parts = map(owners.some, np.array_split(homes, count))
        _replan_parts(outlook, wished, plans, parts, load, rating_kw)
        left, is_near = _overload(load, rating_kw), np.abs(load).max() < (1 + _NEAR) * rating_kw
        if count == 1 or not (is_near and 0 < left < before / 2):
            return
        homes, before = rng.permutation(homes), left


def _replan_parts(
    outlook: Outlook,
    wished: Plans,
    plans: Plans,
    parts: Iterable[Owners],
    load: Floats,
    rating_kw: float,
) -> None:
    """Change the ``plans`` and the group's ``load``, one part after another, while it is over."""
    limit = rating_kw * (1 - MARGIN)
    for some in parts:
        numbers = _ranges(some.first, some.last)[1]
        stores = some_stores(plans.stores, numbers)
        store, slot = _ranges(stores.start, stores.end)
        each, at = some_stores(stores, store), plans.at[numbers][store] + slot - stores.start[store]
        now, each = plans.kw[at], _with_slots_limits(each, slot, plans.need)
        can_fall = (load[slot] > rating_kw) & (now > NO_KW - each.discharge_kw)
        can_rise = (load[slot] < -rating_kw) & (now < each.charge_kw - NO_KW)
        if not (can_fall | can_rise).any():
            continue
        rest = load - np.bincount(slot, now, len(load))
        # A program would have batteries waste a surplus, by drawing and giving at once.
        each = each._replace(discharge_kw=each.discharge_kw * (load[slot] > NO_KW - limit))
        kw = _solve(outlook, each, slot, now, wished.kw[at], rest, limit)
        if kw is None:
            continue
        lowered = rest + np.bincount(slot, kw, len(load))
        if _overload(lowered, limit) < _overload(load, limit):
            plans.kw[at], load[:] = kw, lowered


def _with_slots_limits(each: StorageUnits, slot: Ints, need: Floats) -> StorageUnits:
    """In a single slot, a heat pump is a battery whose limits are those of ``power_range``."""
    kw, is_pump = np.zeros(len(slot)), each.is_pump
    kw[is_pump] = need[each.heat_row[is_pump], slot[is_pump]]
    return each._replace(
        charge_kw=(each.charge_kw - kw).clip(0), discharge_kw=each.discharge_kw + kw
    )


def _overload(load: Floats, limit: float) -> float:
    """Each layer counts once more than the one below."""
    begins = limit * np.append(1, 1 + _LAYERS[:-1].cumsum())
    return float((np.abs(load)[:, None] - begins).clip(0).sum())


def _ranges(start: Ints, end: Ints) -> tuple[Ints, Ints]:
    """Each range's number and its values, one range after the other."""
    which = np.repeat(np.arange(len(start)), end - start)
    return which, np.arange(len(which)) + (end - (end - start).cumsum())[which]


def _solve(
    outlook: Outlook,
    each: StorageUnits,
    slot: Ints,
    now: Floats,
    wished: Floats,
    rest: Floats,
    limit: float,
) -> Floats | None:
    """The arguments have one entry for each store and slot, but for the ``rest`` of the load.

    The columns are kW drawn, given, added and taken out, and kWh held; then overload, in and out.
    """
    count, slots, hours = len(slot), len(rest), outlook.hours
    is_first, is_last = slot == each.start, slot == each.end - 1
    one, diagonal = sparse.eye_array(count), sparse.diags_array
    carried = one - diagonal((each.keep * ~is_first)[1:], offsets=-1, shape=(count, count))
    summed = sparse.coo_array((np.ones(count), (slot, np.arange(count))), shape=(slots, count))
    layered = sparse.kron(np.ones((1, len(_LAYERS))), sparse.eye_array(slots))
    gains, loses = diagonal(hours * each.efficiency), diagonal(hours / each.efficiency)
    rows: list[list[Any]] = [
        [-gains, loses, None, None, carried, None, None],  # the energy balance
        [one, -one, -one, one, None, None, None],  # the change from what was wished
        [summed, -summed, None, None, None, -layered, layered],  # the rating
        [None, one, None, -one, None, None, None],  # to give more is to take out
    ]
    initial = each.keep * each.kwh * is_first
    least = np.concatenate([initial, wished, -limit - rest, np.full(count, -np.inf)])
    most = np.concatenate([initial, wished, limit - rest, (-wished).clip(0)])
    if outlook.fixed.export_kw < np.inf:
        each, drawn, given, lowest, highest = _export_limits(outlook.fixed, each, slot, now)
        rows.append([drawn, -given, None, None, None, None, None])
        least, most = np.append(least, lowest), np.append(most, highest)

    price, none = _PRICE * _scaled_prices(outlook, each, slot), np.zeros(count)
    left = -0.99 * price.min() * each.efficiency * is_last / hours
    depth = np.tile(np.repeat(np.arange(len(_LAYERS)), slots), 2)
    cost = np.concatenate([none, none + _WEAR, price, none + 1, left, _OVERLOAD * (1 + depth)])
    low = np.concatenate([none, none, none, none, each.needed * is_last, 0 * depth])
    free, layers = none + np.inf, limit * _LAYERS[depth]
    high = np.concatenate([each.charge_kw, each.discharge_kw, free, free, each.capacity, layers])
    matrix = sparse.csc_matrix(sparse.block_array(rows))
    answer = milp(cost, constraints=LinearConstraint(matrix, least, most), bounds=Bounds(low, high))
    if not answer.success:
        return None
    # A program may draw and give at once. The one power that stores the same is never higher.
    gain = each.efficiency * answer.x[:count] - answer.x[count : 2 * count] / each.efficiency
    kw = np.where(gain > 0, gain / each.efficiency, gain * each.efficiency)
    return np.asarray(kw.clip(-each.discharge_kw, each.charge_kw))


def _export_limits(
    fixed: Loads, each: StorageUnits, slot: Ints, now: Floats
) -> tuple[StorageUnits, Any, Any, Floats, Floats]:
    """The stores, and a row for each home and slot: over the kW drawn and given, and its bounds.

    A home stays within the export limit. Where it is curtailed ``now``, its stores' sum stays as it
    is, so that the group's load is linear in them. A battery's draw counts only where it may not
    give: or it would make room for more by doing both.
    """
    slots = fixed.base.shape[1]
    places, row = np.unique(each.home * slots + slot, return_inverse=True)
    homes, home = np.unique(places // slots, return_inverse=True)
    net = np.vstack([net_kw(fixed, range(n, n + 1), slots) for n in homes])[home, places % slots]
    to_limit = -fixed.export_kw - net
    each = each._replace(discharge_kw=each.discharge_kw * ((to_limit[row] <= 0) | (now < 0)))
    given = sparse.coo_array((np.ones(len(row)), (row, np.arange(len(row)))))
    drawn = given * (each.discharge_kw == 0)
    present = drawn @ now.clip(0) + given @ now.clip(max=0)
    is_curtailed = given @ now < to_limit - NO_KW
    highest = np.where(is_curtailed, present, np.inf)
    return each, drawn, given, np.minimum(to_limit, present), highest


def _scaled_prices(outlook: Outlook, each: StorageUnits, slot: Ints) -> Floats:
    """Of import and waiting, from 0.1 to 1.1: nothing is added that the limit does not call for."""
    price = outlook.rates.imports[outlook.rates.row[each.home], slot] + outlook.quoted[0, slot]
    price = (price + each.waiting * (slot - each.start)).clip(0)
    return np.asarray(0.1 + price / (price.max() or 1))
