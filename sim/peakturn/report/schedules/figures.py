"""The figures of ``optimum`` and ``train``: schedules, their costs, and learning curves."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from peakturn.report import style
from peakturn.report.axes import against_the_clock, draw_bands
from peakturn.report.schedules.text import SCHEDULES, optimum_name, optimum_unit

if TYPE_CHECKING:
    from peakturn.commands.optimum import Optimum
    from peakturn.commands.train import Training


_MOST_APPLIANCES = 40
_MOST_EPISODE_DAYS = 4


def optimum_figures(result: Optimum) -> dict[str, Figure]:
    drawn = {"day": _one_day(result)}
    if len(result.days) > 1:
        drawn["price_of_anarchy"] = _price_of_anarchy(result.days, optimum_unit(result))
    return drawn


def _one_day(result: Optimum) -> Figure:
    """The day and group where selfish scheduling costs most."""
    index, prices = result._pictured
    row, slots = result.days.iloc[index], len(prices.rates)
    loads = result.loads.iloc[index * slots : (index + 1) * slots]
    names = dict(zip(SCHEDULES, SCHEDULES, strict=True))
    names["optimum"] = "optimum" if row["proved"] else "best found"
    figure, (axes,) = style.panels(
        f"Load against the price bands: group {row['group']}, {row['day']}"
    )
    figure.set_size_inches(9, 4.6)
    lines = {f"{names[s]}: {row[s]:,.0f}": loads[s].to_numpy() for s in names}
    draw_bands(axes, prices, lines, optimum_unit(result))
    against_the_clock(axes, result.scenario.market, slots)
    return figure


def _price_of_anarchy(table: pd.DataFrame, unit: str | None) -> Figure:
    """By day, summed over the groups; or by group, if there is only one day."""
    by = "day" if table["day"].nunique() > 1 else "group"
    total = table.groupby(by, sort=False)[["selfish", "optimum", "bound"]].sum()
    figure, (ratio, extra) = style.panels("What selfish scheduling costs", rows=2, sharex=True)
    figure.set_size_inches(9, 6)
    dates = pd.to_datetime(total.index.astype(str), format="%Y-%m-%d", errors="coerce")
    if dates.notna().all():
        total.index = dates
        locator = AutoDateLocator(minticks=1 if len(total) < 4 else 3)  # type: ignore[no-untyped-call]
        extra.xaxis.set_major_locator(locator)
        extra.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    else:
        extra.xaxis.set_major_locator(MaxNLocator(integer=True))
        extra.set_xlabel(by)
    selfish, best, bound = total["selfish"], total["optimum"], total["bound"]
    _found_and_bound(
        ratio, selfish / best.where(best > 0), selfish / bound.where(bound > 0), floor=1
    )
    _found_and_bound(extra, selfish - best, selfish - bound, floor=0)
    ratio.set_ylabel("price of anarchy\n(selfish / optimum)")
    extra.set_ylabel(style.literal("selfish − optimum" + (f"\n({unit} a day)" if unit else "")))
    if not table["proved"].all():
        figure.legend(*ratio.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _found_and_bound(
    axes: Axes, found: pd.Series[float], most: pd.Series[float], floor: float
) -> None:
    axes.axhline(floor, color=style.GREY, lw=1)
    size = 5 if len(found) < 60 else 2.5
    axes.plot(
        found.index, found, "o", ms=size, color=style.BLUE, label="against the best schedule found"
    )
    axes.vlines(
        found.index, found, most, color=style.BLUE, alpha=0.3, label="as far as the bound allows"
    )


def train_figures(result: Training) -> dict[str, Figure]:
    drawn = {"learning": _learning(result)} if result.curves["update"].max() else {}
    if result.summary["test_days"] > 1:
        drawn["days"] = _test_days(result)
    elif len(result.schedules.groupby(["household", "appliance"])) <= _MOST_APPLIANCES:
        drawn["schedules"] = _schedules(result)
    return drawn


def _learning(result: Training) -> Figure:
    curves, summary = result.curves, result.summary
    runs = len(summary["cost_by_replicate"])
    bands = f"means of {runs} replicates, with 95% bands" if runs > 1 else "one replicate"
    figure, (total, each) = style.panels(f"{result.scenario.name}: learning ({bands})", columns=2)
    test = curves[curves["days"] == "test"]
    several_days = summary["test_days"] > 1
    lines = [
        (total, "total_cost", "test days" if several_days else "learners", style.EVERYONE),
        (total, "twin_total_cost", "twin with no device", style.SKY),
        (each, "cost_adopters", "adopters", style.ADOPTERS),
        (each, "cost_non_adopters", "non-adopters", style.NON_ADOPTERS),
    ]
    for axes, column, label, colour in lines:
        style.mean_line(axes, test, "update", column, label=label, color=colour)
    if several_days:
        seen = curves[curves["days"] == "training"]
        style.mean_line(
            total, seen, "update", "total_cost", label="training days", color=style.ORANGE
        )
    where = ", test days" if several_days else ""
    total.axhline(summary["hold"], color=style.GREY, ls=":", label=f"all hold{where}")
    if pd.notna(summary["optimum"]):
        total.axhline(
            summary["optimum"], color=style.GREEN, ls="--", label=optimum_name(summary) + where
        )
    for axes, title in ((total, "The whole group"), (each, "One household")):
        axes.set(title=title, xlabel="update", ylabel="real cost a day")
        axes.legend()
    return figure


def _schedules(result: Training) -> Figure:
    first = result.schedules.query(f"replicate == 0 and episode_day <= {_MOST_EPISODE_DAYS}")
    title = f"{result.scenario.name}: the commonest starts in replicate 0"
    figure, panels = style.panels(title, columns=first["episode_day"].nunique(), sharey=True)
    figure.set_figheight(2 + 0.3 * len(first) / len(panels))
    market = result.scenario.market
    ticks = [quarter * market.slots / 4 for quarter in range(5)]
    for axes, (day, rows) in zip(panels, first.groupby("episode_day"), strict=True):
        _appliance_bars(axes, rows, result.summary["adopters"])
        axes.set(title=f"Day {day}", xlabel="time of day", xlim=(0, market.slots))
        axes.set_xticks(ticks, [market.clock(slot) for slot in ticks])
    panels[0].invert_yaxis()
    key = [
        Patch(color=style.ADOPTERS, label="adopter"),
        Patch(color=style.NON_ADOPTERS, label="non-adopter"),
        Patch(fill=False, edgecolor=style.BLACK, ls=":", label="preferred time"),
    ]
    figure.legend(handles=key, loc="outside lower center", ncols=len(key))
    return figure


def _appliance_bars(axes: Axes, rows: pd.DataFrame, adopters: list[bool]) -> None:
    homes = rows["household"]
    names = [f"home {h}, appliance {a}" for h, a in zip(homes, rows["appliance"], strict=True)]
    colours = [style.ADOPTERS if adopters[h] else style.NON_ADOPTERS for h in homes]
    axes.barh(names, rows["duration"], 0.5, rows["start"], color=colours)
    axes.barh(names, rows["duration"], 0.7, rows["preferred"], fill=False, ec=style.BLACK, ls=":")
    axes.grid(axis="y", visible=False)


def _test_days(result: Training) -> Figure:
    days = result.days.groupby("day").mean(numeric_only=True)
    figure, (axes,) = style.panels(f"{result.scenario.name}: {len(days)} test days")
    days = days.sort_values("hold").reset_index()
    axes.plot(days["learned"], ".", color=style.EVERYONE, label="learners")
    axes.plot(days["hold"], color=style.GREY, label="all hold")
    if days["optimum"].notna().any():
        axes.plot(days["optimum"], "+", color=style.GREEN, label=optimum_name(result.summary))
    axes.set(xlabel="test day, in order of cost when all hold", ylabel="the group's real cost")
    if days[["learned", "hold", "optimum"]].min().min() > 0:
        axes.set_yscale("log")
    axes.legend()
    return figure
