"""Every home's load in every slot, as Parquet. It is written a part at a time."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, cast

import pandas as pd

from peakturn._errors import InputError
from peakturn._files import replacing
from peakturn._interrupts import stop_if_asked
from peakturn.execution.replicate import Setup, each_step, release
from peakturn.execution.workers import Progress
from peakturn.scenario import Scenario
from peakturn.scenario.kinds import kind_of

if TYPE_CHECKING:
    from peakturn.street.simulation import SchedulingSimulation

MAX_ROWS = 2_000_000_000
_ROWS_AT_ONCE = 500_000


def check_loads(scenario: Scenario, path: Path) -> None:
    if kind_of(scenario).has_strategies:
        raise InputError('loads: only scheduling days have them; set game.kind = "scheduling"')
    days = (scenario.steps + 1) * scenario.replicates
    if (rows := days * scenario.population.households * scenario.market.slots) > MAX_ROWS:
        raise InputError(
            f"loads: that is {rows:,} rows, and the limit is {MAX_ROWS:,}; take fewer steps, "
            "replicates or homes"
        )
    if path.exists():
        raise InputError(f"{path}: already exists; choose another file for the loads")


def write_loads(setup: Setup, path: Path, progress: Progress | None) -> None:
    """The days are played again, so the file is whole after any resume, on any workers."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    tables = (pa.Table.from_pandas(part, preserve_index=False) for part in _parts(setup, progress))
    first = next(tables)
    with replacing(path) as scratch, pq.ParquetWriter(scratch, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def _parts(setup: Setup, progress: Progress | None) -> Iterator[pd.DataFrame]:
    """Small days are put together, as a Parquet file of many small parts is slow to read."""
    from peakturn.street.tables import loads_tables

    scenario, waiting, rows = setup.scenario, [], 0
    days = scenario.steps + 1
    for replicate in range(scenario.replicates):
        model = setup.model(replicate)
        simulation = cast("SchedulingSimulation", model._simulation)
        for step in each_step(model):
            for part in loads_tables(simulation.market, simulation.today, replicate):
                stop_if_asked()
                waiting.append(part if scenario.twin else part.assign(twin_kw=float("nan")))
                if (rows := rows + len(part)) >= _ROWS_AT_ONCE:
                    yield pd.concat(waiting)
                    waiting, rows = [], 0
            if progress:
                progress(replicate * days + step + 1, scenario.replicates * days)
        release(model)
    if waiting:
        yield pd.concat(waiting)
