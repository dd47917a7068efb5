"""What the controls are set to, whether or not that makes a possible scenario."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

from peakturn.scenario import Scenario, load_scenario
from peakturn.scenario.game import OWN_KEYS
from peakturn.scenario.loading import bundled_files, parse_value


@dataclass(frozen=True, eq=False)
class Choices:
    """A scenario from the menu, and the dotted keys that have been changed since."""

    base: Scenario
    changes: Mapping[str, Any] = field(default_factory=dict)

    def __getitem__(self, key: str) -> Any:
        return self.changes.get(key, reduce(getattr, key.split("."), self.base))

    def with_value(self, key: str, value: Any) -> "Choices":
        return Choices(self.base, {**self.changes, key: value})

    def scenario(self) -> Scenario:
        """Raises InputError. Choices for the other game wait until that game is chosen again."""
        kind = self["game.kind"]
        idle = {f"game.{key}" for other in OWN_KEYS.keys() - {kind} for key in OWN_KEYS[other]}
        return load_scenario(self.base, {k: v for k, v in self.changes.items() if k not in idle})


def menu(given: Scenario) -> dict[str, Scenario]:
    """The given scenario and the bundled ones, by the name to show."""
    offered = {name: load_scenario(name) for name in bundled_files()}
    namesake = offered.get(given.name)
    if namesake is None:
        return {given.name: given} | offered
    if namesake.model_dump() == given.model_dump():
        return offered | {given.name: given}
    return {f"{given.name} (yours)": given} | offered


def typed_value(text: str) -> Any:
    """A number if the text reads as one, as ``100,000`` does; else text, to be refused by name."""
    if re.fullmatch(r"\s*[1-9]\d{0,2}(,\d{3})+\s*", text):
        text = text.replace(",", "")
    value = parse_value(text)
    return value if type(value) in (int, float) else text
