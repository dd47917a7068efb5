"""The limit's path and band, where it is an approximation, and how far finite runs are from it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import product
from math import isfinite
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from peakturn.report import style
from peakturn.report.alternatives import in_words
from peakturn.report.days import TWIN
from peakturn.report.episodes import metric_figures
from peakturn.report.habits import draw_habits, habit_lines, habit_shares
from peakturn.report.simplex import draw_simplex, leading, note_omitted, position, side_shares
from peakturn.report.topic import OVER_TIME, Topic
from peakturn.report.words import (
    amount,
    cost_unit,
    in_brackets,
    listed,
    outlay_words,
    percent,
    supported,
)
from peakturn.scenario import Scenario
from peakturn.scenario.derived import mean_group_size
from peakturn.scenario.kinds import kind_of
from peakturn.summary.estimates import ROUNDING, Estimate
from peakturn.theory.band import MAX_BAND_MASSES, MAX_BAND_STEPS
from peakturn.theory.trajectory import Approximation, approximations

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from peakturn.commands.compare import Comparison
    from peakturn.commands.limit import Limit


_NO_BAND = {
    "homes": "There is no noise band where homes differ.",
    "steps": f"There is no noise band past {MAX_BAND_STEPS:,} steps; raise dt for one.",
    "masses": f"There is no noise band where segments × strategies pass {MAX_BAND_MASSES // 4}.",
}
_SOLVER_ROUNDING, _MOST_STRETCHES, _MOST_HABITS = 1e-7, 3, 4
_MOST_RUNS, _MOST_SIZES = 10, 4  # that are drawn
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


def _limit_notes(result: Limit) -> Iterator[str]:
    in_episodes = kind_of(result.scenario).has_strategies
    yield from _episode_notes(result) if in_episodes else result._caveats
    money = None if in_episodes else cost_unit(result.scenario, result.summary)
    yield from outlay_words(Estimate(result.summary["outlay_total"]), money)


def _limit_answer(result: Limit) -> Iterator[str]:
    if not kind_of(result.scenario).has_strategies:
        yield from _street_answer(result)
        return
    metrics, summary = result.metrics, result.summary
    first, last = metrics.iloc[0], metrics.iloc[-1]
    yield (
        f"With infinitely many households, by time {last['time']:,g}, {percent(last['adoption'])} "
        f"have adopted and {percent(last['cooperation'])} of episodes are cooperative."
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
    return listed([f"at time {a:g}" if a == b else f"from time {a:g} to {b:g}" for a, b in spans])


def _street_answer(result: Limit) -> Iterator[str]:
    scenario, last = result.scenario, result.metrics.iloc[-1]
    habits = scenario.population.habits
    adopted = percent(last["adoption"]) if last["adoption"] else "none"
    said = f"With infinitely many homes, on day {last['step']:,.0f}, {adopted} have adopted"
    if len(habits) > 1 and last["adoption"] < 1:
        shares = {name: last[f"habit_{name}"] for name in habits}
        commonest = dict(Counter(shares).most_common(_MOST_HABITS))
        said += f", and non-adopters start their loads {habit_shares(commonest)}"
    yield f"{said}."
    peak, twin = (last[name] / mean_group_size(scenario) for name in ("peak_kw", "twin_peak_kw"))
    compared = f", against {amount(twin)} with no device" * bool(scenario.twin and last["adoption"])
    yield f"That day's peak is {amount(peak, 'kW')} a home{compared}."
    yield from _net_saving(result, "home", cost_unit(scenario, result.summary), ROUNDING)


def _net_saving(result: Limit, who: str, money: str | None, least: float) -> Iterator[str]:
    saving, outlay = result.summary["net_saving"], result.summary["outlay_total"]
    over = "On average over the run" + " and net of the outlay" * bool(outlay)
    if abs(saving) > least:
        yield (
            f"{over}, a {who} pays {amount(abs(saving), money)} a day "
            f"{'less' if saving > 0 else 'more'} than if nobody adopted."
        )
    elif outlay and isfinite(saving):
        yield f"{over}, a {who} pays the same as if nobody adopted."


def _compare_answer(result: Comparison) -> Iterator[str]:
    summary, gaps = result.summary, result.gaps.set_index("households")["rms_gap"]
    what = "strategy" if kind_of(result.scenario).has_strategies else "habit"
    ends = sorted({gaps.index.min(), gaps.index.max()})
    misses = listed([f"by {gaps[size]:.2g} with {size:,} households" for size in ends])
    yield f"Runs miss the {what} shares of an infinite population {misses} (root mean square)."
    if isfinite(summary["slope"]):
        slope = in_words(Estimate(summary["slope"], tuple(summary["slope_interval"])))
        yield f"Against size, on log axes, that gap has slope {slope}; noise alone gives -0.5."
    if len(inside := result.gaps["coverage"].dropna()):
        span = listed(list(dict.fromkeys(map(percent, (inside.min(), inside.max())))), "to")
        yield f"The limit's 95% band holds {span} of the runs' shares."


def _compare_tables(result: Comparison) -> dict[str, pd.DataFrame]:
    table = pd.DataFrame(
        {
            "households": f"{size:,.0f}",
            "gap": in_brackets(supported(Estimate(gap, (low, high)))),
            "in the band": percent(inside) if isfinite(inside) else "–",
        }
        for size, gap, low, high, inside, _ in result.gaps.to_numpy()
    )
    return {f"The gap over {result.summary['runs']:,} runs a size, with 95% intervals": table}


def _compare_notes(result: Comparison) -> Iterator[str]:
    for households, strayed in zip(result.gaps["households"], result.gaps["strayed"], strict=True):
        if strayed:
            yield (
                f"With {households:,} households, runs split between basins: "
                f"{strayed} of {result.summary['runs']} end far from the limit."
            )


def _limit_figures(result: Limit) -> dict[str, Figure]:
    if not kind_of(result.scenario).has_strategies:
        return _street_figures(result)
    drawn = metric_figures(result.scenario, result.metrics) | {"simplex": _simplex(result)}
    if result.band is not None:
        drawn["band"] = _band(result, result.band)
        if "cost_adopters_low" in result.band:
            drawn["adopters-band"] = _adopters_band(result, result.band)
    return drawn


def _draw_limit(axes: Axes, path: pd.DataFrame, column: str, **line: Any) -> None:
    """One column of the limit's metrics, in its band if the table has that too."""
    (drawn,) = axes.plot(path["time"], path[column], zorder=3, **line)
    if f"{column}_low" in path:
        edges = path[f"{column}_low"], path[f"{column}_high"]
        axes.fill_between(path["time"], *edges, color=drawn.get_color(), alpha=0.25, linewidth=0)


