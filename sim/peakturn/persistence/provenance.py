"""What a stored run was made from, and how that differs from what is asked for now."""

import hashlib
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from types import FunctionType
from typing import TYPE_CHECKING, Any

from peakturn._errors import InputError
from peakturn.scenario import Scenario, load_scenario
from peakturn.scenario.paths import file_stamps, inputs_digest
from peakturn.scenario.plugin_source import source_digest
from peakturn.scenario.settings import plugin_digests

if TYPE_CHECKING:
    from peakturn.persistence.checkpoint import Checkpoint


class InputChangedError(InputError):
    """An input file changed in the middle of the work. A run adds its steps so far."""

    checkpoint: "Checkpoint | None" = None


class InputFiles:
    """A scenario's files as they are when work begins, so that no result mixes two readings."""

    def __init__(self, scenario: Scenario) -> None:
        self._tables = scenario.model_dump()
        self._stamps, self.digest = file_stamps(self._tables), inputs_digest(self._tables)

    @contextmanager
    def unchanged(self) -> Iterator[None]:
        """Around whatever reads the files. A half-written file is reported as a changed one."""
        try:
            yield
        except InputError:
            self.check()
            raise
        self.check()

    def check(self) -> None:
        """A file that was only saved again has not changed."""
        changed = "an input file"
        with suppress(InputError, OSError):  # as when one has gone
            stamps = file_stamps(self._tables)
            if stamps == self._stamps or inputs_digest(self._tables) == self.digest:
                self._stamps = stamps
                return
            changed = str(min({*stamps} ^ {*self._stamps})[0])
        raise InputChangedError(
            f"{changed} changed during the work; put it back to go on, or start afresh"
        )


def code_digests(scenarios: Iterable[Scenario], household: type | None) -> dict[str, str]:
    """By name, a hash of each of the user's plug-ins, and of a class of households."""
    digests = {name: digest for s in scenarios for name, digest in plugin_digests(s).items()}
    if household is None:
        return digests
    from peakturn.household import Household

    if not (isinstance(household, type) and issubclass(household, Household)):
        raise InputError(f"household: give a subclass of peakturn.Household, not {household!r:.80}")
    members = [
        (name, source_digest(value) if isinstance(value, FunctionType) else value)
        for own in household.__mro__
        if own not in Household.__mro__
        for name, value in sorted(vars(own).items())
        if isinstance(value, FunctionType)
        or (isinstance(value, int | float | str) and not name.startswith("_"))
    ]
    digest = hashlib.sha256(repr(members).encode()).hexdigest()[:16]
    return digests if household is Household else digests | {household.__name__: digest}


def flat_settings(scenario: Scenario) -> dict[str, Any]:
    """By dotted key, every setting that bears on the numbers."""
    flat = _flat(tomllib.loads(scenario.to_toml()))
    del flat["name"], flat["description"]
    return flat


def as_read_today(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Stored ``flat_settings``, as this release would write the same scenario.

    Stored settings are never compared as they stand. Loading them gives each newer key and table
    its default, which must mean what the release without it did.
    """
    try:
        return flat_settings(load_scenario({}, dict(stored.items())))
    except InputError:  # as when it names a plug-in that is not loaded
        return dict(stored)


def setting_change(before: Mapping[str, Any], now: Mapping[str, Any]) -> str | None:
    for key in {**before, **now}:
        if before.get(key) != now.get(key):
            return f"{key} was {before.get(key)!r:.80} and is now {now.get(key)!r:.80}"
    return None


def plugin_change(before: Mapping[str, str], now: Mapping[str, str]) -> str | None:
    """Both give, by name, a hash of the source of each of the user's functions and classes."""
    for name in {**before, **now}:
        if name not in before or name not in now:
            return f"it was made {'with' if name in before else 'without'} the plug-in {name}"
        if before[name] != now[name]:
            return f"the code of the plug-in {name} has changed"
    return None


def _flat(tables: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in tables.items():
        flat |= (
            _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat
