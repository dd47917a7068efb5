"""``figures(result, bare=True)``: for a paper, in the user's own style and size."""

from io import BytesIO

import matplotlib as mpl
import numpy as np
import pytest
import seaborn as sns
from matplotlib.colors import to_rgb
from matplotlib.text import Text

import peakturn as pt
from tests.report.reading import line
from tests.report.results import CASES, RUNS, result_of

pytestmark = pytest.mark.slow


def shown_texts(figure):
    for axes in figure.axes:
        yield from (*axes.texts, axes.xaxis.label, axes.yaxis.label, axes.title)
    for legend in figure.legends:
        yield from legend.texts


@pytest.mark.parametrize("name", [*CASES, *RUNS, "data"])
def test_a_bare_figure_has_no_title_or_caption_and_fits_a_journals_column(name):
    with mpl.rc_context():
        sns.set_theme("paper", font="DejaVu Serif")
        figures = pt.figures(result_of(name), bare=True)
        assert figures
        for figure in figures.values():
            figure.set_size_inches(3.4, 2.6)
            figure.draw_without_rendering()
            assert figure.get_suptitle() == figure.get_supxlabel() == ""
            assert len(figure.axes) > 1 or not figure.axes[0].get_title()
            drawn, page = figure.get_tightbbox(), figure.bbox_inches.padded(0.01)
            assert page.contains(*drawn.min)
            assert page.contains(*drawn.max)
            assert {text.get_fontfamily()[0] for text in shown_texts(figure)} == {"DejaVu Serif"}


def test_it_takes_the_users_size_text_background_and_colours():
    own = {"figure.figsize": (5, 4), "axes.labelsize": 14, "axes.facecolor": "0.9"}
    with mpl.rc_context(own):
        sns.set_palette("deep")
        figure = pt.figures(result_of("run"), bare=True)["costs"]
        usual = pt.figures(result_of("run"))["costs"]
    (axes,) = figure.axes
    assert figure.get_size_inches().tolist() == [5, 4]
    assert (axes.xaxis.label.get_fontsize(), axes.get_facecolor()[0]) == (14, 0.9)
    colours = {each.get_label(): to_rgb(each.get_color()) for each in axes.lines}
    assert [colours["non-adopters"], colours["adopters"]] == sns.color_palette("deep")[:2]
    assert np.array_equal(line(axes, "adopters"), line(usual.axes[0], "adopters"), equal_nan=True)
    assert usual.axes[0].get_facecolor()[0] == 1
    assert usual.get_suptitle()


def test_text_that_shrank_for_a_column_grows_back_and_a_crop_leaves_it_alone():
    figure = pt.figures(result_of("limit"), bare=True)["band"]

    def label_size(width, **saving):
        figure.set_size_inches(width, 0.75 * width)
        figure.savefig(BytesIO(), format="pdf", **saving)
        return max(text.get_fontsize() for text in figure.legends[0].findobj(Text))

    small = label_size(3.4)
    assert small < label_size(10) == pytest.approx(10)
    assert label_size(3.4, bbox_inches="tight") == pytest.approx(small, rel=0.15)
