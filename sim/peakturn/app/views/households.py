"""The households, where they live: what each plays, who has the device, and who pays."""

from typing import Any

import numpy as np

from peakturn._arrays import Ints
from peakturn.app.live import Frame
from peakturn.app.views.curves import shapes
from peakturn.app.views.view import Chart, Layout, Look, Scene, View
from peakturn.report import style
from peakturn.report.glossary import strategy_words
from peakturn.report.words import amount
from peakturn.scenario.derived import strategies_in_play

_ROOM_FOR_MEANINGS = 4
_DOT = {"label": "a dot: has the device", "colour": style.BLACK, "shape": "circle"}


def _draw(scene: Scene) -> Layout:
    return Layout([strategy_map(scene.frame), saving_map(scene.frame)], shared=places(scene.frame))


HOUSEHOLDS = View("Households", _draw)


def strategy_map(frame: Frame) -> Chart:
    names = strategies_in_play(frame.scenario)
    if not names:
        classes = [("no device", "#CCCCCC", "square"), ("adopter", style.ORANGE, "circle")]
        return _map(frame, "Who has the device", classes, frame.cells.adopter)
    colours, roomy = style.strategy_colours(names), len(names) <= _ROOM_FOR_MEANINGS
    classes = [
        (name + roomy * f": {strategy_words(name, frame.scenario)}", colours[name], shape)
        for name, shape in zip(names, shapes(), strict=False)
    ]
    return _map(frame, "What each household plays", classes, frame.cells.played)


def saving_map(frame: Frame) -> Chart:
    saving = np.nan_to_num(frame.cells.saving)
    # A power of ten or three times one, so that the scale seldom moves.
    most = np.quantile(abs(saving), 0.95) or abs(saving).max() or 1
    power, is_three = divmod(np.floor(2 * np.log10(most / 1.5)), 2)
    much = 10**power * (3 if is_three else 1)
    little, large = amount(much / 10), amount(much)
    classes = [
        (f"loses over {large}", style.VERMILLION, "down"),
        (f"loses {little} to {large}", "#F2B88C", "diamond"),
        ("about the same", "#D0D0D0", "square"),
        (f"saves {little} to {large}", "#A3CFEA", "circle"),
        (f"saves over {large}", style.SKY, "up"),
    ]
    kind = np.digitize(saving, much * np.array([-1, -0.1, 0.1, 1]))
    unit = f", in {frame.cost_unit}" if frame.cost_unit else ""
    title = f"What each saves a day against {frame.baseline}{unit}"
    return _map(frame, title, classes, kind)


def places(frame: Frame) -> dict[str, Any]:
    """What the maps share."""
    sample = frame.sample
    has_sides = sample.places is None and frame.kind.has_sides
    shared = {
        "count": len(sample.households),
        "places": None if sample.places is None else sample.places.tolist(),
        "edges": sample.edges.tolist(),
        "blocks": ["side 1", "side 2"] if has_sides else [""],
    }
    return {"sample": shared}


def _map(frame: Frame, title: str, classes: list[tuple[str, str, str]], kind: Ints) -> Chart:
    looks = [Look(*each)._asdict() for each in classes]
    return {
        "kind": "map",
        "title": title,
        "note": f"{frame.sample.caption}. Click one to see more.",
        "classes": looks,
        "key": [*looks, _DOT],
        "data": (2 * kind.astype(int) + frame.cells.adopter).tolist(),
    }
