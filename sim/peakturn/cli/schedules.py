"""The commands that schedule one group's days: centrally, or by learning."""

import sys
from typing import Annotated

import typer

from peakturn.cli.folders import claim
from peakturn.cli.frame import invocation
from peakturn.cli.progress import progress_bar
from peakturn.cli.shared import Changes, ScenarioName, deliver, load
from peakturn.cli.work import work

_LONG_MINUTES = 10


def optimum_command(
    name: ScenarioName = "worked-example",
    solver: Annotated[str, typer.Option(help="highs, minizinc or anneal.")] = "highs",
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="For each day of each group.")
    ] = 20.0,
    days: Annotated[
        str,
        typer.Option(
            help="all, training, test, or a list of dates, months, numbers from 0 and ranges, "
            "as in 2021-07-01,2021-10 or 0..9."
        ),
    ] = "all",
    groups: Annotated[
        str, typer.Option(help="all, or a list of numbers from 0 and ranges, as in 0..4,7.")
    ] = "0",
    changes: Changes = None,
) -> None:
    """Compare selfish scheduling with the best central schedule."""
    from peakturn.commands.optimum import Optimum, optimum

    scenario, folder = load(name, changes), claim(Optimum)
    with progress_bar("Solving") as bar:

        def progress(done: int, total: int) -> None:
            minutes = total * time_limit / 60
            if not done and total > 1 and minutes > _LONG_MINUTES and solver != "anneal":
                print(
                    f"Solving {total:,} cases may take up to {minutes:,.0f} minutes. For less, "
                    "use --days, --time-limit or --solver anneal.",
                    file=sys.stderr,
                )
            bar(done, total)

        result = optimum(
            scenario,
            solver=solver,
            time_limit=time_limit,
            days=days,
            groups=groups,
            progress=progress,
        )
    deliver(result, folder)


def train_command(scenario: ScenarioName = "worked-example", changes: Changes = None) -> None:
    """Train one group's households by policy gradient. They may have the device."""
    from peakturn.commands.train import Training, train

    saves = not invocation.get().as_json
    work(train, Training, load(scenario, changes), "Training", always_saves=saves)
