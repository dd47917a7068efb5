"""``design`` on scheduling days: alternatives are run as a sweep's points, and the best again."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import ceil, inf, nan
from typing import Any

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn.commands.design.result import Design, StreetDesign, frontier_of
from peakturn.commands.design.search import fee_changes, unused_name
from peakturn.execution.points import Label, Vary, combinations_of, describe, label
from peakturn.execution.runner import Runner
from peakturn.market.inputs import market_inputs
from peakturn.metrics import metric
from peakturn.persistence.run_cache import RunRecord
from peakturn.population.fees import pays_adopters
from peakturn.report.design_street import NO_DEVICE, name_of
from peakturn.scenario import Scenario, load_scenario
from peakturn.scenario.clock import DAY
from peakturn.scenario.plugins import OTHER_CHOICES
from peakturn.scenario.settings import as_written
from peakturn.scenario.supplier import BALANCED_WITHIN
from peakturn.scenario.tariff_assignment import balanced_price, tariff_assignment
from peakturn.summary.crossings import HOURS, OUTSIDE
from peakturn.summary.estimates import ROUNDING, Estimate, over_replicates

Changes = dict[str, Any]

USUAL_LOSS = 0.02  # of a day's cost with no device, which is about 1 where strategies are learnt

_FIGURES = ("mean_saving", "worst_loss", "cost", "highest_kw", HOURS, OUTSIDE, "balanced")
_LEAST_FRESH_REPLICATES, _MORE_OPT_OUT, _DEARER_WAITING = 5, 0.2, 2
# Homes peak at different times, so a kW of a home's own peak adds about half a kW to its group's.
_COINCIDENCE = 0.5
_DEMAND_RATE = 400.0  # where the supplier has no cost of peaks to go by


@dataclass(frozen=True)
class Caps:
    loss: float
    hours: float | None


@dataclass(frozen=True, eq=False)
class Tried:
    """An alternative and its runs."""

    varied: Mapping[str, Any]
    """The changes that were asked for. The scenario's own has none."""
    scenario: Scenario
    records: Sequence[RunRecord]

    def values(self, name: str) -> Floats:
        """The saving is net of any outlay, and all limits count, where the runs recorded that."""
        is_net = name == "mean_saving" and pays_adopters(self.scenario)
        key, older = "net_saving" if is_net else name, HOURS if name == OUTSIDE else name
        return np.array(
            [run.summary.get(key, run.summary.get(older)) for run in self.records], float
        )

    def estimate(self, name: str) -> Estimate:
        values = self.values(name)
        found = over_replicates(values) if len(values) > 1 else Estimate(float(values[0]))
        return found.within(*metric(name).bounds_given(values.min()))

    def saves_as_much_as(self, other: "Tried") -> bool:
        """Within the noise. All alternatives have the same replicates, so they are paired."""
        gaps = self.values("mean_saving") - other.values("mean_saving")
        return not self.error and not over_replicates(gaps).is_clear

    @property
    def labels(self) -> dict[str, Label]:
        return {key: label(value) for key, value in self.varied.items()}

    @property
    def error(self) -> str | None:
        return next((record.error for record in self.records if record.error), None)

    @property
    def is_balanced(self) -> bool:
        """So is one that has nothing to balance."""
        gaps = (record.summary.get("imbalance") or 0.0 for record in self.records)
        return all(abs(gap) <= BALANCED_WITHIN for gap in gaps)

    def over_caps(self, caps: Caps) -> tuple[float, float]:
        """By how many hours a year, and by how much of a loss a day."""
        hours = 0.0 if caps.hours is None else self.estimate(OUTSIDE).value - caps.hours
        excess = hours, self.estimate("worst_loss").value - caps.loss
        return max(excess[0] - ROUNDING, 0.0), max(excess[1] - ROUNDING, 0.0)

    def fails(self, caps: Caps) -> list[str]:
        """The conditions that it does not meet."""
        if self.error:
            return ["error"]
        hours, loss = self.over_caps(caps)
        failed = {"margin": not self.is_balanced, "hours": hours, "loss": loss}
        return [condition for condition in failed if failed[condition]]

    def is_within(self, caps: Caps) -> bool:
        return not self.fails(caps)

    def twin(self) -> "Tried":
        """The same runs with no device, which saves nothing and loses nothing."""
        records = []
        for record in self.records:
            known = (name for name in _FIGURES if f"twin_{name}" in record.summary)
            figures = {name: record.summary[f"twin_{name}"] for name in known}
            records.append(RunRecord(record.key, figures | {"mean_saving": 0.0, "worst_loss": 0.0}))
        return Tried({}, self.scenario, records)

    def rank(self, caps: Caps) -> tuple[float, ...]:
        """The least comes first. Of two that do equally well, the one that changes less."""
        if self.error:
            return (inf,)
        saving = round(self.estimate("mean_saving").value, 6)
        return not self.is_balanced, *self.over_caps(caps), -saving, len(self.varied)

    def figures(self) -> dict[str, float]:
        low, high = self.intervals()["mean_saving"]
        means = {name: self.estimate(name).value for name in _FIGURES}
        return means | {"mean_saving_low": low, "mean_saving_high": high}

    def intervals(self) -> dict[str, list[float]]:
        return {name: list(self.estimate(name).interval or (nan, nan)) for name in _FIGURES}


