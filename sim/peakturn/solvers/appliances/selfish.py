"""Where selfish best replies settle, and each appliance's cheapest start at given prices.

A reply takes time in the slots, not in the neighbours.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from peakturn._arrays import Flags, Floats, Ints
from peakturn._numba.jit import jit_inline, jit_no_refcount
from peakturn.market.appliances import Appliances
from peakturn.market.bands import price_at
from peakturn.market.day import TIE, Day, batches, group_loads, movable_of
from peakturn.market.demand import DATES, Demand, added_charge, find_highest
from peakturn.market.groups import Groups, row_of
from peakturn.market.loads import add_run, fill_home, first_run

MAX_ROUNDS = 50


class _Reply(NamedTuple):
    """A schedule with its groups' load, and scratch space for one home."""

    starts: Ints
    load: Floats  # [group, slot]; empty where prices are taken as quoted
    own: Floats  # [slot]: the home's net load
    running: Floats
    costs: Floats  # [start]
    highest: Floats  # [2, date]: the home's peaks without an appliance, and with it
    top: Floats


def selfish_starts(day: Day) -> tuple[Ints, bool]:
    """Everyone's best replies, and whether they settled."""
    starts, unsettled = best_replies(day, movable_of(day, np.ones(day.homes, bool)))
    return starts, not unsettled


def best_replies(
    day: Day, movable: Ints, starts: Ints | None = None, quoted: Floats | None = None
) -> tuple[Ints, int]:
    """One appliance at a time, from ``starts`` or the preferred times; and the unsettled groups.

    The bands' price follows the load, unless it is ``quoted`` in one row, or by group or home.
    """
    starts = (day.appliances.preferred if starts is None else starts).copy()
    reply = _new_reply(day, starts, group_loads(day, starts) if quoted is None else None)
    for _ in range(MAX_ROUNDS):
        moved = np.zeros(len(day.limit_scale), bool)
        for batch in batches(movable):
            _reply_in_order(day, quoted, reply, batch, moved)
        if not moved.any():
            break
        movable = movable[moved[day.groups.of[day.appliances.home[movable]]]]
    return starts, int(moved.sum())


def own_costs(day: Day, movable: Ints, starts: Ints) -> tuple[Floats, Ints]:
    """What each start costs its home apart from the bands, while all else keeps its ``starts``.

    Start ``s`` of the ``n``-th movable appliance costs ``costs[offset[n] + s]``.
    """
    earliest = day.appliances.earliest[movable]
    count = day.appliances.latest[movable] - earliest + 1
    costs, offset = np.empty(count.sum()), count.cumsum() - count - earliest
    no_bands = np.zeros((1, day.slots))
    _list_costs(day, no_bands, _new_reply(day, starts, None), movable, offset, costs)
    return costs, offset


def _new_reply(day: Day, starts: Ints, load: Floats | None) -> _Reply:
    own, running, costs = np.zeros(day.slots), np.zeros(day.slots + 1), np.zeros(day.slots)
    top = np.zeros(0 if day.demand is None else day.demand.peaks.shape[1])
    load = np.empty((len(day.limit_scale), 0)) if load is None else load
    return _Reply(starts, load, own, running, costs, np.zeros((2, DATES)), top)


@jit_no_refcount
def _reply_in_order(
    day: Day, quoted: Floats | None, reply: _Reply, movable: Ints, moved: Flags
) -> None:
    """Each appliance moves if that is a strict gain."""
    appliances, starts, home = day.appliances, reply.starts, -1
    for a in movable:
        if appliances.home[a] != home:
            home = appliances.home[a]
            _fill_own(day, a, reply)
        _price_starts(day, quoted, a, reply)
        old, new = starts[a], cheapest_start(appliances, a, reply.costs)
        if reply.costs[new] < reply.costs[old] - TIE:
            group, kw, duration = day.groups.of[home], appliances.kw[a], appliances.duration[a]
            starts[a], moved[group] = new, True
            for load in (reply.own, reply.load[group]):
                add_run(load, old, duration, -kw)
                add_run(load, new, duration, kw)


@jit_no_refcount
def _list_costs(
    day: Day, quoted: Floats, reply: _Reply, movable: Ints, offset: Ints, costs: Floats
) -> None:
    for n, a in enumerate(movable):
        _fill_own(day, a, reply)
        _price_starts(day, quoted, a, reply)
        for start in range(day.appliances.earliest[a], day.appliances.latest[a] + 1):
            costs[offset[n] + start] = reply.costs[start]


@jit_inline
def _fill_own(day: Day, a: int, reply: _Reply) -> None:
    """The whole load of the home that appliance ``a`` is in."""
    homes, kw, duration = day.appliances[:3]
    home = homes[a]
    fill_home(day.fixed, home, first_run(day.fixed.runs, home), reply.own)
    while a > 0 and homes[a - 1] == home:
        a -= 1
    while a < len(homes) and homes[a] == home:
        add_run(reply.own, reply.starts[a], duration[a], kw[a])
        a += 1


