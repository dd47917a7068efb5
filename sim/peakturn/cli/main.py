"""The ``peakturn`` program: its list of commands, and how it starts and ends."""

import atexit
import codecs
import gc
import io
import sys
import unicodedata
from collections.abc import Callable
from typing import Annotated

import typer

from peakturn import __version__
from peakturn._errors import InputError
from peakturn.cli import explore, run, schedules, sweeps, theory
from peakturn.cli.frame import framed

COMMANDS: dict[str, Callable[..., None]] = {
    "run": run.run_command,
    "viz": explore.viz_command,
    "game": theory.game_command,
    "limit": theory.limit_command,
    "compare": theory.compare_command,
    "basins": theory.basins_command,
    "exact": theory.exact_command,
    "tipping": theory.tipping_command,
    "entry": sweeps.entry_command,
    "hosting": sweeps.hosting_command,
    "plan": sweeps.plan_command,
    "design": sweeps.design_command,
    "sweep": sweeps.sweep_command,
    "optimum": schedules.optimum_command,
    "train": schedules.train_command,
    "data": explore.data_command,
    "scenarios": explore.scenarios_command,
}
_IN_ASCII = {"−": "-", "–": "-", "×": "x", "±": "+/-", "≤": "<=", "≥": ">=", "→": "->", "…": "..."}

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _name, _command in COMMANDS.items():
    app.command(_name)(framed(_name, _command, saves=_name not in ("viz", "scenarios")))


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
    """Simulate households that share an electricity peak, as a device spreads among them."""


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """For output that is not UTF-8: δ as delta, and a user's letters as TOML would escape them."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    if character in "βδσΩ":
        name = unicodedata.name(character).split()[-1]
        return name.title() if character.isupper() else name.lower(), error.start + 1
    code = ord(character)
    escape = f"\\u{code:04x}" if code < 0x10000 else f"\\U{code:08x}"
    return _IN_ASCII.get(character, escape), error.start + 1


def _put_off_collecting() -> None:
    """Looking for garbage during the imports, and at exit, would take a third of a short run."""

    def as_usual(*_: object) -> None:
        gc.callbacks.remove(as_usual)
        gc.set_threshold(*usual)

    usual = gc.get_threshold()
    gc.set_threshold(1_000_000)
    gc.callbacks.append(as_usual)
    atexit.register(gc.freeze)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input exits with 2 and a message, never a traceback."""
    if arguments is None:
        _put_off_collecting()
    codecs.register_error("peakturn", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="peakturn")
    try:
        app(arguments, prog_name="peakturn")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
