"""Games with strategies: whether turn-taking took hold, who paid for it, and DSLM days."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, isnan, nan, sqrt
from typing import TYPE_CHECKING, Any

import pandas as pd

from peakturn.games.pst_away import all_hold_cost
from peakturn.population.fees import pays_adopters
from peakturn.report import style
from peakturn.report.glossary import explain, strategy_words, terms_of
from peakturn.report.simplex import leading
from peakturn.report.topic import OVER_TIME, ReportPart
from peakturn.report.words import (
    a_day,
    amount,
    in_brackets,
    interval,
    money_of,
    number,
    outlay_words,
    percent,
    quantity,
    supported,
    whole_percent,
    with_unit,
)
from peakturn.scenario import Scenario
from peakturn.scenario.derived import group_size, strategies_in_play
from peakturn.scenario.kinds import kind_of
from peakturn.summary.entry import Entry, entry_of
from peakturn.summary.estimates import ROUNDING, Estimate
from peakturn.summary.noise import Moment, Noise
from peakturn.summary.outlay import Outlay
from peakturn.summary.parts import Columns, Extent
from peakturn.summary.turn_taking import (
    TAKEN_HOLD,
    DslmSavings,
    TurnTaking,
    against_all_holding,
    reachable_cooperation,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from peakturn.commands.run import RunResult


_VERDICTS = ((TAKEN_HOLD, "took hold"), (0.1, "took hold in part"), (-1, "did not take hold"))
_DROPPED = 0.1  # Adoption that ends so far below its highest has fallen.
_ALL_HOLD = "if all held to their usual times"
_NEARLY = 1.2  # A worst-hit group's loss that is under so many times the mean is no news.


def _took_hold(result: RunResult) -> Iterator[str]:
    run, end, turns = result._parts[Extent], result._parts[Columns], result._parts[TurnTaking]
    cooperation, most = end["cooperation"].value, turns.most_cooperation
    if most == cooperation == 0:
        yield "Turn-taking cannot take hold: no two of the strategies in play take turns."
        return
    verdict = next(words for least, words in _VERDICTS if cooperation > least * most)
    if 0 < (turns.took_hold or 0) < run.replicates:
        verdict = f"took hold in {turns.took_hold:,} of {run.replicates:,} replicates"
    adoption = end["adoption"].value
    highest = result.metrics.groupby("step")["adoption"].mean().max()
    are_pairs = group_size(result.scenario) == 2 and DslmSavings not in result._parts
    share, ends = supported(end["cooperation"], (0, 1))
    state = (
        f"{whole_percent(share)} of {'pairs' if are_pairs else 'households'} take turns"
        f"{interval(ends, whole_percent)}"
    )
    if most < 0.9995:
        verdict += " where it can" * (verdict == "took hold")
        state += f", of the {whole_percent(most)} that these strategies allow"
    if adoption:
        state += f", and {whole_percent(adoption)} of households have the device"
    if highest - adoption > _DROPPED:
        state += f", down from {whole_percent(highest)}"
    yield f"Turn-taking {verdict}: at the end, {state}."


def _daily_cost(result: RunResult) -> Iterator[str]:
    end, most = result._parts[Columns], result._parts[TurnTaking].most_cooperation
    hold = all_hold_cost(result.scenario)
    is_in_vain = end["cooperation"].value > most / 2 and end["cost"].value > hold
    against = "as" if abs(end["cost"].value - hold) <= ROUNDING else f"against {hold:.4g}"
    cost = f"household pays {a_day(end['cost'])}, {against} {_ALL_HOLD}."
    yield f"Even so, a {cost}" if is_in_vain else f"A {cost}"


def _who_paid(result: RunResult) -> Iterator[str]:
    subsidy, loss = result._parts[Entry].subsidy, result._parts[Noise].clear_loss
    money = money_of(result)
    if not result.metrics["adoption"].any():
        yield "Nobody adopted, so nobody paid for the device or rode free on it."
    elif not subsidy.is_measured:
        yield "What adopters gained or lost by the device was not measured."
    elif subsidy.value <= ROUNDING:
        yield "Adopters never paid more, on average, than they would if nobody had adopted."
    elif not loss:
        yield (
            "It is not clear that adopters paid for the device: their worst loss, "
            f"{amount(subsidy.value, money)} a day, is within the noise{_of_one_run(result)}."
        )
    else:
        size = a_day(Estimate(loss.amount), money)
        size = f"up to {a_day(subsidy, money)}" if _is_the_worst(result, loss) else size
        yield f"Adopters paid {size} more than if nobody had adopted, {_at(loss)}."


def _answer(result: RunResult) -> Iterator[str]:
    yield from _who_paid(result)
    gains = {name: gain for name, gain in _segment_gains(result).items() if gain}
    ends = dict.fromkeys(end(gains, key=lambda name: gains[name]) for end in (min, max) if gains)
    if said := [
        f"{amount(abs(gains[name]))} a day {'less' if gains[name] > 0 else 'more'} in “{name}”"
        for name in ends
    ]:
        yield f"By segment, adopters end up paying {' and '.join(said)} than if nobody had adopted."


def _follow_ups(result: RunResult) -> Iterator[str]:
    if result._parts[Noise].clear_loss:
        yield _break_even(result)
    if clear := result._parts[Noise].clear_free_riding:
        yield (
            f"Non-adopters rode free: they saved up to {amount(clear.amount, money_of(result))} a "
            f"day more than adopters, {_at(clear)}."
        )
    if result.metrics["adoption"].any():
        yield from _saving(result)


def _adopter_findings(result: RunResult) -> Iterator[str]:
    entry, noise = result._parts[Entry], result._parts[Noise]
    loss, worst = noise.clear_loss, noise.clear_worst_loss
    if loss and not _is_the_worst(result, loss):
        time = entry.worst_entry_time.value
        yield f"A larger loss to adopters, at time {time:g}, is within the noise."
    if worst and not (loss and worst.amount < _NEARLY * loss.amount):
        yield (
            "The adopters of the worst-hit side or segment paid "
            f"{amount(worst.amount, money_of(result))} a day more than if nobody had adopted, "
            f"{_at(worst)}."
        )
    if entry.peak_free_riding.value > ROUNDING and not noise.clear_free_riding:
        yield "No free riding stands out: non-adopters' lead over adopters stayed within the noise."


def _break_even(result: RunResult) -> str:
    entry, is_single = result._parts[Entry], result._parts[Extent].replicates == 1
    if not entry.break_even_time.is_measured:
        return "Adopters had not broken even by the end."
    if not result._parts[Noise].clear_later_gain:
        return "Adopters' loss has ended, but any gain since is within the noise."
    payback = entry.payback_time.value
    if is_single and DslmSavings in result._parts:
        return (
            f"Adopters later broke even{'' if isnan(payback) else ', and won back their losses'}, "
            "but one run cannot say when."
        )
    adoption, later = entry.break_even_adoption, f"had won back their losses by time {payback:g}"
    return (
        f"{'In this run, adopters' if is_single else 'Adopters'} broke even at "
        f"{adoption.value:.0%} adoption{interval(adoption.interval, '{:.0%}'.format)}, and "
        f"{'had not won back their losses by the end' if isnan(payback) else later}."
    )


def _saving(result: RunResult) -> Iterator[str]:
    saving, money = result._parts[Outlay].net_saving, money_of(result)
    net = " and net of the outlay" * bool(result._parts[Outlay].outlay_total.value)
    if not saving.is_measured:
        return
    margin = saving.margin if saving.interval else result._parts[Noise].saving_margin
    if abs(saving.value) <= ROUNDING:
        yield f"Over the whole run{net}, households paid the same as if nobody had adopted."
    elif sign := Estimate.around(saving.value, margin).sign:
        yield (
            f"Over {'the' if saving.interval else 'this'} whole run{net}, a household paid "
            f"{a_day(saving.times(sign), money)} {'less' if sign > 0 else 'more'} than if nobody "
            "had adopted."
        )
    else:
        yield (
            f"The device's mean saving over the whole run{net}, {a_day(saving, money)}, "
            f"is within the noise{_of_one_run(result)}."
        )


def _segment_gains(result: RunResult) -> dict[str, float]:
    """By segment, its adopters' entry gain at the end, which is 0 if it is within the noise."""
    end, gains = result._parts[Columns], {}
    for segment in result.scenario.population.segments:
        if (gain := end[f"segment_{segment.name}_entry_gain"]).is_measured:
            adopters = segment.share * end[f"segment_{segment.name}_adoption"].value
            margin = result._parts[Noise].entry_gain_margin / sqrt(adopters / end["adoption"].value)
            is_clear = gain.is_clear and Estimate.around(gain.value, margin).is_clear
            gains[segment.name] = supported(gain).value * is_clear
    return gains


