"""A result as HTML: one self-contained report to send, or tables for a notebook."""

from __future__ import annotations

import json
import os
import re
import shlex
from base64 import b64encode
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd
import tomli_w
from jinja2 import Environment, PackageLoader, StrictUndefined
from pydantic import BaseModel

from peakturn import __version__
from peakturn._errors import InputError
from peakturn.metrics import find_metric
from peakturn.persistence.provenance import flat_settings
from peakturn.report import glossary, setting
from peakturn.report.run import parts_of, report_kind
from peakturn.report.topic import Page
from peakturn.report.words import cost_unit, key_label, listed
from peakturn.scenario import Scenario
from peakturn.scenario.derived import is_ignored, strategies_in_play
from peakturn.scenario.loading import bundled_files, load_scenario
from peakturn.scenario.paths import PATH_KEYS, named_files
from peakturn.scenario.series import frames_in
from peakturn.scenario.settings import as_written, plugins_of

if TYPE_CHECKING:
    from peakturn.commands.result import Result

_FACTS = ("prices", "tariff", "homes", "base_load", "vehicles")
_MOST_FILES = 30
_TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


class Picture(NamedTuple):
    png: bytes
    title: str


def report(result: Result, page: Page[Any], pictures: Iterable[Picture]) -> str:
    """The first picture stands with the answer."""
    scenario, summary = result.scenario, result.summary
    assert scenario
    kind = report_kind(scenario)
    plugins = getattr(result, "_plugins", None) or plugins_of(scenario)
    words = ["peakturn", result.command, "scenario.toml", *page.arguments(result)]
    for file in dict.fromkeys(Path(p.function.__code__.co_filename) for p in plugins):
        words += "--plugin", file.name if file.suffix == ".py" else "FILE.py"
    files, said = named_files(scenario.model_dump()), _without_folders(result)
    assumptions = _assumed_in_all(scenario, page.variants(result))
    if "prices" in summary and (unit := cost_unit(scenario, summary)):
        whole = summary["prices"].get("currency") or "currency unit"
        assumptions.insert(1, f"Prices and daily costs are in {unit}; 100 of them make 1 {whole}.")
    devices = [*setting.devices(summary.get("vary", {}).get("device.kind", ()))]
    devices += [own] if (own := next(setting.device(scenario))) in assumptions else []
    introduction = [kind.introduction, *devices, page.purpose]
    if not set(summary.get("vary", ())) & set(PATH_KEYS):
        introduction.append(setting.sources([*files, *frames_in(scenario)]))
    facts = {key: summary[key] for key in _FACTS if isinstance(summary.get(key), dict)}
    return _TEMPLATES.get_template("report.html").render(
        result=result,
        version=__version__,
        subtitle=page.subtitle(result) if page.subtitle else setting.households(scenario),
        description=_description(scenario),
        answer=said(result._answer),
        findings=said(result.findings[len(result._answer) :]),
        notes=said(result.notes),
        introduction=" ".join(filter(None, introduction)),
        figures=[(*_embedded(png), title) for png, title in pictures],
        tables={title: _rows(table) for title, table in result._topic.tables(result).items()},
        glossary={**_glossary(scenario, summary), **page.glossary},
        assumptions=assumptions,
        varied=listed([f"the {key_label(key)}" for key in summary.get("vary", ())]),
        files=[(file.name, f"{file.stat().st_size:,} bytes") for file in files[:_MOST_FILES]],
        more_files=max(len(files) - _MOST_FILES, 0),
        facts=[row for row in _flat(facts) if row[0] != "prices: currency"],
        plugins=summary.get("plugins") or {plugin.name: plugin.digest for plugin in plugins},
        scenario_file=_short_scenario(result, scenario),
        command=shlex.join(words),
    )


def for_notebook(result: Result) -> str:
    summary, intervals = result.summary, result.summary.get("intervals") or {}
    numbers = [
        (key, _cell(value), " to ".join(map(_cell, intervals.get(key, ()))))
        for key, value in summary.items()
        if isinstance(value, int | float | str)
    ]
    values = {field.name: getattr(result, field.name) for field in fields(result)}
    tables = {
        f"{name} ({len(table):,} rows)": table.to_html(max_rows=10, max_cols=20, index=False)
        for name, table in values.items()
        if isinstance(table, pd.DataFrame) and len(table)
    }
    said = {title: t.to_html(index=False) for title, t in result._topic.tables(result).items()}
    template = _TEMPLATES.get_template("notebook.html")
    return template.render(
        result=result, numbers=numbers, intervals=intervals, tables=said | tables
    )


def _embedded(png: bytes) -> tuple[str, int]:
    """The image as text, and a width that gives all figures' letters about the same size."""
    return b64encode(png).decode(), int.from_bytes(png[16:20]) * 3 // 4