def design_days(
    runner: Runner, vary: Vary | None, max_loss: float | None, max_hours: float | None
) -> Design:
    scenario = runner.base
    own, *others = _run(runner, _distinct(scenario, vary))
    if own.error:
        raise InputError(own.error)
    twin = own.twin()
    usual_loss = float(f"{USUAL_LOSS * abs(twin.estimate('cost').value):.2g}")
    loss = usual_loss if max_loss is None else float(max_loss)
    caps = Caps(loss, None if max_hours is None else float(max_hours))
    # With a list of alternatives, the scenario's own is only there to compare with.
    is_listed = vary is None or own.varied
    tried = sorted([own, *others] if is_listed else others, key=lambda each: each.rank(caps))
    if (winner := tried[0]).error:
        raise InputError(f"{winner.error} (at {describe(winner.varied)})")
    fresh = _with_another_seed(runner, {"best": winner, "baseline": own})
    listed = dict.fromkeys([*tried, own])
    rows = [_row(each, caps, own, winner) for each in listed]
    names = [name_of(each.scenario, None if vary is None else each.labels) for each in listed]
    plain = {"tariff": tariff_assignment(scenario).twin.name, "turns": None, "demand_rate": nan}
    rows.append(_row(twin, caps, own, winner) | plain | {"kind": NO_DEVICE, "changes": NO_DEVICE})
    table = pd.DataFrame(rows)
    rivals = table[table["is_balanced"] & table["within_hours"] & (table["kind"] != NO_DEVICE)]
    robustness = pd.DataFrame(_robustness(runner, {"best": winner, "baseline": own}))
    summary = {
        "scenario": scenario.name,
        "max_loss": caps.loss,
        "max_loss_share": USUAL_LOSS if max_loss is None else None,
        "max_hours": caps.hours,
        "vary": {key: list(map(label, v)) for key, v in (vary or {}).items()},
        "meets_cap": winner.is_within(caps),
        "fails": winner.fails(caps),
        "best_is_baseline": winner is own,
        "best": _summary_entry(winner, fresh["best"]),
        "baseline": _summary_entry(own, fresh["baseline"]),
        "no_device": twin.figures(),
        "robustness": robustness.to_dict("records"),
        "evaluations": 0,
        "tried": len(tried),
        "failed": sum(bool(each.error) for each in tried),
        "resumed": len(runner.resumed),
        "approximation": False,
        "prices": market_inputs(scenario).price_facts,
    }
    return StreetDesign(
        scenario=scenario,
        summary=summary,
        notes=(
            *(note for each in (winner, own) for run in each.records for note in run.notes),
            *_rating_alone([own, *others]),
        ),
        best=_best_scenario(scenario, winner, caps),
        frontier=frontier_of(rivals),
        tried=table,
        robustness=robustness,
        _names=(*names, NO_DEVICE),
    )


