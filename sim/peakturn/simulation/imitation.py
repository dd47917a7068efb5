"""Households that play a repeated game and learn by copying each other."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from peakturn._arrays import Floats, Ints
from peakturn._errors import InputError
from peakturn.behaviour.imitation import imitation_of
from peakturn.games.dslm import Dslm
from peakturn.games.group_episode import SMALL_GROUP
from peakturn.games.protocol import Game
from peakturn.scenario import Scenario
from peakturn.scenario.derived import device_plays, group_size
from peakturn.scenario.settings import payoffs, plugins_of, setting_error
from peakturn.simulation.census import OutcomeRows, head_count
from peakturn.simulation.classes import LEARNS, BrokenBoundError, Classes
from peakturn.simulation.events import NO_EVENTS, AdoptionEvents
from peakturn.simulation.graphs import Graph
from peakturn.simulation.kernels import BUDGET, mixed_expected, mixed_played, networked
from peakturn.simulation.kernels.generator import KernelGenerator
from peakturn.simulation.matching import (
    Binned,
    Groups,
    Matching,
    Neighbours,
    catch_up,
    update_from_python,
)
from peakturn.simulation.partners import draw_groups, draw_opponents, draw_partners
from peakturn.simulation.payoffs import GroupPayoffs, Opponents, TablePayoffs
from peakturn.simulation.roll import Roll, is_worth_carrying
from peakturn.simulation.simulation import Arrays, Simulation
from peakturn.simulation.state import Households

T = TypeVar("T")
_MOST_WORK = 2e11  # in the units of a kernel's budget: over an hour
_REAL = 0  # in place of a number of types: the matching of real outcomes


class ImitationSimulation(Simulation):
    def __init__(
        self, scenario: Scenario, game: Game, replicate: int = 0, graph: "Graph | None" = None
    ) -> None:
        super().__init__(scenario, replicate, graph)
        self.game, self.notes = game, game.notes + self.notes
        chosen = scenario.learning.payoffs if self.network else payoffs(scenario)
        self._expected, self._in_pairs = chosen == "expected", group_size(scenario) == 2
        if self._expected and self.network and not self._in_pairs:
            cause = 'on a network, a crowd is a lasting group of neighbours; use "played"'
            raise setting_error(scenario, "learning.payoffs", cause)
        rules = self.adoption.rules
        self._adopters_stay = rules.is_prescribed and not rules.schedule
        # Until the device makes a difference, the run is its own twin.
        self.twin: Households | None = None
        self._rng = KernelGenerator(self.stream("imitation").bit_generator)
        # What is made once: for all time, for today, and for the run's and the twin's present play.
        self._workspaces: dict[Any, Any] = {}
        self._today: dict[Any, Any] = {}
        self._now: tuple[dict[Any, Any], dict[Any, Any]] = ({}, {})
        self.changed()
        self._classes(2)
        rate, speed = 1 + scenario.learning.mutation, self.adoption.rules.speed
        if speed:
            spread, fee = self._stakes()
            rate += speed * (spread + np.abs(fee).max())
        self.adoption.check_rate(rate)

    def __getstate__(self) -> dict[str, Any]:
        forgotten: dict[str, Any] = {"_workspaces": {}, "_today": {}, "_now": ({}, {})}
        return vars(self) | forgotten | {"_roll": Roll(stored=self._roll.order())}

    @property
    def day(self) -> int:
        return self.steps % self.game.days

    def outcome_rows(self, twin: bool = False) -> OutcomeRows:
        twin = twin and self.twin is not None
        matching = self._matching(twin, _REAL)
        if isinstance(matching, Groups):
            return OutcomeRows(matching.outcomes, matching.row)
        table = matching.felt.reshape(len(matching.felt) * self.segments, -1)
        if self.segments == 1:
            return OutcomeRows(table, matching.row)
        return OutcomeRows(table, matching.row * np.int32(self.segments) + self.households.segment)

    def outcome(self, household: int) -> Floats:
        if self.segments == 1:
            return super().outcome(household)
        matching = self._matching(False, _REAL)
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

    def changed(self) -> None:
        super().changed()
        households, self._roll = self.households, Roll()
        households.played[:] = households.strategy
        if plays := device_plays(self.settings):
            committed = households.adopter == 1
            households.played[committed] = np.array(plays)[households.side[committed]]
        for made in (self._today, *self._now):
            made.clear()
        self._fork_twin(bool(households.adopter.any()))

    def arrays(self) -> Arrays:
        arrays = super().arrays()
        if self.twin:
            arrays["twin_strategy"] = self.twin.strategy.copy()
        if (order := self._roll.order()) is not None:
            arrays["roll"] = order
        return arrays

    def restore(self, arrays: Mapping[str, NDArray[Any]], steps: int) -> None:
        self.twin = None
        if "twin_strategy" in arrays:
            strategy = self._checked(arrays, "twin_strategy", len(self.scenario.game.strategies))
            self.twin = self.households.without_adopters()
            self.twin.strategy[:] = self.twin.played[:] = strategy
        super().restore(arrays, steps)
        # With several market days, the device may make its first difference only today.
        if self.twin and "twin_strategy" not in arrays and steps and self.game.days == 1:
            raise ValueError("it lacks the array twin_strategy")
        if "roll" in arrays:
            order = self._checked(arrays, "roll")
            if not np.array_equal(np.sort(order), np.arange(len(order))):
                raise ValueError("its households do not fit its scenario")
            self._roll = Roll(stored=order.astype(np.int32))

    def _advance(self) -> None:
        """On today's market day, and with today's partners."""
        for piece, (duration, events) in enumerate(
            self.adoption.intervals(self.steps, self._stakes)
        ):
            has_adopters = bool(len(events.time) or self._has_adopters())
            self._fork_twin(has_adopters)
            types = 1 + (has_adopters and self._device_matters)
            draws = self.stream("imitation", self.steps, piece).bit_generator.state
            self._imitate(False, types, events, duration, draws)
            if self.twin and self.is_comparable:
                self._imitate(True, 1, NO_EVENTS, duration, draws)
        self.steps += 1
        if self.game.days > 1:
            self._today.clear()
        if self.game.days > 1 or self._rematches:
            self._today.pop("opponents", None)
            for made in self._now:
                made.clear()

    def _imitate(
        self,
        twin: bool,
        types: int,
        events: AdoptionEvents,
        duration: float,
        draws: Mapping[str, Any],
    ) -> None:
        households, classes = self._households(twin), self._classes(types)
        advance, *particulars = self._kernel(twin, classes)
        rng = self._rng
        rng.bit_generator.state = draws
        before, now, event, work = households.played.copy() if self.network else None, 0.0, 0, 0
        while True:
            try:
                now, event = advance(
                    rng, households, classes, events, event, now, float(duration), *particulars
                )
            except BrokenBoundError:
                raise self._broken_plugin() from None
            if now >= duration and event == len(events.time):
                break
            self._refuse_if_endless(work := work + BUDGET, now)
        self._keep_what_holds(twin, classes, particulars[0], before)

    def _keep_what_holds(
        self, twin: bool, classes: Classes, work: Any, before: Ints | None
    ) -> None:
        """A kernel keeps its own matching and tiers up to date, but for a large group's peaks."""
        households, types, made = self._households(twin), classes.types, self._now[twin]
        own, real = made.get(types), made.get(_REAL)
        for key in made.keys() - {types, ("tiers", types)}:
            del made[key]
        if isinstance(own, Groups) and own.game.plans.load.shape[1] <= SMALL_GROUP:
            made[_REAL] = own
        elif isinstance(real, Neighbours) and before is not None and not self._rematches:
            catch_up(real, households, before)
            made[_REAL] = real
        elif isinstance(work, mixed_expected.Workspace) and (
            types == 2 or twin or not self._has_adopters()
        ):
            made["heads"] = mixed_expected.head_count(work, classes)
            # Listing households anew by number has the run and its twin draw much the same ones.
            if self._adopters_stay and not self.twin and is_worth_carrying(households):
                self._roll = Roll(work)

    def _has_adopters(self) -> bool:
        def look() -> bool:
            return bool(np.count_nonzero(self.households.adopter))

        return _once(self._today, "has adopters", look) if self._adopters_stay else look()

    def _kernel(self, twin: bool, classes: Classes) -> tuple[Any, ...]:
        """The kernel for this population, and the arguments that are its own."""
        households, types, day = self.households, classes.types, self._payoffs
        if self.network:
            rolls = _once(self._workspaces, 0, partial(networked.make_workspace, households))
            make = partial(networked.make_tiers, rolls, self.network.peers)
            tiers = _once(self._now[twin], ("tiers", types), make)
            ceilings = _once(
                self._today,
                ("ceilings", types),
                lambda: networked.make_ceilings(classes, day.spread(types), not self._expected),
            )
            return networked.advance, tiers, self._matching(twin, types), ceilings
        if isinstance(day, TablePayoffs) and self._expected:
            work = _once(
                self._workspaces, types, lambda: mixed_expected.make_workspace(classes, households)
            )
            self._roll.hand_to(work, classes, households)
            return mixed_expected.advance, work, day.costs[types]
        matching = self._matching(twin, types)
        assert isinstance(matching, Binned)
        bins = _once(
            self._workspaces,
            types,
            lambda: mixed_played.make_workspace(classes, households, matching.levels),
        )
        return mixed_played.advance, bins, matching

    def _households(self, twin: bool) -> Households:
        return self.twin if twin and self.twin else self.households

    @property
    def _payoffs(self) -> TablePayoffs | GroupPayoffs:
        def make() -> TablePayoffs | GroupPayoffs:
            if isinstance(self.game, Dslm) and not self._expected:
                return GroupPayoffs(self.settings, self.game, self.day)
            return TablePayoffs(self.settings, self.game, self.day)

        return _once(self._today, "payoffs", make)

    @property
    def _device_matters(self) -> bool:
        """Whether having the device changes anything about how a household plays or learns."""
        own_type, committed = (
            self.scenario.learning.peers == "own-type",
            self.settings.device.kind == "committed",
        )
        return own_type or committed or self._payoffs.device_is_felt

    def _classes(self, types: int) -> Classes:
        def make() -> Classes:
            imitation = _once(
                self._workspaces,
                "imitation",
                lambda: imitation_of(self.scenario, float(self._payoffs.spread(2).max())),
            )
            first, second = device_plays(self.settings) or (LEARNS, LEARNS)
            counts = self.segments * types, len(self.strategies), len(self.scenario.game.strategies)
            return Classes(imitation, types, *counts, (first, second))

        return _once(self._today, ("classes", types), make)

    def _head_count(self) -> Floats:
        return self._heads(False)

    def _heads(self, twin: bool) -> Floats:
        count = partial(head_count, self._households(twin), self.segments, len(self.strategies))
        return _once(self._now[twin], "heads", count)

    def _matching(self, twin: bool, types: int) -> Matching:
        def make() -> Matching:
            opponents = _once(self._today, "opponents", self._draw_opponents)
            return self._payoffs.match(
                types, self._households(twin), opponents, partial(self._heads, twin)
            )

        return _once(self._now[twin], types, make)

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

    def _stakes(self) -> tuple[float, Floats]:
        return float(
            self._payoffs.spread(1).max()
        ), self.settings.adoption.fee * self.game.loss_per_cost

    def _class_sums(self) -> tuple[Floats, Floats]:
        day = self._payoffs
        if not (isinstance(day, TablePayoffs) and self._expected):
            return super()._class_sums()
        heads = self._head_count()
        table = self._matching(False, _REAL).felt if self.twin else day.against_mix(heads)
        return heads, heads @ table.reshape(2, heads.shape[-1], self.segments, -1).swapaxes(1, 2)

    def _is_own_twin(self) -> bool:
        return self.twin is None

    def _fork_twin(self, has_adopters: bool) -> None:
        if has_adopters and self.is_comparable and not self.twin and self._device_matters:
            self.twin = self.households.without_adopters()

    def _play_as_set(self, i: int) -> None:
        """Follow a change to one household from outside, updating only what that touches."""
        households, plays, now = self.households, self._classes(2).plays, self._now[False]
        old, committed = int(households.played[i]), households.adopter[i] and plays[0] != LEARNS
        households.played[i] = plays[households.side[i]] if committed else households.strategy[i]
        real, self._census, self._roll = now.get(_REAL), None, Roll()
        now.clear()
        if real and households.played[i] != old:
            update_from_python(real, households, i, old)
        if real:
            now[_REAL] = real

    def _refuse_if_endless(self, work: int, now: float) -> None:
        """A burst of switches is normal. One that goes on at a hopeless pace is not."""
        is_long = work > max(2 * BUDGET, 2000 * len(self.households.side))
        time_left = self.scenario.dt * max(self.scenario.steps - self.steps, 1)
        if is_long and work * time_left > _MOST_WORK * now:
            key = "game.omega" if self.settings.device.kind == "bonus" else "device.options"
            raise setting_error(
                self.scenario,
                key if self.households.adopter.any() else "learning.rule",
                "households keep switching back and forth so fast that the run would take "
                'hours; make the felt costs or the rates smaller, or use learning.rule = "fermi"',
            )

    def _broken_plugin(self) -> InputError:
        names = " or ".join(
            str(p) for p in plugins_of(self.settings) if p.role != "adoption_process"
        )
        return setting_error(
            self.scenario,
            "learning.rule",
            f"at step {self.steps}, {names or 'the rule'} gave a rate outside its bounds; a rate "
            "is finite, is not negative, and does not fall as the gain grows",
        )


def _once(made: dict[Any, Any], key: Any, make: Callable[[], T]) -> T:
    if key not in made:
        made[key] = make()
    value: T = made[key]
    return value