@jit_inline
def _price_starts(day: Day, quoted: Floats | None, a: int, reply: _Reply) -> None:
    """Fill ``reply.costs`` with what each start of ``a`` would add to its home's cost."""
    appliances, rates, running = day.appliances, day.rates, reply.running
    home, kw, duration = appliances.home[a], appliances.kw[a], appliances.duration[a]
    row, old, group = uint64(rates.row[home]), reply.starts[a], day.groups.of[home]
    added = running[appliances.earliest[a]] = 0.0
    for slot in range(appliances.earliest[a], appliances.latest[a] + duration):
        at, present = uint64(slot), kw * (old <= slot < old + duration)
        mine = reply.own[at] - present
        price = _band_price(day, quoted, reply, home, group, slot, kw - present)
        unsold = min(max(-mine, 0.0), kw)  # of its own surplus
        saved = min(max(-mine - day.fixed.export_kw, 0.0), kw)  # of that, from being curtailed
        added += (price + rates.imports[row, at]) * (kw - unsold)
        added += rates.exports[row, at] * (unsold - saved)
        if mine > TIE:  # Running here may also raise the price of the home's other load.
            added += (price - _band_price(day, quoted, reply, home, group, slot, -present)) * mine
        running[uint64(slot + 1)] = added
    sum_start_costs(appliances, a, running, day.hours, reply.costs)
    _add_demand_charge(day.demand, appliances, a, rates.row[home], reply)


@jit_inline
def _band_price(
    day: Day, quoted: Floats | None, reply: _Reply, home: int, group: int, slot: int, more: float
) -> float:
    """With so many kW ``more`` than the group has now."""
    if quoted is None:
        load = reply.load[uint64(group), uint64(slot)] + more
        return price_at(day.prices, slot, load / day.limit_scale[group])
    return float(quoted[row_of(quoted, day.groups, home), slot])


@jit_inline
def _add_demand_charge(
    demand: Demand | None, appliances: Appliances, a: int, row: int, reply: _Reply
) -> None:
    if demand is None:
        return
    home, kw, duration = appliances.home[a], appliances.kw[a], appliances.duration[a]
    own, without, highest = reply.own, reply.highest[0], reply.highest[1]
    add_run(own, reply.starts[a], duration, -kw)
    find_highest(demand.date, demand.width, row, own, without)
    for start in range(appliances.earliest[a], appliances.latest[a] + 1):
        if len(demand.width):
            add_run(own, start, duration, kw)
            find_highest(demand.date, demand.width, row, own, highest)
            add_run(own, start, duration, -kw)
        else:
            for date in range(DATES):
                highest[date] = without[date]
            for slot in range(start, start + duration):
                highest[demand.date[slot]] = max(highest[demand.date[slot]], own[slot] + kw)
        reply.costs[start] += added_charge(demand, row, home, highest, reply.top)
    add_run(own, reply.starts[a], duration, kw)


@jit_inline
def sum_start_costs(
    appliances: Appliances, a: int, running: Floats, times: float, costs: Floats
) -> None:
    """``running`` adds up the cost of running ``a`` slot by slot, but for the factor ``times``."""
    duration, preferred = appliances.duration[a], appliances.preferred[a]
    for start in range(appliances.earliest[a], appliances.latest[a] + 1):
        bill = running[uint64(start + duration)] - running[uint64(start)]
        costs[uint64(start)] = times * bill + appliances.inconvenience[a] * abs(start - preferred)


@jit_inline
def cheapest_start(appliances: Appliances, a: int, costs: Floats) -> int:
    """Ties go to the start nearest the preferred one, then the earlier."""
    preferred = appliances.preferred[a]
    best, lowest = preferred, np.inf
    for start in range(appliances.earliest[a], appliances.latest[a] + 1):
        cost, nearer = costs[uint64(start)], abs(start - preferred) < abs(best - preferred)
        if cost < lowest - TIE or (cost <= lowest + TIE and nearer):
            best, lowest = start, cost
    return int(best)


def cheapest_starts(day: Day, movable: Ints, quoted: Floats, starts: Ints | None = None) -> Ints:
    """The schedule when the ``movable`` trust their own rates plus a ``quoted`` band price.

    That has one row, one for each group or one for each home. The rest keep their ``starts``, or
    else their preferred times.
    """
    fixed = day.fixed
    if day.demand is not None or len(fixed.battery) or fixed.base.min() < 0:
        return best_replies(day, movable, starts, quoted)[0]  # A home's loads affect each other.
    starts = (day.appliances.preferred if starts is None else starts).copy()
    sums = _running_total(quoted), day.groups, _running_total(day.rates.imports)
    running, costs = np.zeros((2, day.slots + 1))
    for batch in batches(movable):
        _pick(day.appliances, batch, *sums, day.rates.row, day.hours, running, costs, starts)
    return starts


def _running_total(price: Floats) -> Floats:
    total = np.zeros((len(price), price.shape[1] + 1))
    np.cumsum(price, axis=1, out=total[:, 1:])
    return total


@jit_no_refcount
def _pick(
    appliances: Appliances,
    movable: Ints,
    quoted: Floats,
    groups: Groups,
    own: Floats,
    row: Ints,
    hours: float,
    running: Floats,
    costs: Floats,
    starts: Ints,
) -> None:
    for a in movable:
        home = appliances.home[a]
        quote, rate = quoted[row_of(quoted, groups, home)], own[row[home]]
        for edge in range(
            appliances.earliest[a], appliances.latest[a] + appliances.duration[a] + 1
        ):
            running[uint64(edge)] = quote[uint64(edge)] + rate[uint64(edge)]
        sum_start_costs(appliances, a, running, appliances.kw[a] * hours, costs)
        starts[a] = cheapest_start(appliances, a, costs)
