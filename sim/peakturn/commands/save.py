"""``save`` and ``figures``: a result's tables, sentences and pictures."""

import os
import platform
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from peakturn._errors import InputError
from peakturn.commands.result import Result
from peakturn.persistence.results import Content, write_results
from peakturn.report import html
from peakturn.report.images import as_png, finished, shows_more_than_dots
from peakturn.scenario.series import frames_in
from peakturn.scenario.settings import plugin_digests

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from peakturn.model import Model


def save(
    result: "Result | Model",
    folder: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    figures: bool = True,
) -> list[Path]:
    """Write tables, figures, ``summary.json``, ``scenario.toml`` and any report. Returns the paths.

    Args:
        result: What a command returned, or a ``Model`` as far as it has been stepped.
        folder: Where to write. Nothing there changes until every new file is complete.
        overwrite: Whether files of the same names, and an earlier result, may be replaced.
        figures: Whether to draw the figures, which takes most of the time.
    """
    result = _as_result(result)
    return write_results(Path(folder), files_of(result, figures), saved_summary(result), overwrite)


def figures(result: "Result | Model", *, bare: bool = False) -> "dict[str, Figure]":
    """The Matplotlib figures, by name. They show in a notebook, with or without pyplot.

    Args:
        result: What a command returned, or a ``Model`` as far as it has been stepped.
        bare: Whether to leave out titles and captions, and to follow ``rcParams`` or a seaborn
            theme, as for a paper. Such a figure can be resized: where its text would not fit, the
            labels wrap and the text shrinks.
    """
    return finished(_as_result(result)._figures, bare)


def files_of(result: Result, figures: bool) -> dict[str, Content]:
    drawn = finished(result._figures) if figures else {}
    images = {name: as_png(figure) for name, figure in drawn.items()}
    files: dict[str, Any] = {"scenario.toml": result.scenario.to_toml()} if result.scenario else {}
    files |= frames_in([result.scenario, result.summary.get("vary")]) | result._files()
    if page := result._topic.page:
        charts = (name for name in drawn if shows_more_than_dots(drawn[name]))
        pictures = [html.Picture(images[name], drawn[name].get_suptitle()) for name in charts]
        files["report.html"] = html.report(result, page, pictures)
    return {**files, **{f"{name}.png": image for name, image in images.items()}}


def saved_summary(result: Result) -> dict[str, Any]:
    """What ``summary.json`` holds and ``--json`` prints."""
    return {
        "command": result.command,
        "plugins": plugin_digests(result.scenario) if result.scenario else {},
        "versions": _versions(),
        **result.summary,
        "findings": result.findings,
        "notes": result.notes,
    }


@cache
def _versions() -> dict[str, str]:
    """Those of Python and of the libraries that a seed's numbers depend on."""
    libraries = {name: metadata.version(name) for name in ("numpy", "numba", "mesa")}
    return {"python": platform.python_version(), **libraries}


def _as_result(thing: object) -> Result:
    """A result as it is, or that of a model as far as it has been stepped."""
    if isinstance(thing, Result):
        return thing
    from peakturn.commands.run import result_of
    from peakturn.model import Model

    if not isinstance(thing, Model):
        raise InputError(f"give a command's result or a Model, not a {type(thing).__name__}")
    return result_of(thing)
