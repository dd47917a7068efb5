"""The figures of a run: those of each part that its kind of game lists, and the user's own."""

from math import ceil
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from peakturn.report import style
from peakturn.report.axes import TimePlots
from peakturn.report.bills.figures import bill_figures, gain_figures
from peakturn.report.bills.text import BILLS, GAINS
from peakturn.report.episodes.figures import dslm_figures, episode_figures
from peakturn.report.episodes.text import DAILY_COST, DSLM_DAYS
from peakturn.report.feeder.figures import feeder_figures
from peakturn.report.feeder.text import FEEDER
from peakturn.report.habits.figures import habit_figures
from peakturn.report.habits.text import HABITS
from peakturn.report.kinds import parts_of
from peakturn.report.load.figures import peak_figures, storage_figures
from peakturn.report.load.text import PEAK, STORAGE

if TYPE_CHECKING:
    from peakturn.commands.run import RunResult

_MOST_REPORTERS = 12
_OF_PARTS = {
    DAILY_COST: episode_figures,
    DSLM_DAYS: dslm_figures,
    PEAK: peak_figures,
    STORAGE: storage_figures,
    GAINS: gain_figures,
    BILLS: bill_figures,
    HABITS: habit_figures,
    FEEDER: feeder_figures,
}


def run_figures(result: "RunResult") -> dict[str, Figure]:
    drawn: dict[str, Figure] = {}
    for part in parts_of(result.scenario):
        drawn |= _OF_PARTS[part](result) if part.figures else {}
    if own := [name for name in result._reporters if result.metrics[name].dtype.kind in "biuf"]:
        plots = TimePlots(result.scenario, result.metrics)
        drawn["reporters"] = _reporters(plots, own[:_MOST_REPORTERS])
    return drawn


def _reporters(plots: TimePlots, columns: list[str]) -> Figure:
    shape = ceil(len(columns) / 2), min(len(columns), 2)
    figure, panels = style.panels("The reporters that were added to the model", *shape)
    for axes, column in zip(panels, columns, strict=False):
        plots.line(axes, column, style.BLUE)
        plots.finish(axes, style.literal(str(column)))
    for axes in panels[len(columns) :]:
        axes.remove()
    return plots.caption(figure)
