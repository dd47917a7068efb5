"""The ``[game]`` table."""

from itertools import product
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from peakturn.scenario.fields import AnyCase, SettingError, Table, Whole

ALL_STRATEGIES = tuple("".join(letters) for letters in product("PA", repeat=3))
OWN_KEYS = {"pst-away": ("p",), "dslm": ("group_size", "hold")}


class GameSettings(Table):
    kind: Annotated[Literal["pst-away", "dslm"], AnyCase] = "pst-away"
    p: float = Field(0.5, ge=-100, le=100)
    delta: float = Field(0.51, gt=0, lt=1)
    omega: float = Field(100.0, ge=0, le=1e9)
    strategies: tuple[str, ...] = ("PPP", "PPA", "APA")
    group_size: Whole = Field(2, ge=2, le=10_000)
    hold: Annotated[Literal["selfish", "preferred"], AnyCase] = "selfish"

    @property
    def bonus(self) -> float:
        """What an adopter takes off its felt cost in a cooperative episode."""
        return self.omega * (1 - self.delta)

    @property
    def foreign_keys(self) -> list[str]:
        """The keys that belong to the other game."""
        return [key for kind, keys in OWN_KEYS.items() if kind != self.kind for key in keys]

    @field_validator("strategies", mode="before")
    @classmethod
    def _spell_out(cls, value: Any) -> Any:
        if isinstance(value, str) and value.lower() == "all":
            return ALL_STRATEGIES
        if not isinstance(value, tuple) or not value:
            raise ValueError('give "all", or a list such as ["PPP", "PPA", "APA"]')
        names = tuple(str(name).strip().upper() for name in value)
        for name in names:
            if name not in ALL_STRATEGIES:
                raise ValueError(f"{name} is no strategy; choose from {', '.join(ALL_STRATEGIES)}")
            if names.count(name) > 1:
                raise ValueError(f"{name} is listed twice")
        return names

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in self.foreign_keys:
            if key in self.model_fields_set:
                raise SettingError(key, f'the game "{self.kind}" has no {key}; remove the key')
        if (size := self.group_size) % 2:
            raise SettingError(
                "group_size", f"{size} cannot be half on each side; use {size - 1} or {size + 1}"
            )
        return self
