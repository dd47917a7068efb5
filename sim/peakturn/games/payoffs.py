"""One market day's costs as a population meets them, and the opponents that it draws."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn.games import matching
from peakturn.games.dslm import Dslm
from peakturn.games.kernels.gains import costs_of
from peakturn.games.kernels.members import ADOPTER, ALL_TYPES
from peakturn.games.matching import Matching
from peakturn.games.protocol import Game
from peakturn.population.devices import device_of, felt_by_adopter, felt_costs
from peakturn.population.links import Links, links_between
from peakturn.population.network import Network
from peakturn.population.state import Households
from peakturn.scenario import Scenario
from peakturn.scenario.derived import group_size, segments

# Whom each household plays: a partner, a roster of crowds, or links both ways; or, if nobody, the
# present mixes.
Opponents = Ints | tuple[Links, Links] | None


class TablePayoffs:
    """Where an episode is a matter of strategies alone. ``types`` is as in ``Classes``."""

    def __init__(
        self, settings: Scenario, game: Game, day: int, with_scripts: bool = False
    ) -> None:
        self.outcomes = game.outcome_table(day)
        felt = felt_costs(settings, self.outcomes)
        self.device_is_felt = bool((felt[:, :, 0] != felt[:, :, 1]).any())
        # By the number of types: [side, view, own, the rest's composition].
        self.felt = {
            n: felt[:, :, np.arange(n) & ADOPTER].reshape(2, -1, *felt.shape[-2:]).copy()
            for n in ((1, 2, ALL_TYPES) if with_scripts else (1, 2))
        }
        self._tables = {n: np.moveaxis(felt, 1, -1).copy() for n, felt in self.felt.items()}
        real = np.moveaxis(self.outcomes, 1, -2)
        self._tables[0] = real.reshape(*real.shape[:3], -1).copy()
        self.costs = {n: costs_of(felt) for n, felt in self.felt.items()}
        self._bins: dict[int, Ints] = {}
        self._seat = matching.partners if group_size(settings) == 2 else matching.crowds

    def spread(self, types: int) -> Floats:
        """For each view, the most that two felt costs can differ by."""
        return np.asarray(np.ptp(self.felt[types], axis=(0, 2, 3)))

    def against_mix(self, heads: Floats) -> Floats:
        """The real measures of each side and strategy, against the present mixes."""
        return matching.against_mix(self._tables[0], heads.sum(axis=(1, 2)))

    def match(
        self, types: int, households: Households, opponents: Opponents, heads: Callable[[], Floats]
    ) -> Matching:
        """With no types, its views are each segment's real measures, one after another."""
        table = self._tables[types]
        if opponents is None:
            return matching.mix(table, households, heads())
        if isinstance(opponents, tuple):
            return matching.neighbours(table, households, *opponents)
        if types not in self._bins:
            self._bins[types] = matching.bins_of(table)
        return self._seat(table, self._bins[types], households, opponents)


class GroupPayoffs:
    """DSLM groups, where the device is called for each outcome."""

    def __init__(self, settings: Scenario, game: Dslm, day: int) -> None:
        self._settings, self._game, self._day = settings, game, day
        self._device = device_of(settings, segments(settings)[0])
        self.device_is_felt = not self._device.plugin.is_built_in or bool(self._device.options[0])

    def spread(self, types: int) -> Floats:
        return self._spreads.take(np.arange(types) & ADOPTER)

    def match(
        self, types: int, households: Households, opponents: Opponents, heads: Callable[[], Floats]
    ) -> Matching:
        return matching.groups(self._game.on(self._day), self._device, max(types, 1), households)

    @cached_property
    def _spreads(self) -> Floats:
        """The device is tried at a thousand losses, with room to spare for those between."""
        loss = np.linspace(*self._game.loss_range(self._day), 1001)
        segment, cooperation = segments(self._settings)[0], np.arange(2.0)[:, None]
        felt = felt_by_adopter(self._settings, segment, loss, cooperation)
        return np.array([np.ptp(loss), np.ptp(felt) + np.abs(np.diff(felt)).max()])


def draw_partners(households: int, rng: np.random.Generator) -> Ints:
    """Whom each household plays when well mixed: one on the other side."""
    partner = np.empty(households, np.int32)
    partner[::2] = 2 * rng.permutation(households // 2) + 1
    partner[partner[::2]] = np.arange(0, households, 2)
    return partner


def draw_groups(households: int, rng: np.random.Generator) -> Ints:
    """All households in an order whose sides alternate, to be cut into groups of any even size."""
    sides = [2 * rng.permutation(households // 2) + side for side in (0, 1)]
    return np.stack(sides, axis=1, dtype=np.int32).ravel()


def draw_opponents(network: Network, rng: np.random.Generator) -> tuple[Links, Links]:
    """Whom each plays, and is played by. A loner plays a stranger, whose cost is unaffected."""
    links, loners, side = network.opponents, network.loners, network.side
    if not len(loners):
        return links, links
    strangers = np.empty_like(loners)
    for s in (0, 1):
        here = side[loners] == s
        strangers[here] = rng.choice(np.flatnonzero(side != s), here.sum())
    sources, targets = np.append(links.sources(), loners), np.append(links.to, strangers)
    return links_between(sources, targets, len(side)), links_between(targets, sources, len(side))
