"""A day's slots by the clock, under its price bands. Importing this loads Matplotlib."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import BoundaryNorm, LinearSegmentedColormap
from matplotlib.ticker import FuncFormatter

from peakturn._arrays import Floats
from peakturn.market.bands import PriceTable
from peakturn.report.style import BLACK, BLUE, GREEN, PURPLE, VERMILLION, literal
from peakturn.scenario.market import MarketSettings

PRICE_SHADES = LinearSegmentedColormap.from_list("price", ["#FFFFFF", "#FBEBC4", "#E3B778"])
_LOAD_LINES = ((BLACK, ":"), (VERMILLION, "--"), (BLUE, "-"), (GREEN, "-."), (PURPLE, "-"))
_MAX_SHADES = 9


def against_the_clock(axes: Axes, market: MarketSettings, slots: int) -> None:
    """The axis runs from 0 to 24, over so many slots from the start of the market's day."""
    hours = range(0, 25, 3)
    axes.set_xticks(hours, [market.clock(hour * slots / 24) for hour in hours])
    axes.set(xlabel="time of day", xlim=(0, 24))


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