def _rating_alone(tried: Sequence[Tried]) -> Iterator[str]:
    """A note on kept runs with a network that are from before its limits were counted."""
    networked = (each for each in tried if each.scenario.feeder and each.scenario.feeder.network)
    if any(not run.error and OUTSIDE not in run.summary for t in networked for run in t.records):
        yield (
            "Some runs were kept by an earlier release, and their hours count only the rating. "
            "With --overwrite, cables and voltages count too."
        )


def _distinct(scenario: Scenario, vary: Vary | None) -> list[Mapping[str, Any]]:
    """First the changes that leave the scenario as it is, which may be none at all."""
    asked = [{}, *usual_alternatives(scenario)] if vary is None else combinations_of(vary)
    by_scenario: dict[str, Mapping[str, Any]] = {}
    for changes in asked:
        by_scenario.setdefault(load_scenario(scenario, changes).to_toml(), changes)
    return [by_scenario.pop(scenario.to_toml(), {}), *by_scenario.values()]


def _run(runner: Runner, asked: Sequence[Mapping[str, Any]], **also: Any) -> list[Tried]:
    changes = [_keeping_the_twin(runner.base, each) | also for each in asked]
    return [
        Tried(varied, load_scenario(runner.base, whole), records)
        for varied, whole, records in zip(asked, changes, runner.run(changes), strict=True)
    ]


def _with_another_seed(runner: Runner, chosen: Mapping[str, Tried]) -> dict[str, Tried]:
    """The chosen are run again, since the winner of many is partly the luckiest."""
    base = runner.base
    fresh = {
        "seed": (base.seed + 1) % 2**63,
        "replicates": max(base.replicates, _LEAST_FRESH_REPLICATES),
    }
    runs = _run(runner, [each.varied for each in chosen.values()], **fresh)
    return dict(zip(chosen, runs, strict=True))


def _robustness(runner: Runner, chosen: Mapping[str, Tried]) -> Iterator[dict[str, Any]]:
    """The search's own replicates, where people follow their devices less readily."""
    base = runner.base
    harder = {"device.opt_out": round(min(base.device.opt_out + _MORE_OPT_OUT, 1), 10)}
    if base.market.vehicles and base.market.waiting_cost:
        harder["market.waiting_cost"] = min(_DEARER_WAITING * base.market.waiting_cost, 1e6)
    for key, value in harder.items():
        asked = [
            {**each.varied, **_throughout(each.scenario, key, value)} for each in chosen.values()
        ]
        runs = _run(runner, asked)
        for name, each in zip(chosen, runs, strict=True):
            yield {"key": key, "value": value, "device": name} | each.figures()


def _throughout(scenario: Scenario, key: str, value: float) -> Changes:
    """A key of the device is also set in each change of device."""
    later = (f"changes[{n}].{key}" for n, change in enumerate(scenario.changes) if change.device)
    return dict.fromkeys([key, *later] if key.startswith("device.") else [key], value)


def _row(tried: Tried, caps: Caps, own: Tried, winner: Tried) -> dict[str, Any]:
    device, tariff = tried.scenario.device, tariff_assignment(tried.scenario).adopters
    turns, demand = (tariff.named.turns, tariff.named.demand) if tariff.named else (None, None)
    return {
        "kind": device.kind,
        "omega": nan,
        "plays_1": "",
        "plays_2": "",
        "tariff": tariff.name,
        "turns": ("rotating" if turns.rotate else "fixed") if turns else None,
        "demand_rate": demand.rate if demand else nan,
        "changes": describe(tried.labels),
        **tried.figures(),
        "is_balanced": tried.is_balanced and not tried.error,
        "within_hours": not tried.over_caps(caps)[0],
        "within_cap": tried.is_within(caps),
        "fails": ", ".join(tried.fails(caps)),
        "like_best": tried.saves_as_much_as(winner),
        "baseline": tried is own,
        "error": tried.error,
    }


