"""The figures of games with strategies: costs, adoption, strategies, entry and segments.

On DSLM days homes differ, so each is measured against its own bill.
"""

from dataclasses import replace
from math import nan
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from peakturn.games.pst_away import all_hold_cost
from peakturn.report import style
from peakturn.report.axes import TimePlots
from peakturn.report.glossary import strategy_words
from peakturn.report.simplex import leading
from peakturn.report.words import money_of
from peakturn.scenario import Scenario
from peakturn.scenario.derived import strategies_in_play
from peakturn.scenario.kinds import kind_of
from peakturn.summary.entry import Entry, entry_of
from peakturn.summary.noise import Noise
from peakturn.summary.turn_taking import DslmSavings, against_all_holding, reachable_cooperation

if TYPE_CHECKING:
    from peakturn.commands.run import RunResult


def episode_figures(result: "RunResult") -> dict[str, Figure]:
    plots = _time_plots(result, result.metrics)
    return {"costs": _costs(plots)} | _of_learning(plots, result.summary["most_cooperation"])


def dslm_figures(result: "RunResult") -> dict[str, Figure]:
    table = against_all_holding(result._parts[DslmSavings]._days, result.metrics)
    plots = _time_plots(result, table, is_typical=result.summary["replicates"] > 1)
    drawn = {"savings": _dslm_savings(plots), "peak": _dslm_peak(plots), "costs": _who_saves(plots)}
    return drawn | _of_learning(plots, result.summary["most_cooperation"])


def metric_figures(scenario: Scenario, metrics: pd.DataFrame) -> dict[str, Figure]:
    """From metrics that have no noise, such as the limit's."""
    entry = entry_of(metrics, scenario.seed)
    plots = TimePlots(scenario, metrics, None, _break_even(entry, entry.subsidy.value > 1e-6))
    most = reachable_cooperation(scenario, metrics["step"].max())
    return {"costs": _costs(plots)} | _of_learning(plots, most)


def _time_plots(result: "RunResult", metrics: pd.DataFrame, is_typical: bool = True) -> TimePlots:
    noise = result._parts[Noise]
    is_clear = bool(noise.clear_loss and noise.clear_later_gain)
    break_even = _break_even(result._parts[Entry], is_clear, is_typical)
    return TimePlots(result.scenario, _by_adopters(metrics), money_of(result), break_even)


def _by_adopters(metrics: pd.DataFrame) -> pd.DataFrame:
    """The metrics, with gains whose mean over the replicates counts each adopter once.

    The summary pools them so. Each replicate's distance from that mean is scaled by its adopters.
    """
    scaled = {}
    for name in ("entry_gain", "entry_gain_total", "free_riding"):
        weight = metrics["adoption"].where(metrics[name].notna())
        weight = weight / weight.groupby(metrics["step"]).transform("mean")
        mean = (weight * metrics[name]).groupby(metrics["step"]).transform("mean")
        scaled[name] = mean + weight * (metrics[name] - mean)
    return metrics.assign(**scaled)


def _of_learning(plots: TimePlots, most_cooperation: float) -> dict[str, Figure]:
    drawn = {
        "adoption": _adoption(plots, most_cooperation),
        "strategies": _strategies(plots),
        "entry": _entry(plots),
    }
    return drawn | ({"segments": _segments(plots)} if plots.scenario.population.segments else {})


def _break_even(entry: Entry, is_clear: bool, is_typical: bool = True) -> tuple[float, str] | None:
    if not is_clear or not entry.break_even_time.is_measured:
        return None
    where = f"at {entry.break_even_adoption.value:.0%} adoption" if is_typical else "in this run"
    return entry.break_even_time.value, f"break-even {where}"


def _adoption(plots: TimePlots, most: float) -> Figure:
    figure, (axes,) = style.panels("Adoption and turn-taking")
    plots.line(axes, "adoption", style.ADOPTERS, "adopters", ls="--")
    plots.line(axes, "cooperation", style.COOPERATION, "cooperation")
    if 0 < most < 0.9995:
        axes.axhline(
            most, color=style.COOPERATION, ls=":", lw=1, label="the most that two strategies reach"
        )
    style.as_shares(axes)
    plots.finish(axes, "share")
    return plots.caption(figure, "cooperation")


