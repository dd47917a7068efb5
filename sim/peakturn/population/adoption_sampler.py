"""Adoption, sampled. Each step is cut into intervals, with the adoption events in them."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn._numba.jit import jit_no_refcount
from peakturn._seeds import stream
from peakturn.population.adoption import adoption_of, check_rates, starting_share
from peakturn.population.compiled import Compiled, call
from peakturn.population.events import ADOPT, LEAVE, NO_EVENTS, AdoptionEvents, plain_events
from peakturn.population.links import Links
from peakturn.population.network import Network
from peakturn.population.seeding import adoption_order, first_adopters
from peakturn.population.state import Households
from peakturn.population.strategies import whole_adopters
from peakturn.scenario import Scenario
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.settings import setting_error

Intervals = Iterator[tuple[float, AdoptionEvents]]
# For copying a peer's flag: a bound on the gap between any two households' losses today, and
# the fee in the same units for each distinct household.
CostRange = Callable[[], tuple[float, Floats]]

MAX_EVENTS_PER_STEP = 1e10
_EVENTS_AT_ONCE = 1_000_000
_EVERYONE = Links(np.empty(0, np.int32), np.empty(0, np.int32))


class AdoptionSampler:
    """It reads the households' flags, and leaves changing them to whoever takes its events."""

    def __init__(
        self, scenario: Scenario, replicate: int, households: Households, network: Network | None
    ) -> None:
        self._scenario, self._replicate = scenario, replicate
        self._households, self._network, self._count = households, network, len(households.side)
        self.rules = adoption_of(scenario)
        self._is_fixed = self.rules.is_prescribed
        share = starting_share(scenario.adoption)
        self.first: Ints = np.empty(0, np.int64)  # the adopters at time 0
        self.lasting = 0  # the first so many households never give the device up
        if share:
            self.first = first_adopters(self._order, households.side, share)

    def intervals(self, step: int, cost_range: CostRange) -> Intervals:
        """Take each interval's events before asking for the next."""
        if self.rules.schedule:
            return self._scheduled(step, *self.rules.schedule)
        if self.rules.speed:
            return self._chosen(step, *cost_range())
        if self._is_fixed or (self.rules.is_bass and self._households.adopter.all()):
            return iter([(self._scenario.dt, NO_EVENTS)])
        if self.rules.is_bass and not self._network:
            return iter([(self._scenario.dt, self._bass(step))])
        return self._thinned(step)

    def check_rate(self, rate: float) -> None:
        """Refuse a rate of events for each household that would make a step endless."""
        if (events := self._count * rate * self._scenario.dt) > MAX_EVENTS_PER_STEP:
            raise setting_error(
                self._scenario,
                "dt",
                f"at these rates one step could take {events:.1g} events, and the limit is "
                f"{MAX_EVENTS_PER_STEP:.0g}; lower dt, the households or the rates",
            )

    def _stream(self, purpose: str, *indices: int) -> np.random.Generator:
        return stream(self._scenario.seed, purpose, self._replicate, *indices)

    @cached_property
    def _order(self) -> Ints:
        side, segment, rng = (
            self._households.side,
            self._households.segment,
            self._stream("seeding"),
        )
        return adoption_order(self._scenario, side, segment, self._network, rng)

    def _scheduled(self, step: int, times: Floats, shares: Floats) -> Intervals:
        """The adopters are always the beginning of one order, so the latest leave first."""
        dt = self._scenario.dt
        bends = times[(times > step * dt) & (times < (step + 1) * dt)]
        for start, end in pairwise([step * dt, *bends, (step + 1) * dt]):
            before, after = np.interp([start, end], times, shares)
            had, has = (whole_adopters(share, self._count) for share in (before, after))
            ranks = np.arange(had, has) if has >= had else np.arange(had - 1, has - 1, -1)
            crossing = ((ranks + 0.5) / self._count - before) / (after - before or 1)
            when = np.clip(crossing, 0, 1) * (end - start)
            household = self._order[ranks]
            action = np.where((has > had) | (household < self.lasting), ADOPT, LEAVE)
            yield end - start, plain_events(when, household, action)

    def _bass(self, step: int) -> AdoptionEvents:
        (time, household), dt = self._bass_times, self._scenario.dt
        now = slice(time.searchsorted(step * dt), time.searchsorted((step + 1) * dt))
        if now.start == now.stop:
            return NO_EVENTS
        return plain_events(np.minimum(time[now] - step * dt, dt), household[now], ADOPT)

    @cached_property
    def _bass_times(self) -> tuple[Floats, Ints]:
        """Well mixed, only the number of adopters counts, so all times are drawn at the outset."""
        others, rng = np.delete(np.arange(self._count), self.first), self._stream("bass")
        adopters = np.arange(len(self.first), self._count)
        each = self.rules.rates(adopters / self._count)[:, 0]
        return np.cumsum(_waits((self._count - adopters) * each, rng)), rng.permutation(others)

    def _candidates(self, rate: float, rng: np.random.Generator) -> Iterator[tuple[float, Ints]]:
        """Each interval's length, and households that come up at this rate."""
        self.check_rate(rate)
        expected = self._count * rate * self._scenario.dt
        pieces = int(expected / _EVENTS_AT_ONCE) + 1
        for _ in range(pieces):
            yield (
                self._scenario.dt / pieces,
                rng.integers(self._count, size=rng.poisson(expected / pieces)),
            )

    def _chosen(self, step: int, spread: float, fee: Floats) -> Intervals:
        """Events come at the highest possible rate, and a uniform threshold thins them."""
        rng, top_gain = self._stream("choice", step), spread + np.abs(fee).max()
        joining, leaving = self.rules.rates(np.zeros(()))
        rate = self.rules.speed * top_gain + joining + leaving
        for duration, household in self._candidates(rate, rng):
            peer, size = self._draw_peers(household, rng), len(household)
            draw = rng.random(size) * rate
            peer[draw < joining + leaving] = LEAVE
            peer[(draw < joining) | (household < self.lasting)] = ADOPT
            time = np.sort(rng.random(size)) * duration
            yield duration, AdoptionEvents(time, household, peer, rng.random(size) * top_gain, fee)

    def _draw_peers(self, household: Ints, rng: np.random.Generator) -> Ints:
        """A peer for each household; itself if it has none, which changes nothing."""
        if not self._network and not kind_of(self._scenario).has_sides:
            return rng.integers(self._count, size=len(household))
        if not self._network:
            return 2 * rng.integers(self._count // 2, size=len(household)) + household % 2
        peers = self._network.peers
        degree = peers.degrees()[household]
        link = peers.start[household] + rng.integers(np.maximum(degree, 1))
        peer = household.copy()
        peer[degree > 0] = peers.to[link[degree > 0]]
        return peer

    def _thinned(self, step: int) -> Intervals:
        """Any process, followed ahead through each interval from the present flags."""
        rng, links = (
            self._stream("process", step),
            self._network.neighbours if self._network else _EVERYONE,
        )
        for duration, household in self._candidates(self._top_rate, rng):
            time = np.sort(rng.random(len(household))) * duration
            action, draw = np.zeros_like(household), rng.random(len(household)) * self._top_rate
            draw[household < self.lasting] = np.inf
            _thin(
                self.rules.process, self._households.adopter.copy(), links, household, draw, action
            )
            acts = action != 0
            yield duration, plain_events(time[acts], household[acts], action[acts])

    @cached_property
    def _top_rate(self) -> float:
        """Over every share that any household can see."""
        crowds = np.unique(self._network.neighbours.degrees()) if self._network else [self._count]
        shares = np.concatenate([np.arange(crowd + 1) / max(crowd, 1) for crowd in crowds])
        return float(check_rates(self._scenario, self.rules, shares).max())


@jit_no_refcount
def _thin(
    process: Compiled, adopter: Ints, links: Links, household: Ints, draw: Floats, action: Ints
) -> None:
    everyone = 0
    for flag in adopter:
        everyone += flag
    for k, i in enumerate(household):
        seen, crowd = everyone, len(adopter)
        if len(links.start):
            seen, crowd = 0, max(links.start[i + 1] - links.start[i], 1)
            for link in range(links.start[i], links.start[i + 1]):
                seen += adopter[links.to[link]]
        if draw[k] < call(process, seen / crowd, float(adopter[i])):
            action[k] = LEAVE if adopter[i] else ADOPT
            everyone += 1 - 2 * adopter[i]
            adopter[i] ^= 1


def _waits(rate: Floats, rng: np.random.Generator) -> Floats:
    """Exponential waiting times; for ever at rate 0."""
    with np.errstate(divide="ignore", over="ignore"):
        return rng.standard_exponential(len(rate)) / rate
