"""On DSLM days: one group's load against its price bands, and everyone's peak over time."""

from matplotlib.figure import Figure

from peakturn.app.live import Frame
from peakturn.app.views.curves import Layer, draw_curves
from peakturn.plots import style
from peakturn.plots.bands import draw_bands

_TRENDS = {
    "peak_kw": ("Peak load (kW)", "mean over all groups", style.BLACK),
    "energy_cost": ("Energy bill", "per household and day", style.BLUE),
    "inconvenience": ("Inconvenience", "per household and day", style.PURPLE),
}


def setting(frame: Frame) -> object:
    if (load := frame.load) is None:
        return None
    return load.group, [array.tobytes() for array in (*load.prices, load.demand, load.away)]


def draw(figure: Figure, frame: Frame) -> list[Layer]:
    layers: list[Layer] = []
    if (load := frame.load) is None:
        return layers
    days, size = len(load.demand), frame.scenario.game.group_size // 2
    for day, (demand, (first, second)) in enumerate(zip(load.demand, load.away, strict=True)):
        last = day == days - 1
        axes = figure.add_axes((0.055 + 0.3 * day, 0.53, 0.32 if last else 0.256, 0.37))
        loads = {"all hold": load.all_hold, "as played": demand}
        draw_bands(axes, load.prices, loads, colour_bar=last)
        axes.set_title(f"Group {load.group + 1:,}, day {day + 1}", y=1, pad=19)
        who = f"giving way: {first} of {size} on side 1, {second} on side 2"
        axes.text(0, 1.03, who, size=9.5, transform=axes.transAxes)
        axes.set(xticks=range(0, 25, 6), ylabel="" if day else axes.get_ylabel())
        axes.tick_params(length=0)
    for place, (column, (title, label, colour)) in enumerate(_TRENDS.items()):
        axes = figure.add_axes((0.055 + 0.33 * place, 0.085, 0.26, 0.24))
        layers.append(draw_curves(axes, frame, title, {column: (label, colour)}))
        axes.set_xlabel("time", labelpad=1)
    return layers
