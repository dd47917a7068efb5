"""One group's episode on a DSLM day, followed into its cycle.

An episode follows from the loads that the members would shift, summed. So one member's switch
takes time in the number of slots, and touches the others only if it moves a price.
"""

from typing import NamedTuple

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn._numba.jit import jit_inline, jit_no_refcount
from peakturn.games.plans import AWAY, HOLD, DayPlans
from peakturn.market.bands import price_at
from peakturn.market.day import TIE
from peakturn.population.state import (
    COOPERATION,
    COST,
    ENERGY_COST,
    INCONVENIENCE,
    LOSS,
    PEAK_KW,
    PEAK_TO_AVERAGE,
    SAVING,
)

MEASURES = PEAK_TO_AVERAGE + 1
# After the first day, all moves follow from what the two sides read: P or A each.
_LONGEST = 5
# A group up to this size is played anew after a switch, which spares keeping its history.
SMALL_GROUP = 6
# The places in ``EpisodeHistory.totals``.
_HOLD_BILL, _MEAN_KW, _PEAK, _BILL_CUT, _LEAST_CUT, _MOST_CUT = range(6)


class GroupGame(NamedTuple):
    """A DSLM game on one market day, in the form that kernels take."""

    plans: DayPlans
    gives_way: Flags
    delta: float
    loss_per_cost: Floats  # [group, member]


class EpisodeHistory(NamedTuple):
    """Episodes day by day. The first axis has a place for each group, or one that all share.

    A side's **situation** is 0 on the first day, and then 1 if it saw P and 2 if it saw A.
    """

    held: Floats  # [place, slot]: the members' load when all hold
    shift: Floats  # [place, side, situation, slot]: from that load
    situation: Ints  # [place, day, side]
    length: Ints  # [place, 2]: the days until play repeats, and the day that it goes back to
    price: Floats  # [place, day, slot]: of one kW
    weight: Floats  # [place, day]: its part in the discounted sum times (1−δ)
    totals: (
        Floats  # [place, 6]. While the cut stays within its two bounds, cooperation is the same.
    )


def empty_history(game: GroupGame, places: int) -> EpisodeHistory:
    slots = game.plans.load.shape[-1]
    return EpisodeHistory(
        np.zeros((places, slots)),
        np.zeros((places, 2, 3, slots)),
        np.zeros((places, _LONGEST + 1, 2), np.int64),
        np.zeros((places, 2), np.int64),
        np.zeros((places, _LONGEST, slots)),
        np.zeros((places, _LONGEST)),
        np.zeros((places, 6)),
    )


def play_groups(game: GroupGame, strategy: Ints, history: EpisodeHistory | None = None) -> Floats:
    """Outcomes as ``[household, measure]``."""
    outcomes = np.empty((len(strategy), MEASURES))
    _play_groups(game, history or empty_history(game, 1), strategy, outcomes)
    return outcomes


@jit_no_refcount
def _play_groups(
    game: GroupGame, history: EpisodeHistory, strategy: Ints, outcomes: Floats
) -> None:
    for first in range(0, len(strategy), game.loss_per_cost.shape[1]):
        _gather(game, history, strategy, first)
        _play_days(game, history, first)
        _settle_all(game, history, strategy, outcomes, first)


@jit_no_refcount
def play_switch(
    game: GroupGame, history: EpisodeHistory, strategy: Ints, outcomes: Floats, i: int, old: int
) -> tuple[int, int]:
    """After household ``i`` has dropped ``old``: the span of households whose costs have moved.

    The peaks of the others are left as they were.
    """
    size = game.loss_per_cost.shape[1]
    first, is_kept = i - i % size, size > SMALL_GROUP
    if is_kept:
        _add_shift(game, history, i, old, -1.0)
        _add_shift(game, history, i, strategy[i], 1.0)
    else:
        _gather(game, history, strategy, first)
    if _play_days(game, history, first) and is_kept:
        _settle(game, history, strategy, outcomes, i)
        return i, i + 1
    _settle_all(game, history, strategy, outcomes, first)
    return first, first + size


