"""What a researcher would write instead: a plain Mesa model, and a bare compiled loop.

Both run proportional imitation by thinning: a household revises at the largest gap between
two costs, and copies with a chance in proportion to its gain.
"""

from collections import Counter

import mesa
import numba
import numpy as np
from mesa.discrete_space import FixedAgent, OrthogonalMooreGrid


class MixedHousehold(mesa.Agent):
    def __init__(self, model: "PlainModel", side: int, strategy: int) -> None:
        super().__init__(model)
        self.side, self.strategy = side, strategy
        self.peers = model.sides[side]
        self.peers.append(self)

    def cost(self) -> float:
        return self.model.expected_cost[self.side][self.strategy]

    def revise(self) -> None:
        peer = self.random.choice(self.peers)
        if peer.strategy != self.strategy:
            gain = self.cost() - peer.cost()
            if self.random.random() * self.model.top_rate < gain:
                self.model.switch(self, peer.strategy)


class LatticeHousehold(FixedAgent):
    def __init__(self, model: "PlainModel", side: int, strategy: int) -> None:
        super().__init__(model)
        self.side, self.strategy = side, strategy

    def meet_neighbours(self) -> None:
        neighbours = list(self.cell.neighborhood.agents)
        self.peers = [other for other in neighbours if other.side == self.side]
        self.opponents = [other for other in neighbours if other.side != self.side]

    def cost(self) -> float:
        costs = self.model.matrix[self.strategy]
        return sum(costs[other.strategy] for other in self.opponents) / len(self.opponents)

    revise = MixedHousehold.revise


class PlainModel(mesa.Model):
    """Each step is one unit of time, after which the shares and the mean cost are collected."""

    def __init__(
        self, matrix: np.ndarray, initial: list[list[float]], shape: tuple[int, int], lattice: bool
    ) -> None:
        super().__init__(rng=1)
        self.matrix, self.lattice = matrix.tolist(), lattice
        self.top_rate = round(np.ptp(matrix) + 0.5)
        self.sides: tuple[list[mesa.Agent], ...] = ([], [])
        self.count: Counter[tuple[int, int]] = Counter()
        grid = OrthogonalMooreGrid(shape, torus=True, random=self.random) if lattice else None
        for row, column in np.ndindex(shape):
            side = (row + column) % 2
            (strategy,) = self.random.choices(range(3), initial[side])
            self.count[side, strategy] += 1
            if grid:
                LatticeHousehold(self, side, strategy).cell = grid[row, column]
            else:
                MixedHousehold(self, side, strategy)
        if lattice:
            self.agents.do("meet_neighbours")
        self.half = len(self.agents) / 2
        self.expected_cost = [self._expected_cost(0), self._expected_cost(1)]
        self.datacollector = mesa.DataCollector({"cost": self.mean_cost, "shares": self.shares})
        self.datacollector.collect(self)

    def step(self) -> None:
        for _ in range(self.top_rate):
            self.agents.shuffle_do("revise")
        self.datacollector.collect(self)

    def switch(self, household: mesa.Agent, strategy: int) -> None:
        self.count[household.side, household.strategy] -= 1
        self.count[household.side, strategy] += 1
        household.strategy = strategy
        if not self.lattice:
            self.expected_cost[1 - household.side] = self._expected_cost(1 - household.side)

    def mean_cost(self) -> float:
        return sum(household.cost() for household in self.agents) / len(self.agents)

    def shares(self) -> list[float]:
        return [self.count[side, s] / self.half for side in (0, 1) for s in range(3)]

    def _expected_cost(self, side: int) -> list[float]:
        others = [self.count[1 - side, strategy] / self.half for strategy in range(3)]
        return [sum(c * share for c, share in zip(row, others, strict=True)) for row in self.matrix]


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
