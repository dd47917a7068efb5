"""What the controls are set to, and which of those edits can be taken into force."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar
from urllib.parse import parse_qsl, urlencode

from peakturn._errors import InputError
from peakturn.app.keys import (
    as_text,
    check_key,
    flatten,
    from_text,
    is_switch,
    names_for,
    path_words,
    schema_of,
)
from peakturn.app.uploads import NotUploadedError, Uploads
from peakturn.scenario import Scenario, load_scenario
from peakturn.scenario.fields import as_word
from peakturn.scenario.fleet import FLEET_KEY, SET_BY_FLEET
from peakturn.scenario.kinds import GameKind, kind_named, kind_of
from peakturn.scenario.loading import bundled_files, load_changed
from peakturn.scenario.plugins import Role
from peakturn.scenario.series import file_of, items_of
from peakturn.scenario.settings import as_written
from peakturn.scenario.tariffs import TARIFF_KEYS

BLANK = "blank"
# The keys that can name a plug-in.
ROLES: dict[str, Role] = {
    "learning.rule": "imitation_rule",
    "device.kind": "device",
    "adoption.kind": "adoption_process",
}
_PRICES = ("market.prices", *(f"market.{key}" for key in TARIFF_KEYS), "tariffs.", "supplier.")

T = TypeVar("T")
Edits = Mapping[str, Any]  # by dotted key


@dataclass(frozen=True, eq=False)
class Choices:
    """A scenario from the menu, and the keys changed since. ``None`` restores a key's default.

    The changes come from the browser, so any path in them must stand for an upload.
    """

    name: str
    base: Scenario
    changes: Mapping[str, Any] = field(default_factory=dict)

    @property
    def kind(self) -> GameKind:
        kind = self.changes.get("game.kind", self.base.game.kind)
        return kind_named(kind) or kind_of(load_scenario({}))

    def with_values(self, edits: Mapping[str, Any]) -> "Choices":
        is_lost = self.keys_lost_by(edits)
        kept = {key: value for key, value in self.changes.items() if not is_lost(key)}
        return replace(self, changes=kept | {check_key(k): value for k, value in edits.items()})

    def keys_lost_by(self, edits: Mapping[str, Any]) -> Callable[[str], bool]:
        """Whether a key would mean something else with another game or another plug-in."""
        lost = [f"{key.partition('.')[0]}.options" for key in ROLES.keys() & edits.keys()]
        if kind := kind_named(edits.get("game.kind")):
            lost += kind.keys_lost_from(self.kind)
        if edits.get(FLEET_KEY):
            lost += SET_BY_FLEET
        return lambda key: any(f"{key}.".startswith(f"{each}.") for each in lost)

    def is_idle(self, key: str) -> bool:
        """Whether the key is another game's, or its table is switched off. Its value waits."""
        kind, parts = self.kind, key.split(".")
        tables = (".".join(parts[:n]) for n in range(1, len(parts)))
        is_off = any(self.changes.get(table, True) in (False, None) for table in tables)
        return is_off or key in kind.foreign_keys or parts[0] in kind.foreign_tables

    def scenario(self, uploads: Uploads) -> Scenario:
        """Raises InputError."""
        tables = as_written(self.base)
        own, switched, changes = dict(flatten(tables)), dict[str, Any](), {}
        active = (key for key in self.changes if not self.is_idle(key))
        for key in sorted(active, key=lambda key: key.count(".")):
            value = self.changes[key]
            if not is_switch(key):
                changes[key] = self._confined(key, value, own, uploads)
            elif not isinstance(value, bool | None):
                raise InputError(f"{key}: must be true or false")
            elif bool(value) != (key in own):
                switched[key] = {} if value else None
        return load_changed(tables, switched | changes)

    def link(self) -> str:
        """What follows the # of the address."""
        pairs = {key: as_text(value, schema_of(key)) for key, value in self.changes.items()}
        return urlencode({"scenario": self.name} | pairs, safe=",:")

    def _confined(self, key: str, value: Any, own: dict[str, Any], uploads: Uploads) -> Any:
        """The value with uploads for its paths. No other path is even looked for on the disk."""
        if key == "growth":  # Any of its keys may name a file.
            if not isinstance(value, dict):
                return uploads.confined(key, value)
            return {name: self._confined(key, item, own, uploads) for name, item in value.items()}
        if key == FLEET_KEY and value and value != own.get(key):
            return uploads.confined_fleet(value)
        if (words := path_words(key)) is None:
            return value
        if isinstance(value, str) and (word := as_word(value)) in words:
            return word
        in_use = {k: v for k, v in (own | dict(self.changes)).items() if not self.is_idle(k)}
        if isinstance(value, str) and value.lower() in names_for(key, in_use):
            return value.lower()
        served = [path for path in map(file_of, items_of(own.get(key))) if isinstance(path, str)]
        return uploads.confined(key, value, served)


