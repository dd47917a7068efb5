"""Many played days at once: what each household pays, and what it can see afterwards."""

from typing import NamedTuple

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn._numba.interrupts import check_signals
from peakturn._numba.jit import jit, jit_forceinline
from peakturn.market.appliances import Appliances, home_count
from peakturn.market.bands import PriceTable, price_at
from peakturn.market.day import TIE, home_inconvenience, home_loads
from peakturn.solvers.appliances.selfish import MAX_ROUNDS

# The columns of ``Settlement.accounts``. The last three are those of ``replies.sacrifices``.
COST, BILL, OTHERS_BILL, PEAK_KW, ANY_SACRIFICE, HELPFUL_SACRIFICE, NEEDED_SACRIFICE = range(7)


class GroupDays(NamedTuple):
    """One group's appliances, and what differs between its market days."""

    appliances: Appliances
    base_kw: Floats  # [market day, household, slot]
    limits: Floats  # [market day, slot, band]
    rates: Floats


class Settlement(NamedTuple):
    accounts: Floats  # [row, household, column]
    others: Floats  # [row, household, slot]: total demand less its own
    price: Floats  # [row, slot]


@jit
def settle(market: GroupDays, days: Ints, starts: Ints, judged: Flags) -> Settlement:
    """Settle schedule ``starts[row]`` on market day ``days[row]``.

    Sacrifices take most of the time, and are left at zero for households not ``judged``.
    """
    appliances = market.appliances
    homes, slots = home_count(appliances), market.rates.shape[1]
    first = np.searchsorted(appliances.home, np.arange(homes + 1))
    accounts = np.zeros((len(days), homes, NEEDED_SACRIFICE + 1))
    others, price = np.empty((len(days), homes, slots)), np.empty((len(days), slots))
    for row in range(len(days)):
        if row % 16 == 0:
            check_signals()
        prices = PriceTable(market.limits[days[row]], market.rates[days[row]])
        load, account = home_loads(appliances, starts[row], slots), accounts[row]
        load += market.base_kw[days[row]]
        peak = group_bill = 0.0
        for slot in range(slots):
            demand = load[:, slot].sum()
            price[row, slot] = price_at(prices, slot, demand)
            peak = max(peak, demand)
            group_bill += price[row, slot] * demand * 24 / slots
            for home in range(homes):
                others[row, home, slot] = demand - load[home, slot]
                account[home, BILL] += price[row, slot] * load[home, slot] * 24 / slots
        inconvenience = home_inconvenience(appliances, starts[row], homes)
        for home in range(homes):
            account[home, COST] = account[home, BILL] + inconvenience[home]
            account[home, OTHERS_BILL] = group_bill - account[home, BILL]
            account[home, PEAK_KW] = peak
            if judged[home]:
                mine = np.arange(first[home], first[home + 1])
                reply = Reply(
                    appliances, prices, mine, starts[row].copy(), load[home], others[row, home]
                )
                for way, sacrifice in enumerate(sacrifices(reply)):
                    account[home, ANY_SACRIFICE + way] = sacrifice
    return Settlement(accounts, others, price)


class Reply(NamedTuple):
    """What a household knows of a day, and the schedule that it is trying out."""

    appliances: Appliances
    prices: PriceTable
    mine: Ints  # the indices of its appliances
    starts: Ints
    own: Floats  # [slot]: its load under ``starts``
    others: Floats  # [slot]


@jit
def sacrifices(reply: Reply) -> tuple[float, float, float]:
    """The day's cost of cooperation, counted in three ways.

    All it paid above a best reply; the same, but only if that spared the others something; and
    only as much as it took to spare them that.
    """
    wasted, _ = _improve(reply, 0.0)
    needed, spared = _improve(reply, np.inf)
    if spared <= TIE:
        return wasted + needed, 0.0, 0.0
    return wasted + needed, wasted + needed, needed


@jit
def _improve(reply: Reply, allowed: float) -> tuple[float, float]:
    """Move one appliance at a time for a strict gain, adding at most ``allowed`` to others' bills.

    Returns the household's gain, and what was added to the others' bills.
    """
    appliances = reply.appliances
    extra = np.zeros((2, len(reply.own)))
    gain = added = 0.0
    for _ in range(MAX_ROUNDS):
        before = gain
        for a in reply.mine:
            _switch(reply, a, -1)
            _extra_bills(reply, a, extra)
            present, present_harm = _run_at(appliances, a, reply.starts[a], extra)
            lowest, its_harm = present, present_harm
            for start in range(appliances.earliest[a], appliances.latest[a] + 1):
                cost, harm = _run_at(appliances, a, start, extra)
                if cost < lowest - TIE and added + harm - present_harm <= allowed + TIE:
                    reply.starts[a], lowest, its_harm = start, cost, harm
            _switch(reply, a, 1)
            gain += present - lowest
            added += its_harm - present_harm
        if gain == before:
            break
    return gain, added


@jit_forceinline
def _switch(reply: Reply, a: int, sign: int) -> None:
    appliances = reply.appliances
    for slot in range(reply.starts[a], reply.starts[a] + appliances.duration[a]):
        reply.own[slot] += sign * appliances.kw[a]


@jit_forceinline
def _extra_bills(reply: Reply, a: int, extra: Floats) -> None:
    """For each slot, what running appliance ``a`` adds to the own bill and to the others'."""
    appliances, prices = reply.appliances, reply.prices
    kw, hours = appliances.kw[a], 24 / len(reply.own)
    for slot in range(appliances.earliest[a], appliances.latest[a] + appliances.duration[a]):
        own, others = reply.own[slot], reply.others[slot]
        price = price_at(prices, slot, own + others + kw)
        rise = price - price_at(prices, slot, own + others)
        extra[0, slot] = hours * (price * kw + rise * own)
        extra[1, slot] = hours * rise * others


@jit_forceinline
def _run_at(appliances: Appliances, a: int, start: int, extra: Floats) -> tuple[float, float]:
    cost, harm = appliances.inconvenience[a] * abs(start - appliances.preferred[a]), 0.0
    for slot in range(start, start + appliances.duration[a]):
        cost += extra[0, slot]
        harm += extra[1, slot]
    return cost, harm
