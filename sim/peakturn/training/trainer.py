"""Training every replicate, with evaluations on the training and the test days along the way."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn._seeds import stream
from peakturn.scenario import Scenario
from peakturn.scenario.derived import group_size
from peakturn.scenario.settings import setting_error
from peakturn.training.evaluation import Evaluation, evaluate
from peakturn.training.gradient import learn
from peakturn.training.group import Group
from peakturn.training.policy import Policy, Replicate, TrainedPolicies, starting_adopters

FINAL_EPISODES = 1024
MAX_NUMBERS = 200_000_000
_CHECKS = 25
_CHECK_EPISODES = 256  # enough for a point on a curve

# By update, the mean outcomes as [training or test days, household, measure].
Curve = dict[int, Floats]


class LearningCurves(NamedTuple):
    """How one replicate and its twin fared."""

    curve: Curve
    twin_curve: Curve


@dataclass(frozen=True, eq=False)
class Trainer:
    scenario: Scenario
    group: Group
    split: tuple[Ints, Ints]  # the training days and the test days

    @cached_property
    def adopters(self) -> Flags:
        return starting_adopters(self.scenario)

    @property
    def has_twin(self) -> bool:
        return self.scenario.twin and bool(self.adopters.any())

    @property
    def work(self) -> int:
        """How many times ``train`` calls its ``on_update``."""
        return self.scenario.replicates * (1 + self.has_twin) * (self.scenario.training.updates + 1)

    def train(self, on_update: Callable[[], None]) -> tuple[TrainedPolicies, list[LearningCurves]]:
        replicates, curves = [], []
        for index in range(self.scenario.replicates):
            policy, curve = self._learn(index, self.adopters, on_update)
            twin, twin_curve = None, Curve()
            if self.has_twin:
                twin, twin_curve = self._learn(index, np.zeros_like(self.adopters), on_update)
            replicates.append(Replicate(policy, twin))
            curves.append(LearningCurves(curve, twin_curve))
        return TrainedPolicies(self.group, self.adopters, tuple(replicates)), curves

    def final_points(self, policies: TrainedPolicies) -> list[LearningCurves]:
        """Curves of one point each, for policies that were trained before."""
        return [
            LearningCurves(
                *({0: self._means(policy, index)} if policy else {} for policy in replicate)
            )
            for index, replicate in enumerate(policies.replicates)
        ]

    def evaluate(
        self, policy: Policy, replicate: int, days: Ints, episodes: int = FINAL_EPISODES
    ) -> Evaluation:
        """Equally many episodes of each day, day after day, always with the same random draws."""
        market_day = np.repeat(days, -(-episodes // len(days)))
        rng = stream(self.scenario.seed, "trial", replicate)
        return evaluate(self.group, policy, market_day, self.scenario.training.episode_days, rng)

    def _learn(
        self, replicate: int, adopters: Flags, on_update: Callable[[], None]
    ) -> tuple[Policy, Curve]:
        settings, days = self.scenario.training, self.split[0]
        rng = stream(self.scenario.seed, "training", replicate)
        policy, curve = Policy(self.group, days, settings.hidden, rng), {}
        checks = set(np.linspace(0, settings.updates, _CHECKS + 1).round().tolist())
        for update in learn(self.group, policy, adopters, days, settings, rng):
            if update in checks:
                episodes = FINAL_EPISODES if update == settings.updates else _CHECK_EPISODES
                curve[update] = self._means(policy, replicate, episodes)
            on_update()
        return policy, curve

    def _means(self, policy: Policy, replicate: int, episodes: int = FINAL_EPISODES) -> Floats:
        evaluations = (self.evaluate(policy, replicate, days, episodes) for days in self.split)
        return np.array([evaluation.outcomes.mean(axis=0) for evaluation in evaluations])


def refuse_oversize(scenario: Scenario, appliances: int) -> None:
    """Refuse a batch, or a set of networks, that would take gigabytes."""
    settings, slots = scenario.training, scenario.market.slots
    width = (6 * group_size(scenario) + appliances) * slots  # a group's inputs and outputs
    episodes = max(settings.batch, FINAL_EPISODES) * settings.episode_days
    sizes = {
        ("training.batch", "a batch"): episodes * (width + appliances * settings.hidden),
        ("training.hidden", "the networks"): 2 * scenario.replicates * width * settings.hidden,
    }
    for (key, what), numbers in sizes.items():
        if numbers > MAX_NUMBERS:
            raise setting_error(
                scenario,
                key,
                f"{what} would hold {numbers:,} numbers, and the limit is {MAX_NUMBERS:,}; "
                "lower it, game.group_size or market.slots",
            )
