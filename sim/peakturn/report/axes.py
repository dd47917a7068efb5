"""The axes that a run is drawn along: time, adoption, and a day's slots under its price bands."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import BoundaryNorm, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from peakturn._arrays import Floats
from peakturn.market.bands import PriceTable
from peakturn.metrics import find_metric
from peakturn.report import style
from peakturn.report.glossary import explain
from peakturn.report.kinds import report_kind
from peakturn.report.style import BLACK, BLUE, GREEN, PURPLE, VERMILLION, literal
from peakturn.scenario import Scenario
from peakturn.scenario.derived import settings_at
from peakturn.scenario.market import MarketSettings

if TYPE_CHECKING:
    from peakturn.commands.run import RunResult


TWIN: dict[str, Any] = {"color": style.GREY, "ls": "--", "label": "with no device"}
# With fewer, as when adoption is fixed, a curve against adoption shows nothing.
FEWEST_POINTS = 3
PRICE_SHADES = LinearSegmentedColormap.from_list("price", ["#FFFFFF", "#FBEBC4", "#E3B778"])
_LOAD_LINES = ((BLACK, ":"), (VERMILLION, "--"), (BLUE, "-"), (GREEN, "-."), (PURPLE, "-"))
_MAX_SHADES = 9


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
        meanings = report_kind(self.scenario).terms
        terms += ("break-even", "time") if self.break_even else ("time",)
        source = style.source(self.scenario, self.metrics["replicate"].nunique())
        style.caption(figure, f"{first}\n{explain(meanings, *terms)}\n{source}")
        return figure


def run_look(result: "RunResult") -> dict[str, Any]:
    """For the run's own line, beside ``TWIN``."""
    device = settings_at(result.scenario, result.summary["steps"]).device.kind
    return {"color": style.ADOPTERS, "label": literal(f"with {device}")}


def adoption_points(
    axes: Axes, curve: pd.DataFrame, column: str, scale: float = 1, **line: Any
) -> None:
    """A column of ``by_adoption``, with its intervals, as far as they are possible."""
    if not (known := curve.dropna(subset=column)).empty:
        value, error = known[column], known[f"{column}_error"].replace(np.inf, 0).fillna(0)
        metric = find_metric(column)
        least, most = metric.bounds_given(value.min()) if metric else (-np.inf, np.inf)
        reach = np.clip([value - least, most - value], 0, error) * scale
        marks: dict[str, Any] = {"marker": "o", "ms": 3.5, "elinewidth": 1}
        axes.errorbar(known["adoption"], value * scale, reach, **marks, **line)


def against_adoption(axes: Axes, unit: str) -> None:
    axes.set(xlabel="share of homes with the device", ylabel=unit, xlim=(-0.02, 1.02))
    style.in_percent(axes.xaxis)
    style.legend_below(axes)


def against_days(axes: Axes, unit: str, result: "RunResult") -> None:
    axes.set(xlabel="day", ylabel=unit)
    axes.locator_params(axis="x", integer=True)
    style.mark_changes(axes, result.scenario)
    style.legend_below(axes)


def against_the_clock(axes: Axes, market: MarketSettings, slots: int) -> None:
    """The axis runs from 0 to 24, over so many slots from the start of the market's day."""
    hours = range(0, 25, 3)
    axes.set_xticks(hours, [market.clock(hour * slots / 24) for hour in hours])
    axes.set(xlabel="time of day", xlim=(0, 24))


def run_caption(
    figure: Figure, result: "RunResult", text: str = "", *, bands: bool = False
) -> Figure:
    """``bands`` says that lines are means over any replicates, in their 95% bands."""
    source = style.source(result.scenario, result.summary["replicates"] if bands else 1)
    style.caption(figure, f"{text}\n{source}")
    return figure


def points_explained(result: "RunResult") -> str:
    over = "replicates" if result.summary["replicates"] > 1 else "days"
    return (
        f"A point is the mean over the days near that adoption, with its 95% interval over {over}."
    )


def draw_bands(
    axes: Axes, prices: PriceTable, loads: Mapping[str, Floats], money: str | None
) -> None:
    """Draw each named load, in kW per slot, over bands that are shaded by their price."""
    hours = np.linspace(0, 24, len(prices.rates) + 1)
    bottom = 1.1 * min(0.0, *(load.min() for load in loads.values()))
    highest = max(0.0, *(load.max() for load in loads.values()))
    top = highest + 0.25 * (highest - bottom) or 1.0
    shading = _shade(axes, prices, hours, bottom, top)
    if bottom:
        axes.axhline(0, color=BLACK, lw=0.8)
    for index, (name, load) in enumerate(loads.items()):
        colour, dashes = _LOAD_LINES[index % len(_LOAD_LINES)]
        axes.stairs(load, hours, baseline=None, color=colour, ls=dashes, lw=2, label=literal(name))
    axes.set(ylim=(bottom - 0.01 * top, top), ylabel="load (kW)")
    axes.grid(False)
    axes.legend(loc="upper left", ncols=min(len(loads), 3), columnspacing=1)
    _colour_bar(axes, *shading, literal(f"{money or 'price'} per kWh"))


def _shade(
    axes: Axes, prices: PriceTable, hours: Floats, bottom: float, top: float
) -> tuple[ScalarMappable, Floats, bool]:
    """Shade the bands in view; give the shading, its price levels, and whether those are all."""
    edges = np.pad(prices.limits.clip(bottom, top), ((0, 0), (1, 0)), constant_values=bottom)
    slot, band = np.nonzero(np.diff(edges) > 0)
    low, high, rates = edges[slot, band], edges[slot, band + 1], prices.rates[slot, band]
    left, right = hours[slot], hours[slot + 1]
    corners = np.array([[left, low], [right, low], [right, high], [left, high]]).transpose(2, 0, 1)
    # Shades go by rank, or a single price spike would leave every other band white.
    levels = np.unique(rates)
    if not (complete := len(levels) <= _MAX_SHADES):
        levels = np.quantile(levels, np.linspace(0, 1, _MAX_SHADES + 1), method="lower")
    floors = levels if complete else levels[:-1]
    cells = PolyCollection(
        list(corners),
        array=np.searchsorted(floors, rates, side="right") - 1,
        cmap=PRICE_SHADES,
        norm=BoundaryNorm(np.arange(len(floors) + 1) - 0.5, PRICE_SHADES.N),
        linewidths=0,
        antialiaseds=False,
    )
    axes.add_collection(cells)
    return cells, levels, complete


def _colour_bar(
    axes: Axes, cells: ScalarMappable, levels: Floats, complete: bool, title: str
) -> None:
    """Where a shade stands for a range of prices, its edges are labelled."""
    ticks = np.arange(len(levels)) - (0 if complete else 0.5)
    labels = FuncFormatter(lambda tick, _: f"{levels[int(tick + 0.5)]:.4g}")
    bar = axes.figure.colorbar(cells, ax=axes, ticks=ticks, format=labels, label=title)
    bar.minorticks_off()
