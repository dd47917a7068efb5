"""What the load did to the transformers and cables."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from peakturn.metrics import metric
from peakturn.report import style
from peakturn.report.days import (
    PAST_ANY_LIFE,
    adoption_varies,
    both_lines,
    by_adoption,
    extreme,
    from_the_runs_days,
    has_curve,
    has_other_twin,
    last_days,
    points_explained,
    run_caption,
)
from peakturn.report.topic import ReportPart
from peakturn.report.words import (
    amount,
    quantity,
    supported,
    whole_percent,
)
from peakturn.scenario import Scenario
from peakturn.scenario.derived import fleet_of
from peakturn.scenario.feeder import FeederSettings
from peakturn.scenario.heat import SAME_AIR
from peakturn.scenario.market import TYPICAL
from peakturn.street.feeders.feeder import build_feeder
from peakturn.summary.by_adoption import Overload, Unsolved
from peakturn.summary.crossings import HOURS, OUTSIDE
from peakturn.summary.estimates import ROUNDING, Estimate
from peakturn.summary.parts import DAYS_A_YEAR, Columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from peakturn.commands.run import RunResult


_HOTTEST_IN_NORMAL_USE = 120  # °C, by IEC 60076-7


class WorstDay(NamedTuple):
    """The day of the highest loading in any group and replicate."""

    kw: float  # below 0 if it is sent out; by phase, three times the most loaded phase's
    time: str  # its date and time, which may be after midnight
    load: pd.DataFrame
    rating_kva: float
    rating_kw: float
    name: str  # of its transformer, in a fleet


def feeder_of(scenario: Scenario) -> FeederSettings:
    assert scenario.feeder
    return scenario.feeder


def _worst_day(result: RunResult, is_twin: bool = False) -> WorstDay:
    days, feeder = result._totals["_worst_day"], result._parts[Overload]._feeder
    days = days[days["is_twin"] == is_twin]
    worst = days.iloc[int((days["kw"].abs() / feeder.rating_kw[days["group"]]).argmax())]
    market = result.scenario.market
    later = (market.first_slot + int(worst["slot"])) // market.slots
    date = np.datetime64(worst["day"]) + np.timedelta64(later, "D")
    time = f"{date} at {market.clock(worst['slot'])}"
    group, fleet = int(worst["group"]), fleet_of(result.scenario)
    load, name = days[days["replicate"] == worst["replicate"]], fleet.names[group] if fleet else ""
    ratings = float(feeder.rating_kva[group]), float(feeder.rating_kw[group])
    return WorstDay(float(worst["kw"]), time, load, *ratings, name)


def _feeder_answer(result: RunResult) -> Iterator[str]:
    if Unsolved in result._parts:
        yield (
            f"At step {result._parts[Unsolved].unsolved_step:,} the power flow has no solution: "
            "the network cannot carry the load."
        )
    scaled = from_the_runs_days(result)
    yield from (_at_worst(result), _time_over(result, scaled))
    if result.summary.get(OUTSIDE, 0) > result.summary[HOURS] + ROUNDING:
        yield (
            "Counting its cables and voltages too, the average group is outside its limits for "
            f"{hours_a_year(result._parts[Columns][OUTSIDE])}{scaled}."
        )


def _at_worst(result: RunResult) -> str:
    """The highest loading, and each limit of a network that is passed."""
    worst, feeder = _worst_day(result), feeder_of(result.scenario)
    which = f"the transformer {worst.name}" if worst.name else "a transformer"
    said = (
        f"At worst, {'one phase of ' * feeder.phases}{which} carries "
        f"{abs(worst.kw) / worst.rating_kw:.0%} of its rating{' in reverse' * (worst.kw < 0)}"
    )
    if has_other_twin(result):
        twin = _worst_day(result, is_twin=True)
        where = f" at {twin.name}" * (twin.name != worst.name)
        said += f", against {abs(twin.kw) / twin.rating_kw:.0%}{where} with no device"
    passed, (low, high) = [], feeder.voltage_limits
    if (loading := extreme(result, "cable_loading")) > 1:
        passed.append(f"a cable carries {loading:.0%} of its rated current")
    if (voltage := extreme(result, "lowest_voltage")) < low:
        passed.append(f"a home's voltage falls to {voltage:.3f} per unit (the limit is {low:g})")
    if (voltage := extreme(result, "highest_voltage")) > high:
        passed.append(f"a home's voltage rises to {voltage:.3f} per unit (the limit is {high:g})")
    return ", and ".join([said, *passed]) + "."


def _time_over(result: RunResult, scaled: str) -> str:
    columns = result._parts[Columns]
    hours, twin, change = columns[HOURS], columns[f"twin_{HOURS}"], columns.above_twin[HOURS]
    twins = hours_a_year(Estimate(supported(twin, metric(HOURS).bounds).value))
    has_twin = has_other_twin(result)
    if not hours.value:
        other = f"; with no device, the average one is over it for {twins}{scaled}"
        return f"No transformer is ever over its rating{other * bool(has_twin and twin.value)}."
    lead = "Over the whole run, the" if adoption_varies(result) else "The"
    said = f"{lead} average transformer is over its rating for {hours_a_year(hours)}{scaled}"
    if not has_twin:
        return f"{said}."
    if abs(change.value) <= ROUNDING:
        return f"{said}, as it is with no device."
    how = "against" if change.is_clear else "within the noise of"
    against = f"{how} {twins.removesuffix(' a year')}" if twin.value else "and never"
    return f"{said}, {against} with no device."


def hours_a_year(hours: Estimate) -> str:
    return re.sub("hours?", r"\g<0> a year", quantity(HOURS, hours))


def _feeder_findings(result: RunResult) -> Iterator[str]:
    kw, time, _, rating_kva, rating_kw, _ = _worst_day(result)
    by_phase = feeder_of(result.scenario).phases
    load = amount(abs(kw) / (3 if by_phase else 1), "kW") + " of reverse flow" * (kw < 0)
    yield (
        f"The highest loading comes on {time}, with {load} on {'one phase of ' * by_phase}a "
        f"transformer of {amount(rating_kva, 'kVA', 4)} ({amount(rating_kw, 'kW', 4)})."
    )
    end = result._parts[Overload].end_hours_over_rating_a_year
    if adoption_varies(result) and result.summary[HOURS]:
        yield (
            f"At the final adoption of {whole_percent(result.summary['adoption'])}, the average "
            f"transformer is over its rating for {hours_a_year(end)}, scaled up from "
            f"{last_days(result)}."
        )
    if result.summary["ageing_days_a_year"] > PAST_ANY_LIFE:
        yield "By IEC 60076-7, the transformer would not last a year at these loads."
    if (hottest := extreme(result, "hot_spot")) > _HOTTEST_IN_NORMAL_USE:
        yield (
            f"The hot spot of a transformer's winding reaches {hottest:,.0f} °C, past the "
            f"{_HOTTEST_IN_NORMAL_USE} °C that IEC 60076-7 allows in normal use."
        )


def _feeder_notes(result: RunResult) -> Iterator[str]:
    is_earlier = result.metrics.reindex(columns=["hot_spot"])["hot_spot"].isna()
    if len(earlier := result.metrics.loc[is_earlier, "step"]):
        yield (
            f"An earlier release played the days up to step {earlier.max():,}. It aged the "
            "transformer by the heat at each slot's end. The hot spot and the hours outside the "
            "limits leave those days out."
        )


def _feeder_assumptions(scenario: Scenario) -> Iterator[str]:
    feeder = feeder_of(scenario)
    size = f"of {feeder.rating_kva:,g} kVA" if feeder.rating_kva else "as in its network"
    if fleet := fleet_of(scenario):
        ends = dict.fromkeys(f"{end(fleet.rating_kva):,g}" for end in (min, max))
        size = f"of {' to '.join(ends)} kVA"
    air = f"at {feeder.ambient:g} °C" if isinstance(feeder.ambient, float) else "as in its file"
    if feeder.ambient == SAME_AIR:
        air = "that of the heat pumps" if scenario.heat else "at 20 °C"
    yield (
        f"Each group has a transformer {size}, and the air around it is {air}. Every load has a "
        f"power factor of {feeder.power_factor:g}. The loading leaves out the cables' losses."
    )
    if feeder.network:
        source = "made up" if feeder.network == TYPICAL else f"from {Path(feeder.network).name}"
        how = "by phase" if feeder.phases else "balanced, as if every home drew on all three phases"
        fed = f", and is fed at {feeder.source_voltage:g} per unit" if feeder.source_voltage else ""
        absorbs = f"absorbs reactive power, at a power factor of {feeder.export_power_factor:g}"
        yield (
            f"The network is {source}{fed}. Its power flow is {how}. In it, a home that exports "
            f"{absorbs if feeder.export_power_factor < 1 else 'has no reactive power'}."
        )


def _figures(result: RunResult) -> dict[str, Figure]:
    drawn = {"worst-day": _worst_day_figure(result), "duration": _duration(result)}
    if has_curve(result._parts[Overload]._curve):
        drawn["overload"] = _overload(result)
    if result.homes is not None and "voltage" in result.homes and Unsolved not in result._parts:
        drawn["voltages"] = _voltages(result, result.homes)
    return drawn


def _rating(axes: Axes, level: float) -> None:
    """On the side of reverse flow too, if there is any."""
    is_reversed = axes.dataLim.y0 < 0
    axes.axhline(level, label="rating", color=style.BLACK, lw=1)
    if is_reversed:
        axes.axhline(-level, color=style.BLACK, lw=1)
    top = 1.08 * max(axes.dataLim.y1, level)
    axes.set_ylim(1.08 * min(axes.dataLim.y0, -level) if is_reversed else 0, top)
    style.legend_below(axes)


def _worst_day_figure(result: RunResult) -> Figure:
    from peakturn.report.axes import against_the_clock

    figure, (axes,) = style.panels("The worst day, against the transformer's rating")
    for side, look in both_lines(result).items():
        _, time, load, _, rating_kw, name = _worst_day(result, bool(side))
        label = ", ".join(filter(None, (look["label"], style.literal(name), time.split()[0])))
        line: dict[str, Any] = look | {"label": label, "lw": 1.8}
        heights = load["kw"] / (rating_kw if name else 1)
        axes.stairs(heights, np.linspace(0, 24, len(load) + 1), baseline=None, **line)
    against_the_clock(axes, result.scenario.market, result.scenario.market.slots)
    by_phase = feeder_of(result.scenario).phases
    what = "3 × the most loaded phase" if by_phase else "net load on the transformer"
    axes.set_ylabel("loading" if name else f"{what} (kW)")
    if name:  # A fleet's two lines may be of unlike transformers.
        style.in_percent(axes.yaxis)
    _rating(axes, 1 if name else rating_kw)
    meaning = "Each line is its own day of highest loading, in any group and replicate."
    return run_caption(figure, result, meaning)


def _duration(result: RunResult) -> Figure:
    figure, (axes,) = style.panels("The load duration curve")
    table, least = result._totals["_duration"], 1.0
    for side, look in both_lines(result).items():
        own = table[table["is_twin"] == bool(side)]
        by_replicate = own.pivot(index="loading", columns="replicate", values="hours")[::-1]
        hours = DAYS_A_YEAR * by_replicate.ffill().fillna(0).mean(axis=1)
        axes.step([hours.iloc[0] / 2, *hours], [hours.index[0], *hours.index], **look)
        if len(over := hours[hours.index > 1]):
            axes.plot(over.iloc[-1], 1, "o", color=look["color"], mec=style.BLACK, zorder=5)
        least = min(least, hours.iloc[0] / 2)
    is_reversed = float(table["loading"].min()) < -0.01
    axes.set(xlabel="hours a year at this loading or above", ylabel="loading")
    if not is_reversed:  # whose hours lie at the other end
        axes.set(xscale="log", xlim=(max(least, 0.01), 24 * DAYS_A_YEAR))
        axes.xaxis.set_major_formatter("{x:,g}")
    style.in_percent(axes.yaxis)
    _rating(axes, 1)
    meaning = f"The average transformer's hours{from_the_runs_days(result)}."
    meaning += " A ring marks those over the rating." * bool(table["loading"].max() > 1)
    meaning += " Below 0, the homes send power out." * is_reversed
    return run_caption(figure, result, meaning)


def _overload(result: RunResult) -> Figure:
    figure, (axes,) = style.panels("Hours over the rating, against adoption")
    curve, lines = result._parts[Overload]._curve, both_lines(result, "hours_over_rating")
    by_adoption(axes, curve, lines, "hours a year over the rating", DAYS_A_YEAR)
    top = max(axes.get_ylim()[1], 1)
    axes.set_ylim(-0.03 * top, top)
    meaning = f"{points_explained(result)} Each is scaled up from its days to a year."
    return run_caption(figure, result, meaning)


def _voltages(result: RunResult, homes: pd.DataFrame) -> Figure:
    from matplotlib.collections import LineCollection

    from peakturn.street.feeders.network import layout

    feeder, sides = build_feeder(result.scenario), both_lines(result)
    assert feeder
    assert feeder.network
    places = layout(feeder.network)
    title = "Each home's voltage at its worst"
    figure, panels = style.panels(title, columns=len(sides))
    low, high = feeder_of(result.scenario).voltage_limits
    for axes, (side, look) in zip(panels, sides.items(), strict=True):
        every = homes[f"{side}voltage"].to_numpy().reshape(-1, len(places.homes))
        voltage = np.take_along_axis(every, np.abs(every - 1).argmax(axis=0)[None], axis=0)[0]
        order = np.argsort(np.abs(voltage - 1))  # where homes share a node, the worst is on top
        x, y = places.nodes[places.homes[order]].T
        cables = list(places.nodes[places.cables])
        axes.add_collection(LineCollection(cables, colors=style.GREY, lw=1, zorder=1))
        marks: dict[str, Any] = {"s": 48, "cmap": "RdBu", "edgecolors": style.BLACK, "lw": 0.4}
        dots = axes.scatter(x, y, c=voltage[order], vmin=low, vmax=high, **marks)
        axes.plot(*places.nodes[places.transformer], "s", color=style.BLACK, ms=9)
        axes.set_title(f"{look['label']}: the worst is {voltage[order[-1]]:.3f}")
        axes.set_axis_off()
    figure.colorbar(dots, ax=panels, label="voltage (per unit)", extend="both", shrink=0.9)
    drawing = "The places are the file's." if places.is_map else "The drawing is not to scale."
    meaning = (
        "The voltage furthest from 1, in any slot, group and replicate. The colours end at the "
        f"limits. The square is the transformer. {drawing}"
    )
    return run_caption(figure, result, meaning)


FEEDER = ReportPart(
    applies=lambda scenario: scenario.feeder is not None,
    answer=_feeder_answer,
    findings=_feeder_findings,
    notes=_feeder_notes,
    assumptions=_feeder_assumptions,
    glossary={
        "rating": "The load that a transformer can carry all day, in either direction. Above it, "
        "the transformer ages faster.",
        "loading": "A transformer's load as a share of its rating. In a flow by phase, it is that "
        "of the most loaded phase, against a third of the rating.",
        "ageing": "The days of a transformer's life that are used, by IEC 60076-7. Its normal life "
        f"allows {DAYS_A_YEAR} a year.",
    },
    draw=_figures,
    figures=("worst-day", "duration", "overload", "voltages"),
)