def _summary_entry(tried: Tried, fresh: Tried) -> dict[str, Any]:
    return {
        "kind": tried.scenario.device.kind,
        "omega": None,
        "plays": None,
        "changes": tried.labels,
        **tried.figures(),
        "switch_off_gain": nan,
        "switch_off": None,
        "finite": {
            "replicates": len(fresh.records),
            **fresh.figures(),
            "is_balanced": fresh.is_balanced,
            "error": fresh.error,
            "intervals": fresh.intervals(),
        },
    }


def _best_scenario(scenario: Scenario, winner: Tried, caps: Caps) -> Scenario:
    best = winner.scenario
    if price := balanced_price(best):
        # The balanced value goes in its tariff, to be read there. A run still balances it anew.
        written = {price.key: float(f"{winner.estimate('balanced').value:.6g}")}
        best = load_scenario(best, _keeping_the_twin(best, written))
    met = "" if winner.is_within(caps) else ", though it is not within the caps"
    described = {"description": f"What design chose for {scenario.name}{met}"}
    return load_scenario(best, {"name": f"{scenario.name}-best"} | described)


def balancing(scenario: Scenario) -> Scenario:
    """With a supplier, the adopters' rate is balanced unless the scenario names another price."""
    if (
        scenario.supplier
        and not scenario.supplier.balance
        and tariff_assignment(scenario).adopters.named
    ):
        return load_scenario(scenario, {"supplier.balance": "rate"})
    return scenario


def usual_alternatives(scenario: Scenario) -> Iterator[Changes]:
    """Each device that the scenario can take, with each form of the adopters' tariff."""
    changes_device = any(change.device for change in scenario.changes)
    fees = {"changes": fee_changes(scenario)} if changes_device else {}
    for device in dict.fromkeys((scenario.device.kind, *OTHER_CHOICES["scheduler"])):
        for form in _tariff_forms(scenario):
            changes = {"device.kind": device, **fees, **form}
            with suppress(InputError):  # such as turns with no period, or a device with no feeder
                load_scenario(scenario, changes)
                yield changes


def _tariff_forms(scenario: Scenario) -> Iterator[Changes]:
    """As written, with fixed turns, with rotating turns, and with a demand charge."""
    yield {}
    adopters, supplier = tariff_assignment(scenario).adopters, scenario.supplier
    if not adopters.named:
        return
    key, slot = f"tariffs.{adopters.name}", DAY / scenario.market.slots
    keeps_shift = adopters.named.turns or not 60 % slot
    shift = {} if keeps_shift else {f"{key}.turns.shift": f"{ceil(60 / slot) * slot:g}min"}
    for rotate in (False, True):
        yield shift | {f"{key}.turns.rotate": rotate}
    # Unless some price is balanced, a new charge is only a rise in the bill.
    if supplier and not adopters.named.demand:
        rate = round(_COINCIDENCE * supplier.peak_cost / 12, 2) or _DEMAND_RATE
        yield {f"{key}.demand.rate": rate}


def _keeping_the_twin(scenario: Scenario, changes: Mapping[str, Any]) -> Changes:
    """The changes, and any more that it takes for the twin to keep the scenario's own tariff.

    Savings can be ranked only if they are all against the same twin.
    """
    twin = tariff_assignment(scenario).twin
    after = tariff_assignment(load_scenario(scenario, changes)).twin
    if "market.twin_tariff" in changes or (twin.given, twin.named) == (after.given, after.named):
        return dict(changes)
    if not twin.name:
        return {**changes, "market.twin_tariff": twin.given or {"00:00": 0}}
    name = unused_name("twin", scenario.tariffs or ())
    copy = as_written(scenario)["tariffs"][twin.name]
    return {**changes, f"tariffs.{name}": copy, "market.twin_tariff": name}
