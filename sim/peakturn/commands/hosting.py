"""``hosting``: the share of cars, or of anything else, that a feeder can carry."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import isnan
from typing import Any

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn._errors import InputError, suggest
from peakturn.commands.result import Result
from peakturn.execution.by_transformer import BY_TRANSFORMER, HOURS_OUTSIDE, by_transformer
from peakturn.execution.end_states import held_steady
from peakturn.execution.points import (
    Label,
    Vary,
    base_scenario,
    build_points,
    checked_vary,
    combinations_of,
    describe,
    label,
    labelled,
)
from peakturn.execution.runner import FINITE, Runner, open_runner
from peakturn.execution.workers import Progress
from peakturn.persistence.run_cache import RunRecord
from peakturn.report.hosting import HOSTING
from peakturn.scenario import Scenario, ScenarioLike
from peakturn.scenario.derived import fleet_of, group_names
from peakturn.scenario.feeder import FLOW_KEYS
from peakturn.scenario.messages import all_keys
from peakturn.scenario.plugins import Plugin
from peakturn.scenario.settings import plugins_of, setting_error
from peakturn.street.feeders.feeder import build_feeder
from peakturn.street.flows import NO_SOLUTION
from peakturn.summary.crossings import (
    HOSTING_SCAN,
    HOURS,
    LIMITS,
    OUTSIDE,
    binding,
    capacity,
    check_max_hours,
    first_crossings,
    hours_curve,
    shares_to_try,
)


@dataclass(frozen=True)
class Alternative:
    """One combination of the varied keys, with its runs so far by share."""

    labels: dict[str, Label]
    scenario: Scenario
    rating_kva: float  # in a fleet, the first's
    changes: dict[str, Any]  # to the base scenario, for its runs
    records: dict[float, list[RunRecord]] = field(default_factory=dict)

    @property
    def has_flows(self) -> bool:
        """Whether its runs test a network's cables and voltages."""
        return LIMITS["cable"] in self.records[HOSTING_SCAN[0]][0].summary

    def curves(self) -> dict[str, pd.DataFrame]:
        """By the prefix of their columns: the run's, and the twin's if there is one."""
        name = OUTSIDE if self.has_flows else HOURS
        return {prefix: hours_curve(self._numbers(prefix + name)) for prefix in self._prefixes}

    def binding(self, prefix: str, most: float) -> str | None:
        """The limit that ends the curve of that prefix, or None if every home is hosted."""
        tested = LIMITS if self.has_flows else ["rating"]
        by_limit = {limit: hours_curve(self._numbers(prefix + LIMITS[limit])) for limit in tested}
        return binding(self.curves()[prefix], by_limit, most)

    def by_transformer(self, most: float) -> pd.DataFrame:
        """By name, the share at which each one's own mean hours pass ``most``."""
        shares, columns = sorted(self.records), {}
        for prefix in self._prefixes:
            hours = [by_transformer(self.records[at], prefix + HOURS_OUTSIDE) for at in shares]
            columns[f"{prefix}share"] = first_crossings(shares, np.mean(hours, axis=1), most)
        return pd.DataFrame(columns, pd.Index(group_names(self.scenario), name="name"))

    @property
    def _prefixes(self) -> tuple[str, ...]:
        return ("", "twin_") if self.scenario.twin else ("",)

    def _numbers(self, name: str) -> dict[float, Floats]:
        return {
            share: np.array([record.summary[name] for record in records], float)
            for share, records in self.records.items()
        }


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Hosting(Result):
    """What a feeder hosts, with the device and with none.

    Tables:
        capacity: For each alternative, as in the summary: the ``share``, its interval, and the
            limit that is passed longest at the first share beyond it.
        curve: The mean hours at each share that was tried.
        runs: Each replicate's summary at those shares.
        transformers: With a fleet, the share of all homes at which each one passes its hours.
    """

    command = "hosting"
    _topic = HOSTING

    scenario: Scenario
    capacity: pd.DataFrame
    curve: pd.DataFrame
    runs: pd.DataFrame
    transformers: pd.DataFrame | None = None
    _given: Scenario
    _alternatives: tuple[Alternative, ...]
    _plugins: tuple[Plugin, ...] = ()


