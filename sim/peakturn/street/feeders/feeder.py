"""What a scenario's ``[feeder]`` makes of each group's load.

A transformer heats, and its insulation ages, by IEC 60076-7.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn._numba.jit import jit
from peakturn.scenario import Scenario
from peakturn.scenario.derived import group_size
from peakturn.scenario.feeder import FeederSettings
from peakturn.scenario.settings import setting_error

if TYPE_CHECKING:
    from peakturn.street.feeders.flow import Flows
    from peakturn.street.feeders.network import Network


# Far past any temperature that a transformer survives. It keeps sums and squares finite.
_MOST_DOUBLINGS = 100.0


class Feeder:
    """Every group has one like it. It keeps no state, so a run and its twin can share it."""

    def __init__(self, settings: FeederSettings, network: "Network | None" = None) -> None:
        rating_kva = network.rating_kva if network else None
        self.rating_kva = settings.rating_kva or rating_kva or np.nan
        self.rating_kw = self.rating_kva * settings.power_factor
        self.network, self.needs_homes = network, network is not None
        self._thermal = Thermal._make(float(getattr(settings, key)) for key in Thermal._fields)
        if network:
            from peakturn.street.feeders.flow import PowerFlow

            resized = network.with_rating(self.rating_kva)
            self._flow = PowerFlow(resized, settings.power_factor, settings.phases)

    def transformer_day(
        self, load: Floats, hours: float, ambient: Floats, heat: Floats
    ) -> tuple[Floats, Floats]:
        """Each group's ageing in days, and its heat afterwards.

        ``load`` is net kW by group and slot, and ``ambient`` is °C by slot. ``heat`` has two
        numbers for each group, which are NaN before the first day.
        """
        loading = np.abs(load, order="C") / self.rating_kw
        ambient, heat = np.full(load.shape[1], ambient, float), np.array(heat, float, order="C")
        return age(loading, float(hours), ambient, heat, self._thermal), heat

    def flow(self, net_kw: Floats, hours: float) -> "Flows":
        """A day's power flows, from net kW by group, home and slot. Raises FlowError."""
        return self._flow.solve(net_kw, hours)


def build_feeder(scenario: Scenario) -> Feeder | None:
    """None if the scenario has no ``[feeder]``."""
    if (settings := scenario.feeder) is None:
        return None
    if settings.network is None:
        return Feeder(settings)
    network = _network(scenario, settings.network, settings.phases)
    if (homes := len(network.home_nodes)) != group_size(scenario):
        households = max(round(scenario.population.households / homes), 1) * homes
        raise setting_error(
            scenario,
            "game.group_size",
            f"{network.name} has {homes} loads, one for each home of a group, not "
            f"{group_size(scenario)}; use game.group_size = {homes} and "
            f"population.households = {households}",
        )
    if not (settings.rating_kva or network.rating_kva):
        raise setting_error(
            scenario, "feeder.rating_kva", f"missing, and {network.name} has no transformer"
        )
    return Feeder(settings, network)


def _network(scenario: Scenario, path: str, by_phase: bool) -> "Network":
    try:
        from peakturn.street.feeders.reading import read_network
    except ModuleNotFoundError as error:
        if error.name != "power_grid_model":
            raise
        cause = "power flow needs power-grid-model; run: pip install power-grid-model"
        raise setting_error(scenario, "feeder.network", cause) from None
    try:
        return read_network(path, by_phase)
    except InputError as error:
        raise setting_error(scenario, "feeder.network", str(error)) from None


class Thermal(NamedTuple):
    """The keys of ``[feeder]`` with these names."""

    oil_rise: float
    oil_exponent: float
    oil_minutes: float
    loss_ratio: float
    winding_rise: float
    winding_exponent: float
    winding_minutes: float
    rated_hot_spot: float
    doubling_degrees: float


@jit
def age(loading: Floats, hours: float, ambient: Floats, heat: Floats, t: Thermal) -> Floats:
    """The days by which each group's transformer ages over these slots of ``hours`` each.

    ``heat`` holds each one's top oil in °C and its winding's excess, and is moved on in place.
    Where it is NaN, the transformer starts from the first slot's steady state.
    """
    oil_kept = np.exp(-60 * hours / t.oil_minutes)
    winding_kept = np.exp(-60 * hours / t.winding_minutes)
    days = np.zeros(len(loading))
    for group in range(len(loading)):
        oil, winding = heat[group, 0], heat[group, 1]
        for slot in range(len(ambient)):
            k = loading[group, slot]
            losses = (1 + t.loss_ratio * k * k) / (1 + t.loss_ratio)
            steady_oil = ambient[slot] + t.oil_rise * losses**t.oil_exponent
            steady_winding = t.winding_rise * k**t.winding_exponent
            if np.isnan(oil):
                oil, winding = steady_oil, steady_winding
            oil = steady_oil + (oil - steady_oil) * oil_kept
            winding = steady_winding + (winding - steady_winding) * winding_kept
            doublings = (oil + winding - t.rated_hot_spot) / t.doubling_degrees
            days[group] += np.exp2(min(doublings, _MOST_DOUBLINGS)) * hours / 24
        heat[group, 0], heat[group, 1] = oil, winding
    return days
