"""What every command gets without asking: plug-ins, ``--no-figures``, and a clean stop."""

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

_PLUGINS = inspect.Parameter(
    "plugins",
    inspect.Parameter.KEYWORD_ONLY,
    default=None,
    annotation=Annotated[
        list[Path] | None,
        typer.Option("--plugin", metavar="FILE.py", help="Load your own functions. Repeatable."),
    ],
)
_NO_FIGURES = inspect.Parameter(
    "no_figures",
    inspect.Parameter.KEYWORD_ONLY,
    default=False,
    annotation=Annotated[bool, typer.Option("--no-figures", help="Save no figures, for speed.")],
)
_CONTEXT = inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)


@dataclass(frozen=True)
class Invocation:
    command: str
    context: typer.Context
    figures: bool
    cleanup: ExitStack  # unwinds when the command ends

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


def framed(name: str, command: Callable[..., None]) -> Callable[..., None]:
    """A command takes a scenario as ``scenario`` or ``name``, and saves if it has ``out``."""
    signature = inspect.signature(command)
    parameters, saves = list(signature.parameters.values()), "out" in signature.parameters
    parameters += [_PLUGINS] if {"scenario", "name"} & signature.parameters.keys() else []
    parameters += [_NO_FIGURES] if saves else []
    parameters += [_CONTEXT]

    @wraps(command)
    def call(
        context: typer.Context,
        plugins: list[Path] | None = None,
        no_figures: bool = False,
        **given: Any,
    ) -> None:
        with ExitStack() as cleanup:
            invocation.set(Invocation(name, context, not no_figures, cleanup))
            if saves:
                cleanup.enter_context(stoppable())
            try:
                with as_interrupt():
                    if plugins:
                        load_plugins(plugins)
                        cleanup.enter_context(exit_as_error())
                    command(**given)
            except KeyboardInterrupt:
                raise typer.Exit(exit_code()) from None

    vars(call)["__signature__"] = signature.replace(parameters=parameters)
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return call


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
