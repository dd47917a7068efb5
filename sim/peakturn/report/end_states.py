"""Where populations end: the basins, the tipping share and the exact chain."""

from __future__ import annotations

from collections.abc import Iterator
from math import copysign, floor, isnan
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from peakturn.execution.end_states import LOST, UNSETTLED, WON
from peakturn.games.pst_away import all_hold_cost, crowd_of
from peakturn.population.adoption import adoption_of
from peakturn.population.fees import pays_adopters
from peakturn.report import style
from peakturn.report.alternatives import in_words
from peakturn.report.limit import approximation_notes
from peakturn.report.simplex import draw_simplex, leading, note_omitted, position, side_shares
from peakturn.report.topic import Topic
from peakturn.report.words import amount, interval, listed, percent, supported
from peakturn.scenario import Scenario
from peakturn.scenario.checks import is_crowd
from peakturn.summary.crossings import last_crossing
from peakturn.summary.estimates import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from peakturn.commands.basins import Basins
    from peakturn.commands.exact import Exact
    from peakturn.commands.tipping import Tipping


_LEAST_SAVING, _MOST_ENDS, _MOST_DOTS, _LEAST_CHANCE_LABELLED = 0.01, 20, 5000, 0.05
_VERDICT_COLOURS = {WON: style.COOPERATION, LOST: style.VERMILLION, UNSETTLED: style.GREY}
_COST = "real cost per household and day"
_AREA = 500  # of a certain state's dot, in square points
_CHANCE_LABEL: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "center"}


def _basins_answer(result: Basins) -> Iterator[str]:
    summary, ended = result.summary, result.starts["verdict"].value_counts()
    households = f"{summary['households']:,}" if summary["households"] else "infinitely many"
    yield (
        f"With {households} households, turn-taking won from {ended.get(WON, 0):,} of "
        f"{summary['starts']:,} random starts, or "
        f"{in_words(Estimate(summary['turn_taking'], summary['interval']), percent)}."
    )
    rest = {LOST: "had settled without it", UNSETTLED: "had not yet settled"}
    if said := [f"{ended[verdict]:,} {rest[verdict]}" for verdict in rest if verdict in ended]:
        yield f"At time {summary['horizon']:,g}, {listed(said)}."
    yield f"Over all starts, {_outcome(summary)}."


def _outcome(summary: dict[str, Any]) -> str:
    first, second = (amount(cost) for cost in summary["cost"])
    pays = f"side 1 pays {first} a day, against {second} for side 2"
    pays = f"a household pays {first} a day" if first == second else pays
    return f"cooperation is then {summary['cooperation']:.1%}, and {pays}"


def _basins_notes(result: Basins) -> Iterator[str]:
    yield from _held_share_notes(result._given, result.scenario)
    if pays_adopters(result.scenario):
        yield "The costs are after any payments from others to adopters, which are no saving."
    yield from _shared_notes(result)


def _tipping_answer(result: Tipping) -> Iterator[str]:
    summary, full = result.summary, result.curve.iloc[-1]
    where = "With finite populations" if summary["finite"] else "With infinitely many households"
    enough = f"at least {_fine_percent(summary['target'])} of {summary['starts']:,} random starts"
    if summary["share"] is None:
        yield (
            f"{where}, no adopter share tips the market: turn-taking must win from {enough}, "
            f"and at full adoption it wins from {percent(full['turn_taking'])}."
        )
    else:
        yield f"{where}, {_tipping_words(summary)}: from there on, turn-taking wins from {enough}."
    if full["low"] < summary["target"] <= full["high"]:
        yield "These starts cannot show whether even full adoption is enough; use more."
    yield from _unsettled(summary, result.curve)
    if is_crowd(result.scenario):
        yield from _half_the_saving(result.scenario, result.curve)
    elif summary["setback"]:
        yield "More adopters do not always help."


def _tipping_words(summary: dict[str, Any]) -> str:
    share, ends = supported(Estimate(summary["share"], tuple(summary["interval"])))
    tips = f"tips at {_fine_percent(share)} adoption" if share else "needs no adopters"
    return f"the market {tips}{interval(ends, _fine_percent)}"


