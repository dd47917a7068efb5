"""``peakturn``."""

import sys
from importlib import import_module
from typing import Annotated

import typer

from peakturn import __version__
from peakturn._errors import InputError

COMMANDS = (
    "run",
    "viz",
    "game",
    "limit",
    "compare",
    "basins",
    "exact",
    "tipping",
    "sweep",
    "optimum",
    "train",
    "data",
    "scenarios",
)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _name in COMMANDS:
    app.command(_name)(import_module(f"peakturn.cli.{_name}").command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"peakturn {__version__}")
        raise typer.Exit


@app.callback()
def _peakturn(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Simulate households that learn to take turns at the electricity peak."""


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input exits with 2 and a message, never a traceback."""
    try:
        app(arguments, prog_name="peakturn")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
