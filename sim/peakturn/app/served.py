"""What Solara's server shows each tab. It looks for these names."""

# Solara's components are not typed.
# mypy: disable-error-code="attr-defined, no-untyped-call"

from typing import Any

import solara

from peakturn.app import page
from peakturn.household import Household
from peakturn.scenario import load_scenario

scenario = load_scenario()


@solara.component
def Page() -> None:
    solara.Title("peakturn")
    page.Page(scenario, Household, has_address=True)


@solara.component
def Layout(children: list[Any]) -> None:
    solara.Div(children=children, classes=["pt-window"])
