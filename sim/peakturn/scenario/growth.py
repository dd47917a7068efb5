"""The ``[growth]`` table: by dotted key, its values in some years, or a file of them."""

from collections.abc import Iterator, Mapping
from math import isfinite
from typing import Annotated, Any

from pydantic import AfterValidator

from peakturn.scenario.fields import SettingError

YEARS = range(1900, 2200)
# Each year is played on the same homes and days, so that its transformers can be followed.
_SAME_EACH_YEAR = (
    *("seed", "steps", "replicates"),
    *("population.households", "game.group_size", "market.slots"),
)


def curves_in(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each dotted key, with its table of years or whatever stands in the place of one."""
    for name, value in table.items():
        if isinstance(value, dict) and value and not any(map(str.isdecimal, value)):
            yield from curves_in(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _checked(table: dict[str, Any]) -> dict[str, Any]:
    """Nested as the scenario's own tables are, however the keys were written."""
    nested: dict[str, Any] = {}
    curves = list(curves_in(table))
    for key, curve in curves:
        _check_curve(key, curve)
        if sum(f"{other}.".startswith(f"{key}.") for other, _ in curves) > 1:
            raise SettingError(key, "is given twice")
        *tables, name = key.split(".")
        inner = nested
        for each in tables:
            inner = inner.setdefault(each, {})
        inner[name] = curve
    return nested


def _check_curve(key: str, curve: Any) -> None:
    if key in _SAME_EACH_YEAR or key.startswith("feeder.transformers"):
        raise SettingError(key, "cannot grow, as each year is played on the same homes and days")
    if isinstance(curve, str):
        return
    if not (isinstance(curve, dict) and curve):
        raise SettingError(key, "give values by year, as in { 2026 = 0.1, 2035 = 0.6 }, or a file")
    for year, value in curve.items():
        if not (year.isdecimal() and len(year) == 4 and int(year) in YEARS):
            raise SettingError(key, f"{year[:40]} is no year from {YEARS[0]} to {YEARS[-1]}")
        if isinstance(value, bool) or not isinstance(value, int | float) or not isfinite(value):
            raise SettingError(f"{key}.{year}", f"must be a number, not {value!r:.40}")


Growth = Annotated[dict[str, Any], AfterValidator(_checked)]