def _tipping_findings(result: Tipping) -> Iterator[str]:
    summary, by_share = result.summary, result.curve.set_index("share")
    if summary["setback"]:
        fewer, more = (
            f"{percent(by_share['turn_taking'][share])} of starts at {_fine_percent(share)}"
            for share in summary["setback"]
        )
        yield f"Turn-taking wins from {fewer} adoption, but from {more}."
    for first, last in summary["windows"]:
        span = _fine_percent(first) + ("" if first == last else f" to {_fine_percent(last)}")
        is_sure = (by_share.loc[first:last, "low"] >= summary["target"]).any()
        doubt = "" if is_sure else ", though that is within sampling error"
        yield f"It reaches the target in a lower window, at {span} adoption{doubt}."


def _unsettled(summary: dict[str, Any], curve: pd.DataFrame) -> Iterator[str]:
    """Say so if the answer hangs on starts that had not ended."""
    at_best = curve.assign(at_best=curve["turn_taking"] + curve["unsettled"] + 1e-12)
    share = last_crossing(at_best, "at_best", summary["target"])[1]
    if not isnan(share) and share != summary["share"]:
        yield (
            f"If the starts still on their way at time {summary['horizon']:,g} all won, it would "
            f"tip at about {percent(float(f'{share:.2g}'))}; try a longer horizon."
        )


def _half_the_saving(scenario: Scenario, curve: pd.DataFrame) -> Iterator[str]:
    """From a tipping curve, whose last row is full adoption."""
    hold, full = all_hold_cost(scenario), curve["cost"].iloc[-1]
    if hold - full < _LEAST_SAVING:
        return
    is_reached = (curve["cost"] <= (hold + full) / 2)[::-1].cummin()[::-1]
    at = curve[is_reached].iloc[0]
    who = f", where adopters pay {at['cost_adopters']:.3g} and others {at['cost_non_adopters']:.3g}"
    yield f"A household pays {full:.3g} a day at full adoption, against {hold:.3g} when all hold."
    yield (
        f"Half of that saving is there from {percent(at['share'])} adoption on"
        f"{who if 0 < at['share'] < 1 else ''}."
    )


def _fine_percent(share: float) -> str:
    return f"{100 * share:.{6 if share > 0.999 else 4}g}%"


def _tipping_notes(result: Tipping) -> Iterator[str]:
    given, used = result._given.adoption, result.scenario.adoption
    if (given.kind, given.share) != (used.kind, used.share):
        replaced = "adoption.share" if given.kind == used.kind else f"{given.kind} adoption"
        yield f"Each adopter share is tried in turn and held fixed, in place of {replaced}."
    yield from _shared_notes(result)


def _exact_answer(result: Exact) -> Iterator[str]:
    summary = result.summary
    who, chance = f"{summary['households']} households", _fine_percent(summary["turn_taking"])
    if is_split := bool(_exact_tables(result)):
        yield f"Even under mutation, {who} go one of {len(summary['ends']):,} ways, and stay there."
    elif summary["stationary"]:
        yield f"Under mutation, {who} take turns for {chance} of the time in the long run."
    elif summary["absorbed"] > 1 - 1e-9:
        yield f"The chance that {who} end up taking turns is {chance}."
        yield f"They settle after a mean time of {summary['mean_time']:.4g}."
    else:
        yield f"In the long run, the chance of finding {who} taking turns is {chance}."
        yield f"With a chance of {_fine_percent(1 - summary['absorbed'])} they never stand still."
    yield f"{'Over all those ways' if is_split else 'On average'}, {_outcome(summary)}."
    if not adoption_of(result.scenario).is_prescribed:
        yield (
            f"Adoption is {summary['adoption']:.1%} on average, and the chance that the "
            f"device has taken over every household is {_fine_percent(summary['takeover'])}."
        )
    if outlay := summary["outlay"]:
        yield f"Those costs are after payments from others, of {outlay:.4g} a household and day."
    elif total := summary["outlay_total"]:
        yield f"Until its payments stop, others pay {total:.4g} a household on average."


def _exact_tables(result: Exact) -> dict[str, pd.DataFrame]:
    if not (result.summary["stationary"] and len(result.summary["ends"]) > 1):
        return {}
    titles = {"chance": "chance", "adoption": "adoption", "turn_taking": "time taking turns"}
    ends = pd.DataFrame(result.summary["ends"][:_MOST_ENDS])[list(titles)]
    return {"The likeliest ways to go": ends.map(_fine_percent).rename(columns=titles)}


