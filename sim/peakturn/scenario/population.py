"""The ``[population]``, ``[learning]`` and ``[adoption]`` tables."""

import re
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, Tag, field_validator, model_validator

from peakturn._errors import suggest
from peakturn.scenario.clock import clock_minutes, clock_text
from peakturn.scenario.fields import (
    AnyCase,
    Money,
    Rate,
    SettingError,
    Settings,
    Share,
    Whole,
    forms,
)
from peakturn.scenario.game import Delta, Omega, P
from peakturn.scenario.plugins import Options, Plugin, arguments, find, spelling

ARRIVAL, TIMER = "arrival", "timer"
MAX_HABITS = 16

MAX_HOUSEHOLDS = 10_000_000
MAX_SEGMENTS = 16
NETWORKS = ("well-mixed", "lattice", "small-world", "scale-free", "random")


WITH_QUITTING = ("bass", "choice")

_Shares = Annotated[
    Annotated[Share, Tag("<number>")] | Annotated[tuple[Share, Share], Tag("<list>")],
    forms("give one share from 0 to 1, or a list of one for each side"),
]
_Points = tuple[tuple[Annotated[float, Field(ge=0)], Share], ...]
_Schedule = Annotated[
    Annotated[str, Tag("<text>")] | Annotated[_Points, Tag("<list>")],
    forms("give [[time, share], ...] or the path of a CSV file"),
]


def habit_name(text: str) -> str:
    """``arrival``, ``timer``, or a time of day as ``23:00``. Raises ValueError for any other."""
    if (word := text.strip().lower()) in (ARRIVAL, TIMER):
        return word
    try:
        return clock_text(clock_minutes(word))
    except ValueError:
        mend = suggest(word, (ARRIVAL, TIMER, 'a time such as "23:00"'))
        raise ValueError(f"no such habit; {mend}") from None


def checked_habits(given: dict[str, Any]) -> dict[str, Any]:
    """With each name in its one spelling."""
    if not 1 <= len(given) <= MAX_HABITS:
        raise ValueError(f"give from 1 to {MAX_HABITS} habits, not {len(given)}")
    habits = {}
    for text, share in given.items():
        try:
            name = habit_name(text)
        except ValueError as error:
            raise SettingError(text[:30], str(error)) from None
        if name in habits:
            raise SettingError(text, f"{name} is given twice")
        habits[name] = share
    if abs((total := sum(habits.values())) - 1) > 1e-6:
        raise ValueError(f"shares sum to {total:.7g}, not 1")
    return habits


class SegmentSettings(Settings):
    name: str
    """For its metrics and figures."""
    share: float = Field(gt=0, le=1)
    """Its share of the households."""
    p: P | None = None
    """Its own cost of giving way, in place of game.p."""
    delta: Delta | None = None
    """Its own patience, in place of game.delta."""
    omega: Omega | None = None
    """Its own bonus, in place of game.omega."""

    @field_validator("name")
    @classmethod
    def _fits_a_column(cls, name: str) -> str:
        if not re.fullmatch(r"\w[\w -]{0,39}", name):
            raise ValueError("a name has up to 40 letters, digits, spaces, - and _")
        return name


class PopulationSettings(Settings):
    households: Whole = Field(1000, ge=1, le=MAX_HOUSEHOLDS)
    """How many there are in all."""
    initial: tuple[tuple[Share, ...], tuple[Share, ...]] | None = None
    """Each side's starting shares of the strategies; equal if left out."""
    habits: Annotated[dict[str, Share], AfterValidator(checked_habits)] = Field(
        default_factory=lambda: {ARRIVAL: 1.0}
    )
    """On scheduling days, the first shares of when non-adopters start: arrival, timer or a time."""
    network: str = "well-mixed"
    """Who meets whom: well-mixed, lattice, small-world, scale-free, random, or a file."""
    degree: Whole = Field(8, ge=2, le=1000)
    """The mean number of neighbours in a generated graph."""
    rewiring: Share = 0.1
    """The share of a small world's links that lead far away."""
    segments: tuple[SegmentSettings, ...] = ()
    """Kinds of household, each with its own costs, patience and bonus."""

    @field_validator("segments")
    @classmethod
    def _make_up_everyone(cls, segments: tuple[SegmentSettings, ...]) -> Any:
        if len(segments) > MAX_SEGMENTS:
            raise ValueError(f"{len(segments)} are listed, and the limit is {MAX_SEGMENTS}")
        names = [segment.name.casefold() for segment in segments]
        for segment in (s for s in segments if names.count(s.name.casefold()) > 1):
            raise ValueError(f"the name {segment.name} is used twice")
        if segments and abs((total := sum(segment.share for segment in segments)) - 1) > 1e-6:
            raise ValueError(f"shares sum to {total:.7g}, not 1")
        return segments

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


