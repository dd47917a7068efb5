"""The page: Mesa's SolaraViz plays the run, beside our own controls and charts."""

# Solara's components are not typed.
# mypy: disable-error-code="attr-defined, no-untyped-call"

import warnings
from typing import Any

import solara
from solara.components import applayout

from peakturn.app.dashboard import Dashboard, web_file
from peakturn.app.session import Player, Session
from peakturn.household import Household
from peakturn.scenario import Scenario, ScenarioLike, load_scenario
from peakturn.scenario.loading import DEFAULT

# Solara finds fault with one of Mesa 3.3's components, which is of no concern to our users.
with warnings.catch_warnings(action="ignore", category=UserWarning):
    from mesa.visualization import SolaraViz

_PLAY_INTERVAL_MS = 21
# The server sets this, and then looks for ``Page`` and ``Layout``.
served: ScenarioLike = DEFAULT


def viz(scenario: ScenarioLike = DEFAULT, *, household: type[Household] = Household) -> Any:
    """The interactive page, as a Solara element. Make it the last line of a notebook's cell.

    Args:
        scenario: Where the settings start: a bundled name, a file, a dict of tables or a
            ``Scenario``.
        household: The class of the agents in every run of the page, as in ``Model``.
    """
    page: Any = Tab(load_scenario(scenario), household)

    def display() -> None:
        from IPython.display import display

        display(solara.render(page)[0])

    # Solara's own way of showing an element in a notebook reports each use to its makers.
    page._ipython_display_ = display
    return page


@solara.component
def Page() -> None:
    solara.Title("peakturn")
    Tab(load_scenario(served), Household, has_address=True)


@solara.component
def Layout(children: list[Any]) -> None:
    solara.Div(children=children, classes=["pt-window"])


@solara.component
def Tab(scenario: Scenario, household: type[Household], has_address: bool = False) -> None:
    session = solara.use_memo(lambda: Session(scenario, household), [])
    dashboard = solara.use_memo(lambda: Dashboard(session, has_address), [])
    solara.use_effect(lambda: dashboard.end_session, [])
    solara.Style(web_file("page.css"))
    playback = solara.Div(children=[Laps(session)], classes=["pt-playback"])
    page = solara.Div(children=[playback, dashboard], classes=["pt-page"])
    solara.Div(children=[page], classes=["pt-frame"])


@solara.component
def Laps(session: Session) -> None:
    lap = session.lap.value
    PlaybackControls(session, lap).key(f"lap-{lap}")


@solara.component
def PlaybackControls(session: Session, lap: int) -> None:
    """SolaraViz's sidebar, drawn here: in a notebook it would be hidden in a menu."""
    sidebar = applayout.sidebar_portal.use_portal()
    applayout.appbar_portal.use_portal()
    applayout.apptitle_portal.use_portal()
    player = solara.use_memo(lambda: Player(session, lap), [])
    on_reset = solara.use_memo(lambda: {"session": session, "lap": lap, "reset": True}, [])
    SolaraViz(player, model_params=on_reset, play_interval=_PLAY_INTERVAL_MS, name="peakturn")
    # Its third card counts the steps. Without it, a step renders nothing and so disturbs nothing.
    solara.Div(children=[card for column in sidebar for card in column.kwargs["children"][:2]])