def _shade_withheld(axes: Axes, path: pd.DataFrame) -> None:
    """Where the linear approximation fails, and there is no band or that of finite runs."""
    if "cost_low" not in path:
        return
    for label, steps in (
        ("no band", path["cost_low"].isna()),
        ("from runs", path["from_runs"] == 1),
    ):
        if steps.any():
            look: dict[str, Any] = {"color": style.GREY, "alpha": 0.12, "lw": 0, "label": label}
            # Up to the neighbours, so that a single step shows.
            wide = steps.rolling(3, min_periods=1, center=True).max().astype(bool).tolist()
            axes.fill_between(
                path["time"], 0, 1, wide, transform=axes.get_xaxis_transform(), **look
            )


def _strategy_lines(
    scenario: Scenario, table: pd.DataFrame, side: int
) -> dict[str, dict[str, Any]]:
    """By column, the look of the line for each leading strategy."""
    colours = style.strategy_colours(leading(scenario, table))
    return {
        f"share_{side}_{name}": {"color": c, "label": f" {name}"} for name, c in colours.items()
    }


def _band(result: Limit, band: pd.DataFrame) -> Figure:
    scenario, path = result.scenario, result.metrics.merge(band)
    households = scenario.population.households
    title = f"The limit, and the band for 95% of runs with {households:,} households"
    figure, (*sides, costs) = style.panels(title, columns=3)
    lines = [_strategy_lines(scenario, path, side) for side in (1, 2)]
    everyone = {"cost": {"color": style.EVERYONE, "label": "everyone"}}
    lines.append(everyone | style.segment_lines(scenario))
    for axes, looks in zip((*sides, costs), lines, strict=True):
        for column, look in looks.items():
            _draw_limit(axes, path, column, **look)
        _shade_withheld(axes, path)
        style.mark_changes(axes, scenario)
    for side, axes in enumerate(sides, start=1):
        axes.set(title=f"Side {side}", xlabel="time", ylim=(-0.02, 1.02))
    sides[0].set_ylabel("share of the side")
    costs.set(title="Real cost per household and day", xlabel="time")
    for axes in (sides[1], costs):
        axes.legend(**style.BESIDE)
    return note_omitted(figure, scenario)


def _adopters_band(result: Limit, band: pd.DataFrame) -> Figure:
    path, households = result.metrics.merge(band), result.scenario.population.households
    title = f"Adopters in the limit, and the band for 95% of runs with {households:,} households"
    figure, panels = style.panels(title, columns=3)
    for axes, name in zip(panels, ("cost_adopters", "entry_gain", "free_riding"), strict=True):
        _draw_limit(axes, path, name, color=style.ADOPTERS)
        axes.set(xlabel="time", ylabel=style.axis_label(name))
        style.mark_changes(axes, result.scenario)
    return figure