def _segment_tables(result: RunResult) -> dict[str, pd.DataFrame]:
    gains, rows = _segment_gains(result), []
    for segment in result.scenario.population.segments:
        row = {"segment": segment.name}
        for name in ("adoption", "cost", "entry_gain"):
            estimate = supported(result._parts[Columns][f"segment_{segment.name}_{name}"])
            is_noise = name == "entry_gain" and gains.get(segment.name) == 0
            cell = in_brackets(estimate, partial(number, name))
            row[with_unit(name)] = cell + ", within the noise" * (is_noise and bool(estimate.value))
        rows.append(row)
    brackets = " (95% intervals in brackets)" * (result.summary["replicates"] > 1)
    return {f"Each segment at the end{brackets}": pd.DataFrame(rows)} if rows else {}


def _is_the_worst(result: RunResult, loss: Moment) -> bool:
    return loss.time == result._parts[Entry].worst_entry_time.value


def _at(moment: Moment) -> str:
    return f"at {moment.adoption:.0%} adoption (time {moment.time:g})"


def _of_one_run(result: RunResult) -> str:
    return " of one run" if result._parts[Extent].replicates == 1 else ""


def _dslm_answer(result: RunResult) -> Iterator[str]:
    scenario, end, savings = result.scenario, result._parts[Columns], result._parts[DslmSavings]
    if (realised := savings.realised_saving).is_measured and abs(realised.value) > ROUNDING:
        has_fees = scenario.adoption.fee or any(change.fee for change in scenario.changes)
        line = "Before fees, households" if has_fees or pays_adopters(scenario) else "Households"
        line += f" {_save(realised)} of what they would pay {_ALL_HOLD}"
        if savings.twin_saving.is_measured and end["adoption"].value:
            twin = _save(savings.twin_saving)
            line += f"; with no device they would {'too' if twin == _save(realised) else twin}"
        yield f"{line}."
    days, cost, peak = savings.market_days, savings.all_hold_cost, savings.all_hold_peak_kw
    line = (
        f"{f'Over the last {days} market days' if days > 1 else 'At the end'}, a household pays "
        f"{a_day(end['cost'], money_of(result), 4)} and a group's peak is "
        f"{quantity('peak_kw', end['peak_kw'])}"
    )
    is_same = abs(end["cost"].value - cost) + abs(end["peak_kw"].value - peak) <= ROUNDING
    against = "as" if is_same else f"against {amount(cost, digits=4)} and {amount(peak, 'kW')}"
    yield f"{line}, {against} {_ALL_HOLD}."


