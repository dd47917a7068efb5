"""Finished figures: drawn in one style, and turned into images."""

from collections.abc import Callable
from functools import partial
from io import BytesIO
from typing import TYPE_CHECKING, Any

from peakturn.report import style

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D


class Figures(dict[str, "Figure"]):
    """By name. As the last line of a notebook's cell, it shows them all."""

    def _ipython_display_(self) -> None:
        from IPython.display import display

        display(*self.values())  # type: ignore[no-untyped-call]


def finished(draw: Callable[[], dict[str, "Figure"]], bare: bool = False) -> Figures:
    """The figures that ``draw`` makes, with every name legible, in peakturn's style or bare."""
    from peakturn.report.bare import Sheet
    from peakturn.report.fonts import make_legible

    with style.styled(bare):
        drawn = Figures(draw())
        for figure in drawn.values():
            if bare and isinstance(figure, Sheet):
                figure.make_bare(style.PALETTE[: style.PALETTE.index(style.BLACK)])
            make_legible(figure)
            vars(figure)["_repr_png_"] = partial(as_png, figure, dpi=100)
    return drawn


def shows_more_than_dots(figure: "Figure") -> bool:
    """A run of one step, or a sweep of one point, has no line worth a place in a report."""
    return any(
        axes.patches
        or any(len(line.get_path()) > 1 for line in axes.lines if _is_data(line))
        or any(each.get_array() is not None for each in axes.collections)
        for axes in figure.axes
    )


def _is_data(line: "Line2D") -> bool:
    """Not a mark across the whole panel."""
    return bool(line.axes and line.get_transform() == line.axes.transData)


def as_png(figure: "Figure", dpi: int = 130) -> bytes:
    """``savefig`` would go through the figure twice, and compress for three times as long."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    canvas, own_dpi = figure.canvas, figure.dpi
    try:
        figure.set_dpi(dpi)
        own: Any = FigureCanvasAgg(figure)
        own.print_png(image := BytesIO(), pil_kwargs={"compress_level": 3})
    finally:
        figure.set_canvas(canvas)
        figure.set_dpi(own_dpi)
    return image.getvalue()