def menu(given: Scenario) -> dict[str, Scenario]:
    """The given scenario first, then the bundled ones and a blank one, by the name to show."""
    offered = {name: load_scenario(name) for name in bundled_files()}
    offered[BLANK] = load_scenario({"description": "Every key starts at its default"})
    namesake = offered.get(given.name, given)
    name = given.name if namesake.model_dump() == given.model_dump() else f"{given.name} (yours)"
    return {name: given} | {other: each for other, each in offered.items() if other != name}


def from_link(link: str, offered: Mapping[str, Scenario]) -> tuple[Choices, list[str]]:
    """The reverse of ``Choices.link``, and why any part of the link had to be left out."""
    pairs, changes, faults = dict(parse_qsl(link, keep_blank_values=True)), {}, []
    if (name := pairs.pop("scenario", first := next(iter(offered)))) not in offered:
        name, faults = first, [f"scenario: {name[:60]} is not in this page's menu."]
    for key, text in pairs.items():
        try:
            changes[check_key(key)] = from_text(text, schema_of(check_key(key)))
        except InputError as error:
            faults.append(str(error) + "." * (not str(error).endswith("?")))
    return Choices(name, offered[name], changes), faults


def from_tables(tables: Mapping[str, Any], offered: Mapping[str, Scenario]) -> Choices:
    """An uploaded scenario, as changes to the blank one, so that the address can hold it."""
    changes: dict[str, Any] = {}
    for key, value in flatten(tables):
        if check_key(key) in changes:
            raise InputError(f"{key} is given twice")
        changes[key] = value
    choices = Choices(BLANK, offered[BLANK], {"description": None} | changes)
    choices.link()  # fails on what is nested too deeply to show
    return choices


class Refusal(NamedTuple):
    """An edit that is not in force. It is tried again with each later one."""

    value: Any
    cause: InputError
    is_at_fault: bool = True


def settle(edits: Edits, attempt: Callable[[Edits], T]) -> tuple[T, dict[str, Refusal]]:
    """What ``attempt`` makes of as many of the edits as it will take, and those that it refuses.

    It must change nothing. Its InputError is passed on if it refuses even no edits at all.
    """
    taken, refused, waiting = dict(edits), dict[str, Refusal](), dict[str, Refusal]()
    while True:
        try:
            outcome = attempt(taken)
            break
        except InputError as error:
            if not taken:
                raise
            key = _blamed(error, taken)
            refused[key] = Refusal(taken.pop(key), error)
            if isinstance(error, NotUploadedError) and key.startswith(_PRICES):
                # What made room for a price file would leave prices that nobody chose.
                cause = InputError(f"It waits for the file of {key}")
                others = [other for other in taken if other.startswith(_PRICES)]
                waiting |= {other: Refusal(taken.pop(other), cause, False) for other in others}
    # An edit may have been blamed for the fault of one that was taken out after it.
    for key, (value, *_) in list(refused.items())[:-1]:
        try:
            outcome = attempt(taken | {key: value})
        except InputError as error:
            refused[key] = Refusal(value, error)
        else:
            taken[key] = refused.pop(key).value
    return outcome, refused | waiting


def _blamed(error: InputError, edits: Edits) -> str:
    """The edit that the message starts with, or else the latest."""
    message = str(error).removeprefix("scenario: ")
    named = [key for key in edits if re.match(rf"{re.escape(key)}[:.\[]", message)]
    return max(named, key=len) if named else list(edits)[-1]
