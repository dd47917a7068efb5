"""The ``[market]`` table."""

from datetime import date
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, cast

from pydantic import AfterValidator, BeforeValidator, Field, Tag, model_validator

from peakturn.scenario.clock import DAY, clock_minutes, clock_text
from peakturn.scenario.fields import (
    AnyCase,
    Clock,
    Money,
    SettingError,
    Settings,
    Share,
    Whole,
    check_one_a_slot,
    forms,
    shape_of,
)
from peakturn.scenario.reading import ReadingSettings
from peakturn.scenario.series import Series, SeriesForm, items_of
from peakturn.scenario.tariffs import TARIFF_KEYS

# In place of files, these words ask for made-up homes or vehicles, and for no appliances.
TYPICAL, NONE = "typical", "none"
_TIMES = ("earliest", "preferred", "latest")


def _iso_date(value: Any) -> str:
    try:
        day = date.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError(f'{str(value)[:30]} is no date; write it as "2025-01-31"') from None
    if not 1900 <= day.year <= 2200:
        raise ValueError(f"{day} is not between 1900 and 2200")
    return day.isoformat()


def _in_order(dates: tuple[str, ...]) -> tuple[str, ...]:
    if len(dates) != 2 or dates[0] > dates[1]:
        raise ValueError('give the first date and then the last, as ["2018-11-01", "2018-11-30"]')
    return dates


def _currency(code: str) -> str:
    if not (len(code) == 3 and code.isascii() and code.isalpha()):
        raise ValueError(f'{code[:30]!r} is no currency; give its three letters, such as "EUR"')
    return code.upper()


def _is_text(vehicles: Any) -> Any:
    if any(shape_of(item) != "<text>" for item in items_of(vehicles) or [()]):
        raise ValueError(f'give "{TYPICAL}", or a path')
    return vehicles


def _distinct_times(tariff: dict[str, float]) -> dict[str, float]:
    times: dict[int, str] = {}
    for text in tariff:
        if (first := times.setdefault(clock_minutes(text) % DAY, text)) != text:
            raise ValueError(f"{first} and {text} are the same time; give it one price")
    if not times:
        raise ValueError('no time is given; write { "07:00" = 5, "23:00" = -10 }')
    return tariff


_Start = Annotated[
    Annotated[Whole, Field(ge=0), Tag("<number>")] | Annotated[Clock, Tag("<text>")],
    forms('give a slot\'s number, or a time such as "18:00"'),
]
_Date = Annotated[str, BeforeValidator(_iso_date)]
_Kw = Annotated[float, Field(ge=0, le=1e6)]
_Limits = tuple[Annotated[float, Field(ge=0)], ...]


class ApplianceSettings(Settings):
    kw: float = Field(gt=0, le=1e6)
    """Its power."""
    duration: Whole = Field(ge=1)
    """How many slots it runs for."""
    earliest: _Start
    """Its earliest start: a slot's number, or a time such as "18:00"."""
    preferred: _Start
    """The start that the household prefers."""
    latest: _Start
    """Its latest start."""
    inconvenience: float = Field(ge=0, le=1e9)
    """The cost of each slot that it is moved."""

    def overnight(self, slots: int) -> Self:
        """With times of day in slots: those before the earliest are tomorrow's."""
        earliest, preferred, latest = (cast(int, getattr(self, name)) for name in _TIMES)
        if latest >= earliest:
            return self
        later = {"preferred": earliest + (preferred - earliest) % slots, "latest": latest + slots}
        return self.model_copy(update=later)

    def overrun(self, slots: int) -> str | None:
        """Why this appliance cannot run on a DSLM day, which has no tomorrow, if it cannot."""
        if cast(int, self.latest) + self.duration <= slots:
            return None
        return (
            f"latest = {self.latest} with duration = {self.duration} runs past the day's "
            f"{slots} slots; use latest <= {slots - self.duration}"
        )

    def misfit(self, slots: int) -> str | None:
        """Why this appliance, with times in slots, cannot run on any day, if it cannot."""
        earliest, preferred, latest = (cast(int, getattr(self, name)) for name in _TIMES)
        if self.duration > slots:
            return f"duration = {self.duration} is longer than the day's {slots} slots"
        if earliest >= slots:
            return f"earliest = {earliest} is past the day's {slots} slots"
        if latest >= 2 * slots:
            return f"latest = {latest} is past the next day's end, as a day has {slots} slots"
        if not earliest <= preferred <= latest:
            return (
                f"preferred = {preferred} is outside the window from "
                f"earliest = {earliest} to latest = {latest}"
            )
        return None


