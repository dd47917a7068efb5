"""Metrics over time. The browser lays the limit, its band and a pinned run over each."""

from collections.abc import Mapping
from typing import Any

from peakturn.app.theory import Theory
from peakturn.app.views.view import Chart, Scene
from peakturn.metrics import Unit, find_metric, metric
from peakturn.report import style

SHAPES = ("square", "circle", "diamond", "up", "down", "plus", "cross", "star")


def lines(
    scene: Scene, title: str, note: str, columns: Mapping[str, tuple[str, str]], **more: Any
) -> Chart:
    """``columns`` gives each column's label and colour. Each gets a shape of its own too."""
    scenario, declared = scene.scenario, find_metric(next(iter(columns)))
    series = [
        {"column": column, "label": label, "colour": colour, "shape": shape}
        for (column, (label, colour)), shape in zip(columns.items(), shapes(), strict=False)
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
    declared, money = metric(name), scene.frame.cost_unit
    columns = {name: ("this run", colour)}
    if scene.scenario.twin and (twins := f"twin_{name}") in scene.frame.now:
        columns[twins] = ("twin, where nobody adopts", style.GREY)
    unit = declared.unit.value
    is_bare = declared.unit.is_percentage or declared.unit is Unit.NUMBER
    if is_bare or ("money" in unit and not money):
        unit = ""
    title = declared.label[0].upper() + declared.label[1:]
    title += f", in {unit.replace('money', money or '')}" * bool(unit)
    title = title.replace(", in per ", ", per ")
    return lines(scene, title, declared.meaning.partition(". ")[0].rstrip("."), columns, **more)


def shapes() -> list[str]:
    """Enough for 64 strategies, and shifted at each round so as not to follow the colours."""
    return [SHAPES[(n + n // len(SHAPES)) % len(SHAPES)] for n in range(64)]


def adoption(scene: Scene) -> Chart:
    columns = {"adoption": ("have the device", style.ADOPTERS)}
    if "cooperation" not in scene.frame.now:
        return lines(scene, "Adoption", "Homes that have the device", columns)
    columns["cooperation"] = ("cooperate by taking turns", style.COOPERATION)
    return lines(scene, "Adoption and cooperation", "", columns)


def entry_gain(scene: Scene, columns: Mapping[str, tuple[str, str]] | None = None) -> Chart:
    return lines(
        scene,
        "Adopters' entry gain",
        "What they save a day against a twin run where nobody adopts",
        columns or {"entry_gain": ("entry gain", style.ADOPTERS)},
        zero=True,
        empty="needs adopters" if scene.scenario.twin else "needs a twin run",
    )


def against_adoption(scene: Scene, title: str, unit: str, column: str) -> Chart:
    """A mark for each day of the run, and of any twin."""
    columns = {column: ("this run", style.VERMILLION)}
    columns |= {f"twin_{column}": ("twin", style.GREY)} if scene.scenario.twin else {}
    note = f"{unit}, the mean over the groups. Each mark is a day"
    # With dots, this is the colour of a pinned run's.
    axis = {"x": "adoption", "xLabel": "adoption", "pitch": 0.01, "end": 1, "dots": style.BLUE}
    return lines(scene, f"{title} against adoption", note, columns, **axis)


def line_key(theory: Theory, pinned: bool, charts: list[Chart]) -> list[dict[str, str]]:
    """What solid, dotted, dashed and shaded stand for."""
    columns = [each["column"] for c in charts if c["kind"] == "lines" for each in c["series"]]
    limit = "infinite population" + theory.approximate * " (an approximation)"
    entries = [
        (columns, "this run", {"dash": "solid"}),
        (columns and pinned, "pinned run", {"dash": "dotted"}),
        (theory.path.keys() & columns, limit, {"dash": "dashed"}),
        (
            theory.path.keys() & {f"{column}_low" for column in columns},
            "95% of runs",
            {"shape": "square", "colour": "#D6D6D6"},
        ),
    ]
    return [{"label": text, "colour": style.BLACK} | look for shown, text, look in entries if shown]
