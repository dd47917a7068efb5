"""The limit's metrics, with what adopters gain against a twin in which nobody adopts.

A gain is followed for one tagged household: a Markov chain whose rates follow the path.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from peakturn._arrays import Floats
from peakturn.games import build_game
from peakturn.games.protocol import Game
from peakturn.population.census import Metrics
from peakturn.population.fees import fees_by_step
from peakturn.population.state import COST
from peakturn.scenario import Scenario
from peakturn.scenario.population import AdoptionSettings
from peakturn.theory.outcomes import census, class_outcomes
from peakturn.theory.rates import household_rates
from peakturn.theory.trajectory import Trajectory, follow, short_pieces

_TOLERANCE = 1e-5


def follow_twin(
    scenario: Scenario,
    game: Game,
    on_step: Callable[[int], None] | None = None,
    is_one_off: bool = False,
) -> Trajectory:
    twin = scenario.model_copy(update={"adoption": AdoptionSettings()})
    return follow(twin, game, on_step, is_one_off=is_one_off)


def mean_costs(path: Trajectory) -> Floats:
    """``[step, side, segment]``, without fees."""
    heads, total, *_ = census(path.tables, path.heads)
    return np.asarray(total[..., COST].sum(axis=-1) / heads.sum(axis=(-2, -1)))


def limit_metrics(
    scenario: Scenario, path: Trajectory, twin: Trajectory | None
) -> dict[str, Floats]:
    """Every column of a run's metrics."""
    counted = census(path.tables, path.heads)
    if twin is None:
        return Metrics(scenario)(counted, path.fee)
    mechanisms = [interval.ode.adoption for interval in path.intervals]
    # Unless costs decide who adopts, a household's flag says nothing of its twin.
    twin_cost = mean_costs(twin)[..., None, None]
    if any(adoption.speed for adoption in mechanisms) and twin is not path:
        twin_cost = np.array(list(_twin_costs(path, twin)))
    gain = path.mass * (twin_cost - _own_costs(path) - path.fee[:, None, None, None, None])
    adopters, earned = path.mass[..., 1, :], gain[..., 1, :] * scenario.dt
    if any(adoption.speed or adoption.grid for adoption in mechanisms):
        total = _kept_by_stayers(path, earned)
    else:
        shares, sums = (each.sum(axis=-1).reshape(len(each), -1).T for each in (adopters, earned))
        total = np.sum([_kept_by_earliest(*pair) for pair in zip(shares, sums, strict=True)], 0)
    everyone = adopters.sum(axis=(1, 2, 3))
    counted = counted._replace(
        twin_cost=(path.mass * twin_cost).sum(axis=-1),
        entry_gain_total=total / np.where(everyone > 0, everyone, np.nan),
    )
    return Metrics(scenario)(counted, path.fee)


def _twin_costs(path: Trajectory, twin: Trajectory) -> Iterator[Floats]:
    """At each step, what those in each mass pay in the twin, where they began as they did here."""
    for here, there, cost in zip(origins(path), origins(twin), _own_costs(twin), strict=True):
        by_origin = _rows_to_one(there) @ cost.reshape(*cost.shape[:2], -1, 1)
        yield (_rows_to_one(here.mT) @ by_origin).reshape(cost.shape)


def _rows_to_one(masses: Floats) -> Floats:
    positive = np.maximum(masses, 1e-300)
    return np.asarray(positive / positive.sum(axis=-1, keepdims=True))


def _own_costs(path: Trajectory) -> Floats:
    """Real costs without fees, laid out as the masses are."""
    cost = class_outcomes(path.tables, path.heads)[..., None, :, COST]
    return np.take_along_axis(cost, path.playing[:, :, None], axis=-1)