class LearningSettings(Settings):
    rule: Annotated[str, BeforeValidator(lambda n: spelling(["imitation_rule"], n))] = (
        "proportional"
    )
    """How the rate of copying a peer grows with the gain."""
    peers: Annotated[Literal["side", "own-type"], AnyCase] = "side"
    """Whom a household copies: anyone on its side, or only those with its own adopter flag."""
    payoffs: Annotated[Literal["expected", "played"] | None, AnyCase] = None
    """Whether a cost is measured against the other side's mix, or against actual partners."""
    mutation: Rate = 0.0
    """The rate of picking a strategy at random; for habits, a chance a day."""
    speed: Rate = 0.1
    """For habits: the chance of copying one in a day, over the rule's rate."""
    beta: float = Field(1.0, ge=0, le=1e9)
    """The steepness β of Fermi's rule."""
    rematch: bool = True
    """Whether random partners are drawn again at each step."""
    options: Options = Field(default_factory=dict)
    """The options of a rule of your own."""

    @property
    def plugin(self) -> Plugin:
        """The function that ``rule`` names."""
        plugin = find("imitation_rule", self.rule)
        assert plugin
        return plugin

    @model_validator(mode="after")
    def _check(self) -> Self:
        arguments(self.plugin, self.options)
        return self


class IncentiveSettings(Settings):
    amount: float = Field(0.0, ge=0, le=1e9)
    """What each adopter is paid a day, as a lower fee."""
    until: Share = 1.0
    """It stops for good after the first step that ends with this adoption or more."""


class AdoptionSettings(Settings):
    kind: Annotated[str, BeforeValidator(lambda n: spelling(["adoption_process"], n))] = "fixed"
    """How the device spreads."""
    share: _Shares = 0.0
    """The adopters at the start: one share, or one for each side."""
    seeding: Annotated[Literal["random", "one-side", "clustered", "hubs", "segments"], AnyCase] = (
        "random"
    )
    """Who is recruited first."""
    schedule: _Schedule = ()
    """The adopter share over time, as [[time, share], ...] or a CSV file."""
    innovation: Rate = 0.002
    """The rate of adopting unprompted, under bass and choice."""
    imitation: Rate = 0.025
    """Bass's rate of adopting after others."""
    quitting: Rate = 0.0
    """The rate at which an adopter leaves unprompted, under bass and choice."""
    speed: Rate = 1.0
    """How fast households copy a peer's choice of the device."""
    fee: Money = 0.0
    """An adopter's daily fee; below 0, a subsidy."""
    incentive: IncentiveSettings | None = None
    """A payment to adopters, for as long as there are few of them."""
    options: Options = Field(default_factory=dict)
    """The options of an adoption process of your own."""

    @property
    def plugin(self) -> Plugin | None:
        """The function that ``kind`` names, if it names one."""
        return find("adoption_process", self.kind)

    @model_validator(mode="after")
    def _check(self) -> Self:
        arguments(self.plugin, self.options)
        if self.kind == "schedule" and not self.schedule:
            raise SettingError("schedule", "missing; give [[time, share], ...] or a CSV file")
        if isinstance(self.schedule, tuple):
            for row, ((before, _), (time, _)) in enumerate(pairwise(self.schedule), start=1):
                if time <= before:
                    raise SettingError(
                        f"schedule[{row}]", f"times must rise, but {time:g} follows {before:g}"
                    )
        return self
