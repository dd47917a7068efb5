"""PST/Away in groups of 20, against a plain Mesa model of the same game."""

import argparse
from collections import Counter
from functools import partial
from typing import Any

import mesa
import numpy as np
from scipy.signal import convolve2d

import peakturn as pt
from analysis.benchmarks.speed import ADOPTERS, PLAIN, seconds, simulate
from peakturn.games import build_game
from peakturn.games.compositions import counts
from peakturn.population.state import COOPERATION, COST

CROWD = {"game.group_size": 20, "game.capacity": 0.7, "game.noise": 0.05}
ROWS = {
    "groups of 20, 30% adopters, Ω = 100": CROWD | ADOPTERS,
    "groups of 20, Ω = 0": CROWD | PLAIN,
    "groups of 20, Ω = 0, played payoffs": CROWD | PLAIN | {"learning.payoffs": "played"},
}


def felt_tables(scenario: pt.Scenario) -> np.ndarray:
    """``[adopter, own strategy, how many others play the second, and the third]``.

    The rival is given these episodes for nothing.
    """
    game, outcomes = scenario.game, build_game(scenario).outcome_table(0)[0, 0]
    _, second, third = counts(game.group_size - 1, 3).T
    felt = np.zeros((2, 3, game.group_size, game.group_size))
    felt[:, :, second, third] = outcomes[..., COST]
    felt[1][:, second, third] -= game.bonus * outcomes[..., COOPERATION]
    return felt


class MixedHousehold(mesa.Agent):
    def __init__(self, model: "PlainCrowds", side: int, kind: int, strategy: int) -> None:
        super().__init__(model)
        self.side, self.kind, self.strategy = side, kind, strategy
        self.top_rate = model.top_rates[kind]
        self.peers = model.sides[side]
        self.peers.append(self)

    def cost(self, kind: int) -> float:
        return self.model.expected_cost[self.side][kind][self.strategy]

    def revise(self) -> None:
        peer = self.random.choice(self.peers)
        if peer.strategy != self.strategy:
            gain = self.cost(self.kind) - peer.cost(self.kind)
            if self.random.random() * self.top_rate < gain:
                self.model.switch(self, peer.strategy)


class GroupHousehold(MixedHousehold):
    group: Counter[int]

    def cost(self, kind: int) -> float:
        own, group = self.strategy, self.group
        return self.model.tables[kind][own][group[1] - (own == 1)][group[2] - (own == 2)]


class PlainCrowds(mesa.Model):
    """Households revise in rounds, so that expected costs need renewing only once a round."""

    def __init__(self, scenario: pt.Scenario, felt: np.ndarray) -> None:
        super().__init__(rng=1)
        self.felt, self.tables, self.size = felt, felt.tolist(), scenario.game.group_size
        self.top_rates = np.ceil(np.ptp(felt, axis=(1, 2, 3))).astype(int).tolist()
        self.strategies, self.sides, self.count = range(3), ([], []), Counter()
        self.half = scenario.population.households // 2
        self.in_groups = scenario.learning.payoffs == "played"
        household = GroupHousehold if self.in_groups else MixedHousehold
        for side, shares in enumerate(scenario.population.initial):
            for strategy in self.random.choices(self.strategies, shares, k=self.half):
                household(self, side, int(self.random.random() < scenario.adoption.share), strategy)
                self.count[side, strategy] += 1
        self.by_rate = self.agents.groupby("top_rate").groups
        self.datacollector = mesa.DataCollector({"cost": self.mean_cost, "shares": self.shares})
        self.end_step()

    def step(self) -> None:
        rounds = sorted(((n + 0.5) / rate, rate) for rate in self.by_rate for n in range(rate))
        for _, rate in rounds:
            if not self.in_groups:
                self.average_over_groups()
            self.by_rate[rate].shuffle_do("revise")
        self.end_step()

    def end_step(self) -> None:
        self.draw_groups() if self.in_groups else self.average_over_groups()
        self.datacollector.collect(self)

    def switch(self, household: mesa.Agent, new: int) -> None:
        old, household.strategy = household.strategy, new
        self.count[household.side, old] -= 1
        self.count[household.side, new] += 1
        if self.in_groups:
            household.group[old] -= 1
            household.group[new] += 1

    def draw_groups(self) -> None:
        first, second = (self.random.sample(side, self.half) for side in self.sides)
        for start in range(0, self.half, each := self.size // 2):
            members = first[start : start + each] + second[start : start + each]
            group = Counter(member.strategy for member in members)
            for member in members:
                member.group = group

    def average_over_groups(self) -> None:
        homes = [[[a, c], [b, 0]] for a, b, c in np.reshape(self.shares(), (2, 3))]
        common = np.ones((1, 1))
        for home in homes * (self.size // 2 - 1):
            common = convolve2d(common, home)
        rests = (convolve2d(common, home) for home in homes[::-1])
        self.expected_cost = [np.tensordot(self.felt, rest).tolist() for rest in rests]

    def mean_cost(self) -> float:
        return sum(household.cost(0) for household in self.agents) / len(self.agents)

    def shares(self) -> list[float]:
        return [self.count[side, s] / self.half for side in (0, 1) for s in self.strategies]


def against_mesa(changes: dict[str, Any]) -> str:
    scenario = pt.load_scenario({}, changes)
    felt, final = felt_tables(scenario), {}

    def plain() -> None:
        model = PlainCrowds(scenario, felt)
        for _ in range(scenario.steps):
            model.step()
        final["cost"] = model.mean_cost()

    theirs, mine = seconds(plain), seconds(partial(simulate, {}, changes), repeats=5)
    costs = f"final cost {simulate({}, changes).latest['cost']:.3f} and {final['cost']:.3f}"
    return f"plain Mesa | {theirs / mine:.0f}× as fast | {mine:.3g} s and {theirs:.3g} s; {costs}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it runs")
    size = {"population.households": 1000 if parser.parse_args().quick else 100_000}
    print("| work | against | ratio | peakturn, and the other |\n| --- | --- | --- | --- |")
    for work, changes in ROWS.items():
        print(f"| {work} | {against_mesa(changes | size)} |", flush=True)


if __name__ == "__main__":
    main()