def _exact_notes(result: Exact) -> Iterator[str]:
    if result.scenario.adoption.incentive and not adoption_of(result.scenario).is_prescribed:
        yield "The chain has no steps, so the incentive stops the moment that enough have adopted."
    can_follow = not adoption_of(result._given).schedule
    for note in _held_share_notes(result._given, result.scenario):
        yield note + " With --follow-adoption, households join and leave." * can_follow
    yield from _shared_notes(result)


def _held_share_notes(given: Scenario, used: Scenario) -> Iterator[str]:
    if (kind := given.adoption.kind) != used.adoption.kind:
        share = used.adoption.share
        shown = list(share) if isinstance(share, tuple) else f"{share:g}"
        yield f"The adopter share is held at its start, {shown}, in place of {kind} adoption."


def _shared_notes(result: Basins | Tipping | Exact) -> Iterator[str]:
    """What was switched off, what counts as winning, and where the limit is an approximation."""
    given, scenario, summary = result._given, result.scenario, result.summary
    if given.learning.mutation != scenario.learning.mutation:
        yield f"Mutation ({given.learning.mutation:g}) is switched off, so that starts can end."
    if given.changes:
        yield "The scenario's changes are left out: the settings stay as they start."
    if not (most := summary["most_cooperation"]):
        yield "No two strategies in play cooperate, so turn-taking cannot win."
    elif most < 0.9995:
        yield (
            f"No two strategies in play reach more than {most:.1%} cooperation, so turn-taking "
            f"has won above {summary['threshold'] * most:.1%}."
        )
    if most and is_crowd(scenario):
        yield from _room_to_ride_free(scenario)
    if summary.get("approximation"):
        yield from approximation_notes(scenario)


def _room_to_ride_free(scenario: Scenario) -> Iterator[str]:
    """A start has won only if nearly all take turns, which a crowd need not do."""
    crowd = crowd_of(scenario)
    if 0 < (riders := 2 * floor(crowd.room) - crowd.size) < crowd.size:
        yield (
            f"{riders} of a group's {crowd.size} homes can always hold without making a time dear"
            f"{', but for the noise' * bool(crowd.noise)}. Free riders do not count as "
            "cooperating, so a market can save much and not have won. Read its cost, or lower "
            "--threshold."
        )


def _basins_figures(result: Basins) -> dict[str, Figure]:
    drawn = {"starts": _starts(result), "ends": _ends(result)}
    if lines := style.segment_lines(result.scenario):
        title = f"What each segment pays at time {result.summary['horizon']:,g}"
        drawn["segments"], (axes,) = style.panels(title)
        for column, look in lines.items():
            if len(costs := result.starts[column].dropna()):
                axes.ecdf(costs, **look)
        axes.set(xlabel=_COST, ylabel="share of starts that end below it")
        axes.legend(**style.BESIDE)
    return drawn


def _starts(result: Basins) -> Figure:
    names, starts = result.scenario.game.strategies, result.starts.head(_MOST_DOTS)
    figure, sides = style.panels("Random starts, by whether turn-taking won", columns=2)
    for side, axes in enumerate(sides, start=1):
        draw_simplex(axes, names, f"Side {side}")
        for verdict, colour in _VERDICT_COLOURS.items():
            shares = side_shares(starts[starts["verdict"] == verdict], names, side, "initial")
            x, y = position(shares).T
            axes.scatter(x, y, s=8, color=colour, linewidth=0, label=verdict)
    sides[1].legend(**style.BESIDE, markerscale=2)
    return figure


def _ends(result: Basins) -> Figure:
    names = leading(result.scenario, result.starts)
    title = f"Strategy shares at time {result.summary['horizon']:,g}"
    figure, sides = style.panels(title, columns=2, sharey=True)
    labels = [f" {name}" for name in names]
    colours = list(style.strategy_colours(names).values())
    for side, axes in enumerate(sides, start=1):
        shares = side_shares(result.starts, names, side).clip(0, 1)
        axes.hist(shares, np.linspace(0, 1, 11).tolist(), color=colours, label=labels, linewidth=0)
        axes.set(title=f"Side {side}", xlabel="share of the side")
    sides[0].set_ylabel("starts")
    sides[1].legend(**style.BESIDE)
    return note_omitted(figure, result.scenario)


