"""``tipping``: the adopter share from which on turn-taking wins."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import ceil, isnan, log2
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from peakturn._arrays import Flags
from peakturn._errors import InputError
from peakturn.commands.result import Result
from peakturn.execution.end_states import (
    HORIZON,
    THRESHOLD,
    UNSETTLED,
    WON,
    classify_end_states,
    cooperation_at_best,
    is_slow,
    settling,
)
from peakturn.execution.workers import Progress, as_finished
from peakturn.games import build_game
from peakturn.report.end_states.text import TIPPING
from peakturn.scenario import Scenario, ScenarioLike, load_scenario
from peakturn.scenario.loading import DEFAULT
from peakturn.summary.crossings import (
    largest_setback,
    last_crossing,
    lower_windows,
    open_brackets,
    tipping_interval,
    win_curve,
)
from peakturn.theory.trajectory import approximations

# Closer together near 0, where a large bonus makes a few adopters count.
SCAN = (0.0, 0.005, 0.01, 0.02, 0.03, 0.05, 0.075, *(n / 20 for n in range(2, 21)))
_RESOLUTION, _FINITE_RESOLUTION = 0.001, 0.01
_MEANS = ["cooperation", "cost", "cost_adopters", "cost_non_adopters"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Tipping(Result):
    """``curve`` has a row for each adopter share that was tried."""

    command = "tipping"
    _topic = TIPPING

    scenario: Scenario
    curve: pd.DataFrame
    _given: Scenario

    def _figures(self) -> dict[str, Any]:
        from peakturn.report.end_states.figures import tipping_figures

        return tipping_figures(self)


class ShareOutcome(NamedTuple):
    won: Flags
    means: dict[str, float]


def tipping(
    scenario: ScenarioLike = DEFAULT,
    *,
    target: float = 0.9,
    starts: int | None = None,
    threshold: float = THRESHOLD,
    horizon: float = HORIZON,
    finite: bool = False,
    workers: int | None = 1,
    progress: Progress | None = None,
) -> Tipping:
    """The adopter share from which on turn-taking wins from ``target`` of random starts.

    ``scenario``, ``threshold``, ``horizon``, ``finite``, ``workers`` and ``progress`` are those of
    ``basins``. Each share is tried on the same ``starts``: 400 by default, or 60 when finite or in
    groups of more than two.
    The summary's ``share`` and ``interval`` are ``None`` if no share tips the market.
    """
    if not 0 < target < 1:
        raise InputError(f"target: must be above 0 and below 1, not {target}")
    given = load_scenario(scenario)
    scenario = settling(given, 0.0)
    if starts is None:
        starts = 60 if is_slow(scenario, finite) else 400
    resolution = _FINITE_RESOLUTION if finite else _RESOLUTION
    judge = partial(_try_share, scenario, starts, threshold, horizon, finite)
    outcomes = _scan_and_bisect(judge, target, resolution, workers, progress)

    wins = {share: outcome.won for share, outcome in outcomes.items()}
    curve = win_curve(wins).join(pd.DataFrame([outcome.means for outcome in outcomes.values()]))
    summary = _read_off(curve, largest_setback(wins), target) | {
        "target": target,
        "starts": starts,
        "threshold": threshold,
        "most_cooperation": cooperation_at_best(scenario, horizon, finite),
        "horizon": horizon,
        "resolution": resolution,
        "finite": finite,
        "approximation": not finite and bool(approximations(scenario)),
        "curve": curve.to_dict("records"),
    }
    notes = build_game(scenario).notes
    return Tipping(scenario=scenario, summary=summary, notes=notes, curve=curve, _given=given)


def _try_share(
    scenario: Scenario, starts: int, threshold: float, horizon: float, finite: bool, share: float
) -> ShareOutcome:
    at_share = load_scenario(scenario, {"adoption.share": share})
    ends = classify_end_states(at_share, starts, threshold, horizon, finite)
    by_segment = [f"segment_{segment.name}_cost" for segment in scenario.population.segments]
    means = {"unsettled": float((ends["verdict"] == UNSETTLED).mean())}
    means |= {name: float(ends[name].mean()) for name in [*_MEANS, *by_segment]}
    return ShareOutcome((ends["verdict"] == WON).to_numpy(), means)


def _scan_and_bisect(
    judge: Callable[[float], ShareOutcome],
    target: float,
    resolution: float,
    workers: int | None,
    progress: Progress | None,
) -> dict[float, ShareOutcome]:
    """The outcomes, by rising share."""
    outcomes: dict[float, ShareOutcome] = {}
    shares, expected = list(SCAN), len(SCAN) + 3 * ceil(log2(np.diff(SCAN).max() / resolution))
    while shares:
        for share, outcome in zip(shares, as_finished(judge, shares, workers), strict=True):
            outcomes[share] = outcome
            if progress:
                progress(len(outcomes), max(expected, len(outcomes) + 1))
        curve = win_curve({share: outcome.won for share, outcome in outcomes.items()})
        brackets = open_brackets(curve, target, resolution)
        shares = sorted(round(float(ends.mean()), 4) for ends in brackets)
    if progress:
        progress(len(outcomes), len(outcomes))
    return dict(sorted(outcomes.items()))


def _read_off(
    curve: pd.DataFrame, setback: tuple[float, float] | None, target: float
) -> dict[str, Any]:
    share = last_crossing(curve, "turn_taking", target)[1]
    return {
        "share": None if isnan(share) else share,
        "interval": None if isnan(share) else tipping_interval(curve, target),
        "windows": lower_windows(curve, target),
        "setback": setback,
    }
