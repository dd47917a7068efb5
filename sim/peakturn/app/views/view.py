"""What a view is, what it is given to draw from, and the charts that it can draw."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from peakturn._arrays import Floats
from peakturn.app.background import Theory
from peakturn.app.live import Frame
from peakturn.metrics import find_metric, metric
from peakturn.population.simulation import Simulation
from peakturn.report import style
from peakturn.report.words import with_unit
from peakturn.scenario import Scenario
from peakturn.scenario.derived import group_count

# As ``web/charts.js`` draws it. Its "data" is sent apart, whenever that changes.
Chart = dict[str, Any]
# What a view that picks a household is given until the user has chosen one.
ANY_HOUSEHOLD = -1
_FORMS = ("square", "circle", "diamond", "up", "down", "plus", "cross", "star")
# Enough for 64 strategies, and shifted at each round so as not to follow the colours.
SHAPES = [_FORMS[(n + n // len(_FORMS)) % len(_FORMS)] for n in range(64)]


@dataclass(frozen=True)
class Scene:
    frame: Frame
    theory: Theory = field(default_factory=Theory)
    pinned: Frame | None = None
    number: int = 0
    """The group or household that ``frame.detail`` is of, from 0."""
    replicates: int = 0
    """Of how many the range is shaded, in place of the limit's band."""

    @property
    def scenario(self) -> Scenario:
        return self.frame.scenario


@dataclass(frozen=True)
class Layout:
    charts: list[Chart]
    grid: Literal["halves", "thirds", "map", "lead"] = "halves"
    """The charts' arrangement in the style sheet."""
    bands: dict[str, Any] | None = None
    """The price bands that its charts of a day lie on."""


@dataclass(frozen=True)
class View:
    name: str
    draw: Callable[[Scene], Layout]
    applies: Callable[[Scenario], bool] = lambda _: True
    """Whether the scenario has the thing that it shows."""
    read: Callable[[Simulation, int], Any] | None = None
    """Copies ``frame.detail`` from the run, between two steps, for the group or household."""
    picks: Literal["group", "household"] = "group"
    leads: Callable[[Scenario], bool] = lambda _: False
    """Whether it answers what the scenario asks, so that the page opens on it."""

    def count(self, scenario: Scenario) -> int:
        """How many there are to pick from."""
        return group_count(scenario) if self.picks == "group" else scenario.population.households


class Series(NamedTuple):
    label: str
    values: ArrayLike
    colour: str
    dash: Literal["solid", "dashed", "dotted"] = "solid"


class Look(NamedTuple):
    """How one class of points is drawn. The shapes are ``SHAPES``."""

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
    looks = [{"label": each.label, "colour": each.colour, "dash": each.dash} for each in series]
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


def slot_edges(scenario: Scenario) -> Floats:
    """Where each slot of a day begins, and where the last ends, in hours after midnight."""
    market = scenario.market
    return np.linspace(0, 24, market.slots + 1) + market.first_slot * 24 / market.slots


def numbers(values: ArrayLike) -> Any:
    """As lists, with ``None`` for NaN, so that a chart that has not changed equals the last."""
    rounded = np.round(np.asarray(values, float), 6)
    return np.where(np.isnan(rounded), None, rounded).tolist()  # type: ignore[call-overload]


def lines(
    scene: Scene, title: str, note: str, columns: Mapping[str, tuple[str, str]], **more: Any
) -> Chart:
    """Metrics over time, over which the browser lays the limit, any band and a pinned run.

    ``columns`` gives each column's label and colour. Each gets a shape of its own too.
    """
    scenario, declared = scene.scenario, find_metric(next(iter(columns)))
    series = [
        {"column": column, "label": label, "colour": colour, "shape": shape}
        for (column, (label, colour)), shape in zip(columns.items(), SHAPES, strict=False)
    ]
    return {
        "kind": "lines",
        "title": title,
        "note": note,
        "series": series,
        "key": series if len(series) > 1 else [],
        "x": "time",
        "xLabel": "time" if scene.frame.kind.has_strategies else "day",
        "percent": declared is not None and declared.unit.is_percentage,
        "pitch": scenario.dt,
        "end": max(scenario.steps, 1) * scenario.dt,
    } | more


def trend(scene: Scene, name: str, colour: str = style.BLUE, **more: Any) -> Chart:
    """One metric, as the table of metrics describes it, beside the twin's if there is one."""
    columns, title = {name: ("this run", colour)}, with_unit(name, scene.frame.cost_unit)
    if scene.scenario.twin and (twins := f"twin_{name}") in scene.frame.now:
        columns[twins] = ("twin, where nobody adopts", style.GREY)
    meaning = metric(name).meaning.partition(". ")[0].rstrip(".")
    return lines(scene, title[0].upper() + title[1:], meaning, more.pop("columns", columns), **more)


def adoption(scene: Scene) -> Chart:
    columns = {"adoption": ("have the device", style.ADOPTERS)}
    if "cooperation" not in scene.frame.now:
        return lines(scene, "Adoption", "Homes that have the device", columns)
    columns["cooperation"] = ("cooperate by taking turns", style.COOPERATION)
    return lines(scene, "Adoption and cooperation", "", columns)


def entry_gain(scene: Scene, **more: Any) -> Chart:
    empty = "needs adopters" if scene.scenario.twin else "needs a twin run"
    return trend(scene, "entry_gain", style.ADOPTERS, zero=True, empty=empty, **more)


def against_adoption(scene: Scene, title: str, unit: str, column: str) -> Chart:
    """A mark for each day of the run, and of any twin. While adoption is fixed, a line by day."""
    columns, note = {column: ("this run", style.VERMILLION)}, f"{unit}, the mean over the groups"
    columns |= {f"twin_{column}": ("twin", style.GREY)} if scene.scenario.twin else {}
    if scene.scenario.adoption.kind == "fixed":
        return lines(scene, title, note, columns)
    chart = lines(scene, f"{title} against adoption", f"{note}. Each mark is a day", columns)
    if scene.pinned:
        chart["key"] = [*chart["series"], Look("pinned run", style.BLUE, "diamond")._asdict()]
    # With dots, this is the colour of a pinned run's.
    axis = {"x": "adoption", "xLabel": "adoption", "pitch": 0.01, "end": 1, "dots": style.BLUE}
    return chart | axis


def line_key(scene: Scene, charts: list[Chart]) -> list[dict[str, str]]:
    """What solid, dotted, dashed and shaded stand for."""
    columns = [each["column"] for c in charts if c["kind"] == "lines" for each in c["series"]]
    theory, shade = scene.theory, {"shape": "square", "colour": "#D6D6D6"}
    has_band = not scene.replicates and theory.path.keys() & {f"{name}_low" for name in columns}
    limit = "infinite population" + theory.approximate * " (an approximation)"
    entries = [
        (columns, "this run", {"dash": "solid"}),
        (columns and scene.pinned, "pinned run", {"dash": "dotted"}),
        (theory.path.keys() & columns, limit, {"dash": "dashed"}),
        (has_band, "95% of runs", shade),
        (columns and scene.replicates, f"range of {scene.replicates:,} replicates", shade),
    ]
    return [{"label": text, "colour": style.BLACK} | look for shown, text, look in entries if shown]
