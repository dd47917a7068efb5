"""From a file, a bundled name or a dict, through any changes, to a checked scenario."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from peakturn._errors import InputError, suggest
from peakturn._files import bundled, read_text
from peakturn.scenario.game import OWN_KEYS
from peakturn.scenario.messages import explain
from peakturn.scenario.paths import anchored
from peakturn.scenario.settings import DSLM_TABLES, Scenario, as_written

ScenarioLike = Scenario | str | os.PathLike[str] | Mapping[str, Any]
DEFAULT = "gradual-adoption"
_MAX_BYTES = 10_000_000


def load_scenario(
    scenario: ScenarioLike = DEFAULT, changes: Mapping[str, Any] | None = None
) -> Scenario:
    """A checked scenario from a bundled name, a TOML file, a dict of tables or another scenario.

    ``changes`` maps dotted keys to new values, as in ``{"game.delta": 0.6}``. Paths in a file
    are relative to that file; paths in a dict or in ``changes``, to the working directory.
    """
    if isinstance(scenario, Scenario) and not changes:
        return scenario
    source, written, folder = _open(scenario)
    try:
        tables = anchored("", _plain(written), folder)
        changed = _plain(changes or {})
        _drop_other_game(tables, changed.get("game.kind"))
        for key, value in changed.items():
            _put(tables, key, anchored(key, value, Path.cwd()))
        checked = Scenario.model_validate(tables)
    except ValidationError as error:
        raise InputError(f"{source}: {explain(error)}") from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    checked._source = source
    return checked


def bundled_files() -> dict[str, Path]:
    """The scenarios that come with peakturn, by name."""
    return {path.stem: path for path in sorted(bundled("scenarios").glob("*.toml"))}


def parse_changes(assignments: Iterable[str]) -> dict[str, Any]:
    """``["game.delta=0.6"]`` as ``{"game.delta": 0.6}``."""
    changes = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: write key=value, as in game.delta=0.6")
        changes[key.strip()] = parse_value(text)
    return changes


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML if it reads as that, else a number or text."""
    text = text.strip()
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        pass
    try:
        return float(text)
    except ValueError:
        if text.startswith("[") and text.endswith("]") and text.count("[") == 1:
            return [parse_value(item) for item in text[1:-1].split(",")]
        return text


def _open(scenario: ScenarioLike) -> tuple[str, Mapping[str, Any], Path]:
    """What to call the scenario in messages, its tables, and where its paths start from."""
    if isinstance(scenario, Scenario):
        return scenario._source, as_written(scenario), Path.cwd()
    if isinstance(scenario, Mapping):
        return "scenario", scenario, Path.cwd()
    source, names = os.fspath(scenario), bundled_files()
    path = Path(source)
    if not os.path.isfile(path) and not path.suffix and path.name == source:  # noqa: PTH113
        if source.lower() not in names:
            raise InputError(f"{source}: no such file or scenario; {suggest(source, names)}")
        path = names[source.lower()]
    text = read_text(path, _MAX_BYTES)
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: not valid TOML: {error}") from None
    return source, {"name": path.stem, **tables}, path.resolve().parent


def _plain(value: Any) -> Any:
    """Lower-case keys, tuples for lists, and Python's own types for NumPy's and for paths."""
    if isinstance(value, Mapping):
        table = {str(key).strip().lower(): _plain(item) for key, item in value.items()}
        if len(table) < len(value):
            raise InputError(f"one of {', '.join(map(str, value))} is given twice")
        return table
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return tuple(_plain(item) for item in value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _put(tables: dict[str, Any], key: str, value: Any) -> None:
    *outer, last = key.split(".")
    for name in outer:
        tables = tables.setdefault(name, {})
        if not isinstance(tables, dict):
            raise InputError(f"{key}: {name} is not a table here; set {name} as a whole")
    tables[last] = value


def _drop_other_game(tables: dict[str, Any], kind: Any) -> None:
    """When a change picks the game, forget what the file said about the other one."""
    if not isinstance(kind, str) or not isinstance(game := tables.get("game"), dict):
        return
    is_dslm = kind.strip().lower() == "dslm"
    for key in OWN_KEYS["pst-away" if is_dslm else "dslm"]:
        game.pop(key, None)
    for table in () if is_dslm else DSLM_TABLES:
        tables.pop(table, None)
