"""Households that play a repeated game: who plays whom, and how each fares beside its twin."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from peakturn._arrays import Arrays, Floats
from peakturn.games.dslm import Dslm
from peakturn.games.kernels.members import ALL_TYPES, Classes
from peakturn.games.matching import Groups, Matching, update_from_python
from peakturn.games.payoffs import (
    GroupPayoffs,
    Opponents,
    TablePayoffs,
    draw_groups,
    draw_opponents,
    draw_partners,
)
from peakturn.games.protocol import Game
from peakturn.population.census import OutcomeRows, head_count
from peakturn.population.graphs import Graph
from peakturn.population.rules import imitation_of
from peakturn.population.simulation import Simulation
from peakturn.population.state import LEARNS, Households
from peakturn.scenario import Scenario
from peakturn.scenario.derived import device_plays, group_size
from peakturn.scenario.settings import payoff_kind, setting_error

T = TypeVar("T")
REAL = 0  # in place of a number of types: the matching of real outcomes


class GameSimulation(Simulation):
    """Works out payoffs and matchings on first use, and keeps them for as long as they hold.

    ``ImitationSimulation`` adds the switches that move it from one step to the next.
    """

    def __init__(
        self, scenario: Scenario, game: Game, replicate: int = 0, graph: "Graph | None" = None
    ) -> None:
        super().__init__(scenario, replicate, graph)
        self.game, self.notes = game, game.notes + self.notes
        chosen = scenario.learning.payoffs if self.network else payoff_kind(scenario)
        self._expected, self._in_pairs = chosen == "expected", group_size(scenario) == 2
        if self._expected and self.network and not self._in_pairs:
            cause = 'on a network, a crowd is a lasting group of neighbours; use "played"'
            raise setting_error(scenario, "learning.payoffs", cause)
        # Until the device makes a difference, the run is its own twin.
        self.twin: Households | None = None
        # What is made once: for all time, for today, and for the run's and the twin's present play.
        self._workspaces: dict[Any, Any] = {}
        self._today: dict[Any, Any] = {}
        self._now: tuple[dict[Any, Any], dict[Any, Any]] = ({}, {})
        self.changed()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_workspaces": {}, "_today": {}, "_now": ({}, {})}

    @property
    def day(self) -> int:
        return self.steps % self.game.days

    def outcome_rows(self, twin: bool = False) -> OutcomeRows:
        twin = twin and self.twin is not None
        matching = self._matching(twin, REAL)
        if isinstance(matching, Groups):
            return OutcomeRows(matching.outcomes, matching.row)
        table = matching.felt.reshape(len(matching.felt) * self.segments, -1)
        if self.segments == 1:
            return OutcomeRows(table, matching.row)
        return OutcomeRows(table, matching.row * np.int32(self.segments) + self.households.segment)

    def outcome(self, household: int) -> Floats:
        if self.segments == 1:
            return super().outcome(household)
        matching = self._matching(False, REAL)
        by_segment = matching.felt[matching.row[household]].reshape(self.segments, -1)
        return np.asarray(by_segment[self.households.segment[household]])

    def set_strategy(self, household: int, strategy: int) -> None:
        self.households.strategy[household] = strategy
        if self.twin and not self.steps:
            self.twin.strategy[household] = self.twin.played[household] = strategy
            self._now[True].clear()
        elif self.steps and self.is_comparable and (self.twin or self.households.adopter.any()):
            self._withhold_comparison()
        self._play_as_set(household)

    def set_adopter(self, household: int, adopts: bool) -> None:
        super().set_adopter(household, adopts)
        self._today.pop("has adopters", None)
        self._fork_twin(adopts)
        self._play_as_set(household)

    def set_plays(self, household: int, strategy: int) -> None:
        is_first = not self.scripted
        super().set_plays(household, strategy)
        if is_first:
            self._today.pop("payoffs", None)
            self._fork_twin(bool(self.households.adopter.any()))
        self._play_as_set(household)

    def changed(self) -> None:
        super().changed()
        households = self.households
        households.played[:] = households.strategy
        if plays := device_plays(self.settings):
            committed = households.adopter == 1
            households.played[committed] = np.array(plays)[households.side[committed]]
        self._follow_scripts()
        for made in (self._today, *self._now):
            made.clear()
        self._fork_twin(bool(households.adopter.any()))

    def arrays(self) -> Arrays:
        arrays = super().arrays()
        if self.twin:
            arrays["twin_strategy"] = self.twin.strategy.copy()
        return arrays

    def restore(self, arrays: Arrays, steps: int) -> None:
        self.twin = None
        if "twin_strategy" in arrays:
            strategy = self._checked(arrays, "twin_strategy", len(self.scenario.game.strategies))
            self.twin = self.households.without_adopters()
            self.twin.strategy[:] = self.twin.played[:] = strategy
        super().restore(arrays, steps)
        # With several market days, the device may make its first difference only today.
        if self.twin and "twin_strategy" not in arrays and steps and self.game.days == 1:
            raise ValueError("it lacks the array twin_strategy")

    def _households(self, twin: bool) -> Households:
        return self.twin if twin and self.twin else self.households

    @property
    def _payoffs(self) -> TablePayoffs | GroupPayoffs:
        def make() -> TablePayoffs | GroupPayoffs:
            if isinstance(self.game, Dslm) and not self._expected:
                return GroupPayoffs(self.settings, self.game, self.day)
            return TablePayoffs(self.settings, self.game, self.day, self.scripted > 0)

        return once(self._today, "payoffs", make)

    @property
    def _device_matters(self) -> bool:
        """Whether having the device changes anything about how a household plays or learns."""
        own_type, committed = (
            self.scenario.learning.peers == "own-type",
            self.settings.device.kind == "committed",
        )
        return own_type or committed or self.scripted > 0 or self._payoffs.device_is_felt

    @property
    def _types(self) -> int:
        """How many types of household there are while the device matters."""
        return ALL_TYPES if self.scripted else 2

    def _classes(self, types: int) -> Classes:
        def make() -> Classes:
            imitation = once(
                self._workspaces,
                "imitation",
                lambda: imitation_of(self.scenario, float(self._payoffs.spread(2).max())),
            )
            first, second = device_plays(self.settings) or (LEARNS, LEARNS)
            counts = self.segments * types, len(self.strategies), len(self.scenario.game.strategies)
            return Classes(imitation, types, *counts, (first, second))

        return once(self._today, ("classes", types), make)

    def _head_count(self) -> Floats:
        return self._heads(False)

    def _heads(self, twin: bool) -> Floats:
        count = partial(head_count, self._households(twin), self.segments, len(self.strategies))
        return once(self._now[twin], "heads", count)

    def _matching(self, twin: bool, types: int) -> Matching:
        def make() -> Matching:
            opponents = once(self._today, "opponents", self._draw_opponents)
            return self._payoffs.match(
                types, self._households(twin), opponents, partial(self._heads, twin)
            )

        return once(self._now[twin], types, make)

    def _draw_opponents(self) -> Opponents:
        if self._expected or isinstance(self.game, Dslm):
            return None
        rng = self.stream("partners", self.steps if self._rematches else 0)
        count = len(self.households.side)
        if self._in_pairs:
            return draw_opponents(self.network, rng) if self.network else draw_partners(count, rng)
        return np.arange(count, dtype=np.int32) if self.network else draw_groups(count, rng)

    @property
    def _rematches(self) -> bool:
        if self._expected or isinstance(self.game, Dslm) or not self.scenario.learning.rematch:
            return False
        return not self.network or (self._in_pairs and len(self.network.loners) > 0)

    def _class_sums(self) -> tuple[Floats, Floats]:
        day = self._payoffs
        if not (isinstance(day, TablePayoffs) and self._expected):
            return super()._class_sums()
        heads = self._head_count()
        table = self._matching(False, REAL).felt if self.twin else day.against_mix(heads)
        return heads, heads @ table.reshape(2, heads.shape[-1], self.segments, -1).swapaxes(1, 2)

    def _is_own_twin(self) -> bool:
        return self.twin is None

    def _fork_twin(self, has_adopters: bool) -> None:
        if has_adopters and self.is_comparable and not self.twin and self._device_matters:
            self.twin = self.households.without_adopters()

    def _play_as_set(self, i: int) -> None:
        """Follow a change to one household from outside, updating only what that touches."""
        households, plays, now = self.households, self._classes(2).plays, self._now[False]
        old, new = int(households.played[i]), households.plays[i]
        new = plays[households.side[i]] if new == LEARNS else new
        committed = households.adopter[i] and new != LEARNS
        households.played[i] = new if committed else households.strategy[i]
        real, self._census = now.get(REAL), None
        now.clear()
        if real and households.played[i] != old:
            update_from_python(real, households, i, old)
        if real:
            now[REAL] = real

    def _end_step(self) -> None:
        """Go on to the next step's market day and partners."""
        self.steps += 1
        if self.game.days > 1:
            self._today.clear()
        if self.game.days > 1 or self._rematches:
            self._today.pop("opponents", None)
            for made in self._now:
                made.clear()


def once(made: dict[Any, Any], key: Any, make: Callable[[], T]) -> T:
    """The value that is kept under the key, which is made now if there is none."""
    if key not in made:
        made[key] = make()
    value: T = made[key]
    return value
