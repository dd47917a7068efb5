"""The settings. Each takes effect at once."""

# Solara's components are not typed.
# mypy: disable-error-code="attr-defined, no-untyped-call"

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import solara

from peakturn.app.choices import Choices, typed_value
from peakturn.app.session import Session
from peakturn.scenario import Scenario
from peakturn.scenario.population import NETWORKS


class Range(NamedTuple):
    """A slider's reach. The box beside it takes any number."""

    low: float
    high: float
    step: float


_SHARE = Range(0, 1, 0.01)
_GAMES = {"pst-away": "hold or give way", "dslm": "full DSLM days"}
_RULES = {"proportional": "proportional", "fermi": "Fermi"}
_ADOPTION = {"fixed": "stays fixed", "bass": "spreads (Bass)", "choice": "by choice"}


@solara.component
def Controls(session: Session, offered: Mapping[str, Scenario]) -> None:
    choices = session.choices.value
    base = choices.base

    def change(key: str, value: Any) -> None:
        if value != (latest := session.choices.peek())[key]:
            session.choose(latest.with_value(key, value))

    def pick(label: str, key: str, options: Mapping[str, str]) -> None:
        Pick(label, choices[key], options, partial(change, key)).key(key)

    def box(label: str, key: str) -> None:
        Box(label, choices[key], partial(change, key)).key(key)

    def dial(label: str, key: str, reach: Range) -> None:
        Dial(label, choices[key], reach, partial(change, key)).key(key)

    chosen = next(name for name, scenario in offered.items() if scenario is base)
    names = {name: name for name in offered}
    Pick("Scenario", chosen, names, lambda name: session.choose(Choices(offered[name])))
    solara.Text(base.description, classes=["pt-small"])
    with solara.Div(classes=["pt-pairs"]):
        pick("Game", "game.kind", _GAMES)
        pick("Imitation rule", "learning.rule", _RULES)
        box("Households", "population.households")
        networks = (*NETWORKS, base.population.network)
        pick("Network", "population.network", {name: Path(name).name for name in networks})
        box("Steps", "steps")
        box("Seed", "seed")
    scheduled = {"schedule": "follows its schedule"} if base.adoption.schedule else {}
    pick("Adoption of the device", "adoption.kind", _ADOPTION | scheduled)
    if choices["adoption.kind"] != "schedule":
        Shares(choices["adoption.share"], partial(change, "adoption.share"))
    if choices["game.kind"] == "pst-away":
        dial("Extra cost of giving way, p", "game.p", Range(0, 1, 0.01))
    dial("Patience, δ", "game.delta", Range(0.01, 0.99, 0.01))
    dial("The device's reward, Ω", "game.omega", Range(0, 200, 1))


@solara.component
def Shares(share: Any, on_share: Callable[[Any], None]) -> None:
    if not isinstance(share, tuple):
        Dial("Share of adopters at the start", share, _SHARE, on_share)
        return
    Dial("Share of adopters on side 1", share[0], _SHARE, lambda new: on_share((new, share[1])))
    Dial("Share of adopters on side 2", share[1], _SHARE, lambda new: on_share((share[0], new)))


@solara.component
def Pick(
    label: str, value: str, options: Mapping[str, str], on_value: Callable[[str], None]
) -> None:
    def picked(choice: str) -> None:
        if choice in options:
            on_value(choice)

    items = [{"value": option, "text": text} for option, text in options.items()]
    select = solara.v.Select(label=label, items=items, value=value, dense=True, hide_details=True)
    use_change(select, picked)


@solara.component
def Box(label: str, value: Any, on_value: Callable[[Any], None]) -> None:
    """Takes what was typed on Enter, or on leaving the box."""
    text = str(value).removesuffix(".0") if isinstance(value, float) else str(value)
    field = solara.v.TextField(label=label, value=text, dense=True, hide_details=True)
    use_change(field, lambda typed: on_value(typed_value(typed)))


@solara.component
def Dial(label: str, value: Any, reach: Range, on_value: Callable[[Any], None]) -> None:
    """The slider acts on release only, so it never rounds a value that the scenario gave."""
    low, high, step = reach
    shown = min(value, high) if isinstance(value, int | float) and value > low else low
    with solara.Div(classes=["pt-dial"]):
        Box(label, value, on_value)
        slider = solara.v.Slider(
            value=shown,
            min=low,
            max=high,
            step=step,
            thumb_label=True,
            dense=True,
            hide_details=True,
            attributes={"aria-label": label},
        )
    use_change(slider, on_value)


def use_change(element: Any, on_value: Callable[[Any], None]) -> None:
    """In place of ``v_model``, which each render writes back over what the user is entering."""
    solara.v.use_event(element, "change", lambda _widget, _event, value: on_value(value))
