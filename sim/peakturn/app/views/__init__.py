"""The views. Each is a ``View`` in a module of this package, and a line in ``VIEWS``."""

from typing import Any

from peakturn.app.views.feeder import FEEDER
from peakturn.app.views.households import HOUSEHOLDS, places
from peakturn.app.views.load import HOME, LOAD_AND_PEAK, LOAD_AND_PRICES
from peakturn.app.views.tariffs import TARIFFS
from peakturn.app.views.trends import HABITS, SEGMENTS, STRATEGIES, WHO_PAYS
from peakturn.app.views.view import Scene, View, line_key
from peakturn.scenario import Scenario
from peakturn.scenario.derived import fleet_of

# In the order of their tabs. The page opens on the first that leads, or else that applies.
VIEWS = (
    FEEDER,
    LOAD_AND_PEAK,
    WHO_PAYS,
    HABITS,
    TARIFFS,
    HOME,
    HOUSEHOLDS,
    STRATEGIES,
    LOAD_AND_PRICES,
    SEGMENTS,
)


def views_of(scenario: Scenario) -> dict[str, View]:
    views = (view for view in VIEWS if view.applies(scenario))
    return {view.name: view for view in sorted(views, key=lambda view: not view.leads(scenario))}


def view_parts(view: View, scene: Scene) -> dict[str, Any]:
    """The part ``layout``, and the parts that its charts name."""
    drawn = view.draw(scene)
    charts, kinds = drawn.charts, {chart["kind"] for chart in drawn.charts}
    parts: dict[str, Any] = {"bands": drawn.bands} if drawn.bands else {}
    if "map" in kinds:
        parts["sample"] = places(scene.frame)
    for chart in (chart for chart in charts if "data" in chart):
        chart["part"] = chart["title"]
        parts[chart["title"]] = chart.pop("data")
    layout: dict[str, Any] = {
        "views": list(views_of(scene.scenario)),
        "view": view.name,
        "grid": drawn.grid,
        "charts": charts,
        "key": line_key(scene, charts),
    }
    if kinds & {"day", "network"} and (last := view.count(scene.scenario) - 1):
        layout["group"] = {"label": "Group", "text": str(scene.number), "range": f"0 to {last:,}"}
        if fleet := fleet_of(scene.scenario):
            names = fleet.names
            layout["group"] = {"label": "Transformer", "text": names[scene.number], "names": names}
    return {"layout": layout} | parts
