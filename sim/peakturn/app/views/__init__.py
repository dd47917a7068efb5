"""The views. Each is a ``View`` in a module of this package, and a line in ``VIEWS``."""

from typing import Any

from peakturn.app.views import curves
from peakturn.app.views.feeder import FEEDER
from peakturn.app.views.households import HOUSEHOLDS
from peakturn.app.views.load import HOME, LOAD_AND_PEAK, LOAD_AND_PRICES
from peakturn.app.views.strategies import STRATEGIES
from peakturn.app.views.tariffs import TARIFFS
from peakturn.app.views.trends import HABITS, SEGMENTS, WHO_PAYS
from peakturn.app.views.view import Scene, View
from peakturn.scenario import Scenario

# In the order of their tabs. The page opens on the first that applies.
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
    return {view.name: view for view in VIEWS if view.applies(scenario)}


def view_parts(view: View, scene: Scene) -> dict[str, Any]:
    """The part ``layout``, and the parts that its charts name."""
    drawn = view.draw(scene)
    parts, charts = dict(drawn.shared), [dict(chart) for chart in drawn.charts]
    for chart in (chart for chart in charts if "data" in chart):
        chart["part"] = chart["title"]
        parts[chart["title"]] = chart.pop("data")
    layout = {
        "views": list(views_of(scene.scenario)),
        "view": view.name,
        "grid": drawn.grid,
        "charts": charts,
        "key": curves.line_key(scene.theory, scene.pinned is not None, charts),
    }
    if view.read and view.picks == "group":
        layout |= {"group": str(scene.number + 1), "groups": f"{view.count(scene.scenario):,}"}
    return {"layout": layout} | parts