@jit_inline
def _find(game: GroupGame, history: EpisodeHistory, i: int) -> tuple[int, int, int]:
    """A household's place in the history, its group in the plans, and its number in the group."""
    groups, size = game.loss_per_cost.shape
    return i // size % len(history.totals), i // size % groups, i % size


@jit_no_refcount
def _gather(game: GroupGame, history: EpisodeHistory, strategy: Ints, first: int) -> None:
    place, group, _ = _find(game, history, first)
    plans, held, totals = game.plans, history.held[place], history.totals[place]
    totals[_HOLD_BILL] = totals[_MEAN_KW] = 0.0
    for slot in range(len(held)):
        held[slot] = 0.0
        totals[_MEAN_KW] += plans.hold_demand[group, slot] / len(held)
    for side in range(2):
        for situation in range(3):
            for slot in range(len(held)):
                history.shift[place, side, situation, slot] = 0.0
    for member in range(plans.load.shape[1]):
        totals[_HOLD_BILL] += plans.hold_bill[group, member]
        for slot in range(len(held)):
            held[slot] += plans.load[group, member, HOLD, slot]
        _add_shift(game, history, first + member, strategy[first + member], 1.0)


@jit_no_refcount
def _add_shift(
    game: GroupGame, history: EpisodeHistory, i: int, strategy: int, sign: float
) -> None:
    place, group, member = _find(game, history, i)
    away, hold = game.plans.load[group, member, AWAY], game.plans.load[group, member, HOLD]
    for situation in range(3):
        if game.gives_way[strategy, situation]:
            shift = history.shift[place, member & 1, situation]
            for slot in range(len(shift)):
                shift[slot] += sign * (away[slot] - hold[slot])


@jit_no_refcount
def _play_days(game: GroupGame, history: EpisodeHistory, first: int) -> bool:
    """Follow the episode from the shifts, and say if it is as before for all who kept theirs."""
    place, group, _ = _find(game, history, first)
    plans, situation, totals = game.plans, history.situation[place], history.totals[place]
    days, cycle_start, same = _follow(history.shift[place], plans.planned_shift[group], situation)
    same &= days == history.length[place, 0] and cycle_start == history.length[place, 1]
    history.length[place, 0], history.length[place, 1] = days, cycle_start
    _weigh_days(history.weight[place], days, cycle_start, game.delta)
    totals[_PEAK], totals[_BILL_CUT] = 0.0, totals[_HOLD_BILL]
    slots, held = plans.load.shape[-1], history.held[place]
    for day in range(days):
        one, two = (
            history.shift[place, 0, situation[day, 0]],
            history.shift[place, 1, situation[day, 1]],
        )
        prices, peak, bill = history.price[place, day], 0.0, 0.0
        for slot in range(slots):
            demand = plans.hold_demand[group, slot] + one[slot] + two[slot]
            price = price_at(plans.prices, slot, demand / plans.limit_scale[group]) * (24 / slots)
            same &= price == prices[slot]
            prices[slot], peak = price, max(peak, demand)
            bill += price * (held[slot] + one[slot] + two[slot])
        totals[_PEAK] += history.weight[place, day] * peak
        totals[_BILL_CUT] -= bill * (day >= cycle_start) / (days - cycle_start)
    return same and bool(totals[_LEAST_CUT] < totals[_BILL_CUT] <= totals[_MOST_CUT])


@jit_inline
def _follow(shift: Floats, planned: Floats, situation: Ints) -> tuple[int, int, bool]:
    """Fill in each day's situations until they repeat. Also say if they were there already."""
    days, same = 0, True
    while True:
        for side in range(2):
            seen = 1 + reads_as_away(shift[1 - side, situation[days, 1 - side]], planned[1 - side])
            same &= seen == situation[days + 1, side]
            situation[days + 1, side] = seen
        days += 1
        for day in range(1, days):
            if situation[day, 0] == situation[days, 0] and situation[day, 1] == situation[days, 1]:
                return days, day, same


