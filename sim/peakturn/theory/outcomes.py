"""What each strategy can expect against each other one, in an infinite well-mixed population."""

from functools import cache
from itertools import product

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn._seeds import stream
from peakturn.games.protocol import COST, Game
from peakturn.scenario import Scenario

_SAMPLED_HOUSEHOLDS = 2000  # for each pair of strategies
_LEAST_GROUPS = 16


class Outcomes:
    """Tables ``[side, own strategy, partner's strategy, measure]``, averaged over homes.

    In a group of more than two, the table is for one household and one of the other side, with
    the strategies of the rest of their group sampled from the present shares.
    """

    def __init__(self, scenario: Scenario, game: Game) -> None:
        self._game, self._seed = game, scenario.seed
        self._count, self._size = len(scenario.game.strategies), scenario.game.group_size
        self._homes = len(game.loss_per_cost)
        self._of_pairs = cache(self._pair_table)
        self.is_sampled = self._size > 2
        self.is_constant = game.days == 1 and not self.is_sampled

    def at(self, step: int, mass: Floats) -> Floats:
        day = step % self._game.days
        if self.is_sampled:
            return self._sampled_table(day, mass.sum(axis=1), stream(self._seed, "groups", step))
        return self._of_pairs(day)

    def _pair_table(self, day: int) -> Floats:
        if self._game.is_pair:
            return self._game.pair_outcomes(day)
        return self._table(day, np.zeros(self._homes, np.int8), np.arange(0, self._homes, 2))

    def _sampled_table(self, day: int, shares: Floats, rng: np.random.Generator) -> Floats:
        distinct, pairs = self._homes // self._size, self._size // 2
        wanted = max(_SAMPLED_HOUSEHOLDS // self._size, _LEAST_GROUPS)
        groups = np.arange(max(round(wanted / distinct), 1) * distinct)
        drawn = [rng.choice(self._count, len(groups) * pairs, p=mix / mix.sum()) for mix in shares]
        pair = (rng.integers(pairs, size=distinct)[groups % distinct] + groups // distinct) % pairs
        first = groups * self._size + 2 * pair
        table = self._table(day, np.stack(drawn, axis=1).ravel(), first)
        # Bills differ far more by home than by strategy: take out the luck of the homes drawn.
        alike = self._game.group_outcomes(day, np.zeros(self._homes, np.int8))[:, COST:]
        for side in (0, 1):
            luck = alike[(first + side) % self._homes].mean(axis=0) - alike[side::2].mean(axis=0)
            table[side, ..., COST:] -= luck
        return table

    def _table(self, day: int, strategy: Ints, first: Ints) -> Floats:
        """The mean outcomes of households ``first`` and the next, as they try every pair."""
        means = []
        for pair in product(range(self._count), repeat=2):
            strategy[first], strategy[first + 1] = pair
            played = self._game.group_outcomes(day, strategy)
            means.append([played[first].mean(axis=0), played[first + 1].mean(axis=0)])
        table = np.reshape(means, (self._count, self._count, 2, -1))
        return np.array([table[:, :, 0], table[:, :, 1].swapaxes(0, 1)])


def class_outcomes(table: Floats, mass: Floats) -> Floats:
    """``[..., side, strategy, measure]`` against the other side's mix."""
    return np.asarray(np.einsum("...sijm,...sj->...sim", table, mass.sum(axis=-2)[..., ::-1, :]))


def totals(table: Floats, mass: Floats) -> Floats:
    """``[..., side, adopter, measure]``: the sum of each type's outcomes."""
    return mass @ class_outcomes(table, mass)
