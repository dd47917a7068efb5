"""Typed settings, checked once as they are loaded."""

from peakturn.scenario.loading import ScenarioLike, load_scenario
from peakturn.scenario.settings import Scenario

__all__ = ["Scenario", "ScenarioLike", "load_scenario"]