class BandSettings(Settings):
    limits: _Limits | None = None
    """Where each band but the last ends, in kW for a whole group."""
    limits_per_home: _Limits | None = None
    """The same in kW a home, so that the bands grow with the group."""
    rates: tuple[Money, ...]
    """The price of a kWh in each band."""

    def limits_for(self, homes: float) -> list[float]:
        """In kW, for a group of so many homes."""
        return [*(self.limits or ()), *(limit * homes for limit in self.limits_per_home or ())]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.limits is not None and self.limits_per_home is not None:
            raise SettingError("limits_per_home", "limits are given too; keep one of the two")
        key, limits = "limits_per_home" if self.limits_per_home else "limits", self.limits_for(1)
        if len(self.rates) != len(limits) + 1:
            raise SettingError(
                "rates",
                f"{len(limits)} limits need {len(limits) + 1} rates, not "
                f"{len(self.rates)}: the last band has no limit",
            )
        for low, high in pairwise(limits):
            if high <= low:
                raise SettingError(key, f"limits must rise, but {high:g} follows {low:g}")
        for low, high in pairwise(self.rates):
            if high < low:
                raise SettingError(
                    "rates", f"prices must not fall as demand rises, but {high:g} follows {low:g}"
                )
        return self


InlineHomes = tuple[Annotated[tuple[ApplianceSettings, ...], Field(min_length=1)], ...]
_Prices = Annotated[
    Annotated[BandSettings, Tag("<table>")] | SeriesForm,
    forms("give { limits = [...], rates = [...] }, or a path or glob"),
]
_Homes = Annotated[
    Annotated[InlineHomes, Tag("<list>")] | SeriesForm,
    forms(f'give a list of appliances for each home, "{TYPICAL}", or a path'),
]
PricesByTime = Annotated[dict[str, Money], AfterValidator(_distinct_times), Tag("<table>")]
_Tariff = Annotated[
    PricesByTime | Annotated[tuple[Money, ...], Tag("<list>")] | SeriesForm,
    forms('give a name, { "07:00" = 5, "23:00" = -10 }, one number a slot, or a path'),
]
_BaseLoad = Annotated[
    Annotated[_Kw, Tag("<number>")] | Annotated[tuple[_Kw, ...], Tag("<list>")] | SeriesForm,
    forms("give kW a home, one number a slot, or a path"),
]
_Solar = Annotated[
    Annotated[tuple[Annotated[float, Field(ge=0, le=2)], ...], Tag("<list>")] | SeriesForm,
    forms(f'give "{TYPICAL}", kW for each kW installed in each slot, or a path'),
]
_Covered = Annotated[
    Annotated[Whole, Field(ge=1, le=10**9), Tag("<number>")]
    | Annotated[Literal["mean"], AnyCase, Tag("<text>")],
    forms('give a number of homes, or "mean"'),
]
_Vehicles = Annotated[Series, BeforeValidator(_is_text)]
_WORKED_HOME = (
    ApplianceSettings(kw=5, duration=10, earliest=0, preferred=2, latest=14, inconvenience=30),
)


