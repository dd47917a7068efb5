"""What follows from a checked scenario: its segments, strategies, types of home and changes."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from peakturn.scenario import checks
from peakturn.scenario.fleet import FLEET_KEY, Fleet
from peakturn.scenario.fleet_file import fleet_in
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.population import ARRIVAL
from peakturn.scenario.settings import Scenario, setting_error

# What a home owns is the sum of these.
CAR, SOLAR, BATTERY, HEAT_PUMP = 1, 2, 4, 8
EQUIPMENT = {CAR: "car", SOLAR: "solar", BATTERY: "battery", HEAT_PUMP: "heat_pump"}

_OF_IMITATION = ("rule", "mutation", "speed", "beta", "options")


class Segment(NamedTuple):
    name: str
    share: float
    p: float
    delta: float
    omega: float


def segments(scenario: Scenario) -> tuple[Segment, ...]:
    """With every value filled in. If none is listed, everyone is in one that has no name."""
    game, listed = scenario.game, scenario.population.segments
    everyone = Segment("", 1.0, game.p, game.delta, game.omega)
    total = sum(segment.share for segment in listed)
    return tuple(
        everyone._replace(**segment.model_dump(exclude_none=True))._replace(
            share=segment.share / total
        )
        for segment in listed
    ) or (everyone,)


def group_size(scenario: Scenario) -> int:
    """In a fleet it is the largest group's."""
    return checks.group_size(scenario)


def fleet_of(scenario: Scenario) -> Fleet | None:
    if not (scenario.feeder and scenario.feeder.transformers):
        return None
    fleet = fleet_in(scenario.feeder.transformers)
    if sum(fleet.homes) != scenario.population.households:
        raise setting_error(scenario, FLEET_KEY, "its homes have changed; load the scenario again")
    return fleet


def group_count(scenario: Scenario) -> int:
    fleet = fleet_of(scenario)
    return len(fleet.names) if fleet else scenario.population.households // group_size(scenario)


def mean_group_size(scenario: Scenario) -> float:
    """It turns a mean over the groups into one over the homes."""
    return scenario.population.households / group_count(scenario)


def group_names(scenario: Scenario) -> Sequence[str]:
    fleet = fleet_of(scenario)
    return fleet.names if fleet else [f"group {n}" for n in range(group_count(scenario))]


def strategies_in_play(scenario: Scenario) -> tuple[str, ...]:
    """``game.strategies``, which households can learn, and then any that only a device plays."""
    if not kind_of(scenario).has_strategies:
        return ()
    first = scenario._first_device or scenario.device
    devices = (first, *(change.device for change in scenario.changes if change.device))
    played = (name for device in devices for name in device.committed_to)
    return tuple(dict.fromkeys((*scenario.game.strategies, *played)))


def has_habits(scenario: Scenario) -> bool:
    """Whether non-adopters on scheduling days do anything but start on arrival."""
    return not kind_of(scenario).has_strategies and [*scenario.population.habits] != [ARRIVAL]


def device_plays(scenario: Scenario) -> tuple[int, ...]:
    """For each side, the place of a committed device's strategy among those in play; else ()."""
    return tuple(map(strategies_in_play(scenario).index, scenario.device.committed_to))


def settings_at(scenario: Scenario, step: int) -> Scenario:
    """The scenario as it stands on the way to ``step`` and at it, with the changes made before.

    The strategies in play keep their order and number.
    """
    first = scenario._first_device or scenario.device
    for change in (change for change in scenario.changes if change.step < step):
        game, adoption = scenario.game, scenario.adoption
        if change.omega is not None:
            game = game.model_copy(update={"omega": change.omega})
        if change.fee is not None:
            adoption = adoption.model_copy(update={"fee": change.fee})
        scenario = scenario.model_copy(
            update={"game": game, "adoption": adoption, "device": change.device or scenario.device}
        )
        scenario._first_device = first
    return scenario


def heat_share(scenario: Scenario) -> float:
    return scenario.heat.share if scenario.heat else 0.0


def home_types(scenario: Scenario) -> dict[str, tuple[int, int]]:
    """Each type that the scenario can have, by name: what it owns, and its adopter flag."""
    market = scenario.market
    shares = {CAR: market.vehicle_share * bool(market.vehicles), SOLAR: market.share_with_solar}
    shares |= {BATTERY: market.battery_share, HEAT_PUMP: heat_share(scenario)}
    # Batteries go to the homes with solar first.
    never = {SOLAR: shares[SOLAR] <= shares[BATTERY], BATTERY: shares[BATTERY] <= shares[SOLAR]}
    choices = ([0] * (share < 1) + [item] * (share > 0) for item, share in shares.items())
    return {
        "_".join([*_owned(owns), "adopter" if adopter else "non_adopter"]): (owns, adopter)
        for owns in sorted(map(sum, product(*choices)))
        if not never.get(owns & (SOLAR | BATTERY))
        for adopter in (0, 1)
    }


def _owned(owns: int) -> list[str]:
    return [name for item, name in EQUIPMENT.items() if owns & item] or ["plain"]


def learning_keys_unused(scenario: Scenario) -> tuple[str, ...]:
    """With one habit and no strategies, there is nothing to learn."""
    if kind_of(scenario).has_strategies or len(scenario.population.habits) > 1:
        return ()
    return tuple(f"learning.{key}" for key in _OF_IMITATION)


def is_ignored(scenario: Scenario, key: str) -> bool:
    """Whether the game has no use for a key, or for the one that holds it, whatever the device."""
    ignored = (*learning_keys_unused(scenario), *kind_of(scenario).ignored_keys)
    return f"{key}.".startswith(tuple(f"{each}." for each in ignored))
