"""The page beside the controls: the words, the chosen view and the downloads."""

# Solara's components are not typed.
# mypy: disable-error-code="attr-defined, no-untyped-call"

from collections.abc import Callable

import solara

from peakturn.app.controls import Dial, Range, use_change
from peakturn.app.live import LiveRun
from peakturn.app.session import Session
from peakturn.app.views import LOAD_VIEW, VIEWS


@solara.component
def Stage(session: Session) -> None:
    scene, problem, run = session.scene.value, session.problem.value, session.run
    with solara.Div(classes=["pt-stage"]):
        solara.Div(children=[scene.status], classes=["pt-status"])
        if problem:
            kept = " The run below keeps its earlier settings." if run else ""
            message = f"{problem.rstrip('.')}.{kept}"
            solara.v.Alert(children=[message], type="error", text=True, dense=True)
        else:
            solara.Div(children=[scene.story], classes=["pt-story"])
        if run:
            Views(session, run).key("views")
        captions = ("", f"{scene.view}, at step {scene.step:,}")
        with solara.Div(classes=["pt-picture"]).key("picture"):
            for picture, caption in zip(scene.pictures, captions, strict=False):
                solara.v.Html(tag="img", attributes={"src": picture, "alt": caption})
        solara.Div(children=[" ".join(scene.notes)], classes=["pt-small", "pt-notes"])


@solara.component
def Views(session: Session, run: LiveRun) -> None:
    has_load = run.model.settings.game.kind == "dslm"
    names, view = [name for name in VIEWS if has_load or name != LOAD_VIEW], session.view.value
    group = min(session.group.value + 1, run.groups)

    def show_group(number: object) -> None:
        if isinstance(number, int) and number != group:
            session.show(LOAD_VIEW, max(number - 1, 0))

    with solara.Div(classes=["pt-bar"]):
        tabs = solara.v.Tabs(
            children=[solara.v.Tab(children=[name]) for name in names],
            value=names.index(view) if view in names else 0,
            height=36,
        )
        if view == LOAD_VIEW:
            Dial("Group", group, Range(1, run.groups, 1), show_group)
        Download("metrics.csv", session.metrics_csv).key("metrics")
        Download("scenario.toml", session.scenario_toml).key("scenario")
    use_change(tabs, lambda index: session.show(names[index or 0]))


@solara.component
def Download(name: str, text: Callable[[], str]) -> None:
    with solara.FileDownload(text, name):
        solara.Button(name, icon_name="mdi-download", text=True, small=True)


@solara.component
def Clock(session: Session) -> None:
    solara.Text(session.clock.value, classes=["pt-clock"])