def _kept_by_earliest(shares: Floats, earned: Floats) -> Floats:
    """The sum of one class's totals, when the latest to adopt are the first to leave."""
    cohorts = [(0.0, 0.0)]  # each one's lowest rank, and ``running`` when it adopted
    totals = np.zeros(len(shares))
    running = 0.0  # the total of one who has been an adopter throughout
    for step in range(1, len(shares)):
        total, top, share = totals[step - 1], shares[step - 1], shares[step]
        if share > top:
            cohorts.append((top, running))
        while top > share:
            bottom, missed = cohorts[-1] if cohorts[-1][0] < share else cohorts.pop()
            total -= (top - max(bottom, share)) * (running - missed)
            top = bottom
        if share > 0:
            running += earned[step] / share
            totals[step] = total + earned[step]
    return totals


def _kept_by_stayers(path: Trajectory, earned: Floats) -> Floats:
    """The same for everyone when adopters leave at random, so totals follow their owners."""
    held, totals = np.zeros_like(earned[0]), np.zeros(len(earned))
    for step, passage in enumerate(passages(path, adopters_only=True), start=1):
        held = (held[..., None, :] @ passage)[..., 0, :] + earned[step]
        totals[step] = held.sum()
    return totals


def passages(path: Trajectory, adopters_only: bool) -> Iterator[Floats]:
    """For each step, ``[side, segment, from, to]``: the chance of each move.

    A place is a flag and an own strategy. With ``adopters_only`` it is an adopter's strategy, and
    a household that leaves is lost, even if it comes back.
    """
    from scipy.linalg import expm

    count, passage = path.mass.shape[-1], None
    places = np.arange(2 * count).reshape(2, count)
    kept = slice(count * adopters_only, None)
    for ode, lengths, mass, ends_step in short_pieces(path, 2 * count * path.mass[0].size):
        switch, flip = household_rates(ode, mass)
        rates = np.zeros((*mass.shape[:3], 2 * count, 2 * count))
        rates[..., places[..., None], places[:, None]], rates[..., places, places[::-1]] = (
            switch,
            flip,
        )
        rates -= rates.sum(axis=-1)[..., None] * np.eye(2 * count)
        moves = expm(rates[..., kept, kept] * lengths[:, None, None, None, None])
        for move, is_due in zip(moves, ends_step, strict=True):
            passage = move if passage is None else passage @ move
            if is_due:
                yield passage
                passage = None


def origins(path: Trajectory) -> Iterator[Floats]:
    """From step 0 on, the masses as ``[side, segment, first strategy, place]``."""
    first = path.mass[0]
    joint = (np.eye(first.shape[-1])[:, None] * first[:, :, None]).reshape(
        *first.shape[:2], -1, first[0, 0].size
    )
    yield joint
    for passage in passages(path, adopters_only=False):
        yield (joint := joint @ passage)


class Appraisal(NamedTuple):
    mean_saving: float  # net of any outlay
    worst_loss: float
    cost: float  # at the end


def twin_costs(scenario: Scenario) -> Floats:
    """``[step, side, segment]``. They are the same whatever the device and its adoption."""
    return mean_costs(follow_twin(scenario, build_game(scenario)))


def appraise(scenario: Scenario, twin_cost: Floats) -> Appraisal:
    """The limit's net saving, worst loss and last cost, given the scenario's ``twin_costs``."""
    path = follow(scenario, build_game(scenario), tolerance=_TOLERANCE)
    return appraise_path(scenario, path, twin_cost)


def appraise_path(scenario: Scenario, path: Trajectory, twin_cost: Floats) -> Appraisal:
    columns = Metrics(scenario)(census(path.tables, path.heads, twin_cost[..., None]), path.fee)
    outlay = columns["adoption"] * fees_by_step(scenario, columns["adoption"]).payment
    saving = (columns["twin_cost"] - columns["cost"] - outlay)[1:]
    loss = np.fmax.reduce(columns["adopter_loss"], initial=0.0)
    mean = saving.mean() if len(saving) else np.nan
    return Appraisal(float(mean), float(loss), float(columns["cost"][-1]))
