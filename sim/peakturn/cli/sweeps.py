"""The commands that try many scenarios, and keep their finished runs."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from peakturn._errors import InputError
from peakturn.cli import shared
from peakturn.cli.folders import resumable

_ROWS_SHOWN = 40


def sweep_command(
    scenario: shared.ScenarioName = shared.DEFAULT_SCENARIO,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,C", help="A key and its values. Repeat it for a grid."),
    ] = None,
    points: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Or a table: a column for each key, a row for each point."
        ),
    ] = None,
    engine: Annotated[
        str,
        typer.Option(metavar="run|limit", help="Simulate the households, or follow their limit."),
    ] = "run",
    changes: shared.Changes = None,
    metric: Annotated[
        str,
        typer.Option(
            metavar="COLUMN",
            help="The column of sweep.csv to average and draw; on scheduling days, peak_kw.",
        ),
    ] = "cooperation",
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
    out: shared.Out = None,
    overwrite: shared.Overwrite = False,
    as_json: shared.Json = False,
) -> None:
    """Run a grid or a sample of scenarios on every core. The same --out resumes."""
    from peakturn.commands.sweep import Sweep, sweep
    from peakturn.execution.points import as_points

    if bool(vary) == bool(points):
        raise InputError(
            "give either --vary, as in --vary game.delta=0.5,0.7, or --points FILE.csv"
        )
    sample = as_points(points) if points else None
    base, values = shared.load_varied(scenario, changes, vary, sample.columns if sample else None)
    with (
        resumable(out, overwrite, Sweep, base) as kept,
        shared.progress_bar("Sweeping") as progress,
    ):
        result = sweep(
            base,
            vary=None if sample else values,
            points=sample,
            engine=cast(Any, engine.strip().lower()),
            metric=metric,
            folder=kept.folder,
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    if not as_json and len(result.means) <= _ROWS_SHOWN:
        shared.show_table(result.means.loc[:, :"high"].dropna(axis="columns", how="all"))
    shared.deliver(result, kept.folder, kept.may_replace, as_json)
    if refused := result.summary["refused"]:
        raise InputError(refused[0])
    if failed := result.summary["failed"]:
        print(f"Failed runs: {failed:,}. To try them again: {kept.again}", file=sys.stderr)
        raise typer.Exit(1)


def hosting_command(
    scenario: shared.ScenarioName = "feeder",
    changes: shared.Changes = None,
    of: Annotated[
        str, typer.Option(metavar="KEY", help="The share to raise.")
    ] = "market.vehicle_share",
    max_hours: Annotated[
        float, typer.Option(help="The hours a year over the rating that are allowed.")
    ] = 10,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,C", help="A key and its values, for an answer at each."),
    ] = None,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
    out: shared.Out = None,
    overwrite: shared.Overwrite = False,
    as_json: shared.Json = False,
) -> None:
    """Find how many cars a transformer can host. The same command with the same --out resumes."""
    from peakturn.commands.hosting import Hosting, hosting

    base, values = shared.load_varied(scenario, changes, vary)
    with (
        resumable(out, overwrite, Hosting, base) as kept,
        shared.progress_bar("Trying shares") as progress,
    ):
        result = hosting(
            base,
            of=of,
            max_hours=max_hours,
            vary=values,
            folder=kept.folder,
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    shared.deliver(result, kept.folder, kept.may_replace, as_json)


def design_command(
    scenario: shared.ScenarioName = shared.DEFAULT_SCENARIO,
    changes: shared.Changes = None,
    max_loss: Annotated[
        float,
        typer.Option(help="The most a day that a side's adopters, or a type of home, may lose."),
    ] = 0.02,
    evaluations: Annotated[
        int,
        typer.Option(help="How many five-chance pairs the optimiser may try; 0 for none."),
    ] = 3000,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,C", help="On scheduling days, the alternatives to try."),
    ] = None,
    max_hours: Annotated[
        float | None,
        typer.Option(help="On scheduling days, the most hours a year over a transformer's rating."),
    ] = None,
    workers: shared.Workers = None,
    out: shared.Out = None,
    overwrite: shared.Overwrite = False,
    as_json: shared.Json = False,
) -> None:
    """Search for the device or tariff that saves most. Caps what any group may lose."""
    from peakturn.commands.design import design
    from peakturn.commands.design.result import Design
    from peakturn.execution.points import parse_vary
    from peakturn.scenario.kinds import kind_of

    loaded = shared.load(scenario, changes)
    search = partial(
        design,
        loaded,
        max_loss=max_loss,
        evaluations=evaluations,
        vary=parse_vary(vary) if vary else None,
        max_hours=max_hours,
        workers=workers,
    )
    if kind_of(loaded).has_strategies:
        folder = shared.claim(out, overwrite, Design) or shared.fresh_folder(loaded, "design")
        with shared.progress_bar("Trying devices") as progress:
            result = search(progress=progress)
    else:
        with (
            resumable(out, overwrite, Design, loaded) as kept,
            shared.progress_bar("Trying") as progress,
        ):
            result = search(folder=kept.folder, overwrite=overwrite, progress=progress)
        folder, overwrite = kept.folder, kept.may_replace
    shared.deliver(result, folder, overwrite, as_json)
