"""How the commands that compare alternatives name them, tabulate them and ask for them again."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from textwrap import shorten
from typing import Any

from peakturn.metrics import metric
from peakturn.report.setting import device_name
from peakturn.report.words import (
    amount,
    in_brackets,
    interval,
    percent,
    scaled_up,
    settings_words,
    supported,
    with_unit,
)
from peakturn.scenario import Scenario
from peakturn.scenario.loading import parse_value
from peakturn.summary.days import different_days
from peakturn.summary.estimates import Estimate

_LONGEST_NAME = 90  # characters, in an answer


def alternative_name(scenario: Scenario, varied: Mapping[str, Any]) -> str:
    """As in "a timer device where the random delay is 1h". ``scenario`` has those values."""
    rest = {key: value for key, value in varied.items() if key != "device.kind"}
    return device_name(scenario) + f" where {settings_words(rest)}" * bool(rest)


def brief(name: str) -> str:
    """A name that is short enough for an answer. The tables have it whole."""
    return shorten(name, _LONGEST_NAME, placeholder="…")


def from_its_days(scenario: Scenario) -> str:
    """The words that follow a figure a year, if the scenario has only part of one."""
    return scaled_up(different_days(scenario, scenario.steps + 1))


def in_words(estimate: Estimate, write: Callable[[float], str] = amount, unit: str = "") -> str:
    """As in "16 cents a day (95% interval 13 to 18)"."""
    value, ends = supported(estimate)
    return f"{write(value)} {unit}".strip() + interval(ends, write)


def metric_cell(name: str, estimate: Estimate) -> str | None:
    """As in "16 (13 to 18)"; ``None`` if that metric was not measured."""
    write = percent if metric(name).unit.is_percentage else amount
    rounded = supported(estimate, metric(name).bounds)
    return in_brackets(rounded, write) if estimate.is_measured else None


def metric_cells(estimates: Mapping[str, Estimate], money: str | None) -> dict[str, str | None]:
    """Part of a table's row, under the metrics' own labels."""
    return {with_unit(name, money): metric_cell(name, each) for name, each in estimates.items()}


def vary_arguments(vary: dict[str, list[Any]]) -> Iterator[str]:
    for key, labels in vary.items():
        yield from ("--vary", f"{key}={','.join(map(as_typed, labels))}")


def as_typed(label: Any) -> str:
    """A list or table is labelled in JSON, and typed in TOML."""
    if isinstance(label, str):
        if parse_value(label) == label != "" and not set(label) & set(",[]{}\"'"):
            return label
        with suppress(ValueError):
            label = json.loads(label) if label.startswith(("[", "{")) else label
    return json.dumps(label, ensure_ascii=False, separators=(",", "="))
