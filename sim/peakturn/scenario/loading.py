"""From a file, a bundled name or a dict to a checked scenario, with changes before or in a run."""

import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from peakturn._errors import InputError, suggest
from peakturn._files import bundled, read_text
from peakturn.scenario.derived import settings_at
from peakturn.scenario.fields import as_word, shape_of
from peakturn.scenario.fleet import FLEET_KEY, SET_BY_FLEET
from peakturn.scenario.fleet_file import fleet_in
from peakturn.scenario.kinds import PST_AWAY, kind_named
from peakturn.scenario.messages import explain
from peakturn.scenario.paths import BACKSLASHES, anchored, series_key
from peakturn.scenario.series import SERIES_KEYS, Description, Frame, is_table, items_of
from peakturn.scenario.settings import Scenario, as_written, setting_error
from peakturn.scenario.tariff_assignment import balanced_price, tariff_assignment

ScenarioLike = Scenario | str | os.PathLike[str] | Mapping[str, Any]
DEFAULT = "gradual-adoption"
_MAX_BYTES = 10_000_000


def load_scenario(
    scenario: ScenarioLike = DEFAULT, changes: Mapping[str, Any] | None = None
) -> Scenario:
    """Read a scenario, make any changes to it, and check it.

    Args:
        scenario: A bundled name, a TOML file, a dict of tables or a ``Scenario``. Paths in a file
            are relative to that file, and paths in a dict to the working directory.
        changes: New values by dotted key, as in ``{"game.delta": 0.6}``. Paths among them are
            relative to the working directory.
    """
    if isinstance(scenario, Scenario) and not changes:
        return scenario
    return _checked(*_open(scenario), changes or {})


def load_changed(scenario: ScenarioLike, changes: Mapping[str, Any]) -> Scenario:
    """As ``load_scenario``, but a change to ``None`` takes its key out of the tables."""
    source, written, folder = _open(scenario)
    tables = dict(written)
    for *path, name in (key.split(".") for key, value in changes.items() if value is None):
        table = tables
        for part in path:
            table = table.get(part, {})
        table.pop(name, None)
    return _checked(source, tables, folder, {k: v for k, v in changes.items() if v is not None})


def _checked(
    source: str, written: Mapping[str, Any], folder: Path, changes: Mapping[str, Any]
) -> Scenario:
    try:
        tables, changed = _plain(written), _plain(changes)
        whole, piecemeal = _tariff_names(tables, changed)
        names = [*whole, *piecemeal]
        tables = anchored("", tables, folder, names)
        _drop_other_game(tables, changed.get("game.kind"))
        _drop_other_options(tables, changed)
        if changed.get("game.costs") and isinstance(tables.get("game"), dict):
            tables["game"].pop("p", None)  # as the change takes its place
        for key, value in changed.items():
            tables = _put(tables, key, anchored(key, value, Path.cwd(), names))
        checked = _sized_by_its_fleet(Scenario.model_validate(tables), changed)
        _refuse_misspelt(checked, whole, piecemeal)
    except ValidationError as error:
        raise InputError(f"{source}: {explain(error)}") from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    checked._source = source
    return checked


def _sized_by_its_fleet(scenario: Scenario, changed: Mapping[str, Any]) -> Scenario:
    """A fleet takes the place of what was written. A change that it would undo is refused."""
    if not (scenario.feeder and scenario.feeder.transformers):
        return scenario
    homes, tables = fleet_in(scenario.feeder.transformers).homes, {}
    for key, value in zip(SET_BY_FLEET, (sum(homes), max(homes), None), strict=True):
        table, name = key.split(".")
        if changed.get(key, dict(changed.get(table, {})).get(name, value)) != value:
            raise InputError(f"{key}: {FLEET_KEY} sets it; change the fleet")
        tables[table] = getattr(scenario, table).model_copy(update={name: value})
        tables[table].model_fields_set.discard(name)  # so that it goes when the fleet does
    return scenario.model_copy(update=tables)


