"""A sweep in plain words, and its table."""

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from peakturn._errors import InputError
from peakturn.execution.points import POINTS, describe
from peakturn.market.inputs import market_inputs
from peakturn.metrics import Unit, metric
from peakturn.report import setting
from peakturn.report.alternatives import as_typed, from_its_days, metric_cell, vary_arguments
from peakturn.report.sweep_figures import sweep_figures
from peakturn.report.topic import Page, Topic
from peakturn.report.words import (
    cost_unit,
    counted,
    key_label,
    listed,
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
_FAILURES_SHOWN, _MANY_POINTS, _MOST_ROWS = 5, 20, 200
_MOST_WORDS_OF_SETTINGS = 18
# What a metric is set against where the twin does not have it, and the words that follow that.
_YARDSTICKS = {
    "peak_kw": ("all_hold_peak_kw", "when all hold"),
    "realised_saving": ("twin_saving", "with no device"),
    "cooperation": ("most_cooperation", "at best"),
}


class Swept:
    """What the sentences, the figures and the table of a sweep share."""

    def __init__(self, result: "Sweep") -> None:
        self.result, self.means, vary = result, result.means, result.summary["vary"]
        self.metric = metric(name := result.summary["metric"])
        self.keys = [key for key in vary if len(vary[key]) > 1] or list(vary)[:1]
        self.money, currency = self._money()
        is_bill = name.startswith("bill_change_")
        if is_bill and self.money:
            whole = {column: self.means[column] / 100 for column in (name, "low", "high")}
            self.means, self.money = self.means.assign(**whole), currency or "currency units"
        self.scaled = self._scaled() if is_bill or name.endswith("_a_year") else ""
        self.label = self.metric.label + self._of_a_group()
        self.against, self.yardstick = self._yardstick()

    def _money(self) -> tuple[str | None, str | None]:
        """The unit of costs, and the currency. Runs keep only numbers, so prices are read again."""
        scenario, facts = self.result.scenario, {}
        is_money = self.metric.unit in (Unit.MONEY, Unit.MONEY_A_DAY)
        may_differ = {"market.prices", "market.tariff", "market.currency"} & set(self.keys)
        if is_money and kind_of(scenario).has_market and not may_differ:
            with suppress(InputError):
                facts = {k: v for k, v in market_inputs(scenario).facts.items() if k != "tariff"}
        return cost_unit(scenario, {"prices": facts}), facts.get("currency")

    def _scaled(self) -> str:
        with suppress(InputError):
            if "steps" not in self.keys:
                return from_its_days(self.result.scenario)
        return ", scaled from each run's days"

    def _of_a_group(self) -> str:
        """Loads are a group's, so they need its size."""
        scenario, sized_by = self.result.scenario, {"game.group_size", FLEET_KEY}
        if self.metric.unit is not Unit.KW or self.metric.name == "market_peak_kw":
            return ""
        if scenario.game.group_size == "all":
            sized_by.add("population.households")
        is_unlike = fleet_of(scenario) or sized_by & set(self.keys)
        return " of a group" if is_unlike else f" of a group of {group_size(scenario):,} homes"

    def _yardstick(self) -> tuple[str, "pd.Series[float]"]:
        """The words for what the metric is set against, if anything, and its mean at each point."""
        runs, name, keys = self.result.runs, self.metric.name, list(self.result.summary["vary"])
        for column, words in (f"twin_{name}", "with no device"), _YARDSTICKS.get(name, ("", "")):
            if column in runs and metric(column).unit is self.metric.unit:
                at_points = runs.groupby(keys, sort=False, dropna=False)[column].transform("mean")
                values = at_points[runs["replicate"] == 0].reset_index(drop=True)
                is_obvious = column == "most_cooperation" and values.min() > 1 - ROUNDING
                if len(values) == len(self.means) and values.notna().any() and not is_obvious:
                    return words, values
        return "", pd.Series(np.nan, self.means.index)

    def at(self, point: int) -> Estimate:
        value, low, high = self.means.loc[[point], [self.metric.name, "low", "high"]].iloc[0]
        return Estimate(float(value), None if np.isnan(low) else (float(low), float(high)))

    def settings(self, point: int) -> str:
        return settings_words({key: self.means[key].tolist()[point] for key in self.keys})

    def where(self, point: int) -> str:
        """A point with many settings goes by its number, which a finding explains."""
        is_brief = len((words := self.settings(point)).split()) <= _MOST_WORDS_OF_SETTINGS
        return f"where {words}" if is_brief else f"at setting {point + 1:,}"

    def size(self, estimate: Estimate) -> str:
        return quantity(self.metric.name, estimate, self.money)

    def measured(self, point: int) -> str:
        """Its value, with what to compare that with."""
        said, other = self.size(estimate := self.at(point)), self.yardstick[point]
        if abs(other - estimate.value) <= ROUNDING:
            return f"{said}, as {self.against}"
        against = f", against {self.size(Estimate(other))} {self.against}"
        return said + against if np.isfinite(other) else said

    def extremes(self) -> list[int]:
        """The lowest point and the highest; one if all are alike, and none with no values."""
        if (values := self.means[self.metric.name].dropna()).empty:
            return []
        ends = [int(values.index[int(n)]) for n in (values.argmin(), values.argmax())]
        return ends if np.ptp(values) > ROUNDING else ends[:1]


def _answer(result: "Sweep") -> Iterator[str]:
    swept, summary = Swept(result), result.summary
    ends, count = swept.extremes(), int(swept.means[swept.metric.name].count())
    subject = f"The {swept.label}{swept.scaled}{',' * bool(swept.scaled)} is"
    if not ends:
        yield f"The {swept.metric.label} has no value in any run."
    elif count == 1:
        yield f"{subject} {swept.measured(ends[0])}, {swept.where(ends[0])}."
    elif len(ends) == 1:
        size = swept.size(Estimate(swept.at(ends[0]).value))
        yield f"{subject} {size} at every setting{' that has one' * (count < len(swept.means))}."
    else:
        yield f"{subject} lowest {swept.where(ends[0])}: {swept.measured(ends[0])}."
        yield f"It is highest {swept.where(ends[1])}: {swept.measured(ends[1])}."
        yield _gap(swept, *ends)
    if summary["failed"]:
        yield f"{summary['failed']:,} of {counted(summary['runs'], 'run')} failed."


def _findings(result: "Sweep") -> Iterator[str]:
    swept, summary = Swept(result), result.summary
    for point in swept.extremes():
        if not swept.where(point).startswith("where"):
            yield f"At setting {point + 1:,}, {swept.settings(point)}."
    values = swept.means[swept.metric.name]
    if summary["points"] and values.count() >= _MANY_POINTS:
        low, middle, high = (swept.size(Estimate(at)) for at in values.quantile([0.05, 0.5, 0.95]))
        yield f"Its median over the points is {middle}, and 90% lie from {low} to {high}."
    if summary["resumed"]:
        yield f"{summary['resumed']:,} of {summary['runs']:,} runs were finished earlier."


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
                yield load_scenario(result.scenario, {key: parse_value(as_typed(label))})


def _tables(result: "Sweep") -> dict[str, pd.DataFrame]:
    """The results come first, so that many settings cannot push them off the page."""
    swept, means = Swept(result), result.means.head(_MOST_ROWS)
    name, estimates = swept.metric.name, [swept.at(point) for point in means.index]
    table = {with_unit(name, swept.money): [metric_cell(name, each) for each in estimates]}
    if swept.against:
        table[swept.against] = [
            metric_cell(name, Estimate(y)) for y in swept.yardstick[means.index]
        ]
    if means["runs"].nunique() > 1:
        table["runs"] = [f"{runs:,}" for runs in means["runs"]]
    for key in swept.keys:
        label = key if key_label(key) in table else key_label(key)
        table[label] = [value_words(key, value) for value in means[key].tolist()]
    which = "each setting"
    if len(means) < len(result.means):
        which = f"the first {len(means)} of {len(result.means):,} settings in means.csv"
    intervals = ", with 95% intervals" * any(each.interval for each in estimates)
    title = f"The {swept.label} at {which}{swept.scaled}{intervals}"
    return {title: pd.DataFrame(table).fillna("–")}


def _gap(swept: Swept, *ends: int) -> str:
    lowest, highest = map(swept.at, ends)
    if swept.result.summary["engine"] == "limit":
        return "That is for an infinite population, which has no noise."
    if not lowest.interval or not highest.interval:
        return "The gap rests on single runs; replicates would show how much is noise."
    # These are the extremes of many, so their intervals must not even touch.
    if highest.interval[0] - lowest.interval[1] <= ROUNDING:
        return "The gap may be noise."
    rivals = []
    for word, (low, high) in (("lowest", lowest.interval), ("highest", highest.interval)):
        if alike := int((swept.means["low"].le(high) & swept.means["high"].ge(low)).sum()) - 1:
            rivals.append(f"the {word} from {counted(alike, 'other')}")
    but = f", but these runs cannot tell {listed(rivals, 'or')}" if rivals else ""
    return f"The gap is clear of the noise{but}."


def _notes(result: "Sweep") -> Iterator[str]:
    summary = result.summary
    for failure in summary["failures"][:_FAILURES_SHOWN]:
        where = describe({key: value for key, value in failure.items() if key != "error"})
        yield f"Failed at {where}: {failure['error']}"
    if (failed := summary["failed"]) > _FAILURES_SHOWN:
        yield f"{failed - _FAILURES_SHOWN:,} more failed; see the column named error."
    if undefined := summary["runs"] - failed - int(result.means["runs"].sum()):
        label = metric(summary["metric"]).label
        yield f"The {label} is undefined in {undefined:,} of the runs, which its means leave out."
    if outdated := summary["outdated"]:
        yield (
            f"{outdated:,} of the runs were kept by an earlier release, and lack the numbers and "
            "corrections since, such as whole stays; overwrite the sweep for them."
        )


def _arguments(result: "Sweep") -> Iterator[str]:
    """What follows the scenario in the command that repeats the sweep."""
    summary = result.summary
    yield from ("--points", POINTS) if summary["points"] else vary_arguments(summary["vary"])
    yield from ("--engine", summary["engine"]) if summary["engine"] != "run" else ()
    yield from ("--metric", summary["metric"])


SWEEP = Topic(
    answer=_answer,
    findings=_findings,
    tables=_tables,
    notes=_notes,
    draw=lambda result: sweep_figures(Swept(result)),
    figures=("lines", "heat-map", "points"),
    page=Page(purpose=_PURPOSE, subtitle=_subtitle, arguments=_arguments, variants=_variants),
)
