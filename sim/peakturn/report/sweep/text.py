"""A sweep in plain words."""

import json
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from peakturn._errors import InputError
from peakturn.execution.points import POINTS, describe
from peakturn.metrics import Unit, metric
from peakturn.report import setting
from peakturn.report.topic import Page, Topic
from peakturn.report.words import (
    cost_unit,
    counted,
    key_label,
    listed,
    number,
    quantity,
    settings_words,
    value_words,
    with_unit,
)
from peakturn.scenario import Scenario
from peakturn.scenario.derived import fleet_of, group_size
from peakturn.scenario.fleet import FLEET_KEY
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.loading import load_scenario, parse_value
from peakturn.summary.estimates import ROUNDING, Estimate

if TYPE_CHECKING:
    from peakturn.commands.sweep import Sweep

_PURPOSE = "The scenario was run at each of the settings in the figure."
_FAILURES_SHOWN, _MANY_POINTS = 5, 20
# What a metric is set against where the twin does not have it, and the words that follow that.
_YARDSTICKS = {
    "peak_kw": ("all_hold_peak_kw", "when all hold"),
    "realised_saving": ("twin_saving", "with no device"),
    "cooperation": ("most_cooperation", "that the strategies can reach"),
}


class Yardstick(NamedTuple):
    words: str
    values: "pd.Series[float]"
    """The mean at each point, in the order of ``means``."""


class Swept:
    """What the sentences, the figures and the table of a sweep share."""

    def __init__(self, result: "Sweep") -> None:
        self.result, self.means, vary = result, result.means, result.summary["vary"]
        self.metric = metric(result.summary["metric"])
        self.keys = [key for key in vary if len(vary[key]) > 1] or list(vary)[:1]
        self.is_limit = result.summary["engine"] == "limit"

    @cached_property
    def money(self) -> str | None:
        """Runs keep only numbers, so any currency is read from the price files again."""
        from peakturn.market.inputs import market_inputs

        scenario, facts = self.result.scenario, {}
        if self.metric.unit in (Unit.MONEY, Unit.MONEY_A_DAY) and kind_of(scenario).has_market:
            if {"market.prices", "market.tariff"} & set(self.keys):
                return cost_unit(scenario, {})  # Each point may have its own currency.
            with suppress(InputError):
                facts = dict(market_inputs(scenario).facts)
                facts.pop("tariff", None)
        return cost_unit(scenario, {"prices": facts})

    @cached_property
    def label(self) -> str:
        """Loads are a group's, so they need its size."""
        scenario, name = self.result.scenario, self.metric.name
        sized_by = {"game.group_size"} | (
            {"population.households"} if scenario.game.group_size == "all" else set()
        )
        if self.metric.unit is not Unit.KW or name == "market_peak_kw":
            return self.metric.label
        is_unlike = fleet_of(scenario) or {*sized_by, FLEET_KEY} & set(self.keys)
        homes = "" if is_unlike else f" of {group_size(scenario):,} homes"
        return f"{self.metric.label} of a group{homes}"

    @cached_property
    def yardstick(self) -> Yardstick | None:
        runs, name, keys = self.result.runs, self.metric.name, list(self.result.summary["vary"])
        options = (f"twin_{name}", "with no device"), _YARDSTICKS.get(name, ("", ""))
        for column, words in options:
            if column in runs and metric(column).unit is self.metric.unit:
                at_points = runs.groupby(keys, sort=False, dropna=False)[column].transform("mean")
                values = at_points[runs["replicate"] == 0].reset_index(drop=True)
                if len(values) == len(self.means) and values.notna().any():
                    return Yardstick(words, values)
        return None

    def at(self, point: int) -> Estimate:
        value, low, high = self.means.loc[[point], [self.metric.name, "low", "high"]].iloc[0]
        return Estimate(float(value), None if np.isnan(low) else (float(low), float(high)))

    def where(self, point: int) -> str:
        values = {key: self.means[key].tolist()[point] for key in self.keys}
        return settings_words(values)

    def measured(self, point: int) -> str:
        """Its value, with what to compare that with."""
        name = self.metric.name
        said = quantity(name, self.at(point), self.money)
        if self.yardstick and np.isfinite(other := self.yardstick.values[point]):
            size = quantity(name, Estimate(other), self.money)
            said += f", against {size} {self.yardstick.words}"
        return said


def _findings(result: "Sweep") -> Iterator[str]:
    swept, summary = Swept(result), result.summary
    yield from _answer(swept)
    yield from _spread(swept)
    runs, failed = summary["runs"], summary["failed"]
    resumed = f", {summary['resumed']:,} of them earlier" if summary["resumed"] else ""
    yield f"{runs - failed:,} of {runs:,} runs finished{resumed}."
    if undefined := runs - failed - int(result.means["runs"].sum()):
        yield (
            f"The {swept.metric.label} is undefined in {undefined:,} of the runs, which its means "
            "leave out."
        )
    for failure in summary["failures"][:_FAILURES_SHOWN]:
        where = describe({key: value for key, value in failure.items() if key != "error"})
        yield f"Failed at {where}: {failure['error']}"
    if failed > _FAILURES_SHOWN:
        yield f"{failed - _FAILURES_SHOWN:,} more failed; see the column named error."


def _subtitle(result: "Sweep") -> str:
    summary, keys = result.summary, Swept(result).keys
    is_fixed = not {"population.households", "game.group_size", "game.kind", FLEET_KEY} & set(keys)
    who = f"{setting.households(result.scenario)}; " if is_fixed else ""
    who = "In the limit of infinitely many households; " if summary["engine"] == "limit" else who
    failed = f", of which {summary['failed']:,} failed" if summary["failed"] else ""
    varied = listed([f"the {key_label(key)}" for key in keys])
    runs, points = counted(summary["runs"], "run"), counted(len(result.means), "setting")
    return f"{who}{runs}{failed}, at {points} of {varied}."


