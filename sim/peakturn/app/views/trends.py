"""Views of the population over time: who pays, and its segments, habits and strategies."""

from itertools import cycle
from typing import Any

import numpy as np

from peakturn.app.views import households
from peakturn.app.views.view import Chart, Layout, Scene, View, adoption, entry_gain, lines, trend
from peakturn.population.fees import pays_adopters
from peakturn.report import style
from peakturn.report.habits import habit_lines
from peakturn.report.simplex import position
from peakturn.scenario import Scenario
from peakturn.scenario.derived import has_habits, strategies_in_play

# From the back to the front, since one side's corner is shared by several rest points.
_LOOKS = {
    "continuum": {"colour": style.PURPLE, "dash": "solid"},
    "unstable": {"colour": "#FFFFFF", "shape": "circle"},
    "saddle": {"colour": "#FFFFFF", "shape": "diamond"},
    "neutral": {"colour": style.GREY, "shape": "square"},
    "stable": {"colour": style.BLACK, "shape": "circle"},
}


def _draw_who_pays(scene: Scene) -> Layout:
    frame, scenario, game = scene.frame, scene.scenario, scene.frame.kind
    shows_savings = scenario.twin and not game.has_strategies
    costs = {
        "cost": ("everyone", style.GREY),
        "cost_non_adopters": ("non-adopters", style.NON_ADOPTERS),
        "cost_adopters": ("adopters", style.ADOPTERS),
    }
    differ = "Where homes differ, compare their savings" * game.has_market
    both = "needs both adopters and others"
    charts = [
        households.saving_map(frame) if shows_savings else households.strategy_map(frame),
        adoption(scene),
        lines(scene, "Real cost per day", differ, costs),
        entry_gain(scene),
        trend(scene, "free_riding", style.NON_ADOPTERS, zero=True, empty=both),
    ]
    if pays_adopters(scenario):
        charts.append(trend(scene, "outlay", style.PURPLE))
    return Layout(charts, "map")


def _has_segments(scenario: Scenario) -> bool:
    return bool(scenario.population.segments)


def _draw_segments(scene: Scene) -> Layout:
    def columns(metric: str) -> dict[str, tuple[str, str]]:
        colours = zip(scene.scenario.population.segments, cycle(style.PALETTE))
        return {f"segment_{s.name}_{metric}": (s.name, colour) for s, colour in colours}

    sides = {"cost_1": ("side 1", style.BLUE), "cost_2": ("side 2", style.VERMILLION)}
    charts = [
        lines(scene, "Adoption in each segment", "", columns("adoption")),
        lines(scene, "Real cost per day in each segment", "", columns("cost")),
        entry_gain(scene, columns=columns("entry_gain")),
        lines(scene, "Real cost per day on each side", "", sides),
    ]
    return Layout(charts)


def _draw_habits(scene: Scene) -> Layout:
    def columns(prefix: str) -> dict[str, tuple[str, str]]:
        looks = habit_lines(scene.scenario).items()
        return {prefix + column: (look["label"], look["color"]) for column, look in looks}

    charts = [
        lines(scene, "When non-adopters start their loads", "", columns("")),
        lines(
            scene, "The same where nobody adopts", "", columns("twin_"), empty="needs a twin run"
        ),
        adoption(scene),
        trend(scene, "cost"),
    ]
    return Layout(charts)


def _draw_strategies(scene: Scene) -> Layout:
    frame, scenario, theory = scene.frame, scene.scenario, scene.theory
    colours = style.strategy_colours(strategies_in_play(scenario))
    # The replicator's rest points are known where whole sides adopt: take the nearest such case.
    gaps = {who: abs(frame.side_adoption - flags).sum() for who, flags in theory.cases.items()}
    who = min(gaps, key=gaps.__getitem__, default="")
    points = [point for point in theory.rest_points if point["adopters"] == who]
    simplexes, curves = [], []
    for side in (1, 2):
        columns = {f"share_{side}_{name}": (name, colour) for name, colour in colours.items()}
        curves.append(lines(scene, f"Side {side}'s strategies", "", columns))
        simplexes.append(_simplex(list(colours), points, side, who))
    return Layout(simplexes + curves)


def _simplex(names: list[str], points: list[dict[str, Any]], side: int, who: str) -> Chart:
    corners = position(np.eye(len(names)))
    rest, key = [], []
    for label, look in _LOOKS.items():
        for point in points:
            if label == ("continuum" if point["kind"] == "continuum" else point["stability"]):
                shares = point["corners"] if label == "continuum" else point["shares"]
                # Strategies that only a device plays come last, and have no share here.
                mixes = np.atleast_2d(shares[side - 1])
                at = mixes @ corners[: mixes.shape[1]]
                around = np.argsort(np.arctan2(*(at - at.mean(axis=0)).T))
                at = at[[*around, around[0]]] if label == "continuum" else at
                text = " against ".join("+".join(each) for each in point["strategies"])
                rest.append({"at": at.tolist(), "label": label, "text": text} | look)
        key += [{"label": label} | look] * any(each["label"] == label for each in rest)
    note = f", and the replicator's rest points when {who} adopts" * bool(points)
    return {
        "kind": "simplex",
        "title": f"Side {side}'s path",
        "note": f"Its mix of strategies{note}",
        "names": names,
        "columns": [f"share_{side}_{name}" for name in names],
        "corners": corners.tolist(),
        "colour": style.BLUE,
        "rest": rest,
        "key": key[::-1],
    }


WHO_PAYS = View("Who pays", _draw_who_pays)
SEGMENTS = View("Segments", _draw_segments, _has_segments, leads=_has_segments)
HABITS = View("Habits", _draw_habits, has_habits, leads=has_habits)
STRATEGIES = View("Strategies", _draw_strategies, lambda s: bool(strategies_in_play(s)))
