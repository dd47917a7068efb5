"""Figures with no title or caption, which fit their text to whatever size they are given."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from math import prod
from textwrap import fill
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import Collection
from matplotlib.colors import to_hex, to_rgba, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text

_SMALLER, _SMALLEST_FONT = 0.88, 3.5  # a factor for each try, and points
_TURN_TICKS_BELOW = 0.75  # of the size of the text
_LEAST_FOR_PANELS = 0.3  # of the figure's area
_MOST_LEGEND_COLUMNS = 6


class Sheet(Figure):
    """A figure that can be made bare. Its text then shrinks as far as its size requires."""

    _fitted_to: tuple[float, ...] | None = None  # its size; none unless it is bare
    _scale = 1.0  # of its text, against the sizes that it was drawn with

    def make_bare(self, palette: Sequence[str]) -> None:
        """Drop the title and caption, merge the legends, and take the size in ``rcParams``.

        Any cycle of colours that the user has set there takes the place of ``palette``.
        """
        if mpl.rcParams["axes.prop_cycle"] != mpl.rcParamsDefault["axes.prop_cycle"]:
            _recolour(self, {own.lower(): f"C{n}" for n, own in enumerate(palette)})
        for text in (self.suptitle(""), self.supxlabel("")):
            text.set_in_layout(False)
        self.set_size_inches(mpl.rcParams["figure.figsize"])
        self._entries: dict[str, Any] = {}
        self._look: dict[str, Any] = {"frameon": mpl.rcParams["legend.frameon"]}
        for legend in [*self.legends, *filter(None, (axes.get_legend() for axes in self.axes))]:
            self._entries |= _entries_of(legend, self.axes)
            self._look["title"] = legend.get_title().get_text() or self._look.get("title")
            legend.remove()
        self._font = FontProperties(size=mpl.rcParams["legend.fontsize"])
        self._legend = self._legend_in(_MOST_LEGEND_COLUMNS) if self._entries else None
        self._fitted_to = ()

    def draw(self, renderer: RendererBase) -> None:
        # To crop a figure, savefig changes its size for a moment, with the layout switched off.
        engine, size = self.get_layout_engine(), tuple(self.get_size_inches())
        if self._fitted_to not in (None, size) and isinstance(engine, ConstrainedLayoutEngine):
            self._fitted_to = size
            self._fit(engine)
        super().draw(renderer)

    def _fit(self, engine: ConstrainedLayoutEngine) -> None:
        self._rescale(1 / self._scale)
        while True:
            self._fit_legend()
            with warnings.catch_warnings(action="ignore"):  # of panels that collapse at this try
                engine.execute(self)
                for axes in self.axes:
                    _wrap_labels(axes)
                    if self._scale < _TURN_TICKS_BELOW and _ticks_collide(axes.xaxis):
                        axes.tick_params(axis="x", rotation=90)
                engine.execute(self)
            smallest = self._font.get_size_in_points() * self._scale * _SMALLER < _SMALLEST_FONT
            if smallest or self._fits():
                return
            self._rescale(_SMALLER)

    def _rescale(self, factor: float) -> None:
        self._scale *= factor
        for axes in self.axes:
            for text in (*_titles(axes), *axes.texts, axes.xaxis.label, axes.yaxis.label):
                text.set_fontsize(factor * float(text.get_fontsize()))
            for axis in (axes.xaxis, axes.yaxis):
                tick: Any = axis.majorTicks[0]
                size, pad = factor * float(tick.label1.get_fontsize()), factor * tick.get_pad()
                axis.set_tick_params("both", labelsize=size, pad=pad)
                axis.get_offset_text().set_fontsize(size)
                axis.labelpad *= factor
            for line in axes.lines:
                line.set(ms=factor * line.get_markersize(), lw=factor * line.get_linewidth())

    def _fit_legend(self) -> None:
        """In as many columns as there is room for, unless the user has removed it."""
        for columns in range(_MOST_LEGEND_COLUMNS, 0, -1):
            if self._legend is None or self._legend not in self.legends:
                return
            self._legend.remove()
            self._legend = self._legend_in(columns)
            if self._legend.get_window_extent().width < 0.97 * self.bbox.width:
                return

    def _legend_in(self, columns: int) -> Legend:
        font = self._font.copy()
        font.set_size(font.get_size_in_points() * self._scale)
        look = self._look | {"ncols": columns, "prop": font, "title_fontproperties": font}
        handles, labels = list(self._entries.values()), list(self._entries)
        return self.legend(handles, labels, loc="outside lower center", columnspacing=1, **look)

    def _fits(self) -> bool:
        """Whether nothing is cut off, the panels have room, and no labels run into each other."""
        drawn, page = self.get_tightbbox(), self.bbox_inches.padded(0.005)
        is_inside = page.contains(*drawn.min) and page.contains(*drawn.max)
        area = sum(prod(axes.get_position(original=True).size) for axes in self.axes)
        return is_inside and area > _LEAST_FOR_PANELS and not any(map(_is_crowded, self.axes))


def _recolour(figure: Figure, instead: Mapping[str, str]) -> None:
    for artist in figure.findobj(lambda each: isinstance(each, Line2D | Patch | Collection)):
        for part in ["color"] if isinstance(artist, Line2D) else ["facecolor", "edgecolor"]:
            old = to_rgba_array(getattr(artist, f"get_{part}")())
            if len(old) and (new := instead.get(to_hex(old[0]))):
                artist.set(**{part: to_rgba(new, old[0, 3])})


def _entries_of(legend: Legend, panels: list[Axes]) -> dict[str, Any]:
    """By label, the artist that was drawn. A legend keeps only part of one with error bars."""
    drawn = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    pairs = zip((text.get_text() for text in legend.texts), legend.legend_handles, strict=True)
    return {label: drawn.get(label, handle) for label, handle in pairs}


def _titles(axes: Axes) -> list[Text]:
    """Matplotlib has one on the left, one in the centre and one on the right."""
    children = axes.get_children()
    return [each for each in children if isinstance(each, Text) and each not in axes.texts]


def _overhangs(axes: Axes) -> Iterator[tuple[Text, float]]:
    """Each label and title that is too long, and how many times as long as its panel it is."""
    room = axes.get_position(original=True).transformed(axes.figure.transFigure).size
    along = [(axes.yaxis.label, 1), *((text, 0) for text in (axes.xaxis.label, *_titles(axes)))]
    for text, side in along:
        if text.get_text() and (ratio := text.get_window_extent().size[side] / room[side]) > 1.1:
            yield text, ratio


def _wrap_labels(axes: Axes) -> None:
    for text, ratio in _overhangs(axes):
        words = text.get_text()
        if "$" not in words:  # A formula cannot be broken.
            width = max(max(map(len, words.splitlines())) / ratio, len(words) / 2 + 4)
            text.set_text(fill(words, int(width), break_long_words=False))


def _is_crowded(axes: Axes) -> bool:
    boxes = (text.get_window_extent() for text in axes.texts)
    is_too_large = (box.width > axes.bbox.width or box.height > axes.bbox.height for box in boxes)
    has_collision = axes.axison and any(map(_ticks_collide, (axes.xaxis, axes.yaxis)))
    return has_collision or any(_overhangs(axes)) or any(is_too_large)


def _ticks_collide(axis: Axis) -> bool:
    upright = (label for label in axis.get_ticklabels() if not label.get_rotation() % 90)
    boxes = [label.get_window_extent() for label in upright if label.get_text()]
    room = 0.04 * axis.figure.dpi * (axis is axis.axes.xaxis)
    return any(first.padded(room).fully_overlaps(second) for first, second in pairwise(boxes))
