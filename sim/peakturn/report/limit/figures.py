"""The limit's path, in its band and on the simplex, and finite runs against it."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from peakturn.report import style
from peakturn.report.axes import TWIN
from peakturn.report.episodes.figures import metric_figures
from peakturn.report.habits.figures import draw_habits, habit_lines
from peakturn.report.simplex import draw_simplex, leading, note_omitted, position, side_shares
from peakturn.report.style import BESIDE, segment_lines
from peakturn.scenario import Scenario
from peakturn.scenario.kinds import kind_of

if TYPE_CHECKING:
    from peakturn.commands.compare import Comparison
    from peakturn.commands.limit import Limit


_MOST_RUNS, _MOST_SIZES = 10, 4


def limit_figures(result: Limit) -> dict[str, Figure]:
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
    lines.append({"cost": {"color": style.EVERYONE, "label": "everyone"}} | segment_lines(scenario))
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
        axes.legend(**BESIDE)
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


def compare_figures(result: Comparison) -> dict[str, Figure]:
    return {"runs": _runs(result), "gap": _gap(result)}


def _runs(result: Comparison) -> Figure:
    sizes = np.sort(result.gaps["households"])
    sizes = sizes[np.unique(np.linspace(0, len(sizes) - 1, _MOST_SIZES).round().astype(int))]
    has_band = "cost_low" in result.limits
    title = "Finite runs (thin) over the limit" + " and its 95% band" * has_band
    scenario = result.scenario
    lines = {"habits": habit_lines(scenario)}
    if has_strategies := kind_of(scenario).has_strategies:
        lines = {f"side {side}": _strategy_lines(scenario, result.limits, side) for side in (1, 2)}
    lines |= {"cost by segment": segment_lines(scenario)} if scenario.population.segments else {}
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
        axes.legend(**BESIDE)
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
    axes.legend()
    return figure