def _variants(result: "Sweep") -> Iterator[Scenario]:
    """The scenario with each varied key at its first value, and at its last."""
    for key, labels in result.summary["vary"].items():
        for label in (labels[0], labels[-1]):
            with suppress(InputError):
                yield load_scenario(result.scenario, {key: parse_value(_as_typed(label))})


def _table_of_means(result: "Sweep", rows: int) -> list[list[str]]:
    """The head, and so many of the means."""
    swept = Swept(result)
    name, yardstick = swept.metric.name, swept.yardstick
    head = [*map(key_label, swept.keys), "runs", with_unit(name, swept.money), "95% interval"]
    lines = [head + ([yardstick.words] if yardstick else [])]
    for point, row in enumerate(result.means.head(rows).to_dict("records")):
        estimate = swept.at(point)
        ends = " to ".join(number(name, end) for end in estimate.interval or ())
        line = [value_words(key, row[key]) for key in swept.keys]
        line += [f"{row['runs']:,}", number(name, estimate.value), ends or "–"]
        lines.append(line + ([number(name, yardstick.values[point])] if yardstick else []))
    # Each point of the limit is one run, and has no interval.
    unused = (len(swept.keys), len(swept.keys) + 2) if swept.is_limit else ()
    return [[cell for n, cell in enumerate(line) if n not in unused] for line in lines]


def _answer(swept: Swept) -> Iterator[str]:
    values = swept.means[swept.metric.name].dropna()
    if values.empty:
        yield f"The {swept.metric.label} has no value in any run."
        return
    lowest, highest = (int(values.index[int(n)]) for n in (values.argmin(), values.argmax()))
    if values[highest] - values[lowest] <= ROUNDING:
        where = "at every setting" if len(values) > 1 else f"where {swept.where(lowest)}"
        where += " that has one" * (1 < len(values) < len(swept.means))
        size = quantity(swept.metric.name, Estimate(values[lowest]), swept.money)
        size = size if len(values) > 1 else swept.measured(lowest)
        yield f"{where[0].upper()}{where[1:]}, the {swept.label} is {size}."
        return
    yield f"The {swept.label} is lowest where {swept.where(lowest)}: {swept.measured(lowest)}."
    yield f"It is highest where {swept.where(highest)}: {swept.measured(highest)}."
    yield _gap(swept, lowest, highest)


def _spread(swept: Swept) -> Iterator[str]:
    """The extremes of a large sample say little of the rest."""
    name = swept.metric.name
    if swept.result.summary["points"] and swept.means[name].count() >= _MANY_POINTS:
        low, middle, high = (
            quantity(name, Estimate(value), swept.money)
            for value in swept.means[name].quantile([0.05, 0.5, 0.95])
        )
        yield f"Its median over the points is {middle}, and 90% lie from {low} to {high}."


def _gap(swept: Swept, *ends: int) -> str:
    lowest, highest = map(swept.at, ends)
    gap = Estimate(highest.value - lowest.value)
    size = quantity(swept.metric.name, gap, swept.money).replace("%", " percentage points")
    if swept.is_limit:
        return f"The gap of {size} is that of an infinite population, which has no noise."
    if not lowest.interval or not highest.interval:
        return f"The gap of {size} rests on single runs; replicates would show how much is noise."
    # These are the extremes of many, so their intervals must not even touch.
    if not Estimate(gap.value, (highest.interval[0] - lowest.interval[1], np.inf)).is_clear:
        return f"The gap of {size} may be noise."
    rivals = []
    for word, (low, high) in (("lowest", lowest.interval), ("highest", highest.interval)):
        if alike := int((swept.means["low"].le(high) & swept.means["high"].ge(low)).sum()) - 1:
            rivals.append(f"the {word} from {counted(alike, 'other setting')}")
    but = f", but these runs cannot tell {listed(rivals, 'or')}" if rivals else ""
    return f"The gap of {size} is clear of the noise{but}."


def _notes(result: "Sweep") -> Iterator[str]:
    if outdated := result.summary["outdated"]:
        yield (
            f"{outdated:,} of the runs were kept by an earlier release, and lack the numbers and "
            "corrections since, such as whole stays; overwrite the sweep for them."
        )


def _arguments(result: "Sweep") -> Iterator[str]:
    """What follows the scenario in the command that repeats the sweep."""
    summary = result.summary
    yield from ("--points", POINTS) if summary["points"] else vary_arguments(summary["vary"])
    yield from ("--engine", summary["engine"]) if summary["engine"] != "run" else ()
    yield from ("--metric", result.summary["metric"])


def vary_arguments(vary: dict[str, list[Any]]) -> Iterator[str]:
    for key, labels in vary.items():
        yield from ("--vary", f"{key}={','.join(map(_as_typed, labels))}")


def _as_typed(label: Any) -> str:
    """A list or table is labelled in JSON, and typed in TOML."""
    if isinstance(label, str):
        if parse_value(label) == label != "" and not set(label) & set(",[]{}\"'"):
            return label
        with suppress(ValueError):
            label = json.loads(label) if label.startswith(("[", "{")) else label
    return _toml(label)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ",".join(f"{_toml(k)}={_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{','.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


SWEEP = Topic(
    answer=_findings,
    notes=_notes,
    figures=("lines", "heat-map", "points"),
    page=Page(
        purpose=_PURPOSE,
        subtitle=_subtitle,
        arguments=_arguments,
        means=_table_of_means,
        variants=_variants,
    ),
)