def _strategies(plots: TimePlots) -> Figure:
    """Of many strategies, those that ever get furthest are drawn, and the rest as one line."""
    scenario, metrics = plots.scenario, plots.metrics
    names = strategies_in_play(scenario)
    means = metrics.filter(regex=r"^(time$|share_[12]_)").groupby("time").mean()
    shown = leading(scenario, means)
    figure, sides = style.panels("What households play", columns=2, sharey=True)
    for side, axes in enumerate(sides, start=1):
        for name, colour in style.strategy_colours(shown).items():
            dashes, shade = "--" if name in scenario.game.custom else "-", 0.6 / max(len(shown), 3)
            plots.line(axes, f"share_{side}_{name}", colour, f" {name}", ls=dashes, shade=shade)
        if rest := [f"share_{side}_{name}" for name in names if name not in shown]:
            label = f" the other {len(rest)}"
            axes.plot(means[rest].sum(axis=1), color=style.BLACK, ls=":", label=label)
        style.as_shares(axes)
        plots.finish(axes, f"share of side {side}", legend=False)
    sides[1].legend(**style.BESIDE)
    meanings = "\n".join(f"{name} {strategy_words(name, scenario)}." for name in shown)
    return plots.caption(figure, "hold, give way", first=meanings)


def _costs(plots: TimePlots) -> Figure:
    figure, (axes,) = style.panels("Who pays")
    _by_type(plots, axes, "cost")
    if "twin_cost" in plots.metrics and plots.metrics["adoption"].any():
        plots.line(axes, "twin_cost", style.GREY, "if nobody adopted", ls="-.", lw=1.2)
    if not kind_of(plots.scenario).has_market:
        hold = all_hold_cost(plots.scenario)
        axes.axhline(hold, color=style.GREY, ls=":", lw=1, label="a day on which all hold")
    plots.finish(axes, plots.label("cost"))
    return plots.caption(figure)


def _by_type(plots: TimePlots, axes: Axes, column: str) -> None:
    plots.line(axes, f"{column}_adopters", style.ADOPTERS, "adopters")
    plots.line(axes, f"{column}_non_adopters", style.NON_ADOPTERS, "non-adopters")
    plots.line(axes, column, style.EVERYONE, "everyone", ls="--", lw=1)


def _entry(plots: TimePlots) -> Figure:
    figure, (daily, total) = style.panels("Whether adopting was worth it", columns=2)
    plots.line(daily, "entry_gain", style.ADOPTERS, "entry gain")
    plots.line(daily, "free_riding", style.NON_ADOPTERS, "free riding", ls="--")
    plots.line(total, "entry_gain_total", style.ADOPTERS)
    for axes in (axes for axes in (daily, total) if axes.lines):
        axes.axhline(0, color=style.GREY, lw=1)
    plots.finish(daily, style.literal(f"{plots.money or 'amount'} a day"))
    plots.finish(total, plots.label("entry_gain_total"))
    return plots.caption(figure, "entry gain", "free riding")


def _segments(plots: TimePlots) -> Figure:
    figure, panels = style.panels("How each segment fares", columns=3)
    figure.set_figwidth(12)
    for axes, column in zip(panels, ("adoption", "cost", "entry_gain"), strict=True):
        for own, look in style.segment_lines(plots.scenario, column).items():
            plots.line(axes, own, **look)
        plots.finish(axes, plots.label(column), legend=False)
    style.as_shares(panels[0])
    entries = panels[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside right center", title="segment")
    return plots.caption(figure, "entry gain")


def _dslm_savings(plots: TimePlots) -> Figure:
    figure, (axes,) = style.panels("Saving against all holding")
    table = plots.metrics
    hold = table["all_hold_cost"].abs().replace(0, nan)
    shares = {f"{n}_saving": table[f"{n}_saving"] / hold for n in ("realised", "twin", "possible")}
    plots = replace(plots, metrics=table.assign(**shares))
    plots.line(axes, "realised_saving", style.COOPERATION, "in this run, before fees")
    plots.line(axes, "twin_saving", style.GREY, "if nobody adopted", ls="-.")
    label = "strict turns, only where there is a dilemma"
    plots.line(axes, "possible_saving", style.EVERYONE, label, ls="--", lw=1)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    plots.finish(axes, "share of the day's cost")
    return plots.caption(figure, "hold, give way", "dilemma")


def _dslm_peak(plots: TimePlots) -> Figure:
    figure, (axes,) = style.panels("A group's peak demand")
    plots.line(axes, "peak_kw", style.COOPERATION, "in this run")
    plots.line(axes, "all_hold_peak_kw", style.EVERYONE, "when all hold", ls="--", lw=1)
    plots.finish(axes, plots.label("peak_kw"))
    return plots.caption(figure)


def _who_saves(plots: TimePlots) -> Figure:
    figure, (axes,) = style.panels("Who saves")
    _by_type(plots, axes, "saving")
    axes.axhline(0, color=style.GREY, lw=1)
    plots.finish(axes, plots.label("saving"))
    meaning = (
        "Homes differ, so each is measured against its own bill when all hold. While adopters or "
        "non-adopters are few, their line is mostly the luck of which homes they are."
    )
    return plots.caption(figure, first=meaning)
