"""The limit in plain words, where it is an approximation, and how far finite runs are from it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from math import isfinite
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from peakturn.report.habits.text import habit_shares
from peakturn.report.outlay import outlay_words
from peakturn.report.topic import OVER_TIME, Topic
from peakturn.report.words import amount, cost_unit
from peakturn.scenario import Scenario
from peakturn.scenario.derived import mean_group_size
from peakturn.scenario.kinds import kind_of
from peakturn.summary.estimates import ROUNDING, Estimate
from peakturn.theory.band import MAX_BAND_MASSES, MAX_BAND_STEPS
from peakturn.theory.trajectory import Approximation, approximations

if TYPE_CHECKING:
    from peakturn.commands.compare import Comparison
    from peakturn.commands.limit import Limit


_NO_BAND = {
    "homes": "There is no noise band where homes differ.",
    "steps": f"There is no noise band past {MAX_BAND_STEPS:,} steps; raise dt for one.",
    "masses": f"There is no noise band where segments × strategies pass {MAX_BAND_MASSES // 4}.",
}
_SOLVER_ROUNDING, _MOST_STRETCHES = 1e-7, 3
_FAR = 0.4  # in cooperation
_APPROXIMATIONS: dict[Approximation, str] = {
    "network": "The limit does not apply on a network, where neighbours grow alike: this is the "
    "well-mixed limit, an approximation at best.",
    "played": "With played payoffs the limit is an approximation: it takes partners to be "
    "independent, and each household to weigh its strategy's mean cost and cooperation.",
    "groups": "Costs in groups are an approximation, from a sample of compositions and homes.",
    "falling schedule": "While the schedule falls the limit is an approximation: it takes the "
    "latest adopters, who leave first, to play as all adopters do.",
}


def approximation_notes(scenario: Scenario) -> list[str]:
    return [_APPROXIMATIONS[reason] for reason in approximations(scenario)]


def _limit_findings(result: Limit) -> Iterator[str]:
    in_episodes = kind_of(result.scenario).has_strategies
    return _episode_findings(result) if in_episodes else _street_findings(result)


def _limit_notes(result: Limit) -> Iterable[str]:
    return _episode_notes(result) if kind_of(result.scenario).has_strategies else result._caveats


def _episode_findings(result: Limit) -> Iterator[str]:
    metrics, summary = result.metrics, result.summary
    first, last = metrics.iloc[0], metrics.iloc[-1]
    yield (
        f"In the limit, by time {last['time']:,g}, {last['adoption']:.1%} have adopted and "
        f"{last['cooperation']:.1%} of episodes are cooperative."
    )
    if result._days == 1:
        yield f"The mean cost per day goes from {first['cost']:.4g} to {last['cost']:.4g}."
    yield from _net_saving(result, "household", None, _SOLVER_ROUNDING)
    if metrics["entry_gain"].isna().all():
        return
    if (lowest := metrics["entry_gain"].min()) < -_SOLVER_ROUNDING:
        worst = metrics.iloc[int(np.nanargmin(metrics["entry_gain"]))]
        yield (
            f"Adopters fare worst at time {worst['time']:,g}, with {worst['adoption']:.1%} "
            f"adoption: they pay {-lowest:.3g} a day more than if nobody adopted."
        )
    else:
        yield "Taken together, adopters never pay more than they would if nobody adopted."
    if summary["worst_loss"] > max(-1.01 * lowest, _SOLVER_ROUNDING):
        whose = "side and segment" if result.scenario.population.segments else "side"
        yield f"The adopters of one {whose} pay up to {summary['worst_loss']:.3g} a day more."


def _episode_notes(result: Limit) -> Iterator[str]:
    scenario, households = result.scenario, result.scenario.population.households
    yield from approximation_notes(scenario)
    if result.summary["sides_alike"]:
        yield (
            "The two sides start alike, so in the limit they stay alike, which may be on a saddle "
            "that finite runs leave. Start them apart with population.initial."
        )
    if result._comeback:
        side, strategy = result._comeback
        yield (
            f"On side {side + 1}, {scenario.game.strategies[strategy]} falls below one household "
            f"in {households // 2:,} and comes back. A finite run would probably lose it for good."
        )
    if result._no_band:
        yield _NO_BAND[result._no_band]
    if result.band is not None:
        last, limit = result.band.iloc[-1], result.summary["cooperation"]
        low, high = last["cooperation_low"], last["cooperation_high"]
        if last["from_runs"] and max(limit - low, high - limit) > _FAR:
            yield (
                f"The limit is a poor guide here: runs with {households:,} households end with "
                f"cooperation of {low:.1%} to {high:.1%}."
            )
        yield from _band_notes(result.band, result._band_runs, households)


def _band_notes(band: pd.DataFrame, runs: int, households: int) -> Iterator[str]:
    if band["from_runs"].any():
        yield (
            f"The band's linear approximation fails for some metrics "
            f"{_stretches(band, band['from_runs'] == 0)}. There, their band is the range of {runs} "
            f"runs with {households:,} households."
        )
    if not runs:
        yield "Finite runs of this size take too long to check the band against."
    if not (given := band["cost_low"].notna()).all():
        yield (
            f"The band is withheld {_stretches(band, given)}. Its linear approximation fails "
            f"there: with {households:,} households, runs stray to where the dynamics differ, as "
            "when they tip at other times or end elsewhere. Run replicates to see their spread."
        )


def _stretches(band: pd.DataFrame, given: pd.Series[bool]) -> str:
    """The times between those that are ``given``."""
    spans = band["time"][~given].groupby(given.cumsum()).agg(["first", "last"]).to_numpy()
    if len(spans) > _MOST_STRETCHES:
        return f"at {(~given).sum():,} steps between times {spans[0, 0]:g} and {spans[-1, 1]:g}"
    return " and ".join(
        f"at time {first:g}" if first == last else f"from time {first:g} to {last:g}"
        for first, last in spans
    )


def _street_findings(result: Limit) -> Iterator[str]:
    scenario, last = result.scenario, result.metrics.iloc[-1]
    habits = scenario.population.habits
    said = f"In the limit, on day {last['step']:,.0f}, {last['adoption']:.1%} have adopted"
    if len(habits) > 1 and last["adoption"] < 1:
        shares = {name: last[f"habit_{name}"] for name in habits}
        said += f", and the others start their loads {habit_shares(shares)}"
    yield f"{said}."
    peak, twin = (last[name] / mean_group_size(scenario) for name in ("peak_kw", "twin_peak_kw"))
    compared = f", against {amount(twin)} with no device" * bool(scenario.twin and last["adoption"])
    yield f"That day's peak is {amount(peak, 'kW')} a home{compared}."
    yield from _net_saving(result, "home", cost_unit(scenario, result.summary), ROUNDING)


def _net_saving(result: Limit, who: str, money: str | None, least: float) -> Iterator[str]:
    saving, outlay = result.summary["net_saving"], result.summary["outlay_total"]
    yield from outlay_words(Estimate(outlay), money)
    over = "On average over the run" + " and net of the outlay" * bool(outlay)
    if abs(saving) > least:
        yield (
            f"{over}, a {who} pays {amount(abs(saving), money)} a day "
            f"{'less' if saving > 0 else 'more'} than if nobody adopted."
        )
    elif outlay and isfinite(saving):
        yield f"{over}, a {who} pays the same as if nobody adopted."


def _compare_findings(result: Comparison) -> Iterator[str]:
    summary = result.summary
    what = "strategy" if kind_of(result.scenario).has_strategies else "habit"
    rows = zip(summary["sizes"], summary["rms_gap"], summary["coverage"], strict=True)
    for size, gap, inside in rows:
        band = f", and {inside:.1%} lie in its 95% band" if isfinite(inside) else ""
        yield (
            f"With {size:,} households, {what} shares miss the limit by {gap:.2g} "
            f"(root mean square){band}."
        )
    if isfinite(summary["slope"]):
        low, high = summary["slope_interval"]
        yield (
            f"On log axes the gap has slope {summary['slope']:.2f} (95% interval {low:.2f} to "
            f"{high:.2f}, {summary['runs']} runs a size). Noise alone gives -0.5."
        )


def _compare_notes(result: Comparison) -> Iterator[str]:
    for households, strayed in zip(result.gaps["households"], result.gaps["strayed"], strict=True):
        if strayed:
            yield (
                f"With {households:,} households, runs split between basins: "
                f"{strayed} of {result.summary['runs']} end far from the limit."
            )


LIMIT = Topic(
    answer=_limit_findings,
    notes=_limit_notes,
    figures=(*OVER_TIME, "band", "adopters-band", "habits", "simplex"),
)
COMPARE = Topic(answer=_compare_findings, notes=_compare_notes, figures=("gap", "runs"))
