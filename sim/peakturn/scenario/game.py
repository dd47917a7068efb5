"""The ``[game]`` table."""

import re
from itertools import product
from typing import Annotated, Any, Literal, Self

from pydantic import Field, Tag, field_validator, model_validator

from peakturn._errors import suggest
from peakturn.scenario.fields import (
    AnyCase,
    SettingError,
    Settings,
    Share,
    Whole,
    forms,
    split_names,
)
from peakturn.scenario.kinds import KINDS

ALL_STRATEGIES = tuple("".join(letters) for letters in product("PA", repeat=3))
MAX_STRATEGIES = 64

P = Annotated[float, Field(ge=-100, le=100)]
Delta = Annotated[float, Field(gt=0, lt=1)]
Omega = Annotated[float, Field(ge=0, le=1e9)]
_Cost = Annotated[float, Field(ge=-10_000, le=10_000)]
_GroupSize = Annotated[
    Annotated[Whole, Field(ge=1), Tag("<number>")]
    | Annotated[Literal["all"], AnyCase, Tag("<text>")],
    forms('give a number of homes, or "all"'),
]


class GameSettings(Settings):
    kind: Annotated[Literal["pst-away", "dslm", "scheduling"], AnyCase] = "pst-away"
    """The simple game, full days of appliances, or days on which devices set the schedule."""
    p: P = 0.5
    """The extra cost of giving way."""
    costs: tuple[tuple[_Cost, _Cost], tuple[_Cost, _Cost]] | None = None
    """In place of p, a day's cost in a pair by own move and then the other's, with hold first."""
    delta: Delta = 0.51
    """Patience δ: the weight of tomorrow against today."""
    omega: Omega = 100.0
    """The size Ω of the device's bonus."""
    mistakes: float = Field(0.0, ge=0, le=0.5)
    """The chance that a move comes out as its opposite."""
    strategies: tuple[str, ...] = ("PPP", "PPA", "APA")
    """The strategies that households can learn."""
    custom: dict[str, tuple[Share, ...]] = Field(default_factory=dict)
    """Further strategies by name: the chances of giving way on day one, after PP, PA, AP and AA."""
    group_size: _GroupSize = 2
    """How many homes share a price, or "all"."""
    capacity: float = Field(0.5, gt=0, lt=1)
    """The share of a group that a time takes before it is dear."""
    noise: float = Field(0.0, ge=0, le=1)
    """The standard deviation of a time's other load, as a share of the group."""
    hold: Annotated[Literal["selfish", "preferred"], AnyCase] = "selfish"
    """What holding means: the selfish schedule, or the preferred one."""

    @property
    def bonus(self) -> float:
        """What the paper's device takes off the felt cost of a cooperative episode."""
        return self.omega * (1 - self.delta)

    @property
    def foreign_keys(self) -> list[str]:
        """The keys that belong to other games."""
        dotted = KINDS[self.kind].foreign_keys
        return [key.removeprefix("game.") for key in dotted if key.startswith("game.")]

    @field_validator("strategies", mode="before")
    @classmethod
    def _spell_out(cls, value: Any) -> Any:
        if isinstance(value, str) and value.lower() == "all":
            return ALL_STRATEGIES
        if not isinstance(value := split_names(value), tuple) or not value:
            raise ValueError('give "all", or a list such as ["PPP", "PPA", "APA"]')
        if len(value) > MAX_STRATEGIES:
            raise ValueError(f"{len(value)} are listed, and the limit is {MAX_STRATEGIES}")
        names = tuple(str(name).strip().upper() for name in value)
        for name in (name for name in names if names.count(name) > 1):
            raise ValueError(f"{name} is listed twice")
        return names

    @field_validator("costs", mode="before")
    @classmethod
    def _two_by_two(cls, value: Any) -> Any:
        rows = value if isinstance(value, tuple) else ()
        if value is not None and [isinstance(row, tuple) and len(row) for row in rows] != [2, 2]:
            raise ValueError("give two rows of two costs, as in [[1, 0], [1.5, 2.5]]")
        return value

    @field_validator("custom", mode="before")
    @classmethod
    def _in_capitals(cls, custom: Any) -> Any:
        return {n.upper(): c for n, c in custom.items()} if isinstance(custom, dict) else custom

    @field_validator("custom")
    @classmethod
    def _name_five_chances(cls, custom: dict[str, Any]) -> dict[str, Any]:
        for name, chances in custom.items():
            if name in ALL_STRATEGIES:
                raise SettingError(name, "that name is built in; choose another")
            if not re.fullmatch(r"\w[\w-]{0,23}", name):
                raise SettingError(name[:30], "a name has up to 24 letters, digits, - and _")
            if len(chances) != 5:
                raise SettingError(
                    name, "give five chances: on day one, and after PP, PA, AP and AA"
                )
        return custom

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in self.model_fields_set.intersection(self.foreign_keys):
            if key not in ("custom", "mistakes"):
                raise SettingError(key, f'the game "{self.kind}" has no {key}; remove the key')
            if getattr(self, key):
                has = "three-letter" if KINDS[self.kind].has_strategies else "no"
                raise SettingError(
                    key,
                    f'the game "{self.kind}" has {has} strategies and no mistakes; use "pst-away"',
                )
        if self.costs and "p" in self.model_fields_set:
            raise SettingError("p", "game.costs takes its place; remove one of the two")
        for name in self.strategies:
            check_strategy(self, "strategies", name)
        return self


def check_strategy(game: GameSettings, key: str, name: str) -> None:
    if name not in (known := (*ALL_STRATEGIES, *game.custom)):
        mend = suggest(name, known) if game.custom else f"choose from {', '.join(known)}"
        raise SettingError(key, f"{name[:30]} is no strategy; {mend}")
