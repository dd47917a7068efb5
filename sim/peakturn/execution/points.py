"""The points of a sweep, each a checked scenario: a grid, or a table with a row for each."""

import hashlib
import json
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import pandas as pd

from peakturn._errors import InputError
from peakturn.readers.points import Points, read_points
from peakturn.scenario import Scenario, ScenarioLike, load_scenario
from peakturn.scenario.loading import parse_value
from peakturn.scenario.messages import all_tables
from peakturn.scenario.paths import anchored, inputs_digest, named_files, series_key
from peakturn.scenario.series import is_table
from peakturn.scenario.settings import plugin_digests

MAX_POINTS, MAX_RUNS = 10_000, 1_000_000
Vary = Mapping[str, Iterable[Any]]
Label = bool | int | float | str

MAX_SAMPLED = 100_000
PointsLike = pd.DataFrame | str | os.PathLike[str] | Points
POINTS = "swept-points.csv"


@dataclass(frozen=True)
class Point:
    labels: dict[str, Label]  # of the varied keys
    scenario: Scenario
    inputs: str  # a digest of the files that the scenario names
    number: int  # what its runs are stored under


@dataclass(frozen=True)
class Grid:
    """``labels`` has each key's distinct values. Unless sampled, the last key changes fastest."""

    base: Scenario
    labels: dict[str, list[Label]]
    points: list[Point]
    is_sampled: bool = False
    notes: tuple[str, ...] = ()


def build_grid(scenario: ScenarioLike, vary: Vary) -> Grid:
    values = checked_vary(vary)
    base = base_scenario(scenario, {}, values)
    changes = combinations_of(values)
    built = build_points(base, changes, may_be_replaced=True)
    points = [replace(point, number=n) for n, point in enumerate(built)]
    labels = {key: [label(v) for v in values[key]] for key in values}
    return Grid(base, labels, points, notes=_replacement_notes(points))


def build_points(
    base: Scenario,
    changes: Iterable[Mapping[str, Any]],
    places: Sequence[str] = (),
    *,
    may_be_replaced: bool = False,
    digests: dict[tuple[Path, ...], str] | None = None,
) -> list[Point]:
    """A point for each set of changes. ``places`` say where each was written, for messages.

    A varied key must hold for the whole run or, if it ``may_be_replaced``, for at least a step.
    ``digests`` are those of the input files that earlier points named. New ones are added.
    """
    points, digests, runs = list[Point](), {} if digests is None else digests, 0
    for own in changes:
        labels = {key: label(value) for key, value in own.items()}
        try:
            settings = load_scenario(base, own)
            for key, (n, step) in _replaced(settings, own).items():
                if not (may_be_replaced and step):
                    raise InputError(
                        f"{key}: changes[{n}] replaces it after step {step}, so the results would "
                        f"not be its own; remove that change, or vary {_in_change(key, n)}"
                    )
            tables = settings.model_dump()
            if (files := tuple(named_files(tables))) not in digests:
                digests[files] = inputs_digest(tables)
        except InputError as error:
            cause = f"{str(error).removeprefix(f'{base._source}: ')} (at {describe(labels)})"
            raise InputError(
                f"{places[len(points)] if places else base._source}: {cause}"
            ) from None
        if (runs := runs + settings.replicates) > MAX_RUNS:
            raise InputError(f"replicates: over the limit of {MAX_RUNS:,} runs in all; use fewer")
        inputs = digests[files]
        points.append(Point(labels, settings, inputs, _number(labels, inputs, settings)))
    return points


def _replaced(scenario: Scenario, keys: Collection[str]) -> dict[str, tuple[int, int]]:
    """By varied key, the place and step of the first of the ``[[changes]]`` that replaces it.

    Whoever varies the changes too has chosen both values.
    """
    found: dict[str, tuple[int, int]] = {}
    if any(key.startswith("changes") for key in keys):
        return found
    for (n, change), key in product(enumerate(scenario.changes), keys):
        new = {"adoption.fee": change.fee, "game.omega": change.omega, "device": change.device}
        replaces = new.get(key, new.get(key.partition(".")[0])) is not None
        if replaces and change.step < scenario.steps:
            found.setdefault(key, (n, change.step))
    return found


def _in_change(key: str, n: int) -> str:
    return f"changes[{n}].{key.removeprefix('adoption.').removeprefix('game.')}"


def _replacement_notes(points: Iterable[Point]) -> tuple[str, ...]:
    notes = (
        f"The varied {key} holds only up to step {step}, after which changes[{n}] replaces it."
        for point in points
        for key, (n, step) in _replaced(point.scenario, point.labels).items()
    )
    return tuple(dict.fromkeys(notes))


def _number(labels: Mapping[str, Label], inputs: str, scenario: Scenario) -> int:
    """A hash of what sets a point apart, so that its runs are found in any list that has it."""
    values = {
        key: int(value) if isinstance(value, float) and value.is_integer() else value
        for key, value in labels.items()
    }
    described = json.dumps([values, inputs, plugin_digests(scenario)], sort_keys=True)
    return int(hashlib.sha256(described.encode()).hexdigest()[:15], 16)


def base_scenario(
    scenario: ScenarioLike, changes: Mapping[str, Any], vary: Mapping[str, list[Any]]
) -> Scenario:
    """The scenario; at the first point if it is not whole without a varied key."""
    try:
        return load_scenario(scenario, changes)
    except InputError:
        return load_scenario(scenario, {**changes, **{key: vary[key][0] for key in vary}})


