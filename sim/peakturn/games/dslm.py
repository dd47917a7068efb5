"""Full days of appliance scheduling (demand-side load management) as a repeated game.

A day is a dilemma where taking turns would save something, and selfish homes do not.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from peakturn._arrays import Flags, Floats, Ints
from peakturn.games.group_episode import GroupGame, play_groups
from peakturn.games.plans import AWAY, HOLD, Planner
from peakturn.market.bands import prices_at
from peakturn.market.day import TIE
from peakturn.market.market import build_market
from peakturn.population.state import COST
from peakturn.population.strategies import gives_way
from peakturn.scenario import Scenario
from peakturn.scenario.derived import strategies_in_play
from peakturn.scenario.paths import file_stamps
from peakturn.scenario.settings import setting_error

MAX_PLANNED_STARTS = 50_000_000  # appliances × market days


# Replicates, twins and sweeps over the learning settings all meet the same market.
_latest_market: dict[Any, tuple[Planner, float]] = {}


class Dslm:
    def __init__(self, scenario: Scenario, planner: Planner, premium: float) -> None:
        market = planner.market
        self._delta, self.planner, self.premium = scenario.game.delta, planner, premium
        self._gives_way = gives_way(strategies_in_play(scenario))
        self.days = len(market.days)
        self.has_table = len(market.kwh) == 2
        cost_scale = market.kwh * (premium if premium > TIE else 0)
        self.loss_per_cost = 1 / np.where(cost_scale > 0, cost_scale, np.inf)
        self.notes = market.notes
        if premium <= TIE:
            self.notes += (
                "Demand never leaves the cheapest band when all hold, so there is no congestion "
                "premium and nothing to learn.",
            )

    def on(self, day: int) -> GroupGame:
        scale = self.loss_per_cost.reshape(-1, self.planner.market.groups.largest)
        return GroupGame(self.planner.plans(day), self._gives_way, self._delta, scale)

    def group_outcomes(self, day: int, strategy: Ints) -> Floats:
        """Outcomes as ``[household, measure]`` when households, in order, play in groups."""
        return play_groups(self.on(day), strategy.astype(np.int8).ravel())

    def outcome_table(self, day: int) -> Floats:
        count = len(self._gives_way)
        pairs = np.array(list(product(range(count), repeat=2)))
        outcomes = self.group_outcomes(day, pairs).reshape(count, count, 2, -1)
        return np.array([[outcomes[:, :, 0]], [outcomes[:, :, 1].swapaxes(0, 1)]])

    def home_costs(self, day: int) -> Floats:
        """One day's as ``[group, side, home, own move, other's move]``, each side moving as one."""
        game = self.on(day)._replace(gives_way=gives_way(["PPP", "AAA"]))
        groups, size = game.loss_per_cost.shape
        costs = np.empty((groups, 2, size // 2, 2, 2))
        for first, second in product((0, 1), repeat=2):
            strategy = np.tile(np.array([first, second], np.int8), groups * size // 2)
            each = play_groups(game, strategy)[:, COST].reshape(groups, -1, 2)
            costs[:, 0, :, first, second] = each[..., 0]
            costs[:, 1, :, second, first] = each[..., 1]
        return costs

    def side_costs(self, day: int) -> Floats:
        """Each side's total, as ``[group, side, own move, other's move]``."""
        return np.asarray(self.home_costs(day).sum(axis=2))

    def movers(self, day: int) -> Flags:
        """As ``[group, side, home]``, those whose Away is not their Hold."""
        load = self.planner.plans(day).load
        moves = (np.abs(load[:, :, AWAY] - load[:, :, HOLD]) > TIE).any(axis=-1)
        return np.asarray(moves).reshape(len(load), -1, 2).swapaxes(1, 2)

    def loss_range(self, day: int) -> tuple[float, float]:
        """Each household's cost lies between those at the lowest and highest possible demand."""
        plans = self.planner.plans(day)
        hold_cost = plans.hold_bill + plans.inconvenience[..., HOLD]
        extremes = []
        for extreme in (np.min, np.max):
            demand = extreme(plans.load, axis=2).sum(axis=1)
            price = prices_at(plans.prices, plans.limit_scale, demand) * 24 / demand.shape[1]
            cost = np.einsum("gmat,gt->gma", plans.load, price) + plans.inconvenience
            extremes.append(
                extreme((extreme(cost, axis=2) - hold_cost).ravel() * self.loss_per_cost)
            )
        return float(extremes[0]), float(extremes[1])


def dslm_game(scenario: Scenario) -> Dslm:
    """The scenario's game, with the plans of the previous call if the market is the same."""
    game, settings = scenario.game, scenario.market
    key = (
        (settings, scenario.seed, scenario.population.households, game.group_size, game.hold),
        file_stamps({"market": dict(settings)}),
    )
    if (planned := _latest_market.get(key)) is None:
        market = build_market(scenario)
        if (starts := len(market.appliances.kw) * len(market.days)) > MAX_PLANNED_STARTS:
            raise setting_error(
                scenario,
                "population.households",
                f"appliances × days come to {starts:,}; the limit is {MAX_PLANNED_STARTS:,}",
            )
        _latest_market.clear()
        planner = Planner(market, game.hold == "selfish", scenario.seed)
        planned = _latest_market[key] = planner, planner.premium()
    return Dslm(scenario, *planned)


class Prospect(NamedTuple):
    """One market day. Costs are per household, and only the groups in a dilemma take turns."""

    day: str
    dilemma_share: float
    all_hold_cost: float
    possible_saving: float
    unmoved_share: float
    """Of the homes in a dilemma, those whose part in giving way is to stay as they are."""


def is_dilemma(side_costs: Floats) -> Flags:
    """For each group: giving way alone costs each side more than holding, and turns cost less."""
    hold, alone, spared = side_costs[..., 0, 0], side_costs[..., 1, 0], side_costs[..., 0, 1]
    tie = TIE * (1 + np.abs(hold))
    return np.asarray(((alone > hold + tie) & ((alone + spared) / 2 < hold - tie)).all(axis=-1))


def prospect(game: Dslm, day: int) -> Prospect:
    """The dilemma is that of the homes that move. Their side's other homes only gain by it."""
    market, by_home, moves = game.planner.market, game.home_costs(day), game.movers(day)
    costs = by_home.sum(axis=2)
    all_hold = costs[..., 0, 0].sum(axis=1) / market.groups.largest
    in_turns = (costs[..., 0, 1] + costs[..., 1, 0]).sum(axis=1) / 2 / market.groups.largest
    dilemma = is_dilemma((by_home * moves[..., None, None]).sum(axis=2))
    saving = (all_hold - in_turns) * dilemma
    unmoved = 1 - moves[dilemma].mean() if dilemma.any() else np.nan
    return Prospect(market.days[day].label, dilemma.mean(), all_hold.mean(), saving.mean(), unmoved)


def overall(prospects: Sequence[Prospect]) -> dict[str, float]:
    """Means over days, with the possible saving as a share of what all holding costs."""
    share, hold, saving, unmoved = np.transpose([day[1:] for day in prospects])
    return {
        "dilemma_share": float(share.mean()),
        "all_hold_cost": float(hold.mean()),
        "possible_saving": float(saving.mean() / (abs(hold.mean()) or np.nan)),
        "unmoved_share": unmoved_share(share, unmoved),
    }


def unmoved_share(dilemma_share: ArrayLike, unmoved: ArrayLike) -> float:
    """Over the group-days with a dilemma, from each day's two shares."""
    return float(np.nansum(np.multiply(dilemma_share, unmoved)) / (np.sum(dilemma_share) or np.nan))