def _dslm_findings(result: RunResult) -> Iterator[str]:
    savings = result._parts[DslmSavings]
    if not (realised := savings.realised_saving).is_measured:
        return
    share, possible = savings.dilemma_share, savings.possible_saving
    counted = f"{savings.group_days:,} {_groups(savings)}"
    if savings.group_days == 1:
        line = f"The day is a dilemma: strict turns would save {percent(possible)}."
        yield line if share else "The day is no dilemma."
    elif share:
        yield (
            f"Of {counted}, {share:.1%} face a dilemma. Strict turns in those alone, with all "
            f"others holding, would save {percent(possible)} of the whole bill."
        )
    else:
        yield f"None of {counted} faces a dilemma."
    if realised.value > possible + ROUNDING:
        where = "where there is no dilemma" if share < 1 else "in other patterns than strict turns"
        yield f"That is no upper limit on savings, as giving way can also lower costs {where}."
    yield from unmoved(savings.unmoved_share)


def unmoved(share: float) -> Iterator[str]:
    if share > 0:
        yield (
            f"Where there is a dilemma, {percent(share)} of the homes never move: the best plan "
            "leaves their side's giving way to the others."
        )


def _dslm_notes(result: RunResult) -> Iterator[str]:
    savings = result._parts[DslmSavings]
    if not result._parts[TurnTaking].most_cooperation:
        yield "Here households only copy set strategies. In peakturn train they learn schedules."
    elif result._parts[Extent].replicates == 1 and result._parts[Columns]["adoption"].value:
        yield "This is one run. On DSLM days, runs can end far apart; set replicates to see it."
    if unsettled := savings.unsettled_best_replies:
        yield (
            f"In {percent(unsettled)} of {_groups(savings)}, homes' selfish schedules kept "
            "changing in reply to each other. There, holding means the last of them."
        )


