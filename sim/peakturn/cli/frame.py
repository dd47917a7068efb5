"""What every command gets without asking: plug-ins, the options for saving, and a clean stop."""

import inspect
import runpy
import shlex
import traceback
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from contextvars import ContextVar
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from peakturn._errors import InputError
from peakturn._interrupts import as_interrupt, exit_as_error, exit_code, stoppable

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
_Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The folder for the results.")]
_Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results in DIR.")]
_Verbose = Annotated[bool, typer.Option("--verbose", help="Print all findings and tables.")]
_NoFigures = Annotated[bool, typer.Option("--no-figures", help="Save no figures, for speed.")]
_Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="Load your own functions. Repeatable."),
]


@dataclass(frozen=True)
class Invocation:
    """The command that is running, and how its results are to be saved and told."""

    command: str
    context: typer.Context
    cleanup: ExitStack  # unwinds when the command ends
    out: Path | None = None
    overwrite: bool = False
    as_json: bool = False
    no_figures: bool = False
    verbose: bool = False

    def again(self, changes: Mapping[str, object]) -> str:
        """The command as it was given, with other values for some parameters, or ``None``."""
        words, values = ["peakturn", self.command], {**self.context.params, **changes}
        for parameter in self.context.command.params:
            value = values[str(parameter.name)]
            if value is None or value == parameter.default:
                continue
            flag = parameter.opts[:1] if parameter.param_type_name == "option" else []
            for one in value if isinstance(value, list | tuple) else [value]:
                words += flag if one is True else [*flag, str(one)]
        return shlex.join(words)


invocation: ContextVar[Invocation] = ContextVar("invocation")


def framed(name: str, command: Callable[..., None], saves: bool) -> Callable[..., None]:
    """The command with ``--plugin`` if it takes a ``scenario`` or ``name``, and what saving needs.

    In the help, ``--out``, ``--overwrite`` and ``--json`` precede its keyword-only parameters.
    """
    signature = inspect.signature(command)
    saving = [("out", _Out, None), ("overwrite", _Overwrite, False), ("as_json", Json, False)]
    parameters = [_option(*each) for each in saving if saves] + list(signature.parameters.values())
    if {"scenario", "name"} & signature.parameters.keys():
        parameters.append(_option("plugins", _Plugins, None))
    if saves:
        parameters += _option("no_figures", _NoFigures, False), _option("verbose", _Verbose, False)
    parameters.append(_option("context", typer.Context, inspect.Parameter.empty))
    parameters.sort(key=lambda parameter: parameter.kind)

    @wraps(command)
    def call(context: typer.Context, plugins: list[Path] | None = None, **given: Any) -> None:
        own = {key: given.pop(key) for key in signature.parameters}
        with ExitStack() as cleanup:
            invocation.set(Invocation(name, context, cleanup, **given))
            if saves:
                cleanup.enter_context(stoppable())
            try:
                with as_interrupt():
                    if plugins:
                        load_plugins(plugins)
                        cleanup.enter_context(exit_as_error())
                    command(**own)
            except KeyboardInterrupt:
                raise typer.Exit(exit_code()) from None

    vars(call)["__signature__"] = signature.replace(parameters=parameters)
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return call


def _option(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=default, annotation=annotation)


def load_plugins(paths: Iterable[Path]) -> None:
    """Run each Python file that the user has named on the command line."""
    from peakturn.scenario.plugins import INPUTS, registered

    for path in paths:
        if not path.is_file():
            raise InputError(f"--plugin {path}: no such file")
        before = registered()
        try:
            runpy.run_path(str(path), run_name=f"peakturn_plugin_{path.stem}")
        except (Exception, SystemExit) as error:
            frames = [
                f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)
            ]
            place = f"line {frames[-1].lineno}: " if frames else ""
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            raise InputError(f"--plugin {path}: {place}{kind}{error}") from None
        if all(plugin.is_built_in for plugin in registered() - before):
            decorators = ", ".join(f"@peakturn.{role}" for role in INPUTS)
            raise InputError(f"--plugin {path}: it registers nothing; use one of {decorators}")
