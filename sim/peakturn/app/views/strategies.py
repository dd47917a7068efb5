"""Each side's strategy shares, on its simplex and over time."""

from typing import Any

import numpy as np

from peakturn.app.views.curves import lines
from peakturn.app.views.view import Chart, Layout, Scene, View
from peakturn.report import style
from peakturn.report.simplex import position
from peakturn.scenario.derived import strategies_in_play

# From the back to the front, since one side's corner is shared by several rest points.
_LOOKS = {
    "continuum": {"colour": style.PURPLE, "dash": "solid"},
    "unstable": {"colour": "#FFFFFF", "shape": "circle"},
    "saddle": {"colour": "#FFFFFF", "shape": "diamond"},
    "neutral": {"colour": style.GREY, "shape": "square"},
    "stable": {"colour": style.BLACK, "shape": "circle"},
}


def _draw(scene: Scene) -> Layout:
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


STRATEGIES = View("Strategies", _draw, applies=lambda scenario: bool(strategies_in_play(scenario)))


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
