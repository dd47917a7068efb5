"""Imitation in a repeated game: choosing the kernel that samples it, and running each step."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from peakturn._arrays import Arrays, Floats, Ints
from peakturn._errors import InputError
from peakturn._numba.calls import KernelGenerator
from peakturn.games.group_episode import SMALL_GROUP
from peakturn.games.kernels import BUDGET, mixed_expected, mixed_played, networked
from peakturn.games.kernels.member_order import MemberOrder, is_worth_carrying
from peakturn.games.kernels.members import BrokenBoundError, Classes
from peakturn.games.matching import Binned, Groups, Neighbours, catch_up
from peakturn.games.payoffs import TablePayoffs
from peakturn.games.protocol import Game
from peakturn.games.simulation import REAL, GameSimulation, once
from peakturn.population.events import NO_EVENTS, AdoptionEvents
from peakturn.population.graphs import Graph
from peakturn.population.simulation import MISFIT
from peakturn.scenario import Scenario
from peakturn.scenario.settings import plugins_of, setting_error

_MOST_WORK = 2e11  # in the units of a kernel's budget: over an hour


class ImitationSimulation(GameSimulation):
    """The run and its twin draw from the same streams, so they differ only through the device."""

    def __init__(
        self, scenario: Scenario, game: Game, replicate: int = 0, graph: "Graph | None" = None
    ) -> None:
        super().__init__(scenario, game, replicate, graph)
        rules = self.adoption.rules
        self._adopters_stay = rules.is_prescribed and not rules.schedule
        self._rng = KernelGenerator(self.stream("imitation").bit_generator)
        self._classes(2)  # which checks a user's rule
        rate, speed = 1 + scenario.learning.mutation, self.adoption.rules.speed
        if speed:
            spread, fee = self._cost_range()
            rate += speed * (spread + np.abs(fee).max())
        self.adoption.check_rate(rate)

    def _advance(self) -> None:
        """Imitate through each of the step's intervals: in the run, and then in its twin."""
        for piece, (duration, events) in enumerate(
            self.adoption.intervals(self.steps, self._cost_range)
        ):
            has_adopters = bool(len(events.time) or self._has_adopters())
            self._fork_twin(has_adopters)
            types = self._types if has_adopters and self._device_matters else 1
            draws = self.stream("imitation", self.steps, piece).bit_generator.state
            self._imitate(False, types, events, duration, draws)
            if self.twin and self.is_comparable:
                self._imitate(True, 1, NO_EVENTS, duration, draws)
        self._end_step()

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
        own, real = made.get(types), made.get(REAL)
        for key in made.keys() - {types, ("tiers", types)}:
            del made[key]
        if isinstance(own, Groups) and own.game.plans.load.shape[1] <= SMALL_GROUP:
            made[REAL] = own
        elif isinstance(real, Neighbours) and before is not None and not self._rematches:
            catch_up(real, households, before)
            made[REAL] = real
        elif isinstance(work, mixed_expected.Workspace) and (
            types == 2 or twin or (types == 1 and not self._has_adopters())
        ):
            made["heads"] = mixed_expected.head_count(work, classes)
            # Listing households anew by number has the run and its twin draw much the same ones.
            if self._adopters_stay and not self.twin and is_worth_carrying(households):
                self._order = MemberOrder(work)

    def _has_adopters(self) -> bool:
        def look() -> bool:
            return bool(np.count_nonzero(self.households.adopter))

        return once(self._today, "has adopters", look) if self._adopters_stay else look()

    def _kernel(self, twin: bool, classes: Classes) -> tuple[Any, ...]:
        """The kernel for this population, and the arguments that are its own."""
        households, types, day = self.households, classes.types, self._payoffs
        if self.network:
            lists = once(self._workspaces, 0, partial(networked.make_workspace, households))
            make = partial(networked.make_tiers, lists, self.network.peers)
            tiers = once(self._now[twin], ("tiers", types), make)
            ceilings = once(
                self._today,
                ("ceilings", types),
                lambda: networked.make_ceilings(classes, day.spread(types), not self._expected),
            )
            return networked.advance, tiers, self._matching(twin, types), ceilings
        if isinstance(day, TablePayoffs) and self._expected:
            work = once(
                self._workspaces, types, lambda: mixed_expected.make_workspace(classes, households)
            )
            self._order.hand_to(work, classes, households)
            return mixed_expected.advance, work, day.costs[types]
        matching = self._matching(twin, types)
        assert isinstance(matching, Binned)
        bins = once(
            self._workspaces,
            types,
            lambda: mixed_played.make_workspace(classes, households, matching.levels),
        )
        return mixed_played.advance, bins, matching

    def _cost_range(self) -> tuple[float, Floats]:
        fee = self.settings.adoption.fee * self.game.loss_per_cost
        return float(self._payoffs.spread(1).max()), fee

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

    # The order in which a kernel lists the households lasts until something else changes them.

    def changed(self) -> None:
        self._order = MemberOrder()
        super().changed()

    def _play_as_set(self, i: int) -> None:
        self._order = MemberOrder()
        super()._play_as_set(i)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_order": MemberOrder(stored=self._order.order())}

    def arrays(self) -> Arrays:
        order = self._order.order()
        return super().arrays() | ({} if order is None else {"roll": order})

    def restore(self, arrays: Arrays, steps: int) -> None:
        super().restore(arrays, steps)
        if "roll" in arrays:
            order = self._checked(arrays, "roll")
            if not np.array_equal(np.sort(order), np.arange(len(order))):
                raise ValueError(MISFIT)
            self._order = MemberOrder(stored=order.astype(np.int32))
