"""The state of a run in plain words."""

from collections.abc import Mapping
from math import isnan

import pandas as pd

from peakturn.scenario import Scenario
from peakturn.studies.run import summarise
from peakturn.studies.sentences import run_findings

INTRODUCTION = (
    "Households on two sides share a price that rises with demand. Each day they hold on to their "
    "usual times, or give way. Taking turns can be cheaper for all, but whoever gives way first "
    "pays for it. Adopters have a device that rewards turn-taking, and households copy those who "
    "seem to do better. Press ▶ to see who pays; change any setting to start again."
)
_ROUNDING = 5e-4


def status(scenario: Scenario, now: Mapping[str, float]) -> str:
    """Who pays at this step."""
    cooperation = f"{now['cooperation']:.0%} of households are taking turns"
    if now["adoption"] == 0:
        return f"Nobody has the device, and {cooperation}. A day costs {_money(now['cost'])}."
    adopters = f"Adopters pay {_money(now['cost_adopters'])} a day{_against_twin(now)}."
    if now["adoption"] == 1:
        return f"Everyone has the device, and {cooperation}. {adopters}"
    return (
        f"{_share(now['adoption'])} have the device, and {cooperation}. {adopters} "
        f"The others pay {_money(now['cost_non_adopters'])}{_lead(scenario, now['free_riding'])}."
    )


def story(scenario: Scenario, metrics: pd.DataFrame) -> str:
    """What the model is about or, once the run is over, what it found."""
    if len(metrics) <= scenario.steps:
        return INTRODUCTION
    return " ".join(run_findings(summarise(scenario, metrics), scenario.twin))


def _against_twin(now: Mapping[str, float]) -> str:
    if isnan(gain := now["entry_gain"]):
        return ""
    if abs(gain) < _ROUNDING:
        return ", the same as if nobody had adopted"
    return f", {_money(abs(gain))} {'less' if gain > 0 else 'more'} than if nobody had adopted"


def _lead(scenario: Scenario, free_riding: float) -> str:
    if free_riding < _ROUNDING:
        return ""
    if scenario.game.kind == "dslm":
        return f", and ride free: they save {_money(free_riding)} more than adopters"
    return ", and ride free"


def _share(share: float) -> str:
    return "Under 1%" if share < 0.01 else "Over 99%" if share > 0.99 else f"{share:.0%}"


def _money(amount: float) -> str:
    return f"{amount:,.{3 if abs(amount) < 0.01 else 2 if abs(amount) < 100 else 1}f}"
