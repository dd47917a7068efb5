"""What a researcher would write instead: the plain Mesa model, and a bare compiled loop.

Both run proportional imitation by thinning: a household revises at the largest gap between
two costs, and copies with a chance in proportion to its gain.
"""

from typing import Any

import numba
import numpy as np
from mesa.discrete_space import FixedAgent, OrthogonalMooreGrid

import peakturn as pt
from models.pst_away.agents import Household
from models.pst_away.model import PstAway
from tests.games.plain_episodes import five_chances, plain_episode


def plain_model(scenario: pt.Scenario, shape: tuple[int, int]) -> PstAway:
    """Return the plain model of a scenario with fixed adopters. ``shape`` is a lattice's."""
    game, population = scenario.game, scenario.population
    equal = [[1 / len(game.strategies)] * len(game.strategies)] * 2
    settings = {
        "households": population.households,
        "p": game.p,
        "delta": game.delta,
        "omega": game.omega,
        "mutation": scenario.learning.mutation,
        "share": scenario.adoption.share,
        "innovation": 0,
        "imitation": 0,
        "initial": population.initial or equal,
        "twin": False,
        "rng": 1,
    }
    if population.network == "lattice":
        return LatticeModel(shape, **settings)
    if population.segments:
        return SegmentedModel(scenario, **settings)
    return PstAway(**settings)


def felt_matrices(scenario: pt.Scenario) -> np.ndarray:
    """``[kind, own, other]``, where a kind is ``2 * segment + adopter``."""
    game, matrices = scenario.game, []
    strategies = [five_chances(name, game.custom) for name in game.strategies]
    for p in [segment.p for segment in scenario.population.segments] or [game.p]:
        episodes = [
            [plain_episode(a, b, p, game.delta, game.mistakes) for b in strategies]
            for a in strategies
        ]
        cost, cooperation = np.moveaxis(episodes, -1, 0)
        matrices += [cost, cost - game.bonus * cooperation]
    return np.array(matrices)


class SegmentedHousehold(Household):
    segment: int

    def cost(self) -> float:
        return self.model.felt_costs[self.side][2 * self.segment][self.strategy]

    def gain(self, peer: Household) -> float:
        felt_cost = self.model.felt_costs[self.side][2 * self.segment + self.adopter]
        return felt_cost[self.strategy] - felt_cost[peer.strategy]


class SegmentedModel(PstAway):
    """This model adds segments, mistakes and any strategies, and does not measure cooperation."""

    household_type = SegmentedHousehold

    def __init__(self, scenario: pt.Scenario, **settings: Any) -> None:
        self.strategies, self.matrices = scenario.game.strategies, felt_matrices(scenario)
        self.segment_shares = [segment.share for segment in scenario.population.segments]
        super().__init__(**settings)
        # Adopters share one rate, and so do the others: the highest in any segment.
        self.revision_rates = [max(self.revision_rates[adopter::2]) for adopter in (0, 1)]

    def play_episodes(self, *_: float) -> tuple[np.ndarray, np.ndarray]:
        return self.matrices, np.full(self.matrices.shape[1:], np.nan)

    def add_households(self) -> None:
        super().add_households()
        shares, size = self.segment_shares, len(self.agents)
        segments = self.rng.choice(len(shares), size, p=shares).tolist()
        for household, segment in zip(self.agents, segments, strict=True):
            household.segment = segment


class LatticeHousehold(Household, FixedAgent):
    def meet_neighbours(self) -> None:
        neighbours = list(self.cell.neighborhood.agents)
        self.peers = [other for other in neighbours if other.side == self.side]
        self.opponents = [other for other in neighbours if other.side != self.side]

    def cost(self, adopter: bool = False) -> float:
        costs = self.model.matrices[adopter][self.strategy]
        return sum([costs[other.strategy] for other in self.opponents]) / len(self.opponents)

    def gain(self, peer: "LatticeHousehold") -> float:
        return self.cost(self.adopter) - peer.cost(self.adopter)


class LatticeModel(PstAway):
    """This model puts the sides on a checkerboard, and does not measure cooperation."""

    def __init__(self, shape: tuple[int, int], **settings: Any) -> None:
        self.shape = shape
        super().__init__(**settings)
        # A peer has other opponents, so a gain can be the gap between any two costs.
        self.revision_rates = (self.mutation + np.ptp(self.felt_matrices, axis=(1, 2))).tolist()

    def add_households(self) -> None:
        self.matrices = self.felt_matrices.tolist()
        self.grid = OrthogonalMooreGrid(self.shape, torus=True, random=self.random)
        strategies = range(len(self.strategies))
        decks = [self.rng.permutation(np.repeat(strategies, row)).tolist() for row in self.counts]
        for cell in self.grid.all_cells:
            side = sum(cell.coordinate) % 2
            household = LatticeHousehold(self, side, decks[side].pop())
            household.cell = cell
            self.sides[side].append(household)
        self.agents.do("meet_neighbours")

    def costs_against(self, side: int) -> list[list[float]]:
        """No household plays a whole side."""
        return []

    def cooperation(self) -> float:
        return np.nan


@numba.njit
def bare_loop(
    matrix: np.ndarray, strategy: np.ndarray, top_rate: int, updates: int, rng: np.random.Generator
) -> np.ndarray:
    """Well-mixed updates on ``strategy[side, household]``, with no metrics and no clock."""
    half = strategy.shape[1]
    count = np.zeros((2, 3))
    for side in range(2):
        for s in strategy[side]:
            count[side, s] += 1
    for update in range(updates):
        side, household = update & 1, int(rng.random() * half)
        own, peers = strategy[side, household], strategy[side, int(rng.random() * half)]
        if own != peers:
            gain = 0.0
            for other in range(3):
                gain += (matrix[own, other] - matrix[peers, other]) * count[1 - side, other]
            if rng.random() * top_rate * half < gain:
                strategy[side, household] = peers
                count[side, own] -= 1
                count[side, peers] += 1
    return count / half
