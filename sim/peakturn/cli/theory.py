"""The commands that analyse a game and its limit."""

from functools import partial
from typing import Annotated

import typer

from peakturn._errors import InputError
from peakturn.cli.shared import DEFAULT_SCENARIO, Changes, ScenarioName, Workers, load
from peakturn.cli.work import resumable_work, work

Threshold = Annotated[float, typer.Option(help="The cooperation above which turn-taking has won.")]
Horizon = Annotated[float, typer.Option(help="The time at which starts are judged.")]
Finite = Annotated[
    bool, typer.Option("--finite", help="Simulate the households and any network, not the limit.")
]


def game_command(scenario: ScenarioName = DEFAULT_SCENARIO, changes: Changes = None) -> None:
    """Show the costs, equilibria and rest points. Says whether there is a dilemma."""
    from peakturn.commands.game import GameReport, game

    work(game, GameReport, load(scenario, changes), "Planning days")


def limit_command(
    scenario: ScenarioName = DEFAULT_SCENARIO,
    changes: Changes = None,
    no_band: Annotated[
        bool, typer.Option("--no-band", help="Leave out the band, which takes most of the time.")
    ] = False,
) -> None:
    """Follow the infinite population. Strategies also get the noise band of a finite one."""
    from peakturn.commands.limit import Limit, limit

    follow = partial(limit, band=not no_band)
    work(follow, Limit, load(scenario, changes), "Integrating", always_saves=True)


def compare_command(
    scenario: ScenarioName = DEFAULT_SCENARIO,
    changes: Changes = None,
    sizes: Annotated[
        str | None,
        typer.Option(metavar="N,N,...", help="Numbers of households; usually 200,2000,20000."),
    ] = None,
    workers: Workers = 1,
) -> None:
    """Measure how far finite runs are from the limit. Runs 30 a size, or the replicates."""
    from peakturn.commands.compare import Comparison, compare

    loaded, counts = load(scenario, changes), None if sizes is None else _parse_sizes(sizes)
    measure = partial(compare, sizes=counts, workers=workers)
    work(measure, Comparison, loaded, "Simulating", always_saves=True)


def _parse_sizes(text: str) -> list[int]:
    try:
        numbers = [float(part) for part in text.strip("[], ").split(",")]
    except ValueError:
        numbers = []
    if not numbers or not all(number.is_integer() for number in numbers):
        raise InputError(f"--sizes {text}: give whole numbers with commas between, as in 200,2000")
    return [int(number) for number in numbers]


def basins_command(
    scenario: ScenarioName = DEFAULT_SCENARIO,
    changes: Changes = None,
    starts: Annotated[
        int | None,
        typer.Option(help="Random starts: 1,000, or 100 with --finite or groups above two."),
    ] = None,
    threshold: Threshold = 0.99,
    horizon: Horizon = 5000,
    finite: Finite = False,
    workers: Workers = 1,
) -> None:
    """Find where random starts end, and how often turn-taking wins."""
    from peakturn.commands.basins import Basins, basins

    follow = partial(basins, starts=starts, threshold=threshold, horizon=horizon, finite=finite)
    work(partial(follow, workers=workers), Basins, load(scenario, changes), "Following starts")


def exact_command(
    scenario: ScenarioName = DEFAULT_SCENARIO,
    changes: Changes = None,
    threshold: Annotated[
        float, typer.Option(help="Turn-taking is cooperation above this times the most possible.")
    ] = 0.99,
    follow_adoption: Annotated[
        bool, typer.Option("--follow-adoption", help="Let households join and leave; fewer fit.")
    ] = False,
) -> None:
    """Solve the Markov chain of a dozen or so households."""
    from peakturn.commands.exact import Exact, exact

    solve = partial(exact, threshold=threshold, follow_adoption=follow_adoption)
    work(solve, Exact, load(scenario, changes), "Solving the chain")


def tipping_command(
    scenario: ScenarioName = DEFAULT_SCENARIO,
    changes: Changes = None,
    target: Annotated[
        float, typer.Option(help="The share of starts from which turn-taking must win.")
    ] = 0.9,
    starts: Annotated[
        int | None,
        typer.Option(help="Random starts a share: 400, or 60 with --finite or groups above two."),
    ] = None,
    threshold: Threshold = 0.99,
    horizon: Horizon = 5000,
    finite: Finite = False,
    workers: Workers = None,
) -> None:
    """Find the adopter share from which on turn-taking wins. The same --out resumes."""
    from peakturn.commands.tipping import Tipping, tipping

    search = partial(tipping, starts=starts, threshold=threshold, horizon=horizon, finite=finite)
    loaded = load(scenario, changes)
    resumable_work(partial(search, target=target), Tipping, loaded, "Trying shares", workers)
