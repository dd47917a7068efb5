"""The ``[heat]`` table."""

from typing import Annotated, Any

from pydantic import Field, Tag

from peakturn.scenario.fields import Settings, Share, forms
from peakturn.scenario.market import TYPICAL
from peakturn.scenario.series import Series, SeriesForm

# As feeder.ambient, this word stands for heat.temperature.
SAME_AIR = "heat"

_Degrees = Annotated[float, Field(ge=-60, le=70)]
_Temperature = Annotated[
    Annotated[_Degrees, Tag("<number>")]
    | Annotated[tuple[_Degrees, ...], Tag("<list>")]
    | SeriesForm,
    forms(f'give "{TYPICAL}", °C, one number a slot, or a weather file'),
]


class HeatSettings(Settings):
    pumps: Series = TYPICAL
    """Meter files of heat pumps, on top of the base load, or "typical" for made-up pumps."""
    share: Share = 1.0
    """The share of homes that have a heat pump."""
    temperature: _Temperature = TYPICAL
    """The air outside: °C, one number a slot, a weather file, or "typical" for a made-up year."""
    loss_kw: float = Field(0.25, ge=0, le=100)
    """The heat that a home with a typical pump loses for each degree below 15.5 °C."""
    pump_kw: float = Field(4.0, ge=0.01, le=1000)
    """The most that a pump draws, unless its home needs more."""
    store_kwh: float = Field(5.0, ge=0, le=1000)
    """How much electricity a pump can draw ahead of the need. With 0, no device moves it."""
    leak_hours: float = Field(30.0, ge=1, le=1e6)
    """The time in which heat that was stored ahead falls to 1/e of itself."""


def with_the_same_air(tables: dict[str, Any]) -> dict[str, Any]:
    """The transformer feels the pumps' air by default, and a saved scenario says so."""
    if tables.get("heat") is None or not isinstance(feeder := tables.get("feeder"), dict):
        return tables
    return tables | {"feeder": {"ambient": SAME_AIR} | feeder}
