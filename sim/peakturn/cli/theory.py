"""The commands that analyse a game and its limit."""

from typing import TYPE_CHECKING, Annotated

import typer

from peakturn._errors import InputError
from peakturn.cli.folders import claim, fresh_folder, resumable
from peakturn.cli.frame import invocation
from peakturn.cli.progress import progress_bar
from peakturn.cli.shared import (
    DEFAULT_SCENARIO,
    Changes,
    ScenarioName,
    Workers,
    deliver,
    load,
    show_table,
)

if TYPE_CHECKING:
    from peakturn.commands.game import GameReport


_MOST_REST_POINTS, _MOST_STRATEGIES = 20, 10

Threshold = Annotated[float, typer.Option(help="The cooperation above which turn-taking has won.")]
Horizon = Annotated[float, typer.Option(help="The time at which starts are judged.")]
Finite = Annotated[
    bool, typer.Option("--finite", help="Simulate the households and any network, not the limit.")
]


def game_command(scenario: ScenarioName = DEFAULT_SCENARIO, changes: Changes = None) -> None:
    """Show the costs, equilibria and rest points. Says whether there is a dilemma."""
    from peakturn.commands.game import GameReport, game

    loaded, folder = load(scenario, changes), claim(GameReport)
    with progress_bar("Planning days") as progress:
        result = game(loaded, progress=progress)
    if not invocation.get().as_json:
        _show_costs(result)
        _show_rest_points(result)
    deliver(result, folder)


def _show_costs(result: "GameReport") -> None:
    import numpy as np
    import pandas as pd

    names = result.summary["strategies"]
    if len(names) > _MOST_STRATEGIES:
        print(f"The costs of {len(names)} strategies are too many to show; --out saves them.")
        return
    for segment, summary in result.summary.get("segments", {"": result.summary}).items():
        titles = {"cost": "Real cost"}
        if summary["shaped_cost"] != summary["cost"]:
            titles["shaped_cost"] = "Felt cost"
        for key, title in titles.items():
            matrices = {"side 1": summary[key], "side 2": summary[f"{key}_side_2"]}
            if np.allclose(matrices["side 1"], matrices["side 2"]):
                matrices = {"either side": matrices["side 1"]}
            for side, matrix in matrices.items():
                table = pd.DataFrame(matrix, names, names).map(lambda cost: float(f"{cost:.4g}"))
                heading = ", ".join(filter(None, (title, segment, side)))
                show_table(table.reset_index(names="plays"), heading)


def _show_rest_points(result: "GameReport") -> None:
    cases = [name for name in ("segment", "adopters") if name in result.rest_points]
    for (*segment, who), points in result.rest_points.groupby(cases, sort=False):
        title = "".join(["Rest points", *(f" of {name} alone," for name in segment)])
        title += f" when {who} adopts"
        if len(points) > _MOST_REST_POINTS or segment:
            holding = ~points["stability"].isin(["unstable", "saddle"])
            title += f", without {(~holding).sum()} that repel (--out saves all)"
            points = points[holding]
        show_table(points[["kind", "side_1", "side_2", "stability", "eigenvalues"]], title)


def limit_command(
    scenario: ScenarioName = DEFAULT_SCENARIO,
    changes: Changes = None,
    no_band: Annotated[
        bool, typer.Option("--no-band", help="Leave out the band, which takes most of the time.")
    ] = False,
) -> None:
    """Follow the infinite population. Strategies also get the noise band of a finite one."""
    from peakturn.commands.limit import Limit, limit

    loaded = load(scenario, changes)
    folder = claim(Limit) or fresh_folder(loaded)
    with progress_bar("Integrating") as progress:
        result = limit(loaded, band=not no_band, progress=progress)
    deliver(result, folder)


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
    folder = claim(Comparison) or fresh_folder(loaded)
    with progress_bar("Simulating") as progress:
        result = compare(loaded, sizes=counts, workers=workers, progress=progress)
    deliver(result, folder)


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

    loaded, folder = load(scenario, changes), claim(Basins)
    with progress_bar("Following starts") as progress:
        result = basins(
            loaded,
            starts=starts,
            threshold=threshold,
            horizon=horizon,
            finite=finite,
            workers=workers,
            progress=progress,
        )
    deliver(result, folder)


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

    loaded, folder = load(scenario, changes), claim(Exact)
    with progress_bar("Solving the chain") as progress:
        result = exact(
            loaded, threshold=threshold, follow_adoption=follow_adoption, progress=progress
        )
    deliver(result, folder)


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

    loaded = load(scenario, changes)
    with resumable(Tipping, loaded) as kept, progress_bar("Trying shares") as progress:
        result = tipping(
            loaded,
            target=target,
            starts=starts,
            threshold=threshold,
            horizon=horizon,
            finite=finite,
            folder=kept.folder,
            overwrite=kept.overwrite,
            workers=workers,
            progress=progress,
        )
    deliver(result, kept.folder, replace=kept.has_runs)
