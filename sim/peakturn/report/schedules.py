"""One group's schedules: what selfish ones cost against the optimum, and what a training found."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from peakturn.market.groups import groups_of
from peakturn.report import style
from peakturn.report.alternatives import in_words
from peakturn.report.topic import Topic
from peakturn.report.words import cost_unit, money_unit
from peakturn.scenario import Scenario
from peakturn.solvers.appliances.selfish import MAX_ROUNDS
from peakturn.summary.estimates import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from peakturn.commands.optimum import Optimum
    from peakturn.commands.train import Training


SCHEDULES = ("preferred", "selfish", "optimum")

_SOLVER_NAMES = {"highs": "HiGHS", "minizinc": "MiniZinc", "anneal": "annealing"}
_WHY_UNPROVED = {
    "failed": "{} failed",
    "time limit": "{} ran out of time",
    "rounding": "{} finished, but its rounding leaves a gap",
    "heuristic": "{} seeks no proof",
}
_MOST_CASES, _MOST_HOUSEHOLDS = 31, 40  # in a table
_MOST_APPLIANCES, _MOST_EPISODE_DAYS = 40, 4  # in a figure
# The keys of a run that mean nothing to one group of learners.
_UNUSED_IN_TRAINING: Any = {
    "game": {"delta", "strategies"},
    "population": {"initial", "network"},
    "learning": True,
    "steps": True,
}


def _optimum_answer(result: Optimum) -> tuple[str, ...]:
    table, sizes = result.days, groups_of(result.scenario).sizes
    least, size = sizes[table["group"]].min(), int(sizes[table["group"]].max())
    preferred, selfish, best, bound = table[[*SCHEDULES, "bound"]].mean()
    days, groups = table["day"].nunique(), table["group"].nunique()
    over = [f"{n:,} {what}" for n, what in ((days, "days"), (groups, "groups")) if n > 1]
    who = f"On average over {' and '.join(over)}, a" if over else "A"
    who += f" group of {f'{least:,} to ' * int(least < size)}{size:,} home{'s' * (size > 1)}"
    daily = f"{unit} a day" if (unit := _optimum_unit(result)) else "a day"
    proved = int(table["proved"].sum())
    if proved == len(table):
        where, proof = "with the best central schedule", "The optimum is proved."
    else:
        where = "with the best schedule found"
        some = f"proved in {proved:,} of {len(table):,} cases" if proved else "not proved"
        name, ends = _SOLVER_NAMES[result.summary["solver"]], set(table["status"])
        why = " or ".join(why.format(name) for end, why in _WHY_UNPROVED.items() if end in ends)
        why = f"in the others, {why}" if proved else why
        proof = f"The optimum is {some}: {why}, but it is no lower than {_money(bound)}."
    costs = (
        f"{who} pays {_money(preferred)} {daily} at the preferred times, {_money(selfish)} when "
        f"each picks its own, and {_money(best)} {where}."
    )
    loss = f"Selfish scheduling costs {_money(selfish - best)} more"
    if best <= 0:
        return costs, f"{loss}; costs this low give no price of anarchy.", proof
    ratio = f"{selfish / best:.5g}"
    if proved < len(table):
        ratio = f"{ratio} to {selfish / bound:.5g}" if bound > 0 else f"at least {ratio}"
    return costs, f"{loss}: a price of anarchy of {ratio}.", proof


def _optimum_unit(result: Optimum) -> str | None:
    return cost_unit(result.scenario, {"prices": result._facts})


def _optimum_notes(result: Optimum) -> Iterator[str]:
    table = result.days
    yield from _solver_notes(table, result.summary["solver"])
    if (unsettled := ~table["selfish_settled"]).any():
        yield f"{_cases(unsettled)} selfish best replies had not settled after {MAX_ROUNDS} rounds."
    if (free := table["optimum"] <= 0).any():
        yield (
            f"{_cases(free)} the optimum costs nothing or less, "
            "so the price of anarchy is left empty."
        )


def _solver_notes(table: pd.DataFrame, solver: str) -> Iterator[str]:
    """From a table with each case's ``status`` and ``failure``."""
    if (failed := table["failure"] != "").any():
        yield (
            f"{_cases(failed)} {_SOLVER_NAMES[solver]} failed, and the best schedule found until "
            f"then stands in: {table['failure'][failed].iloc[0].rstrip('.')}."
        )
    if (late := table["status"] == "time limit").any():
        yield f"{_cases(late)} the search stopped at the time limit, so another run may differ."


