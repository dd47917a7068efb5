"""Scheduling days: one day a step, on which the adopters' devices pick the starts."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from peakturn._arrays import Arrays, Floats, Ints
from peakturn.market.market import build_market
from peakturn.population.census import Census, OutcomeRows, own_rows
from peakturn.population.events import take_events
from peakturn.population.graphs import Graph
from peakturn.population.simulation import Simulation
from peakturn.scenario import Scenario
from peakturn.scenario.derived import fleet_of, has_habits, home_types
from peakturn.street import metrics, tables
from peakturn.street.day import Planner, PlayedDay, lead_in, play, with_state, without_devices
from peakturn.street.flows import failure_notes, with_flows
from peakturn.street.habits import NO_HABIT, ByHabit, habit_shares, next_habits
from peakturn.street.ledger import Ledger, class_sums, empty_ledger
from peakturn.street.planning import DevicePlanner
from peakturn.street.state import State, empty_state
from peakturn.street.stored import BEFORE_TOTALS, as_arrays, check_state, checked, from_arrays
from peakturn.street.tables import feeder_tables, home_day_table, sample_home
from peakturn.street.transformers import Transformers

_CUT_SHORT = "A scheduler sees one day at a time, which cut short "
# A checkpoint without this array is from before ownership was nested, and keeps its own deal.
_NESTED = "nested_owners"


class DayState(NamedTuple):
    """The state before a day's plans. Until they differ, ``run`` is ``twin``."""

    run: State
    twin: State
    ledger: Ledger
    cut_short: Ints  # of a scheduler's loads, and all of them


