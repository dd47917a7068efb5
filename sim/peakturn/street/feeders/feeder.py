"""What a scenario's ``[feeder]`` makes of each group's load.

A transformer heats, and its insulation ages, by IEC 60076-7.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from peakturn._arrays import Flags, Floats
from peakturn._errors import InputError
from peakturn._numba.jit import jit, jit_inline
from peakturn.market.bands import ON_LIMIT_KW
from peakturn.market.groups import Groups
from peakturn.market.loads import Loads, group_kw
from peakturn.scenario import Scenario
from peakturn.scenario.derived import fleet_of, group_count, group_size
from peakturn.scenario.feeder import FeederSettings
from peakturn.scenario.settings import setting_error

if TYPE_CHECKING:
    from peakturn.street.feeders.flow import Flows
    from peakturn.street.feeders.network import Network


# Far past any temperature that a transformer survives. It keeps sums and squares finite.
_MOST_DOUBLINGS = 100.0
# A step of Simpson's rule, in units of 1 / pace. It keeps the error well under 1%.
_STEP = 1.3


class Feeder:
    """Every group has one like it, at its own rating. A run and its twin can share it."""

    def __init__(
        self, settings: FeederSettings, rating_kva: ArrayLike, network: "Network | None" = None
    ) -> None:
        self.rating_kva = np.array(rating_kva, float, ndmin=1)  # [group], or one for all
        self.rating_kw = self.rating_kva * settings.power_factor
        self.network, self.needs_homes = network, network is not None
        self._home_phases = network.home_phases if network and settings.phases else None
        self._thermal = Thermal._make(float(getattr(settings, key)) for key in Thermal._fields)
        if network:
            from peakturn.street.feeders.flow import PowerFlow

            resized = network.with_rating(self.rating_kva[0])
            self._flow = PowerFlow(resized.with_source_voltage(settings.source_voltage), settings)

    def rated_load(self, loads: Loads, load: Floats) -> Floats:
        """The kW that count against the rating, by group and slot.

        That is the groups' net ``load``, or by phase three times that of the most loaded phase.
        """
        if self._home_phases is None:
            return load
        groups = Groups.alike(len(loads.profile), len(self._home_phases))
        weights = np.tile(self._home_phases.T, groups.number)
        by_phase = np.array([group_kw(loads, groups, load.shape[1], weight) for weight in weights])
        most_loaded = np.abs(by_phase).argmax(axis=0, keepdims=True)
        return 3 * np.take_along_axis(by_phase, most_loaded, axis=0).reshape(load.shape)

    def is_over(self, rated_load: Floats) -> Flags:
        return np.asarray(np.abs(rated_load) > self.rating_kw[:, None] + ON_LIMIT_KW)

    def transformer_day(
        self, load: Floats, hours: float, ambient: Floats, heat: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Each group's ageing in days, its heat afterwards, and its highest hot spot.

        ``load`` is net kW by group and slot, and ``ambient`` is °C by slot. ``heat`` has two
        numbers for each group, which are NaN before the first day.
        """
        loading = np.abs(load, order="C") / self.rating_kw[:, None]
        ambient = np.full(load.shape[1], ambient, float)
        heat = np.full((len(loading), 2), heat, float)
        days, hot_spot = age(loading, 60.0 * hours, ambient, heat, self._thermal)
        return days, heat, hot_spot

    def flow(self, net_kw: Floats, hours: float) -> "Flows":
        """A day's power flows, from net kW by group, home and slot."""
        return self._flow.solve(net_kw, hours)


def build_feeder(scenario: Scenario) -> Feeder | None:
    """None if the scenario has no ``[feeder]``."""
    if (settings := scenario.feeder) is None:
        return None
    if fleet := fleet_of(scenario):
        return Feeder(settings, fleet.rating_kva)
    if settings.network is None:
        return Feeder(settings, np.full(group_count(scenario), settings.rating_kva))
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
    if not (rating_kva := settings.rating_kva or network.rating_kva):
        raise setting_error(
            scenario, "feeder.rating_kva", f"missing, and {network.name} has no transformer"
        )
    return Feeder(settings, np.full(group_count(scenario), rating_kva), network)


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
def age(
    loading: Floats, minutes: float, ambient: Floats, heat: Floats, t: Thermal
) -> tuple[Floats, Floats]:
    """The days by which each group's transformer ages over these slots, and its highest hot spot.

    ``heat`` holds each one's top oil in °C and its winding's excess, and is moved on in place.
    Where it is NaN, the transformer starts from the first slot's steady state.

    Both approach a slot's steady state exponentially. The rate of ageing is integrated by
    Simpson's rule, in steps that are short while either is far from it. Most slots take one.
    """
    over_half_a_slot, steady = _kept(minutes / 2, t), np.empty((len(ambient), 2))
    days, hot_spots = np.zeros(len(loading)), np.empty(len(loading))
    for group in range(len(loading)):
        for slot in range(len(ambient)):  # Within the loop below, this doubles the whole time.
            steady[slot, 0], steady[slot, 1] = _steady(loading[group, slot], ambient[slot], t)
        oil, winding = heat[group, 0], heat[group, 1]
        if np.isnan(oil):
            oil, winding = steady[0, 0], steady[0, 1]
        rate, hottest = _ageing_rate(oil + winding, t), oil + winding
        for slot in range(len(ambient)):
            steady_oil, steady_winding, left = steady[slot, 0], steady[slot, 1], minutes
            while left > 0:
                oil_gap, winding_gap = oil - steady_oil, winding - steady_winding
                pace = _pace(oil_gap, t.oil_minutes, t) + _pace(winding_gap, t.winding_minutes, t)
                step = _STEP / pace if pace * left > _STEP else left
                oil_kept, winding_kept = over_half_a_slot if step == minutes else _kept(step / 2, t)
                midway = (
                    steady_oil + oil_gap * oil_kept + steady_winding + winding_gap * winding_kept
                )
                oil = steady_oil + oil_gap * oil_kept**2
                winding = steady_winding + winding_gap * winding_kept**2
                before, rate = rate, _ageing_rate(oil + winding, t)
                days[group] += step * (before + 4 * _ageing_rate(midway, t) + rate) / (6 * 24 * 60)
                hottest, left = max(hottest, midway, oil + winding), left - step
        heat[group, 0], heat[group, 1], hot_spots[group] = oil, winding, hottest
    return days, hot_spots


@jit_inline
def _steady(k: float, ambient: float, t: Thermal) -> tuple[float, float]:
    """Where the top oil and the winding's excess settle at the loading ``k``."""
    losses = (1 + t.loss_ratio * k * k) / (1 + t.loss_ratio)
    return ambient + t.oil_rise * losses**t.oil_exponent, t.winding_rise * k**t.winding_exponent


@jit_inline
def _kept(minutes: float, t: Thermal) -> tuple[float, float]:
    """The shares of the oil's and the winding's gaps that are left after so long."""
    return np.exp(-minutes / t.oil_minutes), np.exp(-minutes / t.winding_minutes)


@jit_inline
def _ageing_rate(hot_spot: float, t: Thermal) -> float:
    doublings = (hot_spot - t.rated_hot_spot) / t.doubling_degrees
    return float(np.exp2(min(doublings, _MOST_DOUBLINGS)))


@jit_inline
def _pace(gap: float, time_constant: float, t: Thermal) -> float:
    """How fast, a minute, a closing gap bends the rate of ageing: by its slope, or its curve."""
    log_change = min(abs(gap) * (np.log(2.0) / t.doubling_degrees), _MOST_DOUBLINGS)
    return max(log_change, np.sqrt(log_change)) / time_constant
