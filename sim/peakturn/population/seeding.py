"""Who starts as what: each household's segment and strategy, and who adopts first."""

from pathlib import Path

import numpy as np

from peakturn._arrays import Ints
from peakturn.market.groups import groups_of
from peakturn.population.links import spreading_order
from peakturn.population.network import Network
from peakturn.population.strategies import apportion, initial_shares, whole_adopters
from peakturn.scenario import Scenario
from peakturn.scenario.derived import segments
from peakturn.scenario.kinds import kind_of


def deal(scenario: Scenario, side: Ints, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Each household's segment and first strategy or habit, in whole numbers and random order."""
    segment, strategy = np.zeros((2, len(side)), np.int8)
    if not kind_of(scenario).has_strategies:
        if len(habits := np.array([*scenario.population.habits.values()])) > 1:
            strategy[:] = rng.permutation(
                np.arange(len(habits)).repeat(apportion(habits, len(side)))
            )
        return segment, strategy
    parts = np.array([part.share for part in segments(scenario)])
    for s, shares in enumerate(initial_shares(scenario)):
        members = np.flatnonzero(side == s)
        heads = np.ravel([apportion(shares, count) for count in apportion(parts, len(members))])
        hand = rng.permutation(np.repeat(np.arange(len(heads), dtype=np.int16), heads))
        segment[members], strategy[members] = np.divmod(hand, len(shares))
    return segment, strategy


def adoption_order(
    scenario: Scenario, side: Ints, segment: Ints, network: Network | None, rng: np.random.Generator
) -> Ints:
    """All households, earliest adopter first."""
    seeding = scenario.adoption.seeding
    shuffled = rng.permutation(len(side))
    if seeding == "one-side":
        return shuffled[np.argsort(-side[shuffled], kind="stable")]
    if seeding == "segments":
        listed = range(len(scenario.population.segments))
        return np.concatenate([_evenly(shuffled[segment[shuffled] == g], side) for g in listed])
    if seeding == "hubs" and network:
        return shuffled[np.argsort(-network.neighbours.degrees()[shuffled], kind="stable")]
    if seeding == "clustered" and network:
        return spreading_order(network.neighbours, shuffled)
    if seeding == "clustered" and kind_of(scenario).has_market:
        groups = groups_of(scenario, len(side))
        return np.argsort(rng.permutation(groups.number).argsort()[groups.of], kind="stable")
    return _evenly(shuffled, side)


def _evenly(order: Ints, side: Ints) -> Ints:
    """The two sides dealt together, so that any beginning holds the same share of each."""
    second, first = order[side[order] == 1], order[side[order] == 0]
    progress = [(np.arange(len(half)) + 0.5) / len(half) for half in (second, first)]
    return np.concatenate([second, first])[np.argsort(np.concatenate(progress), kind="stable")]


def first_adopters(order: Ints, side: Ints, share: float | tuple[float, float]) -> Ints:
    """The earliest ``share`` of everyone, or of each side."""
    if not isinstance(share, tuple):
        return order[: whole_adopters(share, len(order))]
    return np.concatenate([first_adopters(order[side[order] == s], side, share[s]) for s in (0, 1)])


def adoption_notes(scenario: Scenario, network: Network | None, schedule: bool) -> tuple[str, ...]:
    adoption = scenario.adoption
    if schedule and isinstance(adoption.schedule, str):
        from peakturn.readers.inputs import schedule_notes

        return schedule_notes(Path(adoption.schedule)) + _seeding_notes(scenario, network, schedule)
    return _seeding_notes(scenario, network, schedule)


def _seeding_notes(scenario: Scenario, network: Network | None, schedule: bool) -> tuple[str, ...]:
    adoption = scenario.adoption
    needs_network = ("hubs",) if kind_of(scenario).has_market else ("hubs", "clustered")
    if adoption.seeding in needs_network and not network:
        return (f'Without a network, seeding = "{adoption.seeding}" is the same as "random".',)
    if adoption.seeding != "random" and not schedule and adoption.share == 0:
        return ("Seeding picks the starting adopters, and with adoption.share = 0 there are none.",)
    return ()
