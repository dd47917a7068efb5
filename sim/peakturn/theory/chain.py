"""A tiny population as a Markov chain. A state counts the households of every class."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import combinations_with_replacement, product

import numpy as np
from scipy.sparse import block_array, csr_array
from scipy.special import binom

from peakturn._arrays import Flags, Floats, Ints
from peakturn.population.adoption import adoption_of, split_share
from peakturn.population.strategies import apportion, initial_shares, whole_adopters
from peakturn.scenario import Scenario
from peakturn.scenario.derived import device_plays
from peakturn.theory.outcomes import segment_shares
from peakturn.theory.parameters import OdeParameters
from peakturn.theory.rates import household_rates

_RATES_AT_ONCE = 1_000_000
_COUNTLESS = 1e12


@dataclass(frozen=True, eq=False)
class Chain:
    counts: Ints  # [state, side, segment, adopter, strategy]
    rates: csr_array  # [from, to]
    start: Floats  # the chance of each state at time 0


class SideStates:
    """The ways in which one side's households can fall into classes and strategies."""

    def __init__(self, scenario: Scenario, households: int, side: int) -> None:
        self._sizes = apportion(segment_shares(scenario), households // 2)
        self._initial = initial_shares(scenario)[side]
        self._adopters = _starting_adopters(scenario, households)[side]
        in_order = np.clip(self._adopters - (self._sizes.cumsum() - self._sizes), 0, self._sizes)
        self._recruited = in_order if scenario.adoption.seeding == "segments" else None
        self._is_held = adoption_of(scenario).is_prescribed
        # The own strategies of committed adopters who never leave make no difference.
        self._learnt = len(self._initial)
        self._kept = 1 if self._is_held and device_plays(scenario) else self._learnt

    def count(self) -> float:
        """How many there are, if that is not countless."""
        ways = [self._ways(size) for size in self._sizes]
        if self._is_held and self._recruited is not None:
            return float(np.prod([way[n] for way, n in zip(ways, self._recruited, strict=True)]))
        by_adopters = reduce(lambda a, b: np.minimum(np.convolve(a, b), _COUNTLESS), ways)
        return float(by_adopters[self._adopters] if self._is_held else by_adopters.sum())

    def states(self) -> Ints:
        """``[state, segment, adopter, strategy]``."""
        found: list[tuple[Ints, ...]] = []
        for adopters in self._allocations(0, self._adopters):
            classes = [
                self._splits(count, strategies)
                for size, n in zip(self._sizes, adopters, strict=True)
                for count, strategies in ((size - n, self._learnt), (n, self._kept))
            ]
            found += product(*classes)
        return np.reshape(found, (-1, len(self._sizes), 2, self._learnt))

    def start(self, states: Ints) -> Floats:
        """Segments and strategies are counted out, and the adopters are a random draw."""
        dealt = np.array([apportion(self._initial, size) for size in self._sizes])
        adopters = states[:, :, 1].sum(axis=-1)
        fits = adopters.sum(axis=1) == self._adopters
        if self._recruited is not None:
            fits &= (adopters == self._recruited).all(axis=1)
        if self._kept == self._learnt:
            fits &= (states.sum(axis=2) == dealt).all(axis=(1, 2))
        ways = fits * binom(dealt, states[:, :, 0]).prod(axis=(1, 2))
        return np.asarray(ways / ways.sum())

    def _ways(self, size: int) -> Floats:
        """Of filling a segment, by its number of adopters."""
        n = np.arange(size + 1)
        ways = binom(size - n + self._learnt - 1, size - n) * binom(n + self._kept - 1, n)
        return np.asarray(np.minimum(ways.round(), _COUNTLESS))

    def _allocations(self, segment: int, left: int) -> Iterator[tuple[int, ...]]:
        """The possible numbers of adopters in this segment and those after it."""
        if segment == len(self._sizes):
            yield ()
            return
        least, most = 0, self._sizes[segment]
        if self._is_held and self._recruited is not None:
            least = most = self._recruited[segment]
        elif self._is_held:
            least, most = max(0, left - int(self._sizes[segment + 1 :].sum())), min(most, left)
        for n in range(least, most + 1):
            yield from ((n, *rest) for rest in self._allocations(segment + 1, left - n))

    def _splits(self, households: int, strategies: int) -> list[Ints]:
        choices = combinations_with_replacement(range(strategies), households)
        return [np.bincount(np.array(choice, int), minlength=self._learnt) for choice in choices]


def state_count(scenario: Scenario, households: int) -> float:
    return SideStates(scenario, households, 0).count() * SideStates(scenario, households, 1).count()


def build_chain(scenario: Scenario, ode: OdeParameters) -> Chain:
    """For expected payoffs, and adoption that follows no schedule."""
    households = scenario.population.households
    sides = [SideStates(scenario, households, side) for side in (0, 1)]
    states = [side.states() for side in sides]
    counts = np.array(list(product(*states)))
    start = np.outer(sides[0].start(states[0]), sides[1].start(states[1])).ravel()
    flat = counts.reshape(len(counts), -1).astype(np.int16)
    index = {state.tobytes(): k for k, state in enumerate(flat)}
    # Whole households need no continuous rule.
    ode = ode._replace(grid=0.0, adoption=ode.adoption._replace(grid=0.0))
    places = np.arange(counts[0].size).reshape(counts.shape[1:])
    # From each place, where a switch to each strategy leads, and then where a flip does.
    switched = np.broadcast_to(places[..., None, :], (*places.shape, counts.shape[-1]))
    leads_to = np.concatenate([switched, places[..., ::-1, :, None]], -1).reshape(places.size, -1)
    origins, targets, rates = [], [], []
    for batch in np.array_split(
        np.arange(len(counts)), 1 + leads_to.size * len(counts) // _RATES_AT_ONCE
    ):
        switch, flip = household_rates(ode, counts[batch] / (households // 2))
        each = np.concatenate([switch, flip[..., None]], axis=-1).reshape(-1, *leads_to.shape)
        jumps = flat[batch, :, None] * each
        state, place, move = np.nonzero(jumps)
        after, rows = flat[batch[state]], np.arange(len(state))
        after[rows, place] -= 1
        after[rows, leads_to[place, move]] += 1
        origins += batch[state].tolist()
        targets += [index[row.tobytes()] for row in after]
        rates += jumps[state, place, move].tolist()
    links = np.array(origins, np.int32), np.array(targets, np.int32)
    matrix = csr_array((np.array(rates, float), links), shape=(len(counts), len(counts)))
    return Chain(counts, matrix, start)


def with_incentive(paid: Chain, unpaid: Chain, ends_it: Flags) -> Chain:
    """Two chains over the same states as one: ``paid`` until a state that ends the incentive.

    The states of ``unpaid`` come first.
    """
    goes_on, leaving = ~ends_it, paid.rates[~ends_it]
    stopping = csr_array(leaving.multiply(ends_it))
    stopping.eliminate_zeros()
    rates = block_array([[unpaid.rates, None], [stopping, leaving[:, goes_on]]], format="csr")
    start = np.append(paid.start * ends_it, paid.start[goes_on])
    return Chain(np.concatenate([unpaid.counts, paid.counts[goes_on]]), rates, start)


def _starting_adopters(scenario: Scenario, households: int) -> tuple[int, int]:
    share, half = scenario.adoption.share, households // 2
    if isinstance(share, tuple):
        return whole_adopters(share[0], half), whole_adopters(share[1], half)
    total = whole_adopters(share, households)
    second = whole_adopters(split_share(scenario.adoption, total / households)[1], half)
    return total - second, second