def _groups(savings: DslmSavings) -> str:
    return "group-days" if savings.market_days > 1 else "groups"


def _save(share: Estimate) -> str:
    verb, size = ("lose", share.times(-1)) if share.value < -ROUNDING else ("save", share)
    size = supported(size)
    spread = interval(size.interval, percent)
    if share.margin > ROUNDING and not share.is_clear:
        spread = spread.replace(")", ", so within the noise)")
    return f"{verb} {percent(size.value)}{spread}"


def _paid(result: RunResult) -> Iterator[str]:
    return outlay_words(result._parts[Outlay].outlay_total, money_of(result))


@dataclass(frozen=True)
class TimePlots:
    scenario: Scenario
    metrics: pd.DataFrame
    money: str | None = None
    break_even: tuple[float, str] | None = None  # its time and its label

    def line(self, axes: Axes, column: str, color: str, label: str = "", **look: Any) -> None:
        style.mean_line(axes, self.metrics, "time", column, color=color, label=label, **look)

    def finish(self, axes: Axes, unit: str, legend: bool = True) -> None:
        axes.set(xlabel="time", ylabel=unit)
        if not axes.lines:
            empty = "no adopters, or not measured"
            axes.text(0.5, 0.5, empty, ha="center", color=style.GREY, transform=axes.transAxes)
            return
        if legend and (labels := axes.get_legend_handles_labels()[1]):
            columns = len(labels) if sum(map(len, labels)) < 48 else ceil(len(labels) / 2)
            style.legend_below(axes, columns)
        style.mark_changes(axes, self.scenario)
        if self.break_even:
            style.mark(axes, *self.break_even)

    def label(self, name: str) -> str:
        return style.axis_label(name, self.money)

    def caption(self, figure: Figure, *terms: str, first: str = "") -> Figure:
        meanings = terms_of(self.scenario)
        terms += ("break-even", "time") if self.break_even else ("time",)
        source = style.source(self.scenario, self.metrics["replicate"].nunique())
        style.caption(figure, f"{first}\n{explain(meanings, *terms)}\n{source}")
        return figure


def _episode_figures(result: RunResult) -> dict[str, Figure]:
    plots = _time_plots(result, result.metrics)
    return {"costs": _costs(plots)} | _of_learning(plots, result.summary["most_cooperation"])


def _dslm_figures(result: RunResult) -> dict[str, Figure]:
    table = against_all_holding(result._parts[DslmSavings]._days, result.metrics)
    plots = _time_plots(result, table, is_typical=result.summary["replicates"] > 1)
    drawn = {"savings": _dslm_savings(plots), "peak": _dslm_peak(plots), "costs": _who_saves(plots)}
    return drawn | _of_learning(plots, result.summary["most_cooperation"])


def metric_figures(scenario: Scenario, metrics: pd.DataFrame) -> dict[str, Figure]:
    """From metrics that have no noise, such as the limit's."""
    entry = entry_of(metrics, scenario.seed)
    plots = TimePlots(scenario, metrics, None, _break_even_mark(entry, entry.subsidy.value > 1e-6))
    most = reachable_cooperation(scenario, metrics["step"].max())
    return {"costs": _costs(plots)} | _of_learning(plots, most)


def _time_plots(result: RunResult, metrics: pd.DataFrame, is_typical: bool = True) -> TimePlots:
    noise = result._parts[Noise]
    is_clear = bool(noise.clear_loss and noise.clear_later_gain)
    break_even = _break_even_mark(result._parts[Entry], is_clear, is_typical)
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


def _break_even_mark(
    entry: Entry, is_clear: bool, is_typical: bool = True
) -> tuple[float, str] | None:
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
    style.in_percent(axes.yaxis)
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


TURN_TAKING = ReportPart(answer=_took_hold)
DAILY_COST = ReportPart(answer=_daily_cost, draw=_episode_figures, figures=OVER_TIME)
ADOPTERS = ReportPart(
    answer=_answer, follow_ups=_follow_ups, findings=_adopter_findings, tables=_segment_tables
)
DSLM_DAYS = ReportPart(
    answer=_dslm_answer,
    findings=_dslm_findings,
    notes=_dslm_notes,
    draw=_dslm_figures,
    figures=(*OVER_TIME, "savings"),
)
OUTLAY = ReportPart(
    applies=pays_adopters,
    answer=_paid,
    glossary={"outlay": "What others pay adopters, as an incentive or a negative fee."},
)
