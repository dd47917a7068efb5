"""The ``[device]`` table, and the ``[[changes]]`` that come in the middle of a run."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from peakturn.scenario.clock import duration_minutes
from peakturn.scenario.fields import (
    Duration,
    Money,
    SettingError,
    Settings,
    Share,
    Whole,
    as_list,
    as_word,
    split_names,
)
from peakturn.scenario.game import Omega
from peakturn.scenario.plugins import DEVICE_ROLES, Options, Plugin, arguments, find, spelling


class DeviceSettings(Settings):
    kind: Annotated[str, BeforeValidator(lambda n: spelling(DEVICE_ROLES, n))] = "bonus"
    """What the device does for an adopter."""
    plays: str | tuple[str, str] | None = None
    """The strategy that a committed device plays, or one for each side; by default PPA and APA."""
    delay: Duration = "0min"
    """A timer, follower or price signal waits a random time of up to this, such as "30min"."""
    opt_out: Share = 0.0
    """The chance that an adopter overrides its scheduler for a day."""
    noise: Share = 0.0
    """A price signal hears each slot's load off by a normal share, with this standard deviation."""
    options: Options = Field(default_factory=dict)
    """The options of forecaster, or of a device, scheduler or price signal of your own."""

    @property
    def plugin(self) -> Plugin | None:
        """The function that ``kind`` names, if it names one."""
        return next(filter(None, (find(role, self.kind) for role in DEVICE_ROLES)), None)

    @property
    def is_signal(self) -> bool:
        return (plugin := self.plugin) is not None and plugin.role == "price_signal"

    @property
    def can_wait(self) -> bool:
        """Whether it takes notice of ``delay``."""
        return self.kind in ("timer", "follower") or self.is_signal

    @property
    def committed_to(self) -> tuple[str, ...]:
        """What a committed device plays on each side; else ()."""
        if self.kind != "committed" or not self.plays:
            return ()
        return (self.plays,) * 2 if isinstance(self.plays, str) else self.plays

    @property
    def delay_minutes(self) -> float:
        return duration_minutes(self.delay)

    @model_validator(mode="before")
    @classmethod
    def _takes_turns_by_default(cls, table: Any) -> Any:
        is_committed = isinstance(table, dict) and as_word(table.get("kind")) == "committed"
        if is_committed and table.get("plays") is None:
            return table | {"plays": ("PPA", "APA")}
        return table

    @field_validator("plays", mode="before")
    @classmethod
    def _in_capitals(cls, value: Any) -> Any:
        names = as_list(split_names(value))
        if len(names) not in (1, 2) or not all(isinstance(name, str) for name in names):
            raise ValueError("give one strategy's name, or a list of one for each side")
        names = tuple(name.strip().upper() for name in names)
        return names if len(names) == 2 else names[0]

    @model_validator(mode="after")
    def _check(self) -> Self:
        options = arguments(plugin := self.plugin, self.options)
        if plugin and plugin.is_built_in and self.is_signal:
            _check_forecaster(options)
        return self


def _check_forecaster(options: Options) -> None:
    for name, value in options.items():
        most = 1 if name == "weight" else 1000
        if isinstance(value, str) or not 0 <= value <= most:
            raise SettingError(f"options.{name}", f"must be from 0 to {most}, not {value!r:.60}")


class ChangeSettings(Settings):
    step: Whole = Field(ge=0)
    """The last step before the change."""
    fee: Money | None = None
    """The new adoption.fee."""
    omega: Omega | None = None
    """The new game.omega."""
    device: DeviceSettings | None = None
    """The new device table, as a whole."""
