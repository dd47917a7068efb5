"""The ``[tariffs.NAME]`` tables."""

import re
from collections.abc import Mapping
from itertools import pairwise
from math import remainder
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from peakturn.scenario.clock import (
    DAY,
    WEEKDAYS,
    clock_minutes,
    clock_text,
    duration_minutes,
    weekday_numbers,
)
from peakturn.scenario.fields import (
    Clock,
    Duration,
    Money,
    SettingError,
    Settings,
    Whole,
    as_list,
    shape_of,
)
from peakturn.scenario.series import Series

MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
# The keys of [market] that may name a tariff.
TARIFF_KEYS = ("tariff", "adopter_tariff", "twin_tariff")
_NAME = re.compile(r"[^\W\d][\w-]{0,39}")


def _are_days(value: Any) -> Any:
    names = value if isinstance(value, tuple) else (value,)
    if not names or not all(isinstance(name, str) for name in names):
        raise ValueError('give "weekdays", "weekends", or days such as "mon-thu" or ["sat", "sun"]')
    weekday_numbers(",".join(names))
    return value


def _are_paths(value: Any) -> Any:
    if any(shape_of(item) != "<text>" for item in as_list(value) or [()]):
        raise ValueError("give a price file, or a list of them; one number is the rate")
    return value


_Kw = Annotated[float, Field(ge=0, le=1e6)]
_Charge = Annotated[float, Field(ge=0, le=1e9)]
Columns = Annotated[tuple[str, ...], BeforeValidator(as_list), Field(min_length=1, max_length=20)]
_Months = Annotated[tuple[Annotated[Whole, Field(ge=1, le=12)], ...], BeforeValidator(as_list)]


class WindowSettings(Settings):
    model_config = ConfigDict(serialize_by_alias=True)

    start: Clock = Field("00:00", alias="from")
    """The time of day from which it holds."""
    to: Clock = "24:00"
    """The time of day until which it holds, which may be after midnight."""
    days: Annotated[str | tuple[str, ...], BeforeValidator(_are_days)] = "all"
    """Its days of the week: "weekdays", "weekends", or such as "mon-thu" or ["sat", "sun"]."""
    months: _Months = Field(tuple(range(1, 13)), min_length=1)
    """Its months, from 1 to 12."""

    @property
    def opens(self) -> int:
        """In minutes after midnight."""
        return clock_minutes(self.start) % DAY

    @property
    def minutes(self) -> int:
        """How long it lasts. One that ends when it begins lasts all day."""
        return (clock_minutes(self.to) - self.opens) % DAY or DAY

    @property
    def weekdays(self) -> frozenset[int]:
        """Monday is 0."""
        return weekday_numbers(",".join(as_list(self.days)))

    def holds_on(self, weekday: int, month: int) -> bool:
        return month in self.months and weekday in self.weekdays

    @property
    def is_daily(self) -> bool:
        return len(self.weekdays) == len(WEEKDAYS) and len(set(self.months)) == len(MONTHS)

    def check_edges(self, key: str, minutes: float, unit: str) -> None:
        """It begins and ends on the edges of a ``unit`` of so many minutes."""
        for name, time in (("from", self.start), ("to", self.to)):
            if not _divides(minutes, clock_minutes(time)):
                raise SettingError(f"{key}.{name}", f"{time} falls inside {unit}")


def _divides(part: float, whole: float) -> bool:
    return abs(remainder(whole, part)) < 1e-9


class PeriodSettings(WindowSettings):
    rate: Money | None = None
    """The price of a kWh in it."""
    export: Money | None = None
    """What a kWh sent out earns in it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.rate is None and self.export is None:
            raise SettingError("rate", "missing; a period sets a rate, an export price or both")
        return self


class DemandSettings(WindowSettings):
    rate: _Charge = 0.0
    """What each kW costs a month."""
    peaks: Whole = Field(1, ge=1, le=31)
    """The month's kW are the mean of so many of its highest daily peaks."""
    least_kw: _Kw = 0.0
    """The fewest kW that a month is charged for."""
    steps: tuple[tuple[_Kw, _Charge], ...] | None = Field(None, min_length=1, max_length=100)
    """Pairs of up to so many kW, and the month's amount. The last holds above its kW too."""
    interval: Duration | None = None
    """A peak is the mean over so long, such as "15min" or "1h"; by default over one slot."""

    def slots_an_interval(self, slots: int) -> int:
        return round(duration_minutes(self.interval) * slots / DAY) if self.interval else 1

    def check_interval(self, key: str, slots: int, first_slot: int) -> None:
        """Intervals run from midnight. Neither a slot, the window nor a day's start splits one."""
        if not self.interval:
            return
        minutes, slot = duration_minutes(self.interval), DAY / slots
        if not minutes or not _divides(minutes, DAY):
            cause = f"intervals of {self.interval} do not fill a day"
            raise SettingError(f"{key}.interval", cause)
        if not _divides(slot, minutes):
            how = "shorter than a slot" if minutes < slot else "no whole number of slots"
            cause = f"{self.interval} is {how} of {slot:.4g} minutes"
            mend = f"use market.slots = {DAY / minutes:.0f}"
            raise SettingError(f"{key}.interval", f"{cause}; {mend}")
        if not _divides(minutes, first_slot * slot):
            cause = f"market.day_starts falls inside an interval of {self.interval}; change one"
            raise SettingError(f"{key}.interval", cause)
        self.check_edges(key, minutes, f"an interval of {self.interval}; change one of the two")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.steps is None and "rate" not in self.model_fields_set:
            raise SettingError("rate", "missing; give what a kW costs a month, or steps")
        for (low_kw, low), (high_kw, high) in pairwise(self.steps or ()):
            if high_kw <= low_kw:
                raise SettingError("steps", f"the kW must rise, but {high_kw:g} follows {low_kw:g}")
            if high < low:
                raise SettingError("steps", f"amounts must not fall, but {high:g} follows {low:g}")
        return self


