"""What is said of a metric, once."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from enum import Enum
from math import inf
from typing import Any, NamedTuple

from peakturn.scenario import Scenario

DAYS_A_YEAR = 365


class Unit(Enum):
    """The value is how the reference writes it. Money is in the scenario's own unit."""

    SHARE = "share"  # of a whole, so from 0 to 1
    FRACTION = "fraction"  # written as a percentage too, but of any size or sign
    MONEY_A_DAY = "money a day"
    MONEY = "money"
    KW = "kW"
    KWH = "kWh"
    HOURS = "hours"
    DAYS = "days"
    TIME = "time"
    PER_UNIT = "per unit"
    CELSIUS = "°C"
    NUMBER = "number"

    @property
    def is_percentage(self) -> bool:
        return self in (Unit.SHARE, Unit.FRACTION)

    @property
    def bounds(self) -> tuple[float, float]:
        """No interval or band goes beyond these."""
        if self in (Unit.HOURS, Unit.DAYS, Unit.KWH, Unit.PER_UNIT, Unit.TIME):
            return 0.0, inf
        return (0.0, 1.0) if self is Unit.SHARE else (-inf, inf)


class Over(Enum):
    """How a column's steps become one number of the summary. Replicates are then averaged."""

    END = "at the end"
    LAST = "last step"
    MEAN = "mean"
    MIXED = "mean while adoption is partial"
    HIGHEST = "highest"
    LOWEST = "lowest"
    TOTAL = "total"
    A_YEAR = "total a year"


class Where(NamedTuple):
    """The runs that have a metric."""

    words: str
    holds: Callable[[Scenario], bool]


@dataclass(frozen=True)
class Metric:
    name: str
    """A part in angle brackets, as in ``habit_<name>``, stands for any word."""
    label: str
    """For sentences and axes: a noun with no article or unit. It may use the name's brackets."""
    unit: Unit
    meaning: str
    """Whole sentences, for someone who has not read the manual."""
    over: Over | None = None
    """``None`` leaves a column out of the summary."""
    _: KW_ONLY
    twin: bool = False
    """Whether the twin has it too, as ``twin_<name>``."""
    is_column: bool = True
    """If not, it is a number of the summary alone, which some part of the summary works out."""
    within: tuple[float, float] | None = None
    """Its possible range, where that is narrower than its unit's."""

    @property
    def bounds(self) -> tuple[float, float]:
        """No interval or band of this metric goes beyond these."""
        return self.within or self.unit.bounds

    def bounds_given(self, least: float) -> tuple[float, float]:
        """The same, after the least value seen: where none was sent out, no load is below 0."""
        return (0, inf) if self.unit is Unit.KW and least >= 0 else self.bounds

    @property
    def in_summary(self) -> "Metric | None":
        """A total a year has a name of its own, as it is not in the column's unit."""
        if self.over is Over.A_YEAR and self.is_column:
            name, label = f"{self.name}_a_year", f"{self.label} a year"
            within = (0.0, DAYS_A_YEAR * self.bounds[1])
            return replace(self, name=name, label=label, is_column=False, within=within)
        return self if self.over or not self.is_column else None

    @property
    def of_twin(self) -> "Metric":
        name, label = f"twin_{self.name}", f"{self.label} with no device"
        return replace(self, name=name, label=label, twin=False)


def derived(name: str, label: str, unit: Unit, meaning: str, **options: Any) -> Metric:
    """A number of the summary that is no column."""
    return Metric(name, label, unit, meaning, is_column=False, **options)
