"""The paper's figures of the minimal game: the folk theorem, where starts end, and costs."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

import peakturn
from analysis.paper.tables import stage_game
from analysis.studies.report import COLOURS

BLUE, VERMILLION, GREEN, _ = COLOURS
DELTAS = (0.1, 0.2, 0.3, 0.4, 0.51, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95)


def draw(out: Path, quick: bool) -> None:
    starts = 20 if quick else 1000
    with sns.axes_style("whitegrid"):
        figures = {
            "folk-theorem": _folk_theorem(),
            "convergence-plain": _convergence(0, starts),
            "convergence-shaped": _convergence(1, starts),
            "cost-and-resilience": _costs((0.51, 0.95) if quick else DELTAS, starts),
        }
        for name, figure in figures.items():
            figure.savefig(out / f"{name}.png", dpi=110)


@cache
def _ends(delta: float, share: float | tuple[int, int], starts: int) -> pd.DataFrame:
    scenario = {"game": {"delta": delta}, "adoption": {"share": share}}
    return peakturn.basins(scenario, starts=starts).starts


def _folk_theorem() -> Figure:
    """Any feasible costs that beat all holding are an equilibrium for patient enough players."""
    figure = Figure(figsize=(11, 4), layout="constrained")
    for axes, p in zip(
        figure.subplots(1, 3, sharex=True, sharey=True), (0.2, 0.5, 0.8), strict=True
    ):
        (hold, spared), (alone, both) = stage_game(p).to_numpy()
        axes.fill([spared, alone, both], [alone, spared, both], color="0.88", label="feasible")
        edge = spared + alone - hold
        axes.fill([edge, hold, hold], [hold, edge, hold], color=GREEN, label="both gain")
        axes.scatter([hold, spared, alone, both], [hold, alone, spared, both], color="0.15", s=18)
        axes.set(title=f"p = {p}", xlabel="side 1's cost per day")
    figure.axes[0].set_ylabel("side 2's cost per day")
    figure.axes[0].legend(loc="upper left")
    return figure


def _convergence(share: int, starts: int) -> Figure:
    figure = Figure(figsize=(11, 6), layout="constrained")
    figure.suptitle(f"Where {starts:,} random starts end, p = 0.5, Ω = {100 * share}")
    for row, delta in zip(figure.subplots(2, 2, sharey=True), (0.51, 0.95), strict=True):
        for side, axes in enumerate(row, start=1):
            shares = _ends(delta, share, starts).filter(regex=f"^share_{side}_").clip(0, 1)
            shares.columns = [name[-3:] for name in shares.columns]
            look = {
                "multiple": "dodge",
                "shrink": 0.85,
                "palette": ["#8C8C8C", "#56B4E9", "#E69F00"],
            }
            sns.histplot(shares, bins=np.linspace(0, 1, 11), alpha=1, ax=axes, **look)
            sns.move_legend(axes, "upper center", ncols=3)
            axes.set(title=f"δ = {delta}, side {side}", xlabel="final share", ylabel="starts")
    return figure


def _costs(deltas: tuple[float, ...], starts: int) -> Figure:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    both, one = figure.subplots(1, 2, sharey=True)
    for axes, share, column, label, colour in (
        (both, 0, "cost", "nobody adopts", BLUE),
        (both, 1, "cost", "everyone adopts", VERMILLION),
        (one, (0, 1), "cost_1", "side 1, without the device", BLUE),
        (one, (0, 1), "cost_2", "side 2, with it", VERMILLION),
    ):
        ends = pd.concat(_ends(delta, share, starts).assign(delta=delta) for delta in deltas)
        line = {"errorbar": ("se", 1.96), "marker": "o", "color": colour, "label": label}
        sns.lineplot(ends, x="delta", y=column, ax=axes, **line)
    for axes, title in ((both, "(a) Symmetric adoption"), (one, "(b) Asymmetric adoption")):
        axes.axvline(0.5, color="0.5", ls=":", label="δ = p")
        axes.set(title=title, xlabel="δ", ylabel="real cost per day at time 5,000")
        axes.legend()
    return figure
