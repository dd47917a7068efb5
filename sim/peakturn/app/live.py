"""A run in progress, which one thread steps while another takes frames of it."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from threading import Lock
from typing import Any

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn.app.sample import HouseholdSample, sample_of
from peakturn.commands.run import result_of
from peakturn.games.dslm import Dslm
from peakturn.games.pst_away import PstAway
from peakturn.household import Household
from peakturn.model import Model
from peakturn.population.simulation import Simulation
from peakturn.population.state import COST, SAVING
from peakturn.report.words import cost_unit, money_unit
from peakturn.scenario import Scenario
from peakturn.scenario.derived import mean_group_size, strategies_in_play
from peakturn.scenario.kinds import GameKind, kind_of
from peakturn.scenario.loading import merged_at, with_change
from peakturn.scenario.unused import other_command_notes
from peakturn.street.simulation import SchedulingSimulation
from peakturn.summary.estimates import Estimate, over_households
from peakturn.summary.noise import saving_spread


@dataclass(frozen=True, eq=False)
class Frame:
    """All that the page shows of a run but its curves, as it was after one step."""

    scenario: Scenario
    kind: GameKind
    now: Mapping[str, float]
    cost_unit: str | None
    entry_gain: Estimate
    free_riding: Estimate
    sample: HouseholdSample
    cells: Ints  # the households that are drawn, in the order of their places
    side_adoption: Floats
    cost: Floats  # [household], with any fee
    saving: Floats
    played: Ints
    adopter: Ints
    detail: Any  # what the view on show has read
    memory: dict[str, Any]  # lasts as long as the run, as for an axis that stands still

    @property
    def baseline(self) -> str:
        """What a household's saving is measured against."""
        return "all holding" if self.kind.has_strategies else "the twin"

    @property
    def period(self) -> str:
        """What a household's cost and saving are of: the present episode, or today."""
        return "a day at this step" if self.kind.has_strategies else "today"


class LiveRun:
    def __init__(self, scenario: Scenario, household: type[Household] = Household) -> None:
        self.model, self._household = Model(scenario, household=household), household
        self.rows = [self._row()]  # only ever added to, so it can be read at any time
        self.answer: tuple[str, ...] = ()
        self.findings: tuple[str, ...] = ()  # which begin with the answer
        self.sample = sample_of(self.model._simulation)
        self._kind, self._memory = kind_of(self.scenario), dict[str, Any]()
        count = scenario.replicates
        first = (f"This is the first of the scenario's {count:,} replicates.",) * (count > 1)
        self._own_notes = (*first, *other_command_notes(scenario))
        self._in_use, self._next_in_line = Lock(), Lock()

    @property
    def scenario(self) -> Scenario:
        return self.model.settings

    @property
    def steps(self) -> int:
        return len(self.rows) - 1

    @property
    def notes(self) -> tuple[str, ...]:
        return self._own_notes + self.model._simulation.notes

    @contextmanager
    def held(self, seconds: float = -1) -> Iterator[None]:
        """The model to oneself, or TimeoutError. Steps in quick succession keep nobody out."""
        if not self._next_in_line.acquire(timeout=seconds):
            raise TimeoutError
        is_mine = self._in_use.acquire(timeout=seconds)
        self._next_in_line.release()
        if not is_mine:
            raise TimeoutError
        try:
            yield
        finally:
            self._in_use.release()

    def step(self) -> None:
        with self.held():
            if self.model.running:
                self.model.step()
                self.rows.append(self._row())
                if not self.model.running:
                    result = result_of(self.model)
                    self.answer, self.findings = result._answer, result.findings

    def changed(self, edits: Mapping[str, Any], keep: bool) -> "LiveRun":
        """This run with another fee, bonus or device from now on. ``keep`` leaves it untouched."""
        with self.held():
            simulation, steps = self.model._simulation, self.steps
            scenario = merged_at(with_change(self.scenario, steps, edits), steps)
            # With other strategies in play, the steps have to be run again.
            if not keep and strategies_in_play(scenario) == simulation.strategies:
                self.model._settings = simulation.scenario = scenario
                return self
        other = LiveRun(scenario, self._household)
        for _ in range(steps):
            other.step()
        return other

    def frame(self, read: Callable[[Simulation], Any] | None = None) -> Frame:
        """Call while it is held. ``read`` takes the detail."""
        simulation, now = self.model._simulation, self.rows[-1]
        state, (outcomes, row) = simulation.households, simulation.outcome_rows()
        twin, twin_row = simulation.outcome_rows(twin=simulation.is_comparable)
        is_adopter = state.adopter.astype(bool)
        cost, saving = outcomes[:, COST][row], outcomes[:, SAVING][row]
        adopters = int(np.count_nonzero(is_adopter))
        # Imitation parts a run from its twin by chance, as two samples of episodes differ.
        drift = np.sqrt(2) * self._episode_spread(saving) if simulation.strategies else 0.0
        gain = over_households(now["entry_gain"], adopters, twin[:, COST][twin_row] - cost, drift)
        lead = over_households(now["free_riding"], adopters * (1 - now["adoption"]), saving)
        fees = is_adopter * simulation.settings.adoption.fee
        cost, saving = cost + fees, saving - fees
        shown = self.sample.households
        if self.sample.places is None:
            sides = state.side[shown] * self._kind.has_sides
            order = np.lexsort((saving[shown], state.played[shown], ~is_adopter[shown], sides))
            shown = shown[order]
        return Frame(
            self.scenario,
            self._kind,
            now,
            _unit_of_cost(simulation),
            gain,
            lead,
            self.sample,
            shown,
            np.bincount(state.side, is_adopter) / np.bincount(state.side),
            cost,
            saving,
            state.played.copy(),
            state.adopter.copy(),
            read(simulation) if read else None,
            self._memory,
        )

    def _episode_spread(self, saving: Floats) -> float:
        """The standard deviation of one episode's saving. On PST/Away, ``saving`` is a mean."""
        simulation, now = self.model._simulation, self.rows[-1]
        if not isinstance(game := getattr(simulation, "game", None), PstAway):
            return float(saving.std())
        shares = [[now[f"share_{n}_{name}"] for name in simulation.strategies] for n in (1, 2)]
        return saving_spread(self.scenario, game, 0, np.array(shares))[0]

    def _row(self) -> dict[str, float]:
        row, homes = self.model.latest, mean_group_size(self.scenario)
        peaks = [name for name in ("peak_kw", "twin_peak_kw") if name in row]
        return row | {f"{name}_a_home": row[name] / homes for name in peaks}


def _unit_of_cost(simulation: Simulation) -> str | None:
    if isinstance(game := getattr(simulation, "game", None), Dslm):
        return money_unit(game.planner.market.facts)
    if isinstance(simulation, SchedulingSimulation):
        return cost_unit(simulation.scenario, {"prices": simulation.market.facts})
    return None