def _tipping_figures(result: Tipping) -> dict[str, Figure]:
    curve, summary = result.curve, result.summary
    verdict = "no share tips the market" if summary["share"] is None else _tipping_words(summary)
    figure, (axes,) = style.panels(verdict.capitalize())
    share, colour = curve["share"], style.COOPERATION
    axes.plot(share, curve["turn_taking"], ".-", color=colour, label="turn-taking won")
    axes.fill_between(share, curve["low"], curve["high"], color=colour, alpha=0.2, lw=0)
    if curve["unsettled"].any():
        axes.plot(share, curve["unsettled"], color=style.GREY, lw=1, label="unsettled")
    axes.axhline(summary["target"], color=style.BLACK, ls=":", lw=1, label="target")
    if summary["share"] is not None:
        axes.axvline(summary["share"], color=style.ADOPTERS, label="tipping share")
        axes.axvspan(*summary["interval"], color=style.ADOPTERS, alpha=0.15, lw=0)
    for n, window in enumerate(summary["windows"]):
        axes.axvspan(*window, color=style.SKY, alpha=0.4, label="" if n else "lower window")
    axes.set(xlabel="adopter share", ylabel="share of starts", ylim=(-0.02, 1.02))
    style.in_percent(axes.xaxis, axes.yaxis)
    axes.legend(loc="best")
    meaning = f"Each share has {summary['starts']:,} starts, and a 95% band."
    style.caption(figure, f"{meaning} {style.source(result.scenario)}")
    drawn = {"tipping": figure}
    if lines := style.segment_lines(result.scenario):
        drawn["segments"], (axes,) = style.panels("What each segment pays in the end")
        for column, look in lines.items():
            axes.plot(share, curve[column], marker=".", **look)
        axes.set(xlabel="adopter share", ylabel=_COST)
        style.in_percent(axes.xaxis)
        axes.legend(**style.BESIDE)
    return drawn


def _exact_figures(result: Exact) -> dict[str, Figure]:
    names, summary = leading(result.scenario, result.states), result.summary
    what = "Chance of ending" if summary["absorbed"] > 1 - 1e-9 else "Long-run share of time"
    title = f"{what} in each state, with {summary['households']} households"
    figure, sides = style.panels(title, columns=2)
    for side, axes in enumerate(sides, start=1):
        draw_simplex(axes, names, f"Side {side}")
        columns = [f"share_{side}_{name}" for name in names]
        states = result.states.round(dict.fromkeys(columns, 9)).groupby(columns)["chance"].sum()
        xs, ys = position(states.index.to_frame().to_numpy(float)).T
        axes.scatter(xs, ys, s=_AREA * states, color=style.BLUE, alpha=0.6, linewidth=0)
        for x, y, chance in zip(xs, ys, states, strict=True):
            if chance >= _LEAST_CHANCE_LABELLED:
                inwards = 0, copysign(6 + (_AREA * chance) ** 0.5 / 2, -y)
                axes.annotate(f"{chance:.0%}", (x, y), inwards, size="x-small", **_CHANCE_LABEL)
    drawn = {"states": note_omitted(figure, result.scenario)}
    if lines := style.segment_lines(result.scenario):
        drawn["segments"], (axes,) = style.panels("What each segment pays in the long run")
        for column, look in reversed(lines.items()):
            mean = result.states["chance"] @ result.states[column]
            axes.barh(look["label"], mean, color=look["color"])
        axes.set_xlabel(f"mean {_COST}")
    return drawn


BASINS = Topic(
    answer=_basins_answer,
    notes=_basins_notes,
    draw=_basins_figures,
    figures=("ends", "starts", "segments"),
)
TIPPING = Topic(
    answer=_tipping_answer,
    findings=_tipping_findings,
    notes=_tipping_notes,
    draw=_tipping_figures,
    figures=("tipping", "segments"),
)
EXACT = Topic(
    answer=_exact_answer,
    tables=_exact_tables,
    notes=_exact_notes,
    draw=_exact_figures,
    figures=("states", "segments"),
)