class TurnSettings(Settings):
    groups: Whole = Field(4, ge=1, le=288)
    """How many groups the homes are dealt into."""
    shift: Duration = "1h"
    """How much later each group's periods come than the last's."""
    rotate: bool = False
    """Whether each home moves up one group a day."""

    @property
    def minutes(self) -> float:
        return duration_minutes(self.shift)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.groups - 1) * self.minutes >= DAY:
            cause = f"{self.groups} groups {self.shift} apart span a day or more; shorten it"
            raise SettingError("shift", cause)
        return self


class TariffSettings(Settings):
    rate: Money | None = None
    """The price of a kWh outside the periods."""
    periods: Annotated[tuple[PeriodSettings, ...], BeforeValidator(as_list)] = Field(
        (), max_length=300
    )
    """Times with prices of their own. Where two overlap, the later one holds."""
    prices: Annotated[Series, BeforeValidator(_are_paths)] | None = None
    """A file of prices, such as spot prices, that is added to the rate. A list adds up."""
    columns: Columns | None = None
    """The titles of the columns to add up, where those files have several of prices."""
    export: Money = 0.0
    """What a kWh sent out earns outside the periods."""
    export_prices: Annotated[Series, BeforeValidator(_are_paths)] | None = None
    """A file of prices that is added to what a kWh sent out earns. A list adds up."""
    export_columns: Columns | None = None
    """Their titles; by default a file's column of export prices, or else its price."""
    standing: Money = 0.0
    """The charge for each day."""
    demand: DemandSettings | None = None
    """A charge for each calendar month, by the home's highest kW."""
    turns: TurnSettings | None = None
    """Staggers the periods between groups of homes."""

    def check_slots(self, key: str, slots: int, first_slot: int) -> None:
        """A meter cannot tell the parts of a slot apart, so prices change only between slots."""
        slot = f"{DAY / slots:.4g} minutes; change it, or market.slots"
        for n, period in enumerate(self.periods):
            period.check_edges(f"{key}.periods[{n}]", DAY / slots, f"a slot of {slot}")
        if self.demand:
            self.demand.check_interval(f"{key}.demand", slots, first_slot)
            self.demand.check_edges(f"{key}.demand", DAY / slots, f"a slot of {slot}")
        if self.turns and self.turns.minutes * slots % DAY:
            cause = f"{self.turns.shift} is no whole number of slots of {slot}"
            raise SettingError(f"{key}.turns.shift", cause)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.columns and not self.prices:
            raise SettingError("columns", "these are columns of its prices, and it names no file")
        if self.export_columns and not self.export_prices:
            raise SettingError("export_columns", "export_prices names no file")
        if self.turns and all(period.minutes == DAY for period in self.periods):
            raise SettingError("turns", "these move periods of the day, and this tariff has none")
        priced = [period for period in self.periods if period.rate is not None]
        if priced and self.rate is None and self.prices is None:
            if gap := _first_gap(priced):
                raise SettingError("rate", f"missing, and no period covers {gap}")
            if self.turns and self.turns.rotate:
                raise SettingError("rate", "missing, and rotating periods leave time between them")
        return self


def check_names(tariffs: Mapping[str, TariffSettings]) -> Mapping[str, TariffSettings]:
    """A name must stay whole in a dotted key, and must not be taken for a number."""
    for name in tariffs:
        if not _NAME.fullmatch(name):
            raise ValueError(f"{name[:50]!r} is no name; use a short word such as night or night-2")
    return tariffs


def _first_gap(periods: list[PeriodSettings]) -> str | None:
    """The first time of the week and the year that none of them covers, in words."""
    gaps = {
        (weekday, month): _uncovered([p for p in periods if p.holds_on(weekday, month)])
        for month in range(1, 13)
        for weekday in range(7)
    }
    for (weekday, month), gap in gaps.items():
        if gap:
            on_some_days = any(gaps[day, month] != gap for day in range(7))
            in_some_months = any(gaps[weekday, other] != gap for other in range(1, 13))
            when = f" on {WEEKDAYS[weekday]}s" * on_some_days
            return gap + when + f" in {MONTHS[month - 1]}" * in_some_months
    return None


def _uncovered(periods: list[PeriodSettings]) -> str | None:
    spans = [(p.opens + day, p.opens + day + p.minutes) for p in periods for day in (-DAY, 0)]
    reached = 0
    for opens, closes in (*sorted(spans), (DAY, DAY)):
        if opens > reached:
            return f"{clock_text(reached)} to {clock_text(opens) if opens < DAY else '24:00'}"
        reached = max(reached, closes)
    return None
