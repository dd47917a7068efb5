"""Options and output that the commands share. Nothing heavy is imported until it is used."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from peakturn._errors import InputError
from peakturn._interrupts import undisturbed
from peakturn.cli.folders import claim as claim
from peakturn.cli.folders import fresh_folder as fresh_folder
from peakturn.cli.folders import write_somewhere
from peakturn.cli.frame import invocation
from peakturn.cli.progress import progress_bar as progress_bar

if TYPE_CHECKING:
    import pandas as pd

    from peakturn.commands.result import Result
    from peakturn.persistence.results import Content
    from peakturn.scenario import Scenario, ScenarioLike

DEFAULT_SCENARIO = "gradual-adoption"

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, or the name of a bundled scenario.")
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting, as in game.delta=0.6."),
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The folder for the results.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results in DIR.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Workers = Annotated[
    int | None, typer.Option(min=1, max=1024, help="Processes to use. Changes no result.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
Threshold = Annotated[float, typer.Option(help="The cooperation above which turn-taking has won.")]
Horizon = Annotated[float, typer.Option(help="The time at which starts are judged.")]
Finite = Annotated[
    bool, typer.Option("--finite", help="Simulate the households and any network, not the limit.")
]


def load(name: "ScenarioLike", changes: list[str] | None) -> "Scenario":
    from peakturn.scenario.loading import load_scenario, parse_changes

    return load_scenario(name, parse_changes(changes or []))


def load_varied(
    name: "ScenarioLike",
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


def show_table(table: "pd.DataFrame", title: str | None = None) -> None:
    """Print a small table. Its text is never read as markup."""
    from rich.box import SIMPLE_HEAD
    from rich.console import Console
    from rich.table import Table

    shown = Table(title=title, title_justify="left", box=SIMPLE_HEAD)
    for name, dtype in table.dtypes.items():
        shown.add_column(str(name), justify="right" if dtype.kind in "if" else "left")
    for row in table.itertuples(index=False):
        shown.add_row(*(f"{c:.6g}" if isinstance(c, float) else str(c) for c in row))
    Console(markup=False, emoji=False, highlight=False).print(shown)


def deliver(
    result: "Result", folder: Path | None, overwrite: bool, as_json: bool, *, figures: bool = True
) -> None:
    """Save the result if there is a folder for it, then say what was found.

    If drawing is interrupted or fails, all else is still saved.
    """
    files = None
    try:
        from peakturn.commands.save import files_of

        files = files_of(result, figures and invocation.get().figures) if folder else None
    finally:
        with undisturbed():
            _save_and_tell(result, files, folder, overwrite, as_json)


def _save_and_tell(
    result: "Result",
    files: "dict[str, Content] | None",
    folder: Path | None,
    overwrite: bool,
    as_json: bool,
) -> None:
    from peakturn.commands.save import files_of, saved_summary
    from peakturn.persistence import results

    summary, saved_in = saved_summary(result), None
    try:
        if folder is not None:
            contents = files or files_of(result, figures=False)
            saved_in = write_somewhere(
                lambda place: results.write_results(place, contents, summary, overwrite),
                folder,
                result.scenario,
            )
    finally:
        for note in result.notes:
            print(f"Note: {note}", file=sys.stderr)
        if as_json:
            print(results.as_json(summary | ({"out": str(saved_in)} if saved_in else {})))
        else:
            print(*result.findings, *([f"Results are in {saved_in}"] if saved_in else []), sep="\n")
