"""One replicate and its twin, on arrays. ``Model`` gives it Mesa's interface."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from peakturn._arrays import Arrays, Floats
from peakturn._seeds import stream
from peakturn.population.adoption_sampler import AdoptionSampler
from peakturn.population.census import (
    Census,
    Metrics,
    OutcomeRows,
    against_twin,
    head_count,
    outcome_totals,
)
from peakturn.population.fees import ends_incentive, in_force, payment, pays_adopters
from peakturn.population.graphs import Graph
from peakturn.population.network import build_network
from peakturn.population.seeding import adoption_notes, deal
from peakturn.population.state import COST, LEARNS, Households
from peakturn.scenario import Scenario
from peakturn.scenario.derived import segments, strategies_in_play
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.settings import setting_error

if TYPE_CHECKING:
    import pandas as pd


MISFIT = "its households do not fit its scenario"
_SCRIPTED = (
    "Some adopters played what was set from outside, in place of the scenario's device. Savings "
    "against the twin include that, and the scenario alone does not reproduce this run."
)


class Simulation(ABC):
    """What every game shares: the households, their network, adoption, and the metrics.

    ``settings`` is the scenario as it stands after any changes so far, with any incentive taken
    off its fee.
    """

    def __init__(
        self, scenario: Scenario, replicate: int = 0, graph: "Graph | None" = None
    ) -> None:
        self._has_incentive = scenario.adoption.incentive is not None  # in this step
        self.scenario, self.settings = scenario, in_force(scenario, 0, self._has_incentive)
        self.replicate, self.steps = replicate, 0
        self.strategies, self.segments = strategies_in_play(scenario), len(segments(scenario))
        # What ``households.strategy`` counts: the strategies that can be learnt, or the habits.
        self.learnable = (
            scenario.game.strategies if self.strategies else (*scenario.population.habits,)
        )
        self.network = network = build_network(scenario, replicate, graph)
        count = scenario.population.households
        side = np.tile(np.array([0, 1], np.int8), (count + 1) // 2)[:count]
        side = network.side if network and kind_of(scenario).has_sides else side
        segment, strategy = deal(scenario, side, self.stream("strategies"))
        flags, gains = np.zeros_like(side), np.zeros(len(side))
        plays = np.full_like(strategy, LEARNS)
        self.households = Households(side, segment, flags, strategy, strategy.copy(), gains, plays)
        self.scripted = 0  # how many households have ``plays`` set
        self.adoption = AdoptionSampler(scenario, replicate, self.households, network)
        self.households.adopter[self.adoption.first] = 1
        self.notes = network.notes if network else ()
        self.notes += adoption_notes(scenario, network, bool(self.adoption.rules.schedule))
        # False once the run and its twin differ by more than the device.
        self.is_comparable = scenario.twin
        self._metrics = Metrics(scenario)
        self._census: Census | None = None

    @property
    def playable(self) -> tuple[str, ...]:
        """What ``households.played`` and ``plays`` count: the strategies in play, or the habits."""
        return self.strategies or self.learnable

    @abstractmethod
    def _advance(self) -> None:
        """Go from ``steps`` to the next step: take its adoption events, and count it."""

    @abstractmethod
    def outcome_rows(self, twin: bool = False) -> OutcomeRows:
        """How each household is faring now, without its fee: in the run, or in the twin."""

    def step(self, then: Callable[[], None] | None = None) -> None:
        """Advance by ``dt``. ``then`` may change households before their gains are added up."""
        if self._has_incentive:
            self._has_incentive = not ends_incentive(self.scenario, self.households.adopter.mean())
        self._follow_changes(self.steps + 1)
        self._advance()
        self._census = None
        if then:
            then()
        self._census = self._take_census(self.scenario.dt)

    def outcomes(self, twin: bool = False) -> Floats:
        """``[household, measure]``."""
        table, row = self.outcome_rows(twin)
        return table[row]

    def outcome(self, household: int) -> Floats:
        table, row = self.outcome_rows()
        return np.asarray(table[row[household]])

    def census(self) -> Census:
        self._census = self._census or self._take_census(0.0)
        return self._census

    def measure(self) -> dict[str, float]:
        """One row of metrics."""
        columns = self._metrics(self.census(), self.settings.adoption.fee)
        columns["outlay"] = columns["adoption"] * self._payment()
        when = {"step": self.steps, "time": self.steps * self.scenario.dt}
        return when | {"replicate": self.replicate} | {k: float(v) for k, v in columns.items()}

    def load(self) -> "pd.DataFrame | None":
        """The day's load by slot, where the game has one to show."""
        return None

    def totals(self) -> "dict[str, pd.DataFrame]":
        """By name, any tables of totals over the steps so far."""
        return {}

    def set_adopter(self, household: int, adopts: bool) -> None:
        self.households.adopter[household], self.households.gain_total[household] = adopts, 0.0
        self._census = None

    def set_strategy(self, household: int, strategy: int) -> None:
        """``strategy`` is a place among the ``learnable``."""
        raise setting_error(self.scenario, "game.kind", "these households have no strategy to set")

    def set_plays(self, household: int, strategy: int) -> None:
        """``strategy`` is a place among the ``playable``, or ``LEARNS``."""
        plays = self.households.plays
        self.scripted += int(strategy != LEARNS) - int(plays[household] != LEARNS)
        plays[household], self._census = strategy, None
        if _SCRIPTED not in self.notes:
            self.notes += (_SCRIPTED,)

    def changed(self) -> None:
        """Forget all that follows from the arrays and the settings, after a change to either."""
        self._census = None

    def arrays(self) -> Arrays:
        """A copy of all that a checkpoint needs. The rest follows from the scenario."""
        households = self.households
        arrays: Arrays = {
            "side": households.side.copy(),
            "strategy": households.strategy.copy(),
            "adopter": households.adopter.copy(),
            "gain_total": households.gain_total.copy(),
        }
        if self.scripted:
            arrays["plays"] = households.plays.copy()
        if self.scenario.twin and not self.is_comparable:
            arrays["not_comparable"] = np.ones(1, bool)
        if self.scenario.adoption.incentive:
            arrays["has_incentive"] = np.array([self._has_incentive])
        return arrays

    def restore(self, arrays: Arrays, steps: int) -> None:
        """Go to that state, or raise ValueError: the kernels index with the arrays unchecked."""
        households = self.households
        households.strategy[:] = self._checked(arrays, "strategy", len(self.learnable))
        households.adopter[:] = self._checked(arrays, "adopter", 2)
        households.gain_total[:] = self._checked(arrays, "gain_total")
        households.plays[:] = LEARNS
        if "plays" in arrays:
            households.plays[:] = self._checked(arrays, "plays", len(self.playable), LEARNS)
        self.scripted = int(np.count_nonzero(households.plays != LEARNS))
        if not np.array_equal(self._checked(arrays, "side"), households.side):
            raise ValueError(MISFIT)
        if self.scenario.adoption.incentive:
            if "has_incentive" not in arrays:
                raise ValueError("it lacks the array has_incentive")
            self._has_incentive = bool(arrays["has_incentive"].all())
        self.steps = steps
        if "not_comparable" in arrays:
            self._withhold_comparison()
        self._follow_changes(steps)
        self.changed()

    def stream(self, purpose: str, *indices: int) -> np.random.Generator:
        return stream(self.scenario.seed, purpose, self.replicate, *indices)

    def _checked(self, arrays: Arrays, name: str, below: int = 0, least: int = 0) -> NDArray[Any]:
        """One entry for each household, and whole numbers ``below`` a limit if there is one."""
        if (array := arrays.get(name)) is None:
            raise ValueError(f"it lacks the array {name}")
        if array.shape != self.households.side.shape or (
            below and not np.isin(array, range(least, below)).all()
        ):
            raise ValueError(MISFIT)
        return array

    def _keep_as_adopters(self, homes: int) -> None:
        """Make the first so many households adopters for good, to be steered from outside."""
        self.households.adopter[:homes], self.adoption.lasting = 1, homes
        self.notes += (
            f"The first {homes:,} of the homes were adopters throughout, and were steered from "
            "outside. So the scenario alone does not reproduce this run.",
        )
        self.changed()

    def _follow_scripts(self) -> None:
        """Have each adopter with a script play it."""
        if self.scripted:
            households = self.households
            np.copyto(households.played, households.plays, where=households.follows_script())

    def _follow_changes(self, step: int) -> None:
        can_change = self.scenario.changes or self.scenario.adoption.incentive
        if (
            can_change
            and (now := in_force(self.scenario, step, self._has_incentive)) != self.settings
        ):
            self.settings = now
            self.changed()

    def _payment(self) -> float:
        """What others pay an adopter a day, in this step."""
        if not pays_adopters(self.scenario):
            return 0.0
        return payment(self.scenario, self.steps, self._has_incentive)

    def _withhold_comparison(self) -> None:
        self.is_comparable = False
        self.notes += (
            "Strategies were set from outside in the run and not in its twin, so from then on "
            "entry gains are withheld: they would credit that to the device.",
        )

    def _head_count(self) -> Floats:
        return head_count(self.households, self.segments, max(len(self.strategies), 1))

    def _class_sums(self) -> tuple[Floats, Floats]:
        """The heads and totals of a ``Census``."""
        total = outcome_totals(self.households, self.segments, self.outcome_rows())
        return self._head_count(), total

    def _is_own_twin(self) -> bool:
        """Whether the twin's outcomes are certain to be the run's."""
        return False

    def _take_census(self, elapsed: float) -> Census:
        heads, total = self._class_sums()
        if not self.is_comparable:
            return Census(heads, total, np.full(heads.shape[:-1], np.nan))
        if self._is_own_twin() and not heads[:, :, 1].any():
            return Census(heads, total, total[..., COST])
        here, there, fee = self.outcome_rows(), self.outcome_rows(True), self.settings.adoption.fee
        twin = against_twin(self.households, self.segments, here, there, fee, elapsed)
        return Census(heads, total, *twin)
