"""Trained households in the Mesa model."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from peakturn._arrays import Ints
from peakturn._errors import InputError
from peakturn.household import Household
from peakturn.model import Model
from peakturn.population.census import OutcomeRows, own_rows
from peakturn.population.simulation import Simulation
from peakturn.scenario import Scenario
from peakturn.scenario.loading import with_change
from peakturn.training import using_torch
from peakturn.training.evaluation import Evaluation, evaluate, metrics_of
from peakturn.training.policy import Policy, TrainedPolicies


class Playback(Simulation):
    """The trained group, repeated. It plays, and nobody learns, imitates or adopts any more."""

    def __init__(self, scenario: Scenario, policies: TrainedPolicies, replicate: int) -> None:
        unlinked = scenario.population.model_copy(update={"network": "well-mixed"})
        super().__init__(scenario.model_copy(update={"population": unlinked}), replicate)
        self.policies, self.strategies, self.notes = policies, ("trained",), ()
        self.is_comparable = policies.replicates[replicate].twin is not None
        households = self.households
        households.strategy[:] = households.played[:] = 0
        households.adopter[:] = np.resize(policies.adopters, len(households.side))
        self._play()

    def outcome_rows(self, twin: bool = False) -> OutcomeRows:
        outcomes = self.latest[twin].outcomes
        return own_rows(outcomes.reshape(-1, outcomes.shape[-1]))

    def measure(self) -> dict[str, float]:
        twin = self.outcomes(twin=True) if self.is_comparable else None
        adopters, fee = self.households.adopter.astype(bool), self.settings.adoption.fee
        when = {"step": self.steps, "time": self.steps * self.scenario.dt}
        metrics = metrics_of(self.outcomes(), twin, adopters, fee)
        total = {"entry_gain_total": float(self.census().entry_gain_total)}
        total["outlay"] = metrics["adoption"] * self._payment()
        return when | {"replicate": self.replicate} | metrics | total

    def set_adopter(self, household: int, adopts: bool) -> None:
        raise InputError("adopter: the device acts in training; train with another adoption.share")

    def set_plays(self, household: int, strategy: int) -> None:
        raise InputError("plays: a trained household follows its policy, which cannot be set")

    def _advance(self) -> None:
        self.steps += 1
        self._play()

    def _play(self) -> None:
        """The latest episodes of the run, and then of any twin."""
        self.latest = [self._episodes(p) for p in self.policies.replicates[self.replicate] if p]

    def _episodes(self, policy: Policy) -> Evaluation:
        group, days = self.policies.group, self.scenario.training.episode_days
        market_day = np.full(
            len(self.households.side) // group.size, self.steps % len(group.labels)
        )
        with using_torch():
            return evaluate(group, policy, market_day, days, self.stream("playback", self.steps))


class TrainedHousehold(Household):
    """A household that follows its policy. Neither that nor its device can be changed."""

    @property
    def strategy(self) -> str:
        return "trained"

    @strategy.setter
    def strategy(self, name: str) -> None:
        raise InputError("strategy: a trained household follows its policy, which cannot be set")

    @property
    def starts(self) -> Ints:
        """The slots it chose in its latest episode, as ``[day, appliance]``."""
        playback = cast(Playback, self._simulation)
        group = playback.policies.group
        copy, home = divmod(self.index, group.size)
        return np.asarray(playback.latest[0].starts[:, copy, group.appliances.home == home])


class TrainedModel(Model):
    """Each step, every group plays one episode of the next market day."""

    def __init__(self, scenario: Scenario, policies: TrainedPolicies, replicate: int) -> None:
        self._policies = policies
        super().__init__(scenario, replicate=replicate, household=TrainedHousehold)

    def change(self, changes: Mapping[str, Any]) -> None:
        """From the next step on, use another ``adoption.fee``: the one key ``changes`` may have."""
        for key in changes.keys() - {"adoption.fee"}:
            raise InputError(f"{key}: a trained model can change only adoption.fee; train again")
        changed = with_change(self.settings, self._simulation.steps, changes)
        self._settings = self._simulation.scenario = changed

    def _start(self, replicate: int, graph: object) -> Simulation:
        return Playback(self.settings, self._policies, replicate)
