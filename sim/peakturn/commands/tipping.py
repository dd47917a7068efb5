"""``tipping``: the adopter share from which on turn-taking wins."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import ceil, isnan, log2
from pathlib import Path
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
    check_options,
    classify_end_states,
    cooperation_at_best,
    is_slow,
    settling,
)
from peakturn.execution.workers import Progress, count_workers, in_any_order
from peakturn.games import build_game
from peakturn.persistence.provenance import InputFiles, code_digests
from peakturn.persistence.run_cache import RunCache, RunRecord, manifest_of, open_run_cache
from peakturn.report.end_states import TIPPING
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
_DIGITS = 4  # of a share that is tried
_MEANS = ["cooperation", "cost", "cost_adopters", "cost_non_adopters"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Tipping(Result):
    """``curve`` has each share's rate of winning, with its interval, and its mean costs.

    Summary:
        share: The tipping share, with its 95% ``interval``.
        windows: The first and last share of each lower stretch that reaches the target.
        setback: Two shares between which winning falls by more than chance would explain.
        resumed: How many shares were found in the folder.
    """

    command = "tipping"
    _topic = TIPPING

    scenario: Scenario
    curve: pd.DataFrame
    _given: Scenario


class ShareOutcome(NamedTuple):
    won: Flags
    means: dict[str, float]
    notes: tuple[str, ...] = ()  # on keeping it
    is_resumed: bool = False


def tipping(
    scenario: ScenarioLike = DEFAULT,
    *,
    target: float = 0.9,
    starts: int | None = None,
    threshold: float = THRESHOLD,
    horizon: float = HORIZON,
    finite: bool = False,
    folder: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = 1,
    progress: Progress | None = None,
) -> Tipping:
    """The adopter share from which on turn-taking wins from ``target`` of random starts.

    The summary's ``share`` and ``interval`` are ``None`` if no share tips the market.

    Args:
        scenario: A bundled name, a TOML file, a dict of tables or a ``Scenario``.
        target: The share of the starts from which turn-taking must win.
        starts: How many at each share: by default 400, or 60 when ``finite`` or in larger groups.
        threshold: Turn-taking has won where cooperation is above this share of the most that any
            two strategies in play reach.
        horizon: The time at which each start is judged.
        finite: Whether to simulate the scenario's households, in place of following the limit.
        folder: Where finished shares are kept. A later call resumes from them, with any ``target``.
        overwrite: Whether to discard the shares in ``folder`` and start afresh.
        workers: How many processes to use; ``None`` for one on each core. It changes no result.
        progress: Called with the work done so far, and the work in all.
    """
    if not 0 < target < 1:
        raise InputError(f"target: must be above 0 and below 1, not {target}")
    given = load_scenario(scenario)
    scenario = settling(given, 0.0)
    if starts is None:
        starts = 60 if is_slow(scenario, finite) else 400
    resolution = _FINITE_RESOLUTION if finite else _RESOLUTION
    options, inputs = (starts, threshold, horizon, finite), InputFiles(scenario)
    check_options(scenario, *options)
    workers, judge = count_workers(workers), partial(_try_share, scenario, inputs, *options)
    if folder is not None:
        engine = f"tipping {'with households' if finite else 'in the limit'}"
        engine += f" ({starts} starts, threshold {float(threshold)}, horizon {float(horizon)})"
        manifest = manifest_of(
            scenario, {}, [inputs.digest], code_digests([scenario], None), engine
        )
        judge = partial(_kept_or_tried, open_run_cache(Path(folder), manifest, overwrite), judge)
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
        "resumed": sum(outcome.is_resumed for outcome in outcomes.values()),
        "curve": curve.to_dict("records"),
    }
    notes = (*build_game(scenario).notes, *(n for each in outcomes.values() for n in each.notes))
    return Tipping(scenario=scenario, summary=summary, notes=notes, curve=curve, _given=given)


def _try_share(
    scenario: Scenario,
    inputs: InputFiles,
    starts: int,
    threshold: float,
    horizon: float,
    finite: bool,
    share: float,
) -> ShareOutcome:
    at_share = load_scenario(scenario, {"adoption.share": share})
    with inputs.unchanged():
        ends = classify_end_states(at_share, starts, threshold, horizon, finite)
    by_segment = [f"segment_{segment.name}_cost" for segment in scenario.population.segments]
    means = {"unsettled": float((ends["verdict"] == UNSETTLED).mean())}
    means |= {name: float(ends[name].mean()) for name in [*_MEANS, *by_segment]}
    return ShareOutcome((ends["verdict"] == WON).to_numpy(), means)


def _kept_or_tried(
    cache: RunCache, judge: Callable[[float], ShareOutcome], share: float
) -> ShareOutcome:
    """A share is kept as a sweep's run is. Its numbers are the means, and which starts won."""
    key = round(share * 10**_DIGITS), 0
    if kept := cache.read(key):
        numbers = pd.Series(kept.summary, dtype=float)
        won = numbers.filter(regex="^won_")
        return ShareOutcome(won.to_numpy() > 0, dict(numbers.drop(won.index)), is_resumed=True)
    outcome = judge(share)
    summary = {name: None if isnan(mean) else mean for name, mean in outcome.means.items()}
    summary |= {f"won_{start}": int(has_won) for start, has_won in enumerate(outcome.won)}
    return outcome._replace(notes=cache.keep(RunRecord(key, summary)).notes)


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
        for place, outcome in in_any_order(judge, shares, workers):
            outcomes[shares[place]] = outcome
            if progress:
                progress(len(outcomes), max(expected, len(outcomes) + 1))
        curve = win_curve({share: outcome.won for share, outcome in outcomes.items()})
        brackets = open_brackets(curve, target, resolution)
        shares = sorted(round(float(ends.mean()), _DIGITS) for ends in brackets)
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
