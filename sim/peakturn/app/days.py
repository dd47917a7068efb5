"""What the page reads of full days: one group's load, one home's appliances, the unit of cost."""

from dataclasses import dataclass

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn.games.dslm import Dslm
from peakturn.games.group_episode import reads_as_away
from peakturn.games.plans import HOLD
from peakturn.market.appliances import Appliances, selected
from peakturn.market.bands import PriceTable
from peakturn.population.simulation import Simulation
from peakturn.report.words import cost_unit, money_unit
from peakturn.street.simulation import SchedulingSimulation

_EPISODE_DAYS_SHOWN = 3


@dataclass(frozen=True, eq=False)
class GroupLoad:
    """In the group's kW on DSLM days, and in kW a home on scheduling days."""

    group: int
    prices: PriceTable
    baseline: Floats  # [slot]: when all hold, or in the twin of a scheduling day
    demand: Floats  # [day, slot]
    away: Ints  # [day, side]: how many give way


@dataclass(frozen=True, eq=False)
class HomeDay:
    appliances: Appliances
    starts: Ints


def group_load(simulation: Simulation, group: int) -> GroupLoad | None:
    if isinstance(simulation, SchedulingSimulation):
        load, twin, prices = simulation.today.loads(group, simulation.market.tariffs.adopters_row)
        homes, nobody = len(simulation.market.groups.homes(group)), np.empty((0, 2), np.int64)
        prices = prices._replace(limits=prices.limits / homes)
        return GroupLoad(group, prices, twin / homes, load[None] / homes, nobody)
    if not isinstance(game := getattr(simulation, "game", None), Dslm):
        return None
    day = simulation.steps % game.days
    return episode_load(game, day, simulation.households.played, group, _EPISODE_DAYS_SHOWN)


def unit_of_cost(simulation: Simulation) -> str | None:
    if isinstance(game := getattr(simulation, "game", None), Dslm):
        return money_unit(game.planner.market.facts)
    if isinstance(simulation, SchedulingSimulation):
        return cost_unit(simulation.scenario, {"prices": simulation.market.facts})
    return None


def episode_load(game: Dslm, market_day: int, strategy: Ints, group: int, days: int) -> GroupLoad:
    """The first days of a group's episode. ``strategy`` is the whole population's."""
    played, market = game.on(market_day), game.planner.market
    plans, distinct, size = played.plans, group % market.groups.number, market.groups.largest
    load, planned = plans.load[distinct], plans.planned_shift[distinct]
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
    prices = PriceTable(plans.prices.limits * plans.limit_scale[distinct], plans.prices.rates)
    return GroupLoad(group, prices, load[:, HOLD].sum(axis=0), np.array(demand), np.array(away))


def home_day(simulation: Simulation, household: int) -> HomeDay | None:
    """Today's appliances; on DSLM days, as they run on the first day of the episode."""
    if isinstance(simulation, SchedulingSimulation):
        appliances, starts = simulation.today.day.appliances, simulation.today.starts
    elif isinstance(game := getattr(simulation, "game", None), Dslm):
        day, market = simulation.steps % game.days, game.planner.market
        move = int(game.on(day).gives_way[simulation.households.played[household], 0])
        appliances, starts = market.appliances, game.planner.starts(day)[move]
        household %= market.homes
    else:
        return None
    own = slice(*np.searchsorted(appliances.home, [household, household + 1]))
    return HomeDay(selected(appliances, own), starts[own])
