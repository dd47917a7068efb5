"""The ``[supplier]`` table, and the number of a tariff that it balances."""

import re
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, Tag, model_validator

from peakturn._errors import suggest
from peakturn.scenario.fields import Money, SettingError, Settings, forms, shape_of
from peakturn.scenario.market import PricesByTime
from peakturn.scenario.series import SeriesForm
from peakturn.scenario.tariffs import Columns, TariffSettings

# The margins are equal when they differ by no more than this share of the twin's bills.
BALANCED_WITHIN = 0.001
MOST_PRICE = 1e9
_KEY = "supplier.balance"

_EnergyCost = Annotated[
    Annotated[Money, Tag("<number>")] | PricesByTime | SeriesForm,
    forms('give a number, { "07:00" = 13, "23:00" = 7 }, or price files'),
]


class SupplierSettings(Settings):
    energy_cost: _EnergyCost = 0.0
    """What the supplier pays for each net kWh: a number, prices by time, or price files."""
    columns: Columns | None = None
    """The titles of the columns to add up, where those files have several of prices."""
    peak_cost: float = Field(0.0, ge=0, le=1e9)
    """What it pays a year for each kW of a group's highest load in the run."""
    balance: str | None = None
    """The price to solve for the twin's margin: "tariffs.night.rate", or the adopters' "rate"."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.columns and shape_of(self.energy_cost) != "<text>":
            raise SettingError("columns", "supplier.energy_cost names no file")
        return self


class Balance(NamedTuple):
    """The value found for the price that is balanced, in one replicate."""

    value: float
    gap: float = 0.0
    """The margin that is left above the twin's, as a share of the twin's bills."""


class Price(NamedTuple):
    """One number of a named tariff."""

    tariff: str
    path: tuple[str, ...]  # such as ("periods", "0", "rate")

    @property
    def key(self) -> str:
        return re.sub(
            r"\.(\d+)\.(?=\w+$)", r"[\1].", ".".join(("tariffs", self.tariff, *self.path))
        )

    @property
    def least(self) -> float:
        """Planners rely on a demand charge that never pays for a higher peak."""
        return 0.0 if self.path[0] == "demand" else -MOST_PRICE

    def of(self, tariff: TariffSettings) -> float:
        return _prices(tariff)[self.path]

    def set_to(self, value: float, tariff: TariffSettings) -> TariffSettings:
        changed: TariffSettings = _with(tariff, self.path, value)
        return changed


def price_named(key: str, tariffs: dict[str, TariffSettings], adopters: str | None) -> Price:
    """The number that ``supplier.balance`` names, where ``adopters`` is their tariff's name."""
    path = re.sub(r"\[(\d+)\]", r".\1", key.strip().lower()).split(".")
    name = adopters
    if path[0] == "tariffs" and len(path) > 1:
        _, name, *path = path
    if not tariffs or name is None:
        cause = "it solves a price of a named tariff; give adopters one from [tariffs.NAME]"
        raise SettingError(_KEY, cause)
    if name not in tariffs:
        raise SettingError(_KEY, f"there is no tariff {name[:50]}; {suggest(name, tariffs)}")
    if (price := Price(name, tuple(path))).path not in _prices(tariffs[name]):
        known = [Price(name, path).key for path in _prices(tariffs[name])]
        raise SettingError(_KEY, f"{price.key[:80]} is no price; choose from {', '.join(known)}")
    return price


def _prices(tariff: TariffSettings) -> dict[tuple[str, ...], float]:
    prices: dict[tuple[str, ...], float] = {
        ("rate",): tariff.rate or 0.0,
        ("standing",): tariff.standing,
        ("export",): tariff.export,
    }
    if tariff.demand:
        prices["demand", "rate"] = tariff.demand.rate
    for n, period in enumerate(tariff.periods):
        own = {"rate": period.rate, "export": period.export}
        prices |= {("periods", str(n), k): price for k, price in own.items() if price is not None}
    return prices


def _with(inner: Any, path: tuple[str, ...], value: float) -> Any:
    if not path:
        return value
    if isinstance(inner, tuple):
        n = int(path[0])
        return (*inner[:n], _with(inner[n], path[1:], value), *inner[n + 1 :])
    return inner.model_copy(update={path[0]: _with(getattr(inner, path[0]), path[1:], value)})