class SchedulingSimulation(Simulation):
    """Holds the state from before today's plans, so that today can be replayed.

    That is needed after a flag is set from outside, and on resuming from a checkpoint.
    """

    def __init__(
        self, scenario: Scenario, replicate: int = 0, graph: "Graph | None" = None
    ) -> None:
        self.market = market = build_market(scenario, replicate, whole_stays=True)
        self.transformers, self._is_nested = Transformers(scenario, market), True
        super().__init__(scenario, replicate, graph)
        self.notes = market.notes + self.transformers.notes + self.notes
        self._types, empty = home_types(scenario), empty_state(market, self.transformers)
        self._empty = DayState(empty, empty, empty_ledger(market.homes), np.zeros(2, np.int64))
        self._state = self._empty
        self._has_habits, self._twin_habit = has_habits(scenario), self.households.strategy.copy()
        self._today: tuple[PlayedDay, DayState] | None = None  # and the state after it
        self._outcomes: dict[bool, OutcomeRows] = {}

    @property
    def today(self) -> PlayedDay:
        return self._played()[0]

    def step(self, then: Callable[[], None] | None = None) -> None:
        self._ending = self._played()  # before any change of device or fee
        super().step(then)

    def _advance(self) -> None:
        played, self._state = self._ending
        del self._ending
        self._forget_today()
        if len(self.learnable) > 1:
            self._learn(played)
        loss = scale = np.zeros(self.market.homes)
        if self.adoption.rules.speed:
            scale = metrics.loss_per_cost(played.outcome, played.twin)
            loss = played.outcome.cost * scale

        def cost_range() -> tuple[float, Floats]:
            known = loss[np.isfinite(loss)]
            fee = np.nan_to_num(scale) * self.settings.adoption.fee
            return float(np.ptp(known)) if len(known) else 0.0, fee

        for _, events in self.adoption.intervals(self.steps, cost_range):
            take_events(events, self.households, loss)
        self._update_played()
        self.steps += 1

    def _learn(self, played: PlayedDay) -> None:
        households, setting = self.households, (self.settings, self.network)
        draws = self.stream("habits", self.steps).random((3, self.market.homes))
        others = households.adopter == 0
        habit = twin = next_habits(*setting, played.outcome, self._habits(), others, draws)
        if played.twin is not played.outcome:
            twin = next_habits(*setting, played.twin, self._twin_habit, np.ones_like(others), draws)
        np.copyto(households.strategy, habit, where=others)
        self._twin_habit = twin

    def _habits(self) -> Ints:
        """Each home's today: its own, or its script. A device that plans for itself has none."""
        households = self.households
        return np.where(households.adopter, households.plays, households.strategy)

    def _update_played(self) -> None:
        self.households.played[:] = self.households.strategy
        self._follow_scripts()

    def outcome_rows(self, twin: bool = False) -> OutcomeRows:
        if twin not in self._outcomes:
            played = self.today
            table = metrics.home_measures(played.twin if twin else played.outcome, played.twin)
            self._outcomes[twin] = own_rows(table)
        return self._outcomes[twin]

    def measure(self) -> dict[str, float]:
        row = super().measure() | metrics.load_metrics(self.today)
        row |= metrics.type_metrics(self._sums, self._types, self.settings.adoption.fee)
        if self.market.export_kw < np.inf:
            row["curtailed_kwh"] = self.today.outcome.curtailed_kwh
            row["twin_curtailed_kwh"] = self.today.twin.curtailed_kwh
        if self._has_habits:
            others = self.households.adopter == 0
            row |= habit_shares(self.learnable, self.households.strategy[others])
            row |= habit_shares(self.learnable, self._twin_habit, "twin_")
        if self.is_comparable:
            return row
        return row | dict.fromkeys(filter(metrics.needs_twin, row), np.nan)

    def load(self) -> pd.DataFrame:
        return self._as_asked(tables.load_table(self.market, self.today))

    def totals(self) -> dict[str, pd.DataFrame]:
        (played, tomorrow), fleet = self._played(), fleet_of(self.scenario)
        return {
            "homes": self._as_asked(
                tables.homes_table(self.market, tomorrow.ledger, played, fleet)
            ),
            "transformers": self._as_asked(tables.transformers_table(self.market, played, fleet)),
            **feeder_tables(self.market.calendar, played, self.scenario.twin),
            "home_day": self.home_day(),
        }

    def home_day(self, home: int | None = None) -> pd.DataFrame:
        """Today's, part by part. By default it is that of a home with much to show."""
        known = self.market, self.today, self.households.adopter
        return home_day_table(*known, sample_home(*known) if home is None else home)

    def set_adopter(self, household: int, adopts: bool) -> None:
        super().set_adopter(household, adopts)
        self._play_as_set(household)

    def set_plays(self, household: int, strategy: int) -> None:
        super().set_plays(household, strategy)
        self._play_as_set(household)

    def _play_as_set(self, i: int) -> None:
        households = self.households
        follows = households.adopter[i] and households.plays[i] != NO_HABIT
        households.played[i] = (households.plays if follows else households.strategy)[i]
        self._forget_today()

    def set_strategy(self, household: int, strategy: int) -> None:
        """The twin follows for as long as it is the same as the run, and at the start."""
        if strategy == self.households.strategy[household]:
            return
        self.households.strategy[household] = strategy
        is_alike = self._state.run is self._state.twin and not self.households.adopter.any()
        if not self.steps or is_alike:
            self._twin_habit[household] = strategy
        elif self.is_comparable:
            self._withhold_comparison()
        self._play_as_set(household)
        self.changed()

    def changed(self) -> None:
        super().changed()
        self._forget_today()

    def arrays(self) -> Arrays:
        habits = {"twin_habit": self._twin_habit.copy()} if self._has_habits else {}
        nested = {_NESTED: np.ones(1, bool)} if self._is_nested else {}
        return super().arrays() | _as_arrays(self._state) | habits | nested

    def restore(self, arrays: Arrays, steps: int) -> None:
        if self._is_nested != (_NESTED in arrays):
            self._is_nested = not self._is_nested
            self.market = build_market(self.scenario, self.replicate, True, self._is_nested)
        super().restore({**arrays, "side": self.households.side}, steps)
        self._update_played()
        if self._has_habits:
            self._twin_habit[:] = self._checked(arrays, "twin_habit", len(self.learnable))
        if arrays.keys() == BEFORE_TOTALS:
            arrays = _as_arrays(self._without_totals(steps)) | dict(arrays)
        empty = self._empty
        if not self._is_nested:  # Those releases did not keep these either.
            for name, side in product(("hot_spot", "hours_outside"), ("", "twin_")):
                arrays = {f"{side}log_{name}": getattr(empty.run.log, name) * np.nan, **arrays}
        run, twin = from_arrays(empty.run, arrays), from_arrays(empty.twin, arrays, "twin_")
        check_state(run, self.market)
        check_state(twin, self.market)
        cut_short = checked(arrays, "cut_short", empty.cut_short)
        self._state = DayState(run, twin, from_arrays(empty.ledger, arrays), cut_short)

    def _without_totals(self, steps: int) -> DayState:
        """Stands in for what the first release did not store: carried load, a twin and totals."""
        if not steps:
            return self._empty
        self.notes += (
            f"The checkpoint is from an earlier release, which played the days before step "
            f"{steps} with stays cut at the day's edge, and with other made-up drivers. The "
            "totals in homes.csv are empty, and transformers.csv begins at that step.",
        )
        rows = self.market.tariffs.twin_rows
        state = lead_in(self.market, steps, self._empty.run, rows, without_devices)
        ledger = empty_ledger(self.market.homes, np.nan)
        return self._empty._replace(run=state, twin=state, ledger=ledger)

    def _take_census(self, elapsed: float) -> Census:
        (played, tomorrow), households = self._played(), self.households
        if elapsed and self.is_comparable:
            gain = tomorrow.ledger.saved - self._state.ledger.saved
            households.gain_total[:] += gain * households.adopter
        homes = self.market.owns, households.adopter, tomorrow.ledger, households.gain_total
        self._sums = class_sums(played.outcome, played.twin, *homes, self.steps + 1)
        return metrics.census_of(self._sums, played.outcome, self.is_comparable)

    def _forget_today(self) -> None:
        self._today, self._outcomes = None, {}

    def _played(self) -> tuple[PlayedDay, DayState]:
        if self._today is None:
            self._today = self._play()
        return self._today

    def _play(self) -> tuple[PlayedDay, DayState]:
        market, step, adopter = self.market, self.steps, self.households.adopter
        devices = self._devices()
        planner: Planner = devices
        twin_planner: Planner = without_devices
        if self._has_habits:
            planner = ByHabit(self.learnable, self._habits(), devices)
            twin_planner = ByHabit(self.learnable, self._twin_habit)
        rows, twin_rows = market.tariffs.rows(adopter), market.tariffs.twin_rows
        is_own_twin = rows is twin_rows and not adopter.any()
        state, twin_state, ledger, cut_short = self._state
        if not step:
            twin_state = lead_in(market, 0, self._empty.twin, twin_rows, twin_planner)
            state = (
                twin_state if is_own_twin else lead_in(market, 0, self._empty.run, rows, planner)
            )

        today = market.on(step, twin_state.busy)
        inputs = with_state(market, today, twin_state, twin_rows)
        run = twin = play(inputs, twin_state, twin_planner, self.transformers)
        if not (is_own_twin and state is twin_state):
            inputs = with_state(market, today, state, rows)
            run = play(inputs, state, planner, self.transformers)
        run, twin = with_flows(self.transformers.feeder, run, twin)

        ledger = ledger.after(run, twin, adopter, self.settings.adoption.fee, step)
        cut_short = cut_short + devices.cut_short
        failures = failure_notes(run.tomorrow.log, market.calendar, self.replicate)
        self._note(devices.notes + failures, cut_short)
        return PlayedDay(today, run, twin), DayState(run.tomorrow, twin.tomorrow, ledger, cut_short)

    def _devices(self) -> DevicePlanner:
        adopter, feeder = self.households.adopter, self.transformers.feeder
        return DevicePlanner(
            device=self.settings.device,
            adopter=(adopter == 1) & (self.households.plays == NO_HABIT),
            seed=(self.scenario.seed, self.replicate),
            rating_kw=feeder.rating_kw if feeder else np.empty(0),
            rows=self.market.tariffs.rows(np.ones_like(adopter)),
        )

    def _note(self, notes: list[str], cut_short: Ints) -> None:
        """The first replicate's count of stays speaks for all."""
        if cut_short[0] and (self.replicate == 0 or self.scenario.replicates == 1):
            self.notes = tuple(note for note in self.notes if not note.startswith(_CUT_SHORT))
            notes.append(
                f"{_CUT_SHORT}{cut_short[0]:,} of its {cut_short[1]:,} stays in one replicate. "
                "Another market.day_starts may cut fewer, and the built-in devices cut none."
            )
        self.notes = tuple(dict.fromkeys((*self.notes, *notes)))

    def _as_asked(self, table: pd.DataFrame) -> pd.DataFrame:
        """Without a twin, its columns are empty."""
        names = [name for name in table if str(name).startswith("twin_") or name == "saved"]
        return (
            table if self.is_comparable else table.assign(**dict.fromkeys(map(str, names), np.nan))
        )


def _as_arrays(state: DayState) -> Arrays:
    run, twin, ledger, cut_short = state
    return as_arrays(run) | as_arrays(twin, "twin_") | as_arrays(ledger) | {"cut_short": cut_short}