def _cases(rows: pd.Series[bool]) -> str:
    return f"In {rows.sum():,} of {len(rows):,} cases"


def _optimum_tables(result: Optimum) -> dict[str, pd.DataFrame]:
    days = result.days[["day", "group", *SCHEDULES, "bound", "status"]].round(2)
    which = f"The first {_MOST_CASES} cases" if len(days) > _MOST_CASES else "Each case"
    return {which: days.head(_MOST_CASES)} if len(days) > 1 else {}


def _optimum_figures(result: Optimum) -> dict[str, Figure]:
    drawn = {"day": _one_day(result)}
    if len(result.days) > 1:
        drawn["price_of_anarchy"] = _price_of_anarchy(result.days, _optimum_unit(result))
    return drawn


def _one_day(result: Optimum) -> Figure:
    """The day and group where selfish scheduling costs most."""
    from peakturn.report.axes import against_the_clock, draw_bands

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
    draw_bands(axes, prices, lines, _optimum_unit(result))
    against_the_clock(axes, result.scenario.market, slots)
    return figure


def _price_of_anarchy(table: pd.DataFrame, unit: str | None) -> Figure:
    """By day, summed over the groups; or by group, if there is only one day."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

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
        extra.locator_params(axis="x", integer=True)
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


OPTIMUM = Topic(
    answer=_optimum_answer,
    tables=_optimum_tables,
    notes=_optimum_notes,
    draw=_optimum_figures,
    figures=("day", "price_of_anarchy"),
)


def _train_answer(result: Training) -> Iterator[str]:
    summary, daily = result.summary, f"{money_unit(result._facts) or ''} a day".strip()
    adopters, runs = summary["adopters"], len(summary["cost_by_replicate"])
    cost = Estimate(summary["cost"], tuple(summary["cost_interval"]) if runs > 1 else None)
    cost = cost.within(np.fmax(summary["bound"], -np.inf), np.inf)  # No schedule costs less.
    unseen = f", on {summary['test_days']} test days" * (summary["test_days"] > 1)
    yield (
        f"{len(adopters)} trained households, {sum(adopters) or 'none'} with the device, "
        f"together pay {in_words(cost, _money, daily)}{unseen}."
    )
    yield f"All holding costs {_money(summary['hold'])}{_against_optimum(summary)}."
    if np.isfinite(summary["entry_gain"]):
        gain = _difference(summary, "entry_gain", "gains {} a day", "loses {} a day")
        yield (
            f"Trained with no device they pay {_money(summary['twin_cost'])}: "
            f"an adopter {gain or 'neither gains nor loses clearly'}."
        )
    if np.isfinite(summary["free_riding"]):
        lead = _difference(summary, "free_riding", "{} a day more than", "{} a day less than")
        yield f"A non-adopter saves {lead or 'no clearly different amount from'} an adopter."
    if runs == 1 and any(adopters):
        yield "That is one training, and another may end elsewhere; replicates gives intervals."
    if not any(adopters):
        yield "To give them the device, set adoption.share to 1, or to [0, 1] for side 2 alone."


def _train_findings(result: Training) -> Iterator[str]:
    if (summary := result.summary)["test_days"] > 1:
        cost = _money(summary["training_cost"])
        yield f"On the {summary['training_days']} training days they pay {cost}."


def _train_tables(result: Training) -> dict[str, pd.DataFrame]:
    table = pd.DataFrame(
        {
            "device": np.where(result.summary["adopters"], "yes", "no"),
            "cost a day": map(_money, result.summary["cost_by_household"]),
        }
    )
    return {"Each household": table.reset_index(names="household").head(_MOST_HOUSEHOLDS)}


def _train_notes(result: Training) -> Iterator[str]:
    scenario = result.scenario
    settings, kind = scenario.training, scenario.adoption.kind
    if result._groups > 1:
        yield f"This is group {settings.group} of {result._groups:,}; training.group picks another."
    yield from _solver_notes(result.days.query("replicate == 0"), settings.solver)
    if settings.policy:
        yield "Nothing was trained: the policies, replicates and adopters are the saved ones."
        return
    if kind != "fixed":
        yield f'Adoption does not move during training, so "{kind}" is taken at its starting share.'
    if scenario.changes:
        yield "Training has no steps, so the [[changes]] never come."
    if "omega" in scenario.game.model_fields_set:
        yield f"Training ignores game.omega; its bonus is training.omega = {settings.omega:g}."
    if unused := list(_unused(scenario)):
        yield f"Training ignores these settings of a run: {', '.join(unused)}."
    if settings.reward == "printed" and settings.m == 1:
        yield "With m = 1, Algorithm 1 as printed never pays a bonus."


def _unused(scenario: Scenario) -> Iterator[str]:
    for table, keys in scenario.model_dump(
        include=_UNUSED_IN_TRAINING, exclude_defaults=True
    ).items():
        yield from (f"{table}.{key}" for key in keys) if isinstance(keys, dict) else [table]


def _optimum_name(summary: dict[str, Any]) -> str:
    proved = np.isclose(summary["optimum"], summary["bound"], rtol=1e-5)
    return "optimum" if proved else "best schedule found"


def _difference(summary: dict[str, Any], key: str, above: str, below: str) -> str:
    """In the words for its sign; none if it cannot be told from zero."""
    value, (low, high) = summary[key], summary[f"{key}_interval"]
    if not value or low <= 0 <= high:
        return ""
    return (above if value > 0 else below).format(_money(abs(value)))


def _against_optimum(summary: dict[str, Any]) -> str:
    if not np.isfinite(summary["gap"]):
        return ""
    best = f"the {_optimum_name(summary)} {_money(summary['optimum'])}"
    return f", and {best}, which the learners exceed by {summary['gap']:z.1%}"


def _money(value: float) -> str:
    return f"{value:z,.1f}".removesuffix(".0") if abs(value) >= 10 else f"{value:z.3g}"


def _train_figures(result: Training) -> dict[str, Figure]:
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
        least = summary["bound"] if axes is total else -np.inf
        style.mean_line(axes, test, "update", column, least=least, label=label, color=colour)
    if several_days:
        seen = curves[curves["days"] == "training"]
        style.mean_line(
            total, seen, "update", "total_cost", label="training days", color=style.ORANGE
        )
    where = ", test days" if several_days else ""
    total.axhline(summary["hold"], color=style.GREY, ls=":", label=f"all hold{where}")
    if pd.notna(summary["optimum"]):
        total.axhline(
            summary["optimum"], color=style.GREEN, ls="--", label=_optimum_name(summary) + where
        )
    for axes, title in ((total, "The whole group"), (each, "One household")):
        axes.set(title=title, xlabel="update", ylabel="real cost a day")
        axes.legend()
    return figure


def _schedules(result: Training) -> Figure:
    from matplotlib.patches import Patch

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
        axes.plot(days["optimum"], "+", color=style.GREEN, label=_optimum_name(result.summary))
    axes.set(xlabel="test day, in order of cost when all hold", ylabel="the group's real cost")
    if days[["learned", "hold", "optimum"]].min().min() > 0:
        axes.set_yscale("log")
    axes.legend()
    return figure


TRAIN = Topic(
    answer=_train_answer,
    findings=_train_findings,
    tables=_train_tables,
    notes=_train_notes,
    draw=_train_figures,
    figures=("learning", "schedules", "days"),
)
