"""The keys of ``[market]`` that settle what a file leaves open."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from peakturn._errors import suggest
from peakturn.scenario.fields import AnyCase, Settings

ROLES = (
    *("time", "start", "end", "id", "channel", "unit", "ignore"),
    *("load", "register", "export", "solar", "price", "surcharge", "demand", "temperature"),
    *("arrival", "departure", "driver", "charger"),
)
_UNIT = re.compile(r"(.+(/| per ))? ?[kmg]?wh?", re.IGNORECASE)
_DEGREES = re.compile(r"°?[cfk]", re.IGNORECASE)


def role_and_unit(value: str) -> tuple[str, str]:
    """The two parts of a value of ``market.columns``, of which either may be empty."""
    first, _, rest = value.strip().replace(",", " ").partition(" ")
    return (first.lower(), rest.strip()) if first.lower() in ROLES else ("", value.strip())


def _unit(value: str) -> str:
    if not _UNIT.fullmatch(value.strip()):
        raise ValueError(f"{value!r} is no unit such as kWh, W, MW, EUR/MWh or c/kWh")
    return value


def _units(value: str | tuple[str, ...]) -> str | tuple[str, ...]:
    return _unit(value) if isinstance(value, str) else tuple(map(_unit, value))


def _role(value: str) -> str:
    role, unit = role_and_unit(value)
    if not role and not _UNIT.fullmatch(unit):
        raise ValueError(f"{value!r} is neither a role nor a unit; {suggest(value, ROLES)}")
    if role == "temperature":
        if unit and not _DEGREES.fullmatch(unit):
            raise ValueError(f"{unit!r} is no unit of temperature; use C, F or K")
    elif unit:
        _unit(unit)
    return value


def _timezone(name: str) -> str:
    from zoneinfo import available_timezones

    zones = {zone.lower(): zone for zone in sorted(available_timezones())}
    if zone := zones.get(name.strip().lower().replace(" ", "_")):
        return zone
    city = name.strip().lower().replace(" ", "_").rpartition("/")[2]
    near = [zone for key, zone in zones.items() if key.endswith(f"/{city}")]
    mend = f"did you mean {near[0]}?" if near else 'write it as "Europe/Berlin" or "UTC"'
    raise ValueError(f"{name!r} is no time zone; {mend}")


TimeZone = Annotated[str, AfterValidator(_timezone)]


class ReadingSettings(Settings):
    date_order: Annotated[Literal["auto", "day-first", "month-first"], AnyCase] = "auto"
    """How to read a date such as 03/04/2024, if the file does not show it."""
    time_stamps: Annotated[Literal["auto", "start", "end"], AnyCase] = "auto"
    """Whether a plain table's times are the starts or the ends of their intervals."""
    timezone: TimeZone | None = None
    """The households' clock, such as "Europe/Berlin". Times that name a zone are moved to it."""
    region: str | None = None
    """The region or zone to use, when the price files have several."""
    columns: dict[str, Annotated[str, AfterValidator(_role)]] = Field(default_factory=dict)
    """By title, a column's role, its unit or both, as in { Wert = "load Wh" }."""
    unit: Annotated[str | tuple[str, ...], AfterValidator(_units)] | None = None
    """The unit of columns that name none, such as "Wh" or "c/kWh", or a list of one of each."""
    full_demand_kw: float | None = Field(None, gt=0, le=1e9)
    """The group's demand at level 1 of an FW-DDSM pricing table."""
