"""What a view is, what it is given to draw from, and charts of any numbers that it has read."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from peakturn.app.live import Frame
from peakturn.app.theory import Theory
from peakturn.population.simulation import Simulation
from peakturn.scenario import Scenario
from peakturn.scenario.derived import group_count

# As ``web/charts.js`` draws it. Its "data" is sent apart, whenever that changes.
Chart = dict[str, Any]
# What a view that picks a household is given until the user has chosen one.
ANY_HOUSEHOLD = -1


@dataclass(frozen=True)
class Scene:
    frame: Frame
    theory: Theory = field(default_factory=Theory)
    pinned: Frame | None = None
    number: int = 0
    """The group or household that ``frame.detail`` is of, from 0."""

    @property
    def scenario(self) -> Scenario:
        return self.frame.scenario


@dataclass(frozen=True)
class Layout:
    charts: list[Chart]
    grid: Literal["halves", "thirds", "map", "lead"] = "halves"
    """The charts' arrangement in the style sheet."""
    shared: Mapping[str, Any] = field(default_factory=dict)
    """By name, the data that several of the charts draw."""


@dataclass(frozen=True)
class View:
    name: str
    draw: Callable[[Scene], Layout]
    applies: Callable[[Scenario], bool] = lambda _: True
    """Whether the scenario has the thing that it shows."""
    read: Callable[[Simulation, int], Any] | None = None
    """Copies ``frame.detail`` from the run, between two steps, for the group or household."""
    picks: Literal["group", "household"] = "group"

    def count(self, scenario: Scenario) -> int:
        """How many there are to pick from."""
        return group_count(scenario) if self.picks == "group" else scenario.population.households


class Series(NamedTuple):
    label: str
    values: ArrayLike
    colour: str
    dash: Literal["solid", "dashed", "dotted"] = "solid"

    def look(self) -> dict[str, str]:
        return {"label": self.label, "colour": self.colour, "dash": self.dash}


class Look(NamedTuple):
    """How one class of points is drawn. The shapes are ``curves.SHAPES``."""

    label: str
    colour: str
    shape: str


def plot(
    title: str,
    note: str,
    x: ArrayLike,
    series: Sequence[Series],
    *,
    x_label: str | None = None,
    levels: Mapping[str, float] | None = None,
) -> Chart:
    """Curves from 0 up, with a labelled line across at each of the ``levels``.

    With no ``x_label``, ``x`` is in hours after midnight. If it has one value more than a series,
    it gives the edges of slots, and the series is drawn as steps.
    """
    looks = [each.look() for each in series]
    return {
        "kind": "plot",
        "title": title,
        "note": note,
        "x": x_label or "hours",
        "xLabel": x_label,
        "series": looks,
        "key": looks if len(looks) > 1 else [],
        "levels": [[label, float(level)] for label, level in (levels or {}).items()],
        "data": {"x": numbers(x), "ys": [numbers(each.values) for each in series]},
    }


def bars(title: str, note: str, names: Sequence[str], series: Sequence[Series]) -> Chart:
    """For each name, one bar of each series."""
    looks = [{"label": each.label, "colour": each.colour, "shape": "square"} for each in series]
    return {
        "kind": "bars",
        "title": title,
        "note": note,
        "names": list(names),
        "series": looks,
        "key": looks if len(looks) > 1 else [],
        "data": [numbers(each.values) for each in series],
    }


def network(
    title: str,
    note: str,
    places: ArrayLike,
    edges: ArrayLike,
    looks: Sequence[Look],
    nodes: Sequence[tuple[int, str]],
) -> Chart:
    """``places`` are [node, (x, y)]. Each of the ``nodes`` is its look's number and its tooltip."""
    key = [look._asdict() for look in looks]
    return {
        "kind": "network",
        "title": title,
        "note": note,
        "places": numbers(places),
        "edges": np.asarray(edges).tolist(),
        "classes": key,
        "key": key,
        "data": [[int(look), text] for look, text in nodes],
    }


def numbers(values: ArrayLike) -> Any:
    """As lists, with ``None`` for NaN, so that a chart that has not changed equals the last."""
    rounded = np.round(np.asarray(values, float), 6)
    return np.where(np.isnan(rounded), None, rounded).tolist()  # type: ignore[call-overload]
