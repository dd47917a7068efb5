"""The page: Mesa's SolaraViz plays the run, beside our own controls and views."""

# Solara's components are not typed.
# mypy: disable-error-code="attr-defined, no-untyped-call"

import warnings
from collections.abc import Callable
from importlib.resources import files
from typing import Any

import solara
from reacton.core import get_render_context
from solara.components import applayout

from peakturn.app.choices import menu
from peakturn.app.controls import Controls
from peakturn.app.session import Player, Session
from peakturn.app.stage import Clock, Stage
from peakturn.scenario import Scenario, ScenarioLike, load_scenario
from peakturn.scenario.loading import DEFAULT

# Solara finds fault with one of Mesa 3.3's components, which is of no concern to our users.
with warnings.catch_warnings(action="ignore", category=UserWarning):
    from mesa.visualization import SolaraViz

_CSS = files("peakturn.app").joinpath("page.css").read_text(encoding="utf-8")
_PLAY_INTERVAL_MS = 51


def viz(scenario: ScenarioLike = DEFAULT) -> Any:
    """The interactive page, as a Solara element. Make it the last line of a notebook's cell."""
    page: Any = Page(load_scenario(scenario))

    def display() -> None:
        from IPython.display import display

        display(solara.render(page)[0])

    # Solara's own way of showing an element in a notebook reports each use to its makers.
    page._ipython_display_ = display
    return page


@solara.component
def Page(scenario: Scenario) -> None:
    offered = solara.use_memo(lambda: menu(scenario), [])
    rendering = get_render_context().thread_lock
    session = solara.use_memo(lambda: Session(scenario, rendering), [])

    def open_session() -> Callable[[], None]:
        session.start()
        return session.close

    solara.use_effect(open_session, [])
    lap = session.lap.value
    solara.Style(_CSS)
    with solara.Div(classes=["pt-page"]):
        with solara.Div(classes=["pt-side"]):
            with solara.Div(classes=["pt-head"]):
                solara.Text("peakturn", classes=["pt-name"])
                Clock(session)
            Transport(session, lap).key(f"lap-{lap}")
            Controls(session, offered)
        Stage(session)


@solara.component
def Transport(session: Session, lap: int) -> None:
    """SolaraViz's sidebar, drawn here: in a notebook it would be hidden in a menu."""
    sidebar = applayout.sidebar_portal.use_portal()
    applayout.appbar_portal.use_portal()
    applayout.apptitle_portal.use_portal()
    player = solara.use_memo(lambda: Player(session, lap), [])
    on_reset = solara.use_memo(lambda: {"session": session, "lap": lap, "reset": True}, [])
    with solara.Div(classes=["pt-transport"]):
        SolaraViz(player, model_params=on_reset, play_interval=_PLAY_INTERVAL_MS, name="peakturn")
        solara.Div(children=sidebar)
