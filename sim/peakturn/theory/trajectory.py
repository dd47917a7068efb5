"""The path of an infinite well-mixed population through a scenario, and when not to trust it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn.games.protocol import Game
from peakturn.population.adoption import adoption_of
from peakturn.population.fees import in_force, steps_with_incentive
from peakturn.population.strategies import initial_shares
from peakturn.scenario import Scenario
from peakturn.scenario.derived import group_size
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.settings import payoff_kind, plugins_of
from peakturn.theory.flow import flow, log_masses, with_sizes
from peakturn.theory.outcomes import OutcomeTables, played_masses, playing, scheduled_sizes
from peakturn.theory.parameters import NOBODY, OdeParameters, ode_parameters

TOLERANCE = 1e-9
_FEW_MASSES, _SMALL_CROWD = 64, 20

_LOG_CHANGE = 0.04  # of any mass within a piece
_NEGLIGIBLE = 1e-7
_DEEPEST = 14
_NUMBERS_AT_ONCE = 1_000_000

Approximation = Literal["network", "played", "groups", "falling schedule"]
_COMMON = 0.1


@dataclass(frozen=True, eq=False)
class Interval:
    """A stretch of the path with one market day, one device and one slope of the schedule."""

    ode: OdeParameters
    times: Floats  # both ends, and the steps between them
    log_mass: Floats  # at those times


@dataclass(frozen=True, eq=False)
class Trajectory:
    """All but ``intervals`` have an entry for step 0 and for every step after it."""

    times: Floats
    mass: Floats  # [step, side, segment, adopter, own strategy]
    playing: Ints  # [step, side, adopter, own strategy]: the strategy that is played
    tables: Floats  # [step, side, segment, own, rest, measure]
    fee: Floats  # less any incentive
    intervals: list[Interval]

    @property
    def adoption(self) -> Floats:
        return np.asarray(self.mass[..., 1, :].sum(axis=(-3, -2, -1)) / 2)

    @property
    def heads(self) -> Floats:
        """The masses by the strategy that is played."""
        return played_masses(self.mass, self.playing, self.tables.shape[-3])


def follow(
    scenario: Scenario,
    game: Game,
    on_step: Callable[[int], None] | None = None,
    tolerance: float = TOLERANCE,
    is_one_off: bool = False,
) -> Trajectory:
    """With an incentive it takes two passes, of which the first finds when that stops.

    A small path that ``is_one_off`` takes SciPy's solver, which is slower but needs no compiling.
    """
    is_one_off &= not plugins_of(scenario)  # A user's function may jump, which would stall SciPy.
    paid = scenario.steps + 1 if scenario.adoption.incentive else 0
    path = _follow(scenario, game, paid, on_step, tolerance, is_one_off)
    if (due := steps_with_incentive(scenario, path.adoption)) == paid:
        return path
    at_the_end = on_step and (lambda _: on_step(scenario.steps))
    return _follow(scenario, game, due, at_the_end, tolerance, is_one_off)


def _follow(
    scenario: Scenario,
    game: Game,
    paid_steps: int,
    on_step: Callable[[int], None] | None,
    tolerance: float,
    is_one_off: bool,
) -> Trajectory:
    outcomes, adoption = OutcomeTables(scenario, game), adoption_of(scenario)
    times = np.asarray(scenario.dt * np.arange(scenario.steps + 1), np.float64)
    # The settings from each of these steps on.
    changing = {0, paid_steps, *(change.step + 1 for change in scenario.changes)}
    firsts = sorted(step for step in changing if step <= scenario.steps)
    settings = [in_force(scenario, step, step < paid_steps) for step in firsts]
    period = np.searchsorted(firsts, np.arange(len(times)), side="right") - 1
    plays, in_play = np.array([playing(one) for one in settings])[period], outcomes.strategies

    corners, scheduled = scheduled_sizes(scenario, adoption)
    turns = corners[(corners > 0) & (corners < times[-1])]
    grid = np.union1d(times, turns)
    # Many equations and large crowds are slow, and are followed in parts so that progress shows.
    masses = scheduled[0].size * len(scenario.game.strategies)
    parts = 1 if masses <= _FEW_MASSES and group_size(scenario) <= _SMALL_CROWD else 50
    stride = -(-len(times) // parts) if outcomes.is_constant else 1
    renewed = [*range(0, len(times), stride), -1, *(step - 1 for step in firsts[1:])]
    columns = scheduled.reshape(len(corners), -1).T
    sizes = np.stack([np.interp(grid, corners, column) for column in columns], axis=-1)
    sizes = sizes.reshape(len(grid), *scheduled.shape[1:])

    log_mass = np.empty((*sizes.shape, len(scenario.game.strategies)))
    log_mass[0] = log_masses(initial_shares(scenario), sizes[0])
    intervals, tables = [], {}
    for first, last in pairwise(np.searchsorted(grid, np.union1d(turns, times[renewed]))):
        step = int(np.searchsorted(times, grid[first], side="right")) - 1
        if step not in tables:
            heads = played_masses(np.exp(log_mass[first]), plays[step], in_play)
            tables[step] = outcomes.at(step, heads)
        slope = (sizes[last] - sizes[first])[..., 1] / (grid[last] - grid[first])
        ode = ode_parameters(settings[period[step + 1]], game, adoption, tables[step], slope)
        ode = ode._replace(is_one_off=is_one_off)
        whole, later = slice(first, last + 1), slice(first + 1, last + 1)
        log_mass[later] = flow(ode, log_mass[first][None], np.diff(grid[whole]), tolerance)[0]
        if adoption.is_prescribed:
            log_mass[later] = with_sizes(log_mass[later], sizes[later])
        intervals.append(Interval(ode, grid[whole], log_mass[whole]))
        if on_step:
            on_step(int(np.searchsorted(times, grid[last], side="right")) - 1)

    mass = np.exp(log_mass[np.searchsorted(grid, times)])
    segment = mass.sum(axis=(-2, -1), keepdims=True)
    mass *= mass.sum(axis=-1, keepdims=True) >= NOBODY * segment
    mass /= mass.sum(axis=(-3, -2, -1), keepdims=True)
    final = outcomes.at(scenario.steps, played_masses(mass[-1], plays[-1], in_play))
    every = final[None] if outcomes.is_constant else np.array([*tables.values(), final])
    fee = np.array([one.adoption.fee for one in settings], float)[period]
    return Trajectory(
        times, mass, plays, np.broadcast_to(every, (len(times), *final.shape)), fee, intervals
    )


def short_pieces(
    path: Trajectory, numbers: int
) -> Iterator[tuple[OdeParameters, Floats, Floats, Flags]]:
    """Batches of pieces: their lengths, their mean masses, and which ones end a step.

    The more ``numbers`` the caller makes for each piece, the smaller is a batch.
    """
    batch: list[tuple[float, Floats, bool]] = []
    for interval in path.intervals:
        for piece in _cut_interval(interval, np.isin(interval.times[1:], path.times)):
            if len(batch) * numbers > _NUMBERS_AT_ONCE:
                yield interval.ode, *_stacked(batch)
                batch = []
            batch.append(piece)
        yield interval.ode, *_stacked(batch)
        batch = []


def _stacked(batch: list[tuple[float, Floats, bool]]) -> tuple[Floats, Floats, Flags]:
    lengths, middles, ends_step = map(np.array, zip(*batch, strict=True))
    return lengths, middles, ends_step


def _cut_interval(interval: Interval, is_step: Flags) -> Iterator[tuple[float, Floats, bool]]:
    for k, length in enumerate(np.diff(interval.times)):
        *inner, last = _cut(interval.ode, interval.log_mass[k], interval.log_mass[k + 1], length, 0)
        yield from ((*piece, False) for piece in inner)
        yield *last, bool(is_step[k])


def _cut(
    ode: OdeParameters, start: Floats, end: Floats, length: float, depth: int
) -> Iterator[tuple[float, Floats]]:
    before, after = np.exp(start), np.exp(end)
    change = np.abs(np.log((after + _NEGLIGIBLE) / (before + _NEGLIGIBLE))).max()
    if change <= _LOG_CHANGE or depth == _DEEPEST:
        yield length, (before + after) / 2
        return
    parts = min(int(change / _LOG_CHANGE) + 1, 16)
    marks = [start, *flow(ode, start[None], np.full(parts - 1, length / parts), TOLERANCE)[0], end]
    for k in range(parts):
        yield from _cut(ode, marks[k], marks[k + 1], length / parts, depth + 1)


def approximations(scenario: Scenario) -> tuple[Approximation, ...]:
    """Each reason why large populations need not converge to the mean field."""
    is_mixed, schedule = scenario.population.network == "well-mixed", adoption_of(scenario).schedule
    applies: dict[Approximation, bool] = {
        "network": not is_mixed,
        "played": is_mixed and payoff_kind(scenario) == "played",
        "groups": kind_of(scenario).has_market and group_size(scenario) > 2,
        "falling schedule": schedule is not None and bool((np.diff(schedule[1]) < 0).any()),
    }
    return tuple(reason for reason, is_so in applies.items() if is_so)


def comeback(scenario: Scenario, shares: Floats) -> tuple[int, int] | None:
    """The first side and strategy that the limit revives after a finite run would have lost it.

    ``shares`` are ``[step, side, strategy]``.
    """
    heads = shares * scenario.population.households / 2
    revived = np.argwhere((np.minimum.accumulate(heads) < 1) & (shares > _COMMON) & (heads >= 1))
    if scenario.learning.mutation or not len(revived):
        return None
    return int(revived[0, 1]), int(revived[0, 2])
