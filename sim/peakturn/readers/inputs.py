"""Files as a scenario needs them."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from peakturn._arrays import Floats
from peakturn.market.appliances import Appliances
from peakturn.market.prices import MarketDay
from peakturn.scenario.market import MarketSettings

if TYPE_CHECKING:
    import networkx as nx


class Prices(NamedTuple):
    """Whole market days in order of date. ``facts`` go into a run's summary as they are."""

    days: tuple[MarketDay, ...]
    facts: dict[str, Any]
    notes: tuple[str, ...]


class Homes(NamedTuple):
    """A user's own appliances, or mean kW as ``[meter, slot]`` to generate homes from."""

    source: Appliances | Floats
    notes: tuple[str, ...]


def read_prices(paths: list[Path], market: MarketSettings) -> Prices:
    raise NotImplementedError


def read_homes(paths: list[Path], market: MarketSettings) -> Homes:
    raise NotImplementedError


def read_schedule(path: Path) -> tuple[tuple[float, float], ...]:
    raise NotImplementedError


def read_graph(path: Path) -> "nx.Graph[Any]":
    raise NotImplementedError
