"""Carrying one replicate of a scenario towards its last step."""

import time
from collections.abc import Callable, Iterator
from itertools import count
from math import inf
from typing import NamedTuple

import pandas as pd

from peakturn._errors import InputError
from peakturn._interrupts import stop_if_asked
from peakturn.household import Household
from peakturn.model import Model
from peakturn.persistence.checkpoint import Snapshot, restore, take_snapshot
from peakturn.persistence.provenance import InputFiles
from peakturn.population.graphs import Graph
from peakturn.scenario import Scenario
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.supplier import Balance
from peakturn.scenario.tariff_assignment import balanced_price, with_balance

MAX_TOTALS = 10_000_000
# An interrupt goes back to the last copy of the state. Copying takes about 1% of this time.
_SECONDS_BETWEEN_COPIES = 1e-7  # for each household


class Setup(NamedTuple):
    scenario: Scenario
    graph: "Graph | None"
    household: type[Household]
    record_every: int
    inputs: InputFiles

    @property
    def can_restore(self) -> bool:
        """A snapshot has no records, and none of a subclass's own state.

        It only saves time: starting again gives the same numbers.
        """
        return not self.record_every and self.household is Household

    def model(self, replicate: int, earlier: Snapshot | None = None) -> Model:
        """At step 0. An ``earlier`` state of it spares the search for a balanced price."""
        scenario = self.scenario
        if earlier and "balanced" in earlier.metrics and balanced_price(scenario):
            found = earlier.metrics[["balanced", "imbalance"]].iloc[0]
            scenario = with_balance(scenario, Balance(*map(float, found)))
        with self.inputs.unchanged():
            return Model(scenario, replicate=replicate, graph=self.graph, household=self.household)


class Advanced(NamedTuple):
    snapshot: Snapshot
    records: list[pd.DataFrame]
    notes: tuple[str, ...]
    totals: dict[str, pd.DataFrame] | None = None  # once it is finished


def each_step(model: Model, check: Callable[[], None] = stop_if_asked) -> Iterator[int]:
    """Step a model to its end, yielding the number of steps taken: 0 first, and after each one.

    ``check`` is called between steps, and raises if the work is to stop.
    """
    for taken in count():
        yield taken
        check()
        if not model.running:
            return
        model.step()


def simulate(
    scenario: Scenario,
    replicate: int,
    household: type[Household] | None = None,
    check: Callable[[], None] = stop_if_asked,
    steps: int | None = None,
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """A replicate's metrics and notes, at its end or after so many ``steps``. It keeps no state."""
    model = Model(scenario, replicate=replicate, household=household or Household)
    for taken in each_step(model, check):
        if taken == steps:
            break
    metrics, notes = model.metrics, model._simulation.notes
    release(model)
    return metrics, notes


def advance(
    setup: Setup,
    after_step: Callable[[int, Callable[[], Advanced] | None], None] | None,
    seconds: float,
    start: tuple[int, Snapshot | None],
) -> Advanced:
    """To the last step, or for about so many seconds."""
    (replicate, snapshot), scenario, every = start, setup.scenario, setup.record_every
    began = time.monotonic()
    if snapshot and snapshot.steps == scenario.steps and not every:
        return as_stored(setup, replicate, snapshot)
    model, records = setup.model(replicate, snapshot), list[pd.DataFrame]()
    first_notes = model._simulation.notes
    if snapshot and snapshot.state and snapshot.steps < scenario.steps and setup.can_restore:
        _restored(model, snapshot)
    # Going on later means building the model again, which must not take most of the time.
    until = time.monotonic() + max(seconds, 10 * min(time.monotonic() - began, seconds))
    next_copy, pause = -inf, _SECONDS_BETWEEN_COPIES * scenario.population.households
    for taken in each_step(model):
        if taken and time.monotonic() > until:
            break
        if every and (model.steps % every == 0 or not model.running):
            records.append(model.households.assign(replicate=replicate, step=model.steps))
        if after_step:
            is_due = (now := time.monotonic()) >= next_copy
            next_copy = now + pause if is_due else next_copy
            after_step(model.steps, _as_it_is_now(model, records, first_notes) if is_due else None)
    snapshot = take_snapshot(model)._replace(notes=_notes_since(model, first_notes))
    totals, notes = None if model.running else _totals(model), model._simulation.notes
    release(model)
    return Advanced(snapshot, records, notes, totals)


def as_stored(setup: Setup, replicate: int, snapshot: Snapshot) -> Advanced:
    """A replicate that takes no more steps, with the totals and notes that its snapshot gives."""
    model = setup.model(replicate, snapshot)
    if has_totals(setup.scenario, snapshot):
        totals = _totals(_restored(model, snapshot))
        notes = model._simulation.notes
    else:
        totals, notes = {}, model._simulation.notes + snapshot.notes
    release(model)
    return Advanced(snapshot, [], notes, totals)


def is_state_worth_keeping(scenario: Scenario) -> bool:
    """Whether finished replicates need their states on resuming, and all of them fit in memory."""
    homes = scenario.population.households * scenario.replicates
    return not kind_of(scenario).has_strategies and homes <= MAX_TOTALS


def _notes_since(model: Model, first_notes: tuple[str, ...]) -> tuple[str, ...]:
    """The first notes are left out, as they may speak of a number of steps that later changes."""
    return tuple(dict.fromkeys(n for n in model._simulation.notes if n not in first_notes))


def _restored(model: Model, snapshot: Snapshot) -> Model:
    try:
        restore(model, snapshot)
    except ValueError as error:
        raise InputError(f"the checkpoint is damaged: {error}") from None
    return model


def has_totals(scenario: Scenario, snapshot: Snapshot) -> bool:
    return bool(snapshot.state) and not kind_of(scenario).has_strategies


def _totals(model: Model) -> dict[str, pd.DataFrame]:
    """A table is left out if those of all replicates would be too long."""
    tables, most = model._simulation.totals(), MAX_TOTALS // model.settings.replicates
    if long := [name for name, table in tables.items() if len(table) > most]:
        note = f"{long[0]}.csv is left out, as it would have over {MAX_TOTALS:,} rows."
        model._simulation.notes += (note,)
    return {name: table for name, table in tables.items() if name not in long}


def release(model: Model) -> None:
    """A Mesa model refers to itself, so its arrays would pile up until garbage is collected."""
    del model._simulation


def _as_it_is_now(
    model: Model, records: list[pd.DataFrame], first_notes: tuple[str, ...]
) -> Callable[[], Advanced]:
    """Copies only the arrays, and still gives this step if a later one is cut short."""
    rows, kept, simulation = model.steps + 1, len(records), model._simulation
    state, notes = simulation.arrays(), _notes_since(model, first_notes)

    def so_far() -> Advanced:
        metrics = pd.DataFrame({name: values[:rows] for name, values in model._columns.items()})
        load = simulation.load() if model.steps < rows else None  # unless a later step has begun
        return Advanced(Snapshot(metrics, state, load, notes), records[:kept], simulation.notes)

    return so_far
