"""The ``[population]``, ``[learning]`` and ``[adoption]`` tables."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from peakturn.scenario.fields import (
    AnyCase,
    Money,
    Rate,
    SettingError,
    Share,
    Table,
    Whole,
    shape_of,
)

MAX_HOUSEHOLDS = 10_000_000
NETWORKS = ("well-mixed", "lattice", "small-world", "scale-free", "random")


class PopulationSettings(Table):
    households: Whole = Field(1000, ge=2, le=MAX_HOUSEHOLDS)
    initial: tuple[tuple[Share, ...], tuple[Share, ...]] | None = None
    network: str = "well-mixed"
    degree: Whole = Field(8, ge=2, le=1000)
    rewiring: Share = 0.1

    @field_validator("households")
    @classmethod
    def _even(cls, count: int) -> int:
        if count % 2:
            raise ValueError(f"{count} cannot be half on each side; use {count - 1} or {count + 1}")
        return count

    @field_validator("initial", mode="before")
    @classmethod
    def _one_row_a_side(cls, value: Any) -> Any:
        if value == "equal":
            return None
        if not isinstance(value, tuple) or [type(row) for row in value] != [tuple, tuple]:
            raise ValueError('give "equal", or two lists of shares, one for each side')
        return value

    @model_validator(mode="after")
    def _check(self) -> Self:
        for side, shares in enumerate(self.initial or ()):
            if abs(sum(shares) - 1) > 1e-6:
                raise SettingError(f"initial[{side}]", f"shares sum to {sum(shares):.7g}, not 1")
        return self


class LearningSettings(Table):
    rule: Annotated[Literal["proportional", "fermi"], AnyCase] = "proportional"
    peers: Annotated[Literal["side", "own-type"], AnyCase] = "side"
    payoffs: Annotated[Literal["expected", "played"] | None, AnyCase] = None
    mutation: Rate = 0.0
    beta: float = Field(1.0, ge=0, le=1e9)
    rematch: bool = True


_Shares = Annotated[
    Annotated[Share, Tag("<number>")] | Annotated[tuple[Share, Share], Tag("<list>")],
    Discriminator(
        shape_of,
        custom_error_type="form",
        custom_error_message="give one share from 0 to 1, or a list of one for each side",
    ),
]
_Points = tuple[tuple[Annotated[float, Field(ge=0)], Share], ...]
_Schedule = Annotated[
    Annotated[str, Tag("<text>")] | Annotated[_Points, Tag("<list>")],
    Discriminator(
        shape_of,
        custom_error_type="form",
        custom_error_message="give [[time, share], ...] or the path of a CSV file",
    ),
]


class AdoptionSettings(Table):
    kind: Annotated[Literal["fixed", "schedule", "bass", "choice"], AnyCase] = "fixed"
    share: _Shares = 0.0
    seeding: Annotated[Literal["random", "one-side", "clustered", "hubs"], AnyCase] = "random"
    schedule: _Schedule = ()
    innovation: Rate = 0.002
    imitation: Rate = 0.025
    speed: Rate = 1.0
    fee: Money = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kind == "schedule" and not self.schedule:
            raise SettingError("schedule", "missing; give [[time, share], ...] or a CSV file")
        if isinstance(self.schedule, tuple):
            for row, ((before, _), (time, _)) in enumerate(pairwise(self.schedule), start=1):
                if time <= before:
                    raise SettingError(
                        f"schedule[{row}]", f"times must rise, but {time:g} follows {before:g}"
                    )
        return self