class MarketSettings(ReadingSettings):
    slots: Whole = Field(24, ge=1, le=288)
    """How many slots a day has."""
    day_starts: Clock = "00:00"
    """When slot 0 begins, and so where the rows of results are cut."""
    start: _Date = "2025-01-01"
    """The date of day 0, unless files have dates."""
    dates: Annotated[tuple[_Date, ...], AfterValidator(_in_order)] | None = None
    """The first and the last of the files' dates to play, if not all of them."""
    replay: bool = False
    """On scheduling days, whether each meter and driver is one home, on its own dates only."""
    currency: Annotated[str, AfterValidator(_currency)] | None = None
    """Such as "EUR": money is in its hundredths. By default it is that of the price files."""
    prices: _Prices = BandSettings(limits=(5,), rates=(5, 10))
    """The bands that a group's demand is priced by, or files of bands, bids or price and demand."""
    tariff: _Tariff | None = None
    """Added to the band's rate: a tariff's name, prices by time or by slot, or price files."""
    adopter_tariff: _Tariff | None = None
    """On scheduling days, the tariff that comes with the device, if it is another."""
    twin_tariff: _Tariff | None = None
    """On scheduling days, what everyone pays in the twin, if not the tariff as written."""
    homes: _Homes = (_WORKED_HOME, _WORKED_HOME)
    """Each home's appliances, "typical" for made-up ones, "none", or appliance or meter files."""
    base_load: _BaseLoad = 0.0
    """The kW of a home that cannot move: one number, one for each slot, or meter files."""
    meter_covers: _Covered | None = None
    """How many homes each column of the meter files adds up, or "mean" if it is their mean."""
    net_meters: bool = False
    """On scheduling days, whether a meter's exports count as negative base load."""
    solar: _Solar | None = None
    """On scheduling days, "typical", kW for each kW installed in each slot, or files."""
    solar_share: Share | None = None
    """The share of homes that have solar; all, if only solar is given."""
    solar_kw: float = Field(5.0, gt=0, le=1000)
    """The power installed. A file's installed_kw, or else its highest slot, is scaled to it."""
    export_limit_kw: _Kw | None = None
    """On scheduling days, the most that a home may send out. The rest is stored or curtailed."""
    latitude: float = Field(50.0, ge=-90, le=90)
    """For typical solar, in degrees north."""
    longitude: float | None = Field(None, ge=-180, le=180)
    """For typical solar, in degrees east; by default the meridian of the clock's standard time."""
    vehicles: _Vehicles | None = None
    """On scheduling days, "typical" for made-up cars, or files of charging sessions."""
    vehicle_share: float = Field(1.0, ge=0, le=1)
    """The share of homes that have a car."""
    charger_kw: float = Field(7.2, ge=0.5, le=1000)
    """A charger's power, unless the sessions give it."""
    waiting_cost: float = Field(6.0, ge=0, le=1e6)
    """The median driver's inconvenience for each hour that charging waits, in cents or the like."""
    charging: Annotated[Literal["block", "flexible"], AnyCase] = "block"
    """A charge runs as one "block", or is "flexible": any power up to the charger's, by slot."""
    battery_share: Share = 0.0
    """On scheduling days, the share of homes that have a battery. Those with solar come first."""
    battery_kwh: float = Field(10.0, ge=0.01, le=1000)
    """The energy that a battery holds. It starts empty."""
    battery_kw: float = Field(5.0, ge=0.01, le=1000)
    """The most that a battery draws or gives."""
    battery_efficiency: float = Field(0.9, ge=0.1, le=1)
    """The share of a kWh that comes back out of a battery. The loss is split evenly."""
    flexible_share: float = Field(0.2, gt=0, le=1)
    """The share of a region's energy that a group stands for, when prices are a region's."""
    appliances_per_home: Whole = Field(5, ge=1, le=50)
    """How many appliances a made-up home has."""
    duration_scale: float = Field(2.0, gt=0, le=24)
    """The most common duration of a made-up appliance, in hours."""

    @property
    def inline_homes(self) -> InlineHomes:
        """The homes written in the scenario itself, with times in slots; none if from elsewhere."""
        homes = cast(InlineHomes, self.homes) if shape_of(self.homes) == "<list>" else ()
        return tuple(
            tuple(self._in_slots(appliance, f"homes[{h}][{a}]") for a, appliance in enumerate(home))
            for h, home in enumerate(homes)
        )

    @property
    def share_with_solar(self) -> float:
        return float(self.solar is not None) if self.solar_share is None else self.solar_share

    @property
    def storage_key(self) -> str | None:
        """A key that gives homes power that can be turned down, if any does."""
        if self.battery_share:
            return "market.battery_share"
        return "market.charging" if self.vehicles and self.charging == "flexible" else None

    @property
    def first_slot(self) -> int:
        """How many slots after midnight the day starts."""
        return clock_minutes(self.day_starts) * self.slots // DAY % self.slots

    def slot_at(self, minutes: float) -> float:
        """How many slots into the day a time is, given in minutes after midnight."""
        return (minutes - clock_minutes(self.day_starts)) % DAY * self.slots / DAY

    def clock(self, slot: float) -> str:
        """The time at which a slot begins, as ``18:30``."""
        return clock_text((slot + self.first_slot) * DAY / self.slots)

    def _in_slots(self, appliance: ApplianceSettings, key: str) -> ApplianceSettings:
        times = {name: text for name in _TIMES if isinstance(text := getattr(appliance, name), str)}
        slots = {name: self.slot_at(clock_minutes(text)) for name, text in times.items()}
        for name in (name for name, slot in slots.items() if slot % 1):
            raise SettingError(f"{key}.{name}", self._inside_a_slot(times[name]))
        if times:
            appliance = appliance.model_copy(update={n: int(slot) for n, slot in slots.items()})
            appliance = appliance.overnight(self.slots)
        if cause := appliance.misfit(self.slots):
            hint = f" (slot 0 begins at market.day_starts, {self.clock(0)})" if times else ""
            raise SettingError(key, cause + hint)
        return appliance

    def _inside_a_slot(self, time: str) -> str:
        return f"{time} falls inside a slot of {DAY / self.slots:.4g} minutes; change it, or slots"

    @model_validator(mode="before")
    @classmethod
    def _vehicles_need_no_appliances(cls, table: Any) -> Any:
        has_vehicles = isinstance(table, dict) and table.get("vehicles")
        return {"homes": NONE} | table if has_vehicles else table

    @model_validator(mode="after")
    def _check(self) -> Self:
        if clock_minutes(self.day_starts) * self.slots % DAY:
            raise SettingError("day_starts", self._inside_a_slot(self.day_starts))
        if not self.inline_homes and not self.homes:
            raise SettingError("homes", "no home is given")
        if self.meter_covers and shape_of(self.base_load) != "<text>":
            raise SettingError("meter_covers", "market.base_load names no meter files")
        for key in (*TARIFF_KEYS, "base_load", "solar"):
            check_one_a_slot(key, getattr(self, key), self.slots)
        return self
