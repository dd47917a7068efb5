"""Two sides of households learn PST/Away while a device that rewards turn-taking spreads."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any

import mesa
import numpy as np

from models.pst_away.agents import Household, episode

STRATEGIES = ("PPP", "PPA", "APA")
INITIAL = ((0.3, 0.65, 0.05), (0.7, 0.28, 0.02))


def whole_households(shares: Sequence[float], households: int) -> np.ndarray:
    """Return the number of households for each share, with the largest remainders rounded up."""
    counts, remainders = np.divmod(np.multiply(shares, households), 1)
    left_over = households - int(counts.sum())
    counts[np.argsort(-remainders.round(9), kind="stable")[:left_over]] += 1
    return counts.astype(int)


def mean_cost(households: Sequence[Household]) -> float:
    return fmean([household.cost() for household in households]) if households else math.nan


class PstAway(mesa.Model):
    """A step is one unit of time, in which households revise and adopt one at a time.

    Args:
        households: how many there are, half on each side.
        p: the inconvenience of a day away from the preferred time.
        delta: the weight of tomorrow against today.
        omega: the size of the bonus that an adopter feels for taking turns.
        mutation: the rate at which a household picks any strategy at random.
        share: the share of households that have the device from the start.
        innovation: the rate of adopting unprompted.
        imitation: what is added to that rate, times the share of adopters.
        initial: each side's starting shares, in the order of ``strategies``.
        twin: whether to run the same market with no adopters too, for ``entry_gain``.
        rng: a seed or a NumPy generator.
    """

    strategies: Sequence[str] = STRATEGIES
    household_type = Household

    def __init__(
        self,
        households: int = 1000,
        p: float = 0.5,
        delta: float = 0.51,
        omega: float = 100.0,
        mutation: float = 0.001,
        share: float = 0.0,
        innovation: float = 0.002,
        imitation: float = 0.025,
        initial: Sequence[Sequence[float]] = INITIAL,
        twin: bool = True,
        rng: int | np.random.Generator | None = None,
    ) -> None:
        super().__init__(rng=rng)
        if households < 2 or households % 2:
            raise ValueError(f"households = {households} must be even, and at least 2")
        if any(len(row) != len(self.strategies) or abs(sum(row) - 1) > 1e-9 for row in initial):
            raise ValueError(f"initial needs shares of {self.strategies} that sum to 1 on a side")
        self.mutation, self.innovation, self.imitation = mutation, innovation, imitation

        self.felt_matrices, self.cooperates = self.play_episodes(p, delta, omega)
        # No gain can exceed the widest gap between two strategies against one opponent.
        largest_gains = np.ptp(self.felt_matrices, axis=-2).max(axis=-1)
        self.revision_rates = (mutation + largest_gains).tolist()

        self.side_size = households // 2
        self.counts = np.array([whole_households(row, self.side_size) for row in initial])
        self.felt_costs = [self.costs_against(1), self.costs_against(0)]
        self.sides: list[list[Household]] = [[], []]
        self.add_households()
        for side in self.sides:
            for household in self.random.sample(side, round(share * self.side_size)):
                household.adopter = True
        self.adopters = [household for household in self.agents if household.adopter]
        self.non_adopters = [household for household in self.agents if not household.adopter]

        self.twin = None
        if twin:
            market = households, p, delta, omega, mutation
            (stream,) = self.rng.spawn(1)
            self.twin = type(self)(*market, innovation=0, initial=initial, twin=False, rng=stream)
        self.datacollector = mesa.DataCollector(self.reporters())
        self.datacollector.collect(self)

    def play_episodes(self, p: float, delta: float, omega: float) -> tuple[np.ndarray, np.ndarray]:
        """Return felt costs as ``[adopter, own, other]``, and cooperation as ``[own, other]``."""
        episodes = [[episode(a, b, p, delta) for b in self.strategies] for a in self.strategies]
        cost, cooperation = np.moveaxis(episodes, -1, 0)
        return np.array([cost, cost - omega * (1 - delta) * cooperation]), cooperation

    def add_households(self) -> None:
        for (side, strategy), count in np.ndenumerate(self.counts):
            self.sides[side] += [self.household_type(self, side, strategy) for _ in range(count)]

    def costs_against(self, side: int) -> list[list[float]]:
        """Return the felt costs against a side's present mix, as ``[adopter][strategy]``."""
        return (self.felt_matrices @ self.counts[side] / self.side_size).tolist()

    def switch(self, household: Household, strategy: int) -> None:
        """A household takes up a strategy, which changes the other side's costs at once."""
        self.counts[household.side, household.strategy] -= 1
        self.counts[household.side, strategy] += 1
        household.strategy = strategy
        self.felt_costs[1 - household.side] = self.costs_against(household.side)

    def step(self) -> None:
        time_left = 1.0
        while (wait := self.time_to_next_adoption()) < time_left:
            self.learn(wait)
            household = self.non_adopters.pop(self.random.randrange(len(self.non_adopters)))
            household.adopter = True
            self.adopters.append(household)
            time_left -= wait
        self.learn(time_left)
        if self.twin:
            self.twin.step()
        self.datacollector.collect(self)

    def time_to_next_adoption(self) -> float:
        """Each non-adopter adopts at the rate of the Bass model."""
        rate = len(self.non_adopters) * (self.innovation + self.imitation * self.adoption())
        return self.random.expovariate(rate) if rate else math.inf

    def learn(self, duration: float) -> None:
        """Households revise as Poisson processes, so the step's length adds no bias."""
        turns: list[Household] = []
        groups = self.non_adopters, self.adopters
        for group, rate in zip(groups, self.revision_rates, strict=True):
            turns += self.random.choices(group, k=self.rng.poisson(len(group) * rate * duration))
        for turn in self.rng.permutation(len(turns)).tolist():
            turns[turn].revise()

    def reporters(self) -> dict[str, Any]:
        columns = [self.adoption, self.cooperation, self.cost, self.entry_gain, self.free_riding]
        reporters = {column.__name__: column for column in columns}
        for side, strategy in np.ndindex(self.counts.shape):
            name = f"share_{side + 1}_{self.strategies[strategy]}"
            reporters[name] = [self.share_playing, [side, strategy]]
        return reporters

    def share_playing(self, side: int, strategy: int) -> float:
        return self.counts[side, strategy] / self.side_size

    def adoption(self) -> float:
        return len(self.adopters) / len(self.agents)

    def cooperation(self) -> float:
        """Cooperation is the share of episodes that settle into taking turns."""
        first, second = self.counts / self.side_size
        return (first @ self.cooperates @ second + second @ self.cooperates @ first) / 2

    def cost(self) -> float:
        return mean_cost(self.non_adopters + self.adopters)

    def entry_gain(self) -> float:
        """The entry gain is what today's adopters pay in the twin, less what they pay here."""
        if not self.twin:
            return math.nan
        pairs = zip(self.agents, self.twin.agents, strict=True)
        in_twin = [there for here, there in pairs if here.adopter]
        return mean_cost(in_twin) - mean_cost(self.adopters)

    def free_riding(self) -> float:
        """Free riding is how much less non-adopters pay than adopters."""
        if not self.adopters:
            return math.nan
        return mean_cost(self.adopters) - mean_cost(self.non_adopters)
