"""The ``[feeder]`` table."""

from typing import Annotated, Self

from pydantic import Field, Tag, model_validator

from peakturn.scenario.fields import SettingError, Settings, forms
from peakturn.scenario.fleet import RATING_KVA, Transformers, no_network
from peakturn.scenario.series import SeriesForm

_Ambient = Annotated[
    Annotated[float, Field(ge=-60, le=70), Tag("<number>")] | SeriesForm,
    forms("give °C, or a weather file, or a Series with a DatetimeIndex"),
]
_PerUnit = Annotated[float, Field(ge=0.5, le=1.5)]
# The keys that bear on nothing but a network's power flow.
FLOW_KEYS = ("phases", "export_power_factor", "voltage_limits", "source_voltage")


class FeederSettings(Settings):
    """The defaults for ageing are those of IEC 60076-7 for a distribution transformer."""

    rating_kva: float | None = Field(None, ge=RATING_KVA[0], le=RATING_KVA[1])
    """The rating of each group's transformer. With a network, the default is the network's."""
    transformers: Transformers | None = None
    """A fleet: a file or list of name, homes and rating_kva, and perhaps cost and meters."""
    power_factor: float = Field(0.95, ge=0.1, le=1)
    """Each home's kW for each kVA."""
    ambient: _Ambient = 20.0
    """Its air: °C, a weather file, or "heat" for heat.temperature, the default with heat pumps."""
    network: str | None = None
    """For power flow: pandapower's or power-grid-model's JSON, or "typical" for a made-up one."""
    phases: bool = False
    """Whether the flow is by phase, each home on those that its load has in the file."""
    export_power_factor: float = Field(1.0, ge=0.1, le=1)
    """An exporting home's kW for each kVA, in the flow. Below 1, it absorbs reactive power."""
    voltage_limits: tuple[_PerUnit, ...] = (0.9, 1.1)
    """The lowest and the highest voltage that a home may have, per unit."""
    source_voltage: _PerUnit | None = None
    """The voltage of the grid that feeds the network, per unit. The default is the file's."""
    oil_rise: float = Field(55.0, gt=0, le=200)
    """How many degrees the top oil settles above the air, at the rating."""
    oil_exponent: float = Field(0.8, gt=0, le=3)
    """The power of the losses that the oil's rise follows."""
    oil_minutes: float = Field(180.0, gt=0, le=1e5)
    """The oil's time constant."""
    loss_ratio: float = Field(5.0, ge=0, le=1000)
    """The load's losses at the rating, over the losses with no load."""
    winding_rise: float = Field(23.0, ge=0, le=200)
    """How many degrees the winding's hot spot settles above the oil, at the rating."""
    winding_exponent: float = Field(1.6, gt=0, le=3)
    """The power of the loading that the winding's rise follows."""
    winding_minutes: float = Field(8.0, gt=0, le=1e5)
    """The winding's time constant."""
    rated_hot_spot: float = Field(98.0, ge=0, le=300)
    """The hot spot, in °C, at which the insulation ages by one day a day."""
    doubling_degrees: float = Field(6.0, ge=1, le=100)
    """How many degrees more make it age twice as fast."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.transformers:
            no_network("network", self.network is not None)
        elif self.rating_kva is None and self.network is None:
            cause = "missing; give it, or a feeder.network, or feeder.transformers"
            raise SettingError("rating_kva", cause)
        if len(self.voltage_limits) != 2 or self.voltage_limits[0] >= self.voltage_limits[1]:
            raise SettingError("voltage_limits", "give the lowest, then the highest: [0.9, 1.1]")
        for key in FLOW_KEYS:
            if self.network is None and getattr(self, key) != type(self).model_fields[key].default:
                raise SettingError(key, "only a power flow uses it, which needs a feeder.network")
        return self
