"""Options and output that the commands share. Nothing heavy is imported until it is used."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from peakturn._interrupts import undisturbed
from peakturn.cli.folders import write_somewhere
from peakturn.cli.frame import invocation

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
Workers = Annotated[
    int | None, typer.Option(min=1, max=1024, help="Processes to use. Changes no result.")
]


def load(name: "ScenarioLike", changes: list[str] | None) -> "Scenario":
    from peakturn.scenario.loading import load_scenario, parse_changes

    return load_scenario(name, parse_changes(changes or []))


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
    result: "Result", folder: Path | None, *, replace: bool = False, figures: bool = True
) -> None:
    """Save the result if there is a folder for it, then say what was found.

    If drawing is interrupted or fails, all else is still saved. With ``replace``, earlier results
    give way even without ``--overwrite``.
    """
    files, now = None, invocation.get()
    try:
        from peakturn.commands.save import files_of

        files = files_of(result, figures and not now.no_figures) if folder else None
    finally:
        with undisturbed():
            _save_and_tell(result, files, folder, replace or now.overwrite)


def _save_and_tell(
    result: "Result", files: "dict[str, Content] | None", folder: Path | None, overwrite: bool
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
        if invocation.get().as_json:
            _tell_notes(result)
            print(results.as_json(summary | ({"out": str(saved_in)} if saved_in else {})))
        else:
            _tell(result, saved_in)


def _tell(result: "Result", saved_in: Path | None) -> None:
    """The answer, then the notes, and where the rest is."""
    is_verbose, tables = invocation.get().verbose, result._topic.tables(result)
    print(*(result.findings if is_verbose else result._answer), sep="\n", flush=True)
    for title, table in tables.items() if is_verbose else ():
        show_table(table, title)
    _tell_notes(result)
    if not is_verbose and (tables or result.findings != result._answer):
        print("--verbose prints all findings.")
    if saved_in:
        print(f"Results are in {saved_in}")


def _tell_notes(result: "Result") -> None:
    for note in result.notes:
        print(f"Note: {note}", file=sys.stderr, flush=True)