def series_in(tables: Mapping[str, Any], folder: Path, source: str) -> list[tuple[Any, str]]:
    """The checked descriptions and frames in some of a scenario's tables, each with its use.

    A description that stands under no key is for "any" use. Paths are taken from ``folder``.
    """
    try:
        plain = _plain(tables)
        is_bare = shape_of(plain) == "<text>"
        found = [("market.base_load", plain)] if is_bare else list(_stated_series(plain, ""))
        if not found:
            raise InputError("it describes no file; give file, time, values and unit")
        return [
            (
                _checked_series(anchored(key, value, folder)),
                "any" if is_bare else SERIES_KEYS[series_key(key) or ""],
            )
            for key, value in found
        ]
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _stated_series(tables: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in tables.items():
        if series_key(key := prefix + name):
            items = (item for item in items_of(value) if not isinstance(item, str))
            yield from ((key, x) for x in items if is_table(x) or shape_of(x) == "<text>")
        elif isinstance(value, dict):
            yield from _stated_series(value, f"{key}.")


def _checked_series(value: Any) -> Any:
    try:
        return value if isinstance(value, Frame) else Description.model_validate(value)
    except ValidationError as error:
        raise InputError(explain(error)) from None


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
    """A value typed on the command line: TOML, or else a number, a percentage or text."""
    text = text.strip()
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        pass
    try:
        return float(Decimal(text[:-1]) / 100) if text.endswith("%") else float(text)
    except (ValueError, ArithmeticError):
        if text.startswith("[") and text.endswith("]") and text.count("[") == 1:
            return [parse_value(item) for item in text[1:-1].split(",")]
        return text


def _open(scenario: ScenarioLike) -> tuple[str, Mapping[str, Any], Path]:
    """What to call the scenario in messages, its tables, and where its paths start from."""
    if isinstance(scenario, Scenario):
        return scenario._source, as_written(scenario), Path.cwd()
    if isinstance(scenario, Mapping):
        return "scenario", scenario, Path.cwd()
    if not isinstance(scenario, str | os.PathLike):
        kind = f"{type(scenario).__module__}.{type(scenario).__name__}".removeprefix("builtins.")
        raise InputError(
            f"scenario: give a name, a file, a dict or a peakturn.Scenario, not {kind}"
        )
    source, names = os.fspath(scenario), bundled_files()
    path = Path(source)
    if not os.path.isfile(path) and not path.suffix and path.name == source:  # noqa: PTH113
        if source.lower() not in names:
            raise InputError(f"{source}: no such file or scenario; {suggest(source, names)}")
        path = names[source.lower()]
    tables = parse_toml(read_text(path, _MAX_BYTES), source)
    return source, {"name": path.stem, **tables}, path.resolve().parent


def parse_toml(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        is_escape = re.search(r"\\|hex value|Escaped", str(error))
        hint = f"; {BACKSLASHES}" if is_escape else ""
        raise InputError(f"{source}: not valid TOML: {error}{hint}") from None


def _plain(value: Any) -> Any:
    """Lower-case keys, tuples for lists, and Python's own types for NumPy's and for paths."""
    if isinstance(value, Mapping):
        table = {str(key).strip().lower(): _plain(item) for key, item in value.items()}
        if len(table) < len(value):
            raise InputError(f"one of {', '.join(map(str, value))} is given twice")
        return table
    if hasattr(value, "tolist") and not is_table(value):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return tuple(_plain(item) for item in value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _put(tables: Any, key: str, value: Any) -> Any:
    """Set a dotted key. An item of a list is ``segments[0]``, or ``segments.flexible`` by name."""
    return _with(tables, re.sub(r"\[(\d+)\]", r".\1", key).split("."), value, key, "the scenario")


def _with(inner: Any, path: list[str], value: Any, key: str, name: str) -> Any:
    if not path:
        return value
    first, *rest = path
    if isinstance(inner, dict):
        spelt = next((given for given in inner if given.lower() == first), first)
        return inner | {spelt: _with(inner.get(spelt, {}), rest, value, key, first)}
    for n, item in enumerate(inner if isinstance(inner, tuple) else ()):
        if first in (str(n), isinstance(item, dict) and str(item.get("name")).lower()):
            return (*inner[:n], _with(item, rest, value, key, first), *inner[n + 1 :])
    cause = f"has no item {first}" if isinstance(inner, tuple) else "is not a table here"
    raise InputError(f"{key}: {name} {cause}; set {name} as a whole")


def _tariff_names(
    tables: Mapping[str, Any], changed: Mapping[str, Any]
) -> tuple[list[str], dict[str, str]]:
    """The tariffs that are given as tables; and the others that changes make, with such a key."""
    given = tables.get("tariffs"), changed.get("tariffs")
    whole = [name for table in given if isinstance(table, dict) for name in table]
    keys = [key.split(".") for key in changed if key.startswith("tariffs.")]
    whole += [key[1] for key in keys if len(key) == 2]
    return whole, {key[1]: ".".join(key) for key in keys if key[1] not in whole}


def _refuse_misspelt(scenario: Scenario, whole: list[str], piecemeal: Mapping[str, str]) -> None:
    """A change to a misspelt tariff would make a new one, which nobody pays."""
    for name, key in piecemeal.items():
        if whole and name not in (assigned.name for assigned in tariff_assignment(scenario)):
            raise InputError(f"{key}: there is no tariff {name}; {suggest(name, whole)}")


def _drop_other_game(tables: dict[str, Any], name: Any) -> None:
    """When a change picks the game, forget what the file said about another one."""
    if not (kind := kind_named(name)) or not isinstance(game := tables.get("game", {}), dict):
        return
    earlier = kind_named(game.get("kind")) or PST_AWAY
    for key in (*kind.foreign_keys, *kind.foreign_tables, *kind.keys_lost_from(earlier)):
        table, _, last = key.rpartition(".")
        if isinstance(holder := tables.get(table) if table else tables, dict):
            holder.pop(last, None)


def _drop_other_options(tables: dict[str, Any], changed: Mapping[str, Any]) -> None:
    """When a change picks another function, forget the options of the earlier one."""
    for table, key in (("learning", "rule"), ("device", "kind"), ("adoption", "kind")):
        written, chosen = tables.get(table), changed.get(f"{table}.{key}")
        if chosen and isinstance(written, dict) and as_word(written.get(key)) != as_word(chosen):
            written.pop("options", None)


def can_change_midway(key: str) -> bool:
    return key in ("adoption.fee", "game.omega") or _is_device(key)


def with_change(scenario: Scenario, step: int, changes: Mapping[str, Any]) -> Scenario:
    """The scenario with these dotted keys changed after ``step``, and the same steps up to it."""
    if fixed := [key for key in changes if not can_change_midway(key)]:
        cause = "cannot change in a run; only adoption.fee, game.omega and the device can"
        raise setting_error(scenario, min(fixed), cause)
    before = settings_at(scenario, step + 1)
    changed = load_changed(before, {**changes, "changes": None})
    if _changeable(changed) == _changeable(before):
        return scenario
    if balanced_price(scenario):
        cause = "cannot change in a run whose price is balanced over all its days; start again"
        raise setting_error(scenario, min(changes), cause)
    entry: dict[str, Any] = {"step": step}
    if "adoption.fee" in changes:
        entry["fee"] = changed.adoption.fee
    if "game.omega" in changes:
        entry["omega"] = changed.game.omega
    if any(map(_is_device, changes)):
        entry["device"] = as_written(changed).get("device", {}) | {"kind": changed.device.kind}
    entries = sorted([*as_written(scenario).get("changes", ()), entry], key=lambda e: e["step"])
    return load_scenario(scenario, {"changes": entries})


def merged_at(scenario: Scenario, step: int) -> Scenario:
    """With its changes after ``step`` as one, or as none if together they change nothing."""
    entries = as_written(scenario).get("changes", ())
    merged = {k: v for entry in entries if entry["step"] == step for k, v in entry.items()}
    before, after = (_changeable(settings_at(scenario, at)) for at in (step, step + 1))
    kept = [entry for entry in entries if entry["step"] != step]
    if news := {key: merged[key] for key in before if before[key] != after[key]}:
        kept.append({"step": step} | news)
    return load_scenario(scenario, {"changes": sorted(kept, key=lambda entry: entry["step"])})


def _changeable(now: Scenario) -> dict[str, Any]:
    return {"fee": now.adoption.fee, "omega": now.game.omega, "device": now.device.model_dump()}


def _is_device(key: str) -> bool:
    return key.partition(".")[0] == "device"
