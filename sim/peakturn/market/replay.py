"""Whether a scenario fits its files, so that ``market.replay`` borrows and repeats nothing."""

from collections import Counter
from itertools import chain

import numpy as np

from peakturn._arrays import Ints
from peakturn.market.groups import groups_of
from peakturn.market.inputs import MarketInputs, meters_dealt
from peakturn.scenario import Scenario
from peakturn.scenario.derived import fleet_of
from peakturn.scenario.fleet import FLEET_KEY
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.paths import fleet_meters
from peakturn.scenario.settings import setting_error


def replay_notes(scenario: Scenario, inputs: MarketInputs) -> tuple[str, ...]:
    """What the files have that is not played, and what they lack. Any repeat is refused."""
    market, meters, record = scenario.market, inputs.meters, inputs.sessions
    if kind_of(scenario).has_strategies or not (meters or record or inputs.pumps):
        cause = "this needs scheduling days, and files in market.base_load or market.vehicles"
        raise setting_error(scenario, "market.replay", cause)
    if scenario.steps > (most := len(inputs.dates) - 1 - bool(market.first_slot)):
        cause = f"market.replay plays each of the {len(inputs.dates):,} dates once"
        mend = f"use steps <= {most}" if most >= 0 else 'use market.day_starts = "00:00"'
        raise setting_error(scenario, "steps", f"{cause}; {mend}")
    homes, notes = scenario.population.households, []
    played = inputs.dates[: scenario.steps + 1]
    if meters:
        taken = _meters_taken(scenario, inputs)
        notes += _one_each(scenario, len(taken), "homes", len(meters.values), "meters")
        known = np.isfinite(meters.values[np.ix_(taken, np.isin(meters.dates, played))]).all(axis=2)
        if lacking := (days := len(taken) * len(played)) - int(known.sum()):
            notes.append(
                f"The meters lack {lacking:,} of the homes' {days:,} days. With "
                "market.replay, a home has no base load on those."
            )
    if pumps := inputs.pumps:
        notes += _one_each(scenario, homes, "homes", len(pumps.values), "heat pumps' meters")
        if not (
            np.isfinite(pumps.values[:homes, np.isin(pumps.dates, played)]).all()
            and set(played) <= set(pumps.dates)
        ):
            notes.append(
                "With market.replay, a heat pump draws nothing on the dates that it lacks."
            )
    if record:
        cars = round(market.vehicle_share * homes)
        notes += _one_each(scenario, cars, "cars", record.drivers, "drivers")
    return tuple(notes)


def _meters_taken(scenario: Scenario, inputs: MarketInputs) -> Ints:
    """By each home that has one. In a fleet, a transformer with too few is refused by name."""
    deal = meters_dealt(scenario, inputs, groups := groups_of(scenario))[1]
    taken = deal.meter[deal.has_meter]
    is_shared = deal.has_meter & (np.bincount(taken, minlength=1)[deal.meter] > 1)
    if (fleet := fleet_of(scenario)) and is_shared.any():
        name = fleet.names[groups.of[is_shared.argmax()]]
        cause = f"with market.replay each home needs a meter of its own, and {name} has too few"
        raise setting_error(scenario, FLEET_KEY, cause)
    files = Counter(chain(*fleet_meters(fleet).values()) if fleet else ())
    for file in (file for file, count in files.items() if count > 1):
        cause = f"with market.replay each meter is played once, and {file.name} is named twice"
        raise setting_error(scenario, FLEET_KEY, cause)
    return taken


def _one_each(scenario: Scenario, count: int, takers: str, known: int, taken: str) -> list[str]:
    if count > known:
        mend = f"use {known}" + ", or a lower market.vehicle_share" * (takers == "cars")
        cause = f"with market.replay, {count:,} {takers} need as many {taken}, and the files have "
        raise setting_error(scenario, "population.households", f"{cause}{known:,}; {mend}")
    note = (
        f"Only {count:,} of the files' {known:,} {taken} are played, as there are no more {takers}."
    )
    return [note] * (count < known)