def _simplex(result: Limit) -> Figure:
    names = leading(result.scenario, result.metrics)
    figure, sides = style.panels("The limit's path, which ends at the dot", columns=2)
    for side, axes in enumerate(sides, start=1):
        draw_simplex(axes, names, f"Side {side}")
        path = position(side_shares(result.metrics, names, side))
        axes.plot(*path.T, marker="o", markevery=[-1], markersize=4, color=style.BLUE)
    return note_omitted(figure, result.scenario)


def _street_figures(result: Limit) -> dict[str, Figure]:
    scenario, metrics = result.scenario, result.metrics
    figure, panels = style.panels("The limit's peak and cost, day by day", columns=2)
    for axes, name in zip(panels, ("peak_kw", "cost"), strict=True):
        style.mean_line(axes, metrics, "step", name, color=style.ADOPTERS, label="as adoption goes")
        style.mean_line(axes, metrics, "step", f"twin_{name}", **TWIN)
        axes.set(xlabel="day", ylabel=style.axis_label(name))
        style.legend_below(axes)
    if len(scenario.population.habits) < 2:
        return {"costs": figure}
    habits, (axes,) = style.panels("When non-adopters start their loads, in the limit")
    draw_habits(axes, scenario, metrics)
    axes.set(xlabel="day", ylabel="share of non-adopters")
    style.legend_below(axes)
    style.caption(habits, "Dashed lines are the twin, in which nobody adopts." * scenario.twin)
    return {"habits": habits, "costs": figure}


def _runs(result: Comparison) -> Figure:
    sizes = np.sort(result.gaps["households"])
    sizes = sizes[np.unique(np.linspace(0, len(sizes) - 1, _MOST_SIZES).round().astype(int))]
    has_band = "cost_low" in result.limits
    title = "Finite runs (thin) over the limit" + " and its 95% band" * has_band
    scenario = result.scenario
    lines = {"habits": habit_lines(scenario)}
    if has_strategies := kind_of(scenario).has_strategies:
        lines = {f"side {side}": _strategy_lines(scenario, result.limits, side) for side in (1, 2)}
    if by_segment := style.segment_lines(scenario):
        lines["cost by segment"] = by_segment
    figure, grid = style.panels(title, len(sizes), len(lines), sharex=True, sharey="col")
    for axes, (size, what) in zip(grid, product(sizes, lines), strict=True):
        path = result.limits[result.limits["households"] == size]
        runs = result.runs[result.runs["households"] == size]
        runs = runs[runs["replicate"] < _MOST_RUNS]
        for column, look in lines[what].items():
            each = runs.pivot(index="time", columns="replicate", values=column)
            axes.plot(each.index, each.to_numpy(), color=look["color"], linewidth=0.5, alpha=0.6)
            _draw_limit(axes, path, column, **look)
        _shade_withheld(axes, path)
        axes.set(title=f"{size:,} households, {what}", xlabel="time" * int(size == sizes[-1]))
        if not what.startswith("cost"):
            whose = "the side" if has_strategies else "non-adopters"
            axes.set(ylabel=f"share of {whose}", ylim=(-0.02, 1.02))
    for axes in grid[int(has_strategies) : len(lines)]:
        axes.legend(**style.BESIDE)
    return note_omitted(figure, scenario) if has_strategies else figure


def _gap(result: Comparison) -> Figure:
    gaps, slope = result.gaps.sort_values("households"), result.summary["slope"]
    sizes, gap = gaps["households"].to_numpy(), gaps["rms_gap"].to_numpy()
    figure, (axes,) = style.panels("How far finite runs are from the limit")
    axes.vlines(sizes, gaps["rms_gap_low"], gaps["rms_gap_high"], color=style.BLUE)
    label = "runs, with 95% intervals" + (f": slope {slope:.2f}" if np.isfinite(slope) else "")
    axes.plot(sizes, gap, "o-", color=style.BLUE, markersize=4, label=label)
    if np.isfinite(slope):
        guide = gap[-1] * np.sqrt(sizes[-1] / sizes)
        axes.plot(sizes, guide, ":", color=style.BLACK, label="noise alone: slope -0.5")
        axes.set_yscale("log")
    axes.set(xscale="log", xlabel="households", ylabel="root-mean-square gap in shares")
    axes.set_xticks(sizes, map("{:,}".format, sizes))
    axes.set_xticks([], minor=True)
    axes.legend()
    return figure


LIMIT = Topic(
    answer=_limit_answer,
    notes=_limit_notes,
    draw=_limit_figures,
    figures=(*OVER_TIME, "band", "adopters-band", "habits", "simplex"),
)
COMPARE = Topic(
    answer=_compare_answer,
    tables=_compare_tables,
    notes=_compare_notes,
    draw=lambda result: {"runs": _runs(result), "gap": _gap(result)},
    figures=("gap", "runs"),
)
