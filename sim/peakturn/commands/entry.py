"""``entry``: whether households would choose the device, and whether turns then hold."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import ceil, isfinite
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from peakturn._errors import InputError
from peakturn.commands.result import Result
from peakturn.commands.sweep import IN_THE_LIMIT
from peakturn.execution.end_states import MAX_STEPS, check_horizon
from peakturn.execution.runner import FINITE, Runner, open_runner
from peakturn.execution.workers import Progress
from peakturn.games import build_game
from peakturn.population.state import COST
from peakturn.report.entry import ENTRY
from peakturn.scenario import Scenario, ScenarioLike, load_scenario
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.loading import DEFAULT
from peakturn.scenario.settings import payoff_kind, setting_error
from peakturn.summary.estimates import share_interval
from peakturn.summary.turn_taking import reachable_cooperation

MAX_FEES = 100
_SHARES = tuple(n / 10 for n in range(11))
_LAST_PART = 0.2
_STEPS = 500  # where their length changes nothing but how often one looks
_REPLICATES = 20  # if the scenario has one
# As parts of the most that two households' costs differ by, beyond which a fee decides alone.
_FEE_SCAN = (-1, -1 / 8, -1 / 64, -1 / 512, 0, 1 / 512, 1 / 64, 1 / 8, 1)
_FEE_HALVINGS = 8
_TWIN = {"adoption.kind": "fixed", "adoption.share": 0.0}

Start = tuple[float, float]  # a fee, and the share of adopters at time 0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MarketEntry(Result):
    """``fees`` has the verdict at each fee, the scenario's first.

    ``starts`` has the long run of the limit from each fee and starting ``share`` that was tried.
    ``finite`` has the share of real runs in which turns hold, from no adopters and from all.
    """

    command = "entry"
    _topic = ENTRY

    scenario: Scenario
    fees: pd.DataFrame
    starts: pd.DataFrame
    finite: pd.DataFrame | None
    _given: Scenario


def entry(
    scenario: ScenarioLike = DEFAULT,
    *,
    fees: Sequence[float] = (),
    horizon: float = 10_000,
    finite: bool = False,
    folder: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> MarketEntry:
    """Whether turns last when households are free to take up the device and to drop it.

    Turns hold if cooperation, over the last fifth of the horizon, averages over half of the most
    that the strategies reach. The ``verdict`` is "not needed" if they hold with no device, "enters"
    if from no adopters, "needs a push" if only from ``critical_mass`` on, and else "fails".
    ``highest_fee`` is ``None`` if they hold from full adoption at every fee, or at none.

    Args:
        scenario: A bundled name, a TOML file, a dict of tables or a ``Scenario``, of PST/Away.
        fees: Daily fees to judge besides the scenario's own.
        horizon: The time for which each start is followed.
        finite: Whether to add real runs: the scenario's ``replicates``, or 20 if that is 1.
        folder: Where finished runs are kept. The same call resumes from them.
        overwrite: Whether to discard the runs in ``folder`` and start afresh.
        workers: How many processes to use; by default, one for each core.
        scheduler: The address of a Dask scheduler, to use in place of this machine.
        progress: Called with the runs done so far, and the runs known of so far.
    """
    given, fees = load_scenario(scenario), _checked_fees(fees)
    base = _under_choice(given, horizon)
    judged = list(dict.fromkeys([base.adoption.fee, *fees]))
    engine = IN_THE_LIMIT._replace(summarise=_long_run)
    with open_runner(base, folder, overwrite, workers, scheduler, progress, engine) as runner:
        search = _Search(runner)
        twin = search.run([_TWIN])[0][0]
        search.follow((fee, share) for fee in judged for share in _SHARES)
        rows = {fee: search.judge(fee, twin["holds"]) for fee in judged}
        highest_fee = search.highest_fee()
    real = None
    if finite:
        inner, engine = folder and Path(folder, "finite"), FINITE._replace(summarise=_long_run)
        with open_runner(base, inner, overwrite, workers, scheduler, progress, engine) as runner:
            real = _finite_table(_Search(runner), judged)
    summary = {
        "scenario": base.name,
        **rows[base.adoption.fee],
        "highest_fee": highest_fee,
        "fees": [rows[fee] for fee in fees],
        "twin_cooperation": twin["cooperation"],
        "twin_cost": twin["cost"],
        "most_cooperation": reachable_cooperation(base, 0),
        "quitting": base.adoption.quitting,
        "horizon": horizon,
        "finite": None if real is None else real.to_dict("records"),
    }
    starts = [{"fee": fee, "share": share} | row for (fee, share), row in search.found.items()]
    return MarketEntry(
        scenario=base,
        summary=summary,
        notes=build_game(base).notes,
        fees=pd.DataFrame(list(rows.values())).astype({"critical_mass": float}),
        starts=pd.DataFrame(starts).sort_values(["fee", "share"], ignore_index=True),
        finite=real,
        _given=given,
    )


def _checked_fees(fees: Sequence[float]) -> list[float]:
    listed = list(fees) if isinstance(fees, Iterable) else [fees]
    if len(listed) > MAX_FEES or not all(isinstance(f, Real) and isfinite(f) for f in listed):
        raise InputError(f"fees: give a list of up to {MAX_FEES} numbers, as in [0, 0.003, 0.02]")
    return list(dict.fromkeys(map(float, listed)))


def _under_choice(given: Scenario, horizon: float) -> Scenario:
    if kind_of(given).has_market:
        raise setting_error(given, "game.kind", 'entry takes pairs and crowds; use "pst-away"')
    check_horizon(horizon)
    steps, dt = _STEPS, max(horizon / _STEPS, 1e-9)
    # An incentive stops, and partners are drawn again, at the end of a step.
    if given.adoption.incentive or payoff_kind(given) == "played":
        steps, dt = ceil(horizon / given.dt - 1e-9), given.dt
    replicates = _REPLICATES if given.replicates == 1 else given.replicates
    if steps > MAX_STEPS // 10:
        raise InputError(f"horizon: {horizon:g} takes too many steps; lower it or raise dt")
    adoption = {
        "adoption.kind": "choice",
        "adoption.quitting": given.adoption.quitting or given.adoption.innovation,
    }
    extent = {"steps": steps, "dt": dt, "replicates": replicates, "twin": False, "changes": []}
    return load_scenario(given, adoption | extent)


def _long_run(scenario: Scenario, metrics: pd.DataFrame) -> dict[str, float]:
    """What is kept of a run: means over its last part, and what was paid on the way."""
    last = metrics[metrics["step"] >= (1 - _LAST_PART) * scenario.steps]
    means = {name: last[name].mean() for name in ("adoption", "cooperation", "cost", "outlay")}
    return means | {
        "holds": bool(means["cooperation"] > reachable_cooperation(scenario, 0) / 2 > 0),
        "outlay_total": metrics["outlay"].iloc[1:].sum() * scenario.dt,
    }


@dataclass
class _Search:
    runner: Runner
    found: dict[Start, dict[str, Any]] = field(default_factory=dict)

    def run(self, changes: Iterable[Mapping[str, Any]]) -> list[list[dict[str, Any]]]:
        by_point = self.runner.run(changes)
        for error in (record.error for own in by_point for record in own if record.error):
            raise InputError(error)
        return [[record.summary for record in own] for own in by_point]

    def follow(self, starts: Iterable[Start]) -> None:
        starts = list(starts)
        for start, (row,) in zip(starts, self.run(map(_changes, starts)), strict=True):
            self.found[start] = row

    def holds(self, fee: float, share: float) -> bool:
        if (fee, share) not in self.found:
            self.follow([(fee, share)])
        return bool(self.found[fee, share]["holds"])

    def judge(self, fee: float, twin_holds: bool) -> dict[str, Any]:
        verdict, critical_mass = "fails", None
        if twin_holds:
            verdict = "not needed"
        elif self.holds(fee, 0.0):
            verdict = "enters"
        elif self.holds(fee, 1.0):
            verdict, critical_mass = "needs a push", self._critical_mass(fee)
        return {
            "fee": fee,
            "verdict": verdict,
            "critical_mass": critical_mass,
            "adoption": self.found[fee, 1.0]["adoption"],
        }

    def _critical_mass(self, fee: float) -> float:
        too_few = max(round(100 * share) for share in _SHARES if not self.holds(fee, share))
        enough = too_few + 10
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            holds = self.holds(fee, middle / 100)
            too_few, enough = (too_few, middle) if holds else (middle, enough)
        return enough / 100

    def highest_fee(self) -> float | None:
        """The scan is from both ends, as it also draws the figure."""
        reach = np.ptp(build_game(self.runner.base).outcome_table(0)[..., COST]) or 1
        self.follow((_rounded(reach * part), share) for part in _FEE_SCAN for share in (0.0, 1.0))
        fees = sorted(fee for fee, share in self.found if share == 1)
        holding = [fee for fee in fees if self.holds(fee, 1.0)]
        if not holding or holding[-1] == fees[-1]:
            return None
        low, high = holding[-1], fees[fees.index(holding[-1]) + 1]
        for _ in range(_FEE_HALVINGS):
            middle = _rounded((low + high) / 2)
            low, high = (middle, high) if self.holds(middle, 1.0) else (low, middle)
        return low


def _rounded(fee: float) -> float:
    return float(f"{fee:.3g}")


def _changes(start: Start) -> dict[str, float]:
    return dict(zip(("adoption.fee", "adoption.share"), start, strict=True))


def _finite_table(search: _Search, fees: Sequence[float]) -> pd.DataFrame:
    """The twin's row comes first, with no fee or share."""
    starts = [(fee, share) for fee in fees for share in (0.0, 1.0)]
    by_start, rows = search.run([_TWIN, *map(_changes, starts)]), []
    for (fee, share), runs in zip([(np.nan, np.nan), *starts], by_start, strict=True):
        held = sum(run["holds"] for run in runs)
        low, high = share_interval(held, len(runs))
        counts = {"runs": len(runs), "holds": held / len(runs), "low": low, "high": high}
        means = pd.DataFrame(runs).drop(columns="holds").mean().to_dict()
        rows.append({"fee": fee, "share": share} | counts | means)
    return pd.DataFrame(rows)