@jit_inline
def reads_as_away(shift: Floats, planned: Floats) -> bool:
    """Whether a side carried out at least half of its planned shift."""
    carried_out = whole = 0.0
    for slot in range(len(shift)):
        carried_out += shift[slot] * planned[slot]
        whole += planned[slot] ** 2
    return whole > 0 and carried_out >= (0.5 - TIE) * whole


@jit_inline
def _weigh_days(weight: Floats, days: int, cycle_start: int, delta: float) -> None:
    """(1−δ)/(1−δⁿ) is written as 1/(1+δ+…), which stays exact as δ nears 1."""
    power, one_cycle = 1.0, 0.0
    for day in range(days):
        weight[day] = power
        one_cycle += power * (day < days - cycle_start)
        power *= delta
    for day in range(days):
        weight[day] *= 1 - delta if day < cycle_start else 1 / one_cycle


@jit_inline
def _settle_all(
    game: GroupGame, history: EpisodeHistory, strategy: Ints, outcomes: Floats, first: int
) -> None:
    totals = history.totals[_find(game, history, first)[0]]
    totals[_LEAST_CUT], totals[_MOST_CUT] = -np.inf, np.inf
    for i in range(first, first + game.loss_per_cost.shape[1]):
        _settle(game, history, strategy, outcomes, i)


@jit_no_refcount
def _settle(
    game: GroupGame, history: EpisodeHistory, strategy: Ints, outcomes: Floats, i: int
) -> None:
    """Fill in one household's outcome."""
    place, group, member = _find(game, history, i)
    plans, totals, row = game.plans, history.totals[place], outcomes[i]
    days, cycle_start = history.length[place, 0], history.length[place, 1]
    hold_bill = plans.hold_bill[group, member]
    hold_cost = hold_bill + plans.inconvenience[group, member, HOLD]
    tie = TIE * (1 + abs(hold_cost))
    energy = mean_inconvenience = bill_cut = cost_cut = 0.0
    sacrificed = False
    for day in range(days):
        move = int(game.gives_way[strategy[i], history.situation[place, day, member & 1]])
        bill = _dot(history.price[place, day], plans.load[group, member, move])
        inconvenience = plans.inconvenience[group, member, move]
        energy += history.weight[place, day] * bill
        mean_inconvenience += history.weight[place, day] * inconvenience
        if day >= cycle_start:
            sacrificed |= move != HOLD and bill + inconvenience > hold_cost + tie
            bill_cut += (hold_bill - bill) / (days - cycle_start)
            cost_cut += (hold_cost - bill - inconvenience) / (days - cycle_start)
    cooperative = sacrificed and cost_cut > tie
    if cooperative and totals[_BILL_CUT] > bill_cut + tie:  # The others gain too.
        totals[_LEAST_CUT] = max(totals[_LEAST_CUT], bill_cut + tie)
    elif cooperative:
        totals[_MOST_CUT], cooperative = min(totals[_MOST_CUT], bill_cut + tie), False
    saving = hold_cost - energy - mean_inconvenience
    saving *= abs(saving) > tie
    row[LOSS] = -saving * game.loss_per_cost[group, member]
    row[COOPERATION] = cooperative
    row[COST] = energy + mean_inconvenience
    row[SAVING] = saving
    row[ENERGY_COST] = energy
    row[INCONVENIENCE] = mean_inconvenience
    row[PEAK_KW] = totals[_PEAK]
    row[PEAK_TO_AVERAGE] = totals[_PEAK] / totals[_MEAN_KW]


@jit_inline
def _dot(price: Floats, load: Floats) -> float:
    total = 0.0
    for slot in range(len(load)):
        total += price[slot] * load[slot]
    return total