def label(value: Any) -> Label:
    """A value as a table cell: a number or word as it is, and a list as JSON."""
    value = _plain(value)
    return value if isinstance(value, Label) else json.dumps(value, default=_as_json)


def labelled(table: pd.DataFrame, labels: Mapping[str, Label]) -> pd.DataFrame:
    """With the varied keys as its first columns."""
    return table.assign(**labels)[[*labels, *table]]


def describe(labels: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in labels.items())


def parse_vary(assignments: Iterable[str]) -> dict[str, list[Any]]:
    """``["game.delta=0.5,0.7"]`` as ``{"game.delta": [0.5, 0.7]}``."""
    vary = {}
    for assignment in assignments:
        key, _, text = assignment.partition("=")
        key, items = key.strip().lower(), list(_split(text))
        if not key or not all(item.strip() for item in items):
            raise InputError(f"--vary {assignment}: write key=a,b,c, as in game.delta=0.5,0.7")
        if key in vary:
            raise InputError(f"--vary {key}: given twice; list all its values at once")
        vary[key] = [parse_value(item) for item in items]
    return vary


def _split(text: str) -> Iterator[str]:
    """At the commas outside brackets and quotes. An apostrophe within a word quotes nothing."""
    depth, quote, start, previous = 0, "", 0, ","
    for place, character in enumerate(text):
        if quote:
            quote = "" if character == quote else quote
        elif character in "\"'" and previous in ",[{=":
            quote = character
        elif character == "," and depth <= 0:
            yield text[start:place]
            start = place + 1
        else:
            depth += (character in "[{") - (character in "]}")
        previous = character.strip() or previous
    yield text[start:]


def checked_keys(source: str, written: Iterable[Any]) -> list[str]:
    keys = [str(key).strip().lower() for key in written]
    for key in keys:
        if keys.count(key) > 1:
            raise InputError(f"{source}: {key} is given twice")
        if key in all_tables():
            raise InputError(f"{source}: {key} is a table; name one of its keys")
    return keys


def combinations_of(values: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    """Each way to give every key one of its values. The last key changes fastest."""
    return [dict(zip(values, chosen, strict=True)) for chosen in product(*values.values())]


def checked_vary(vary: Vary) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('vary: give keys and their values, as in {"game.delta": [0.5, 0.7]}')
    values: dict[str, list[Any]] = {}
    for key, given in zip(checked_keys("vary", vary), vary.values(), strict=True):
        is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
        is_list = is_list and not (is_table(given) and series_key(key))
        values[key] = [_held(key, value) for value in given] if is_list else []
        if not values[key]:
            raise InputError(f"vary: {key}: give a list of one or more values")
    if (count := prod(map(len, values.values()))) > MAX_POINTS:
        raise InputError(f"vary: that is {count:,} grid points, and the limit is {MAX_POINTS:,}")
    for key, listed in values.items():
        seen = set()
        for cell in map(label, listed):
            if cell in seen:
                raise InputError(f"vary: {key}: {cell} is listed twice")
            seen.add(cell)
    return values


def _held(key: str, value: Any) -> Any:
    """The value with a ``Frame`` for each table from pandas, so that its label is a name."""
    if isinstance(value, list | tuple) and any(map(is_table, value)):
        return [_held(key, item) for item in value]
    if is_table(value) and not series_key(key):
        raise InputError(f"vary: {key}: takes no table")
    return anchored(key, value, Path.cwd()) if is_table(value) else value


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _as_json(value: Any) -> Any:
    return str(value) if (plain := _plain(value)) is value else plain


def build_sample(scenario: ScenarioLike, given: PointsLike | None) -> Grid:
    """Rows keep their order, and may repeat, as a sensitivity analysis needs."""
    columns, places, notes = as_points(given)
    base = base_scenario(scenario, {}, columns)
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    labels = {key: list(dict.fromkeys(map(label, values))) for key, values in columns.items()}
    points = build_points(base, rows, places, may_be_replaced=True)
    return Grid(base, labels, points, is_sampled=True, notes=(*notes, *_replacement_notes(points)))


def as_points(given: Any) -> Points:
    if isinstance(given, Points):
        return given
    if isinstance(given, str | os.PathLike):
        points = read_points(Path(given), MAX_SAMPLED)
        checked_keys(os.fspath(given), points.columns)
        return points
    if (samples := getattr(given, "samples", None)) is not None and isinstance(given, dict):
        given = pd.DataFrame(samples, columns=given["names"])  # SALib's ProblemSpec
    if not isinstance(given, pd.DataFrame) or not all(isinstance(key, str) for key in given):
        raise InputError(
            "points: give a file, or a table whose columns are scenario keys, as in "
            'pd.DataFrame(sample, columns=["game.p", "game.delta"])'
        )
    if not given.size or len(given) > MAX_SAMPLED:
        raise InputError(f"points: give from 1 to {MAX_SAMPLED:,} rows, and at least one column")
    keys, places = checked_keys("points", given), [f"points: row {row}" for row in given.index]
    for row, column in zip(*given.isna().to_numpy().nonzero(), strict=True):
        raise InputError(f"{places[row]}: {keys[column]} is empty; give each point a value")
    return Points(
        {k: [_held(k, v) for v in given.iloc[:, n].tolist()] for n, k in enumerate(keys)}, places
    )
