"""What each strategy can expect against each other one, in an infinite well-mixed population."""

from functools import cache
from itertools import product
from typing import TYPE_CHECKING, cast

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn._seeds import stream
from peakturn.games.compositions import expected, rest_of_sides
from peakturn.games.protocol import Game
from peakturn.population.adoption import Adoption, split_share, starting_share
from peakturn.population.census import Census
from peakturn.population.state import COOPERATION, COST
from peakturn.population.strategies import apportion
from peakturn.scenario import Scenario
from peakturn.scenario.derived import device_plays, group_size, segments, strategies_in_play

if TYPE_CHECKING:
    from peakturn.games.dslm import Dslm


_SAMPLED_HOUSEHOLDS = 2000  # for each pair of strategies
_LEAST_GROUPS = 16


class OutcomeTables:
    """Tables ``[side, segment, own strategy, the rest's composition, measure]``, over all homes.

    Where homes differ in groups of more than two, the table is for one household and one of the
    other side, with the strategies of the rest of their group sampled from the present shares.
    """

    def __init__(self, scenario: Scenario, game: Game) -> None:
        self._game, self._seed = game, scenario.seed
        self.strategies, self._size = len(strategies_in_play(scenario)), group_size(scenario)
        self._homes = len(game.loss_per_cost)
        self._of_pairs = cache(self._pair_table)
        self.is_sampled = self._size > 2 and not game.has_table
        self.is_constant = game.days == 1 and not self.is_sampled

    def at(self, step: int, heads: Floats) -> Floats:
        day = step % self._game.days
        if self.is_sampled:
            rng = stream(self._seed, "groups", step)
            return self._sampled_table(day, heads.sum(axis=(1, 2)), rng)
        return self._of_pairs(day)

    def _pair_table(self, day: int) -> Floats:
        if self._game.has_table:
            return self._game.outcome_table(day)
        return self._table(day, np.zeros(self._homes, np.int8), np.arange(0, self._homes, 2))

    def _sampled_table(self, day: int, shares: Floats, rng: np.random.Generator) -> Floats:
        distinct, pairs = self._homes // self._size, self._size // 2
        wanted = max(_SAMPLED_HOUSEHOLDS // self._size, _LEAST_GROUPS)
        groups = np.arange(max(round(wanted / distinct), 1) * distinct)
        drawn = [
            rng.choice(self.strategies, len(groups) * pairs, p=mix / mix.sum()) for mix in shares
        ]
        pair = (rng.integers(pairs, size=distinct)[groups % distinct] + groups // distinct) % pairs
        first = groups * self._size + 2 * pair
        table = self._table(day, np.stack(drawn, axis=1).ravel(), first)
        # Bills differ far more by home than by strategy: take out the luck of the homes drawn.
        alike = cast("Dslm", self._game).group_outcomes(day, np.zeros(self._homes, np.int8))[
            :, COST:
        ]
        for side in (0, 1):
            luck = alike[(first + side) % self._homes].mean(axis=0) - alike[side::2].mean(axis=0)
            table[side, ..., COST:] -= luck
        return table

    def _table(self, day: int, strategy: Ints, first: Ints) -> Floats:
        """The mean outcomes of households ``first`` and the next, as they try every pair."""
        means = []
        for pair in product(range(self.strategies), repeat=2):
            strategy[first], strategy[first + 1] = pair
            played = cast("Dslm", self._game).group_outcomes(day, strategy)
            means.append([played[first].mean(axis=0), played[first + 1].mean(axis=0)])
        table = np.reshape(means, (self.strategies, self.strategies, 2, -1))
        return np.array([[table[:, :, 0]], [table[:, :, 1].swapaxes(0, 1)]])


def most_cooperation(scenario: Scenario, game: Game, step: int, households: int | None) -> float:
    """The most that the population reaches with one strategy in play on each side.

    Given ``households``, segments weigh as much as their whole households do.
    """
    if game.has_table:
        weights = segment_shares(scenario)
        weights = apportion(weights, households // 2) / (households // 2) if households else weights
        cooperation = game.outcome_table(step % game.days)[..., COOPERATION]
        rests = rest_of_sides(group_size(scenario), cooperation.shape[-2])
        both = np.einsum(
            "g,sgij->sij", weights, np.take_along_axis(cooperation, rests[None, None], -1)
        )
        return round(float((both[0] + both[1].T).max() / 2), 12)
    pairs = product(range(len(strategies_in_play(scenario))), repeat=2)
    everyone = (np.resize(pair, len(game.loss_per_cost)) for pair in pairs)
    outcomes = (cast("Dslm", game).group_outcomes(step % game.days, one) for one in everyone)
    return max(float(outcome[:, COOPERATION].mean()) for outcome in outcomes)


def playing(scenario: Scenario) -> Ints:
    """``[side, adopter, own strategy]``: the place of what is played, among those in play."""
    places = np.tile(np.arange(len(scenario.game.strategies)), (2, 2, 1))
    if device := device_plays(scenario):
        places[:, 1] = np.array(device)[:, None]
    return places


def played_masses(mass: Floats, places: Ints, in_play: int) -> Floats:
    """The masses by the strategy that is played. ``places`` are from ``playing``."""
    if in_play == mass.shape[-1] and (places == np.arange(in_play)).all():
        return mass
    heads = np.zeros((*mass.shape[:-1], in_play))
    heads[..., : mass.shape[-1]] = mass
    # Only a committed device makes a class play anything else, and then all of it plays the same.
    first, last = places[..., None, :, :1], places[..., None, :, -1:]
    committed = mass.sum(axis=-1, keepdims=True) * (first == np.arange(in_play))
    return np.where(first == last, committed, heads)


def class_outcomes(table: Floats, heads: Floats) -> Floats:
    """``[..., side, segment, strategy, measure]`` against the sides' mixes."""
    strategies, compositions, measures = table.shape[-3:]
    if compositions > strategies:  # A crowd, whose table is the same at every step.
        rows = table[(0,) * (table.ndim - 5)].reshape(2, -1, compositions, measures)
        means = expected(rows, heads.sum(axis=(-3, -2)))
        return means.reshape(*means.shape[:-2], -1, strategies, measures)
    mix = heads.sum(axis=(-3, -2))[..., ::-1, None, None, None, :]
    return np.asarray((mix @ table)[..., 0, :])


def census(table: Floats, heads: Floats, twin_cost: Floats | float = np.nan) -> Census:
    """``twin_cost`` is one household's, and broadcasts to ``[..., side, segment, adopter]``."""
    return Census(heads, heads @ class_outcomes(table, heads), heads.sum(axis=-1) * twin_cost)


def segment_shares(scenario: Scenario) -> Floats:
    return np.array([segment.share for segment in segments(scenario)])


def class_sizes(scenario: Scenario, share: float | tuple[float, float]) -> Floats:
    """``[side, segment, adopter]``, from everyone's adopter share or each side's."""
    by_side = np.array(share if isinstance(share, tuple) else split_share(scenario.adoption, share))
    sizes = segment_shares(scenario)
    adopting = by_side[:, None] * np.ones(len(sizes))
    if scenario.adoption.seeding == "segments":
        adopting = np.clip(np.round((adopting - (sizes.cumsum() - sizes)) / sizes, 14), 0, 1)
    return np.asarray(np.stack([1 - adopting, adopting], axis=-1) * sizes[:, None])


def starting_sizes(scenario: Scenario) -> Floats:
    return class_sizes(scenario, starting_share(scenario.adoption))


def scheduled_sizes(scenario: Scenario, adoption: Adoption) -> tuple[Floats, Floats]:
    """Times, and the classes' sizes then, with lines between. With no schedule, the start."""
    if adoption.schedule is None:
        return np.zeros(1), starting_sizes(scenario)[None]
    times, shares = adoption.schedule
    # Recruiting turns a corner wherever one side, or one segment, is full.
    in_order = segment_shares(scenario).cumsum()[:-1]
    corners = times
    for full in {"one-side": [0.5], "segments": list(in_order)}.get(scenario.adoption.seeding, []):
        k = np.flatnonzero((shares[:-1] - full) * (shares[1:] - full) < 0)
        passes = times[k] + (full - shares[k]) * np.diff(times)[k] / np.diff(shares)[k]
        corners = np.union1d(corners, passes)
    return corners, np.array([class_sizes(scenario, s) for s in np.interp(corners, times, shares)])
