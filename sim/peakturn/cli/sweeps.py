"""The commands that try many scenarios, and keep their finished runs."""

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from peakturn._errors import InputError
from peakturn.cli.shared import DEFAULT_SCENARIO, Changes, ScenarioName, Workers, load
from peakturn.cli.work import resumable_work, work

if TYPE_CHECKING:
    from peakturn.scenario import Scenario

Alternatives = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=A,B,C", help="A key and its values, for an answer at each."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]


def sweep_command(
    scenario: ScenarioName = DEFAULT_SCENARIO,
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
    changes: Changes = None,
    metric: Annotated[
        str,
        typer.Option(
            metavar="COLUMN",
            help="The column of sweep.csv to average and draw; on scheduling days, peak_kw.",
        ),
    ] = "cooperation",
    by_step: Annotated[
        bool,
        typer.Option("--by-step", help="Keep each run's metrics at every step, in metrics.csv."),
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a grid or a sample of scenarios on every core. The same --out resumes."""
    from peakturn.commands.sweep import Sweep, sweep
    from peakturn.execution.points import as_points

    if bool(vary) == bool(points):
        raise InputError(
            "give either --vary, as in --vary game.delta=0.5,0.7, or --points FILE.csv"
        )
    sample = as_points(points) if points else None
    base, values = _load_varied(scenario, changes, vary, sample.columns if sample else None)
    run = partial(sweep, points=sample) if sample else partial(sweep, vary=values)
    run = partial(run, engine=engine.strip().lower(), metric=metric, by_step=by_step)
    result, again = resumable_work(run, Sweep, base, "Sweeping", workers, scheduler)
    if refused := result.summary["refused"]:
        raise InputError(refused[0])
    if failed := result.summary["failed"]:
        print(f"Failed runs: {failed:,}. To try them again: {again}", file=sys.stderr)
        raise typer.Exit(1)


def entry_command(
    scenario: ScenarioName = DEFAULT_SCENARIO,
    changes: Changes = None,
    fees: Annotated[
        str, typer.Option(metavar="A,B,C", help="Daily fees to judge besides the scenario's own.")
    ] = "",
    horizon: Annotated[float, typer.Option(help="The time that each start is followed.")] = 10_000,
    finite: Annotated[
        bool, typer.Option("--finite", help="Add real runs, from no adopters and from all.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find whether households would choose the device. The same --out resumes."""
    from peakturn.commands.entry import MarketEntry, entry

    try:
        listed = [float(fee) for fee in fees.strip("[], ").split(",") if fees]
    except ValueError:
        raise InputError(f"--fees {fees}: give numbers with commas between, as in 0,0.02") from None
    follow = partial(entry, fees=listed, horizon=horizon, finite=finite)
    loaded = load(scenario, changes)
    resumable_work(follow, MarketEntry, loaded, "Following starts", workers, scheduler)


def hosting_command(
    scenario: ScenarioName = "feeder",
    changes: Changes = None,
    of: Annotated[
        str, typer.Option(metavar="KEY", help="The share to raise.")
    ] = "market.vehicle_share",
    max_hours: Annotated[
        float, typer.Option(help="The hours a year outside the limits that are allowed.")
    ] = 10,
    vary: Alternatives = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find how many cars a feeder can host. The same command with the same --out resumes."""
    from peakturn.commands.hosting import Hosting, hosting

    base, values = _load_varied(scenario, changes, vary)
    search = partial(hosting, of=of, max_hours=max_hours, vary=values)
    resumable_work(search, Hosting, base, "Trying shares", workers, scheduler)


def plan_command(
    scenario: ScenarioName = "district",
    changes: Changes = None,
    vary: Alternatives = None,
    max_hours: Annotated[
        float, typer.Option(help="The hours a year outside its limits that make a transformer due.")
    ] = 10,
    discount: Annotated[float, typer.Option(help="The rate a year for later costs.")] = 0.05,
    cost: Annotated[
        float, typer.Option(help="Of a replacement, in whole currency, where the fleet gives none.")
    ] = 40_000,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find which transformers are due when, and what a device defers. The same --out resumes."""
    from peakturn.commands.plan import Plan, plan

    base, values = _load_varied(scenario, changes, vary)
    play = partial(plan, vary=values, max_hours=max_hours, discount=discount, cost=cost)
    resumable_work(play, Plan, base, "Playing years", workers, scheduler)


def design_command(
    scenario: ScenarioName = DEFAULT_SCENARIO,
    changes: Changes = None,
    max_loss: Annotated[
        float | None,
        typer.Option(
            help="The most a day that a side's adopters, or a type of home, may lose: 0.02, or on "
            "scheduling days 2% of a home's cost."
        ),
    ] = None,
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
        typer.Option(help="On scheduling days, the most hours a year outside a feeder's limits."),
    ] = None,
    workers: Workers = None,
) -> None:
    """Search for the device or tariff that saves most. Caps what any group may lose."""
    from peakturn.commands.design import design
    from peakturn.commands.design.result import Design
    from peakturn.execution.points import parse_vary
    from peakturn.scenario.kinds import kind_of

    loaded, values = load(scenario, changes), parse_vary(vary) if vary else None
    search = partial(design, max_loss=max_loss, evaluations=evaluations, max_hours=max_hours)
    search = partial(search, vary=values)
    if kind_of(loaded).has_strategies:
        work(partial(search, workers=workers), Design, loaded, "Trying devices", always_saves=True)
    else:
        resumable_work(search, Design, loaded, "Trying", workers)


def _load_varied(
    name: str,
    changes: list[str] | None,
    vary: list[str] | None,
    sampled: dict[str, list[Any]] | None = None,
) -> tuple["Scenario", dict[str, list[Any]]]:
    """The scenario, and the values of each ``--vary`` or else of each column of ``--points``."""
    from peakturn.execution.points import base_scenario, parse_vary
    from peakturn.scenario.loading import parse_changes

    values, fixed = sampled or parse_vary(vary or []), parse_changes(changes or [])
    for key in values.keys() & map(str.lower, fixed):
        other = "--points" if sampled else "--vary"
        raise InputError(f"{key}: given to both --set and {other}; keep one")
    return base_scenario(name, fixed, values), values
