"""Winners and losers on scheduling days: by adoption, by type of home, and home by home."""

from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from peakturn._arrays import Floats
from peakturn.report import style
from peakturn.report.axes import (
    FEWEST_POINTS,
    adoption_points,
    against_adoption,
    against_days,
    run_caption,
)
from peakturn.report.bills.text import (
    bills_of,
    changed_types,
    changes_a_year,
    twin_words,
    type_names,
)
from peakturn.report.load.figures import points_and_the_end
from peakturn.report.words import large_unit, money_of, scaled_up, whole_percent
from peakturn.summary.bills import TypeBill
from peakturn.summary.by_adoption import Gains
from peakturn.summary.days import Days

if TYPE_CHECKING:
    from peakturn.commands.run import RunResult


_SAVING_LINES: dict[str, dict[str, Any]] = {
    "entry_gain": {"color": style.ADOPTERS, "label": "adopters"},
    "saving_non_adopters": {"color": style.NON_ADOPTERS, "label": "non-adopters"},
    "saving": {"color": style.EVERYONE, "label": "everyone", "ls": "--", "lw": 1},
}
_SAVING_MEANING = "A home's bill, inconvenience and any fee, against no device; below 0 is a loss."
_QUANTILES = 500


def gain_figures(result: "RunResult") -> dict[str, Figure]:
    return {"savings": _savings(result)} if result.scenario.twin else {}


def _savings(result: "RunResult") -> Figure:
    figure, (axes,) = style.panels("Who saves")
    axes.axhline(0, color=style.GREY, lw=1)
    curve, unit = result._parts[Gains]._curve, style.axis_label("saving", money_of(result))
    if len(curve) >= FEWEST_POINTS:
        for column, look in _SAVING_LINES.items():
            adoption_points(axes, curve, column, **look)
        against_adoption(axes, unit)
        return run_caption(figure, result, f"{_SAVING_MEANING} {points_and_the_end(result)}")
    table = result.metrics.assign(saving=result.metrics["twin_cost"] - result.metrics["cost"])
    for column, look in _SAVING_LINES.items():
        style.mean_line(axes, table, "step", column, **look)
    against_days(axes, unit, result)
    return run_caption(figure, result, _SAVING_MEANING, bands=True)


def bill_figures(result: "RunResult") -> dict[str, Figure]:
    if not (bills := bills_of(result)):
        return {}
    (scale, unit), changes = large_unit(result), changes_a_year(result).to_numpy(float)
    names = type_names(result.scenario)
    types = changed_types(result) or {names[name]: own for name, own in bills.by_type.items()}
    figure, (left, *right) = style.panels("Winners and losers", columns=1 + bool(len(changes)))
    figure.set_figheight(max(4.4, 1.6 + 0.55 * len(types)))
    label = style.literal(f"change ({unit or 'money'} a year)")
    _by_type(left, types, scale, label)
    for axes in right:
        _by_home(axes, np.asarray(changes * scale, float), label)
    meaning = (
        f"Against the same homes {twin_words(result.scenario)}"
        f"{scaled_up(result._parts[Days]._different)}; above 0 is a loss. A home counts in a type "
        "on the days that it is of that type, and the lines on bills are 95% intervals. "
        "Inconvenience is what waiting is worth to a home, and is paid to nobody."
    )
    return {"bills": run_caption(figure, result, meaning)}


def _by_type(axes: Axes, by_words: dict[str, TypeBill], scale: float, label: str) -> None:
    types = by_words.values()
    bars = {
        "bill": ([own.bill_change.value for own in types], style.BLUE),
        "inconvenience": ([own.inconvenience for own in types], style.ORANGE),
        "fee": ([own.fee for own in types], style.PURPLE),
    }
    bars = {name: bar for name, bar in bars.items() if name != "fee" or any(bar[0])}
    places, height = np.arange(len(types)), 0.8 / len(bars)
    margins = np.nan_to_num([own.bill_change.margin for own in types], posinf=0) * scale
    for n, (name, (values, colour)) in enumerate(bars.items()):
        at, error = places - 0.4 + (n + 0.5) * height, margins if name == "bill" else None
        axes.barh(at, np.array(values) * scale, height, xerr=error, color=colour, label=name)
    names = [f"{words} ({whole_percent(own.homes)})" for words, own in by_words.items()]
    axes.set_yticks(places, [fill(name, 22) for name in names])
    axes.axvline(0, color=style.BLACK, lw=0.8)
    axes.use_sticky_edges = False
    axes.set(
        title="By type of home, where anything changes", xlabel=label, ylim=(len(types) - 0.5, -0.5)
    )
    axes.grid(axis="y", visible=False)
    axes.locator_params("x", nbins=5)
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    style.legend_below(axes)


def _by_home(axes: Axes, changes: Floats, label: str) -> None:
    edges = np.linspace(0, 1, min(len(changes), _QUANTILES) + 1)
    ranked = np.quantile(changes, (edges[:-1] + edges[1:]) / 2, method="inverted_cdf")
    axes.stairs(ranked.clip(max=0), edges, fill=True, color=style.GREEN, label="lower bill")
    axes.stairs(ranked.clip(min=0), edges, fill=True, color=style.VERMILLION, label="higher bill")
    axes.axhline(0, color=style.BLACK, lw=0.8)
    axes.use_sticky_edges = False
    axes.set(title="Every home's bill, in order", xlabel="share of homes", xlim=(0, 1))
    axes.set_ylabel(label.replace(" (", "\n("))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    style.legend_below(axes)
