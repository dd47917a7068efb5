"""What some kinds of game ask of a whole scenario. Each check raises a ``SettingError``."""

from collections.abc import Iterator
from math import comb
from typing import TYPE_CHECKING

from peakturn.scenario.fields import SettingError, check_one_a_slot
from peakturn.scenario.fleet import no_network
from peakturn.scenario.market import NONE

if TYPE_CHECKING:
    from peakturn.scenario.settings import Scenario


MAX_DSLM_GROUP = 10_000

MAX_CROWD = 100
# Every composition of the rest of a group is played, and kept for each segment.
MAX_COMPOSITIONS, MAX_OVER_SEGMENTS = 50_000, 400_000


def no_segments(scenario: "Scenario") -> None:
    if scenario.population.segments:
        raise SettingError(
            "population.segments", "only PST/Away has them; on full days, homes already differ"
        )


def a_step_is_a_day(scenario: "Scenario") -> None:
    if scenario.dt != 1:
        raise SettingError("dt", "a step is one scheduling day; remove the key")


def devices_fit(scenario: "Scenario") -> None:
    later = {f"changes[{n}].device": change.device for n, change in enumerate(scenario.changes)}
    storage = scenario.market.storage_key
    for key, device in {"device": scenario.device, **later}.items():
        if device and device.plugin and not device.is_signal and storage:
            raise SettingError(
                f"{key}.kind",
                f"the scheduler {device.kind} picks starts, so it cannot plan flexible charging or "
                f"batteries; use a built-in device or a price signal, or remove {storage}",
            )
        if device and device.plugin and not device.is_signal and stores_heat(scenario):
            raise SettingError(
                f"{key}.kind",
                f"the scheduler {device.kind} picks starts, so it cannot heat ahead; use a "
                "built-in device or a price signal, or set heat.store_kwh = 0",
            )
        if device and not device.plugin and device.kind == "managed" and not scenario.feeder:
            cause = "managed keeps each group within its rating; give feeder.rating_kva"
            raise SettingError(f"{key}.kind", cause)


def stores_heat(scenario: "Scenario") -> bool:
    """Whether any home has a heat pump that a device can move."""
    return bool(scenario.heat and scenario.heat.share and scenario.heat.store_kwh)


def a_temperature_a_slot(scenario: "Scenario") -> None:
    if scenario.heat:
        check_one_a_slot("heat.temperature", scenario.heat.temperature, scenario.market.slots)


def even_groups(scenario: "Scenario") -> None:
    if (size := group_size(scenario)) % 2:
        raise SettingError("game.group_size", _is_odd(size))


def two_sides(scenario: "Scenario") -> None:
    if (count := scenario.population.households) % 2:
        raise SettingError("population.households", _is_odd(count))


def _is_odd(count: int) -> str:
    fewer = max(count - 1, 2)
    return f"{count} cannot be half on each side; use {fewer} or {fewer + 2}"


def dslm_market(scenario: "Scenario") -> None:
    market = scenario.market
    others = {"vehicles": market.vehicles, "solar": market.share_with_solar}
    others |= {"net_meters": market.net_meters, "battery_share": market.battery_share}
    for key in (key for key, given in others.items() if given):
        raise SettingError(f"market.{key}", 'this needs game.kind = "scheduling"')
    if market.homes == NONE:
        raise SettingError("market.homes", "DSLM days need appliances")
    for h, home in enumerate(market.inline_homes):
        for a, cause in enumerate(appliance.overrun(market.slots) for appliance in home):
            if cause:
                raise SettingError(f"market.homes[{h}][{a}]", cause)


def dslm_groups(scenario: "Scenario") -> None:
    even_groups(scenario)
    if (size := group_size(scenario)) > MAX_DSLM_GROUP:
        raise SettingError("game.group_size", f"must be at most {MAX_DSLM_GROUP:,} on DSLM days")
    if (homes := len(scenario.market.inline_homes)) and homes != size:
        mend = f"give {size} homes" if homes % 2 else f"use game.group_size = {homes}"
        raise SettingError("market.homes", f"{homes} homes must make one group of {size}; {mend}")


def whole_groups(scenario: "Scenario") -> None:
    if scenario.feeder and scenario.feeder.transformers:
        no_network("population.network", scenario.population.network != "well-mixed")
        return
    households, size = scenario.population.households, group_size(scenario)
    if spare := households % size:
        fits = [n for n in (households - spare, households - spare + size) if n]
        raise SettingError(
            "population.households",
            f"{households} do not fill groups of {size}; use {' or '.join(map(str, fits))}, or "
            'another game.group_size, such as "all"',
        )


def group_size(scenario: "Scenario") -> int:
    size = scenario.game.group_size
    return scenario.population.households if size == "all" else size


def is_crowd(scenario: "Scenario") -> bool:
    """Whether the game is PST/Away, but not the paper's, in which each sees the other's move."""
    game = scenario.game
    is_papers = (group_size(scenario), game.capacity, game.noise) == (2, 0.5, 0)
    return not is_papers and "capacity" not in game.foreign_keys


def groups_fit(scenario: "Scenario") -> None:
    size, population = group_size(scenario), scenario.population
    if size > MAX_CROWD:
        raise SettingError("game.group_size", f"must be at most {MAX_CROWD} here, not {size:,}")
    even_groups(scenario)
    is_mixed, payoffs = population.network == "well-mixed", scenario.learning.payoffs
    if size > 2 and (not is_mixed or payoffs == "played" or population.households < size):
        whole_groups(scenario)


def costs_are_for_pairs(scenario: "Scenario") -> None:
    if not scenario.game.costs:
        return
    if is_crowd(scenario):
        cause = "these are a pair's; in a crowd, costs follow from p, the capacity and the noise"
        raise SettingError("game.costs", cause)
    for n, segment in enumerate(scenario.population.segments):
        if segment.p is not None:
            cause = "game.costs takes its place; remove one of the two"
            raise SettingError(f"population.segments[{n}].p", cause)


def strategies_move_as_one(scenario: "Scenario") -> None:
    """A crowd's episode is small only because all homes of one strategy make the same move."""
    if not is_crowd(scenario):
        return
    if scenario.game.mistakes:
        cause = "a crowd has none, as its homes of one strategy move together; use game.noise"
        raise SettingError("game.mistakes", cause)
    for name in _in_play(scenario):
        if any(0 < chance < 1 for chance in scenario.game.custom.get(name, ())):
            cause = "in a crowd, homes of one strategy move together; give chances of 0 or 1"
            raise SettingError(f"game.custom.{name}", cause)


def few_compositions(scenario: "Scenario") -> None:
    if (size := group_size(scenario)) == 2:
        return
    strategies, segments = len(set(_in_play(scenario))), len(scenario.population.segments) or 1
    most = min(MAX_COMPOSITIONS, MAX_OVER_SEGMENTS // segments)
    fits = max(n for n in range(2, MAX_CROWD + 1, 2) if comb(n + strategies - 2, n - 1) <= most)
    if size > fits:
        devices = ", the device's included," * (strategies > len(scenario.game.strategies))
        parts = f" and {segments} segments" * (most < MAX_COMPOSITIONS)
        raise SettingError(
            "game.group_size",
            f"{strategies} strategies{devices}{parts} are too many for groups of {size}; "
            f"use groups of up to {fits}, or fewer strategies",
        )


def _in_play(scenario: "Scenario") -> Iterator[str]:
    yield from scenario.game.strategies
    for device in (scenario.device, *(c.device for c in scenario.changes if c.device)):
        yield from device.committed_to