def hosting(
    scenario: ScenarioLike = "feeder",
    *,
    of: str = "market.vehicle_share",
    max_hours: float = 10,
    vary: Vary | None = None,
    folder: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Hosting:
    """The share up to which the mean group stays within so many hours a year outside its limits.

    Those are the transformer's rating and, with a network, the cables' and the homes' voltage.
    ``binding`` in the summary says which is passed: "rating", "cable" or "voltage".

    Adoption is held fixed: at ``adoption.share``, or at all homes if it would grow from none. The
    twin gives the answer with no device. A share is ``None`` if even 0 is over the limit.

    Args:
        scenario: A bundled name, a TOML file, a dict of tables or a ``Scenario``, with a feeder.
        of: The dotted key of the share.
        max_hours: The hours a year outside the limits that are allowed.
        vary: Dotted keys and their values, for an answer at each combination.
        folder: Where finished runs are kept. The same call resumes from them.
        overwrite: Whether to discard the runs in ``folder`` and start afresh.
        workers: How many processes to use; by default, one for each core.
        scheduler: The address of a Dask scheduler, to use in place of this machine.
        progress: Called with the runs done so far, and the runs known of so far.
    """
    values = checked_vary(vary) if vary else {}
    given = base_scenario(scenario, {}, values)
    of, base = str(of).strip().lower(), held_steady(given, values)
    _check(base, of, max_hours, values)
    alternatives = [_alternative(base, changes) for changes in combinations_of(values)]
    has_fleet = any(fleet_of(each.scenario) for each in alternatives)
    with open_runner(
        base,
        folder=folder,
        overwrite=overwrite,
        workers=workers,
        scheduler=scheduler,
        engine=BY_TRANSFORMER if has_fleet else FINITE,
        progress=progress,
    ) as runner:
        alternatives = [_as_kept(runner, each, of) for each in alternatives]
        _search(runner, alternatives, of, max_hours)
    table = pd.DataFrame([_capacity_row(each, max_hours) for each in alternatives])
    answers = [each.labels | _answer(each, max_hours) for each in alternatives]
    summary = {
        "scenario": base.name,
        "of": of,
        "max_hours": max_hours,
        "vary": {key: [label(value) for value in values[key]] for key in values},
        "runs": len(runner.records),
        "resumed": len(runner.resumed),
    }
    records = (r for each in alternatives for own in each.records.values() for r in own)
    notes = dict.fromkeys(note for record in records for note in record.notes)
    return Hosting(
        scenario=base,
        summary=summary | ({"alternatives": answers} if values else answers[0]),
        notes=tuple(note for note in notes if not note.startswith(NO_SOLUTION)),
        capacity=table,
        curve=pd.concat(map(_curve_rows, alternatives), ignore_index=True),
        runs=pd.DataFrame([row for each in alternatives for row in _run_rows(each)]),
        transformers=_transformers(alternatives, max_hours) if has_fleet else None,
        _given=given,
        _alternatives=tuple(alternatives),
        _plugins=tuple(dict.fromkeys(p for a in alternatives for p in plugins_of(a.scenario))),
    )


def _check(base: Scenario, of: str, max_hours: float, values: Mapping[str, Any]) -> None:
    shares = [key for key in all_keys() if key.endswith("share") and "flexible" not in key]
    if of not in shares:
        raise InputError(f"of: {of} is no share of the homes; {suggest(of, shares)}")
    if of in values:
        raise InputError(f"vary: {of} is the share that is sought; vary something else")
    check_max_hours(max_hours)
    has_cars = base.market.vehicles or "market.vehicles" in values
    if base.feeder and of == "market.vehicle_share" and not has_cars:
        raise setting_error(base, "market.vehicles", 'there are no cars; give "typical", or files')


def _alternative(base: Scenario, changes: Mapping[str, Any]) -> Alternative:
    (point,) = build_points(base, [changes])
    if (feeder := build_feeder(point.scenario)) is None:
        cause = (
            "missing; hosting needs scheduling days and a transformer, as the scenario feeder has"
        )
        raise setting_error(base, "feeder.rating_kva", cause)
    if point.scenario.replicates < 2:
        raise setting_error(base, "replicates", "an interval needs at least 2")
    return Alternative(point.labels, point.scenario, float(feeder.rating_kva[0]), dict(changes))


def _as_kept(runner: Runner, each: Alternative, of: str) -> Alternative:
    """A folder that an earlier release began goes on as it began: with the rating alone."""
    if fleet_of(each.scenario):
        return each
    # Its runs are named by the keys that the table had then.
    left_out = {"feeder": {"network", "transformers", *FLOW_KEYS}}
    table = each.scenario.model_dump(exclude=left_out)["feeder"]
    changes = each.changes | {"feeder": table | {"rating_kva": each.rating_kva}}
    (first,) = build_points(runner.base, [changes | {of: HOSTING_SCAN[0]}])
    return replace(each, changes=changes) if runner.cache.read((first.number, 0)) else each


def _search(runner: Runner, alternatives: Sequence[Alternative], of: str, most: float) -> None:
    """Scan the shares, and then halve the steps in which the hours pass ``most``."""
    wanted = [(each, share) for each in alternatives for share in HOSTING_SCAN]
    while wanted:
        done = runner.run(each.changes | {of: share} for each, share in wanted)
        for (each, share), records in zip(wanted, done, strict=True):
            for error in (record.error for record in records if record.error):
                raise InputError(f"{error} (at {describe(each.labels | {of: share})})")
            each.records[share] = records
        wanted = [
            (each, share)
            for each in alternatives
            for share in sorted({s for c in each.curves().values() for s in shares_to_try(c, most)})
        ]


def _answer(each: Alternative, most: float) -> dict[str, Any]:
    answer: dict[str, Any] = {}
    for prefix, curve in each.curves().items():
        share, low, high = capacity(curve, most)
        answer[f"{prefix}share"] = None if isnan(share) else share
        answer[f"{prefix}interval"] = None if isnan(share) else [low, high]
        answer[f"{prefix}binding"] = each.binding(prefix, most)
    return answer


def _capacity_row(each: Alternative, most: float) -> dict[str, Any]:
    row: dict[str, Any] = dict(each.labels)
    for prefix, curve in each.curves().items():
        found = capacity(curve, most)._asdict() | {"binding": each.binding(prefix, most)}
        row |= {prefix + name: value for name, value in found.items()}
    return row


def _curve_rows(each: Alternative) -> pd.DataFrame:
    curves = [c.set_index("share").add_prefix(prefix) for prefix, c in each.curves().items()]
    return labelled(pd.concat(curves, axis=1).reset_index(), each.labels)


def _transformers(alternatives: Sequence[Alternative], most: float) -> pd.DataFrame:
    tables = (
        labelled(each.by_transformer(most).reset_index(), each.labels) for each in alternatives
    )
    return pd.concat(tables, ignore_index=True)


def _run_rows(each: Alternative) -> Iterator[dict[str, Any]]:
    for share, records in sorted(each.records.items()):
        for replicate, record in enumerate(records):
            yield {**each.labels, "share": share, "replicate": replicate, **record.summary}