def _assumed_in_all(scenario: Scenario, variants: Iterable[Scenario]) -> list[str]:
    def assumed(each: Scenario) -> list[str]:
        sayers = (*report_kind(each).assumptions, *(part.assumptions for part in parts_of(each)))
        return [sentence for say in sayers for sentence in say(each)]

    first, *others = map(assumed, list(variants) or [scenario])
    return [sentence for sentence in first if all(sentence in other for other in others)]


def _without_folders(result: Result) -> Callable[[Iterable[str]], list[str]]:
    """Gives sentences in which the input files go by their names alone."""
    assert result.scenario
    written = [flat_settings(result.scenario).get(key) for key in PATH_KEYS]
    written += [result.summary.get("vary", {}).get(key) for key in PATH_KEYS]
    paths = [Path(text).absolute() for text in _texts_in(written) if os.sep in text]
    paths += named_files(result.scenario.model_dump())
    folders = {f"{path.parent}{os.sep}" for path in paths if path.parent != path.parent.parent}
    pattern = "|".join(map(re.escape, sorted(folders, key=len, reverse=True)))
    return lambda sentences: [re.sub(pattern, "", sentence) for sentence in sentences]


def _texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, str) and value.startswith('["'):  # how a sweep labels a list
        with suppress(ValueError):
            value = json.loads(value)
    if isinstance(value, str):
        yield value
    for item in value if isinstance(value, list) else ():
        yield from _texts_in(item)


def _short_scenario(result: Result, scenario: Scenario) -> str:
    """A file with only the keys that matter, and each list on one line."""

    def used(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
        return {
            key: used(value, f"{key}.") if isinstance(value, dict) and not prefix else value
            for key, value in table.items()
            if not is_ignored(scenario, prefix + key)
        }

    tables = used(as_written(scenario))
    if result.command == "run":  # Other commands change keys, and a default may change with them.
        _drop_defaults(tables)
    text = tomli_w.dumps({"format": scenario.format, "name": scenario.name} | tables)
    return re.sub(r"(?<!}),\n *", ", ", re.sub(r",\n *\]", "]", re.sub(r"\[\n *", "[", text)))


def _drop_defaults(tables: dict[str, Any]) -> None:
    """Take out each key without which the scenario is the same. Some defaults depend on others."""

    def settings() -> dict[str, Any] | None:
        with suppress(InputError):
            return flat_settings(load_scenario(tables))
        return None

    def prune(table: dict[str, Any]) -> None:
        for key in list(table):
            value = table.pop(key)
            if settings() != wanted:
                table[key] = value
                if isinstance(value, dict):
                    prune(value)

    if wanted := settings():
        prune(tables)


def _description(scenario: Scenario) -> str:
    """The user's own, or a bundled one if it still describes the scenario that it came with."""
    for name, path in bundled_files().items():
        if scenario.description and scenario.description in path.read_text(encoding="utf-8"):
            bundled = load_scenario(name)
            if scenario.description == bundled.description:
                is_same = flat_settings(bundled) == flat_settings(scenario)
                return scenario.description if is_same else ""
    return scenario.description


def _glossary(scenario: Scenario, summary: Mapping[str, Any]) -> dict[str, str]:
    terms = glossary.terms_of(scenario)
    for part in parts_of(scenario):
        terms |= part.glossary
    for name in strategies_in_play(scenario):
        terms[name] = f"A strategy that {glossary.strategy_words(name, scenario)}."
    swept = {key_label(key): _meaning(scenario, key) for key in summary.get("vary", ())}
    # A description that names other keys is for the author of a scenario, not for its reader.
    swept = {term: said for term, said in swept.items() if not re.search(r"[a-z]\.[a-z]", said)}
    if metric := find_metric(summary.get("metric", "")):
        swept[metric.label] = metric.meaning
    return terms | swept


def _meaning(scenario: Scenario, key: str) -> str:
    """A key's own description, or else that of the nearest table around it."""
    table: Any = scenario
    meaning = ""
    for name in key.split("."):
        if isinstance(table, BaseModel) and name in type(table).model_fields:
            meaning = type(table).model_fields[name].description or meaning
            table = getattr(table, name)
    return meaning


def _flat(facts: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in facts.items():
        name = f"{prefix}{str(key).replace('_', ' ')}"
        yield from _flat(value, f"{name}: ") if isinstance(value, dict) else [(name, _cell(value))]


def _rows(table: pd.DataFrame) -> list[list[str]]:
    table = table.dropna(axis="columns", how="all")
    return [list(map(_cell, row)) for row in (tuple(table), *table.itertuples(index=False))]


def _cell(value: Any) -> str:
    if value is None or value != value:
        return "–"
    text = f"{value:.4g}" if isinstance(value, float) else str(value)
    return text if len(text) <= 200 else f"{text[:199]}…"
