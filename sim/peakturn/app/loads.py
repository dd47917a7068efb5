"""One group's demand on the first days of its episode."""

from dataclasses import dataclass

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn.games.dslm import Dslm
from peakturn.games.group_episode import reads_as_away
from peakturn.games.plans import HOLD
from peakturn.market.prices import PriceTable


@dataclass(frozen=True, eq=False)
class GroupLoad:
    group: int
    prices: PriceTable  # with limits in the group's kW
    all_hold: Floats  # [slot]
    demand: Floats  # [day, slot]
    away: Ints  # [day, side]: how many give way


def group_load(game: Dslm, market_day: int, strategy: Ints, group: int, days: int) -> GroupLoad:
    """``strategy`` is the whole population's."""
    played, street = game.on(market_day), game.planner.street
    distinct, size = group % street.groups, street.group_size
    load, planned = played.plans.load[distinct], played.plans.planned_shift[distinct]
    members = np.arange(size)
    replies = played.gives_way[strategy[group * size + members]]
    situation = np.zeros(2, int)
    demand, away = [], []
    for _ in range(days):
        move = replies[members, situation[members % 2]].astype(int)
        today = load[members, move]
        shift = (today - load[:, HOLD]).reshape(size // 2, 2, -1).sum(axis=0)
        situation = np.array([1 + reads_as_away(shift[other], planned[other]) for other in (1, 0)])
        demand.append(today.sum(axis=0))
        away.append(move.reshape(-1, 2).sum(axis=0))
    prices = street.day(distinct, market_day).prices
    return GroupLoad(group, prices, load[:, HOLD].sum(axis=0), np.array(demand), np.array(away))
