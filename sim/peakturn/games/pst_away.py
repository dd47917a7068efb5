"""The paper's minimal game: hold the preferred start time (P), or give way (A)."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from peakturn._arrays import Floats
from peakturn.games import episodes
from peakturn.games.compositions import compositions, counts
from peakturn.games.episodes import Crowd, play_crowd, reachable_days
from peakturn.population.state import LOSS
from peakturn.population.strategies import chances_in_play
from peakturn.scenario import Scenario
from peakturn.scenario.checks import is_crowd
from peakturn.scenario.derived import Segment, group_size, segments
from peakturn.scenario.settings import setting_error

# Solving every composition's chain takes compositions × states³ steps. This many take seconds.
_MOST_WORK = 5e9
_NUMBERS_AT_ONCE = 1_000_000


class PstAway:
    days = 1
    has_table = True

    def __init__(self, scenario: Scenario) -> None:
        parts, chances = segments(scenario), chances_in_play(scenario)
        crowd = crowd_of(scenario)
        self.loss_per_cost = np.ones(2)
        self.notes = tuple(_no_dilemma(scenario))
        if is_crowd(scenario):
            p_and_delta = tuple((part.p, part.delta) for part in parts)
            table = _crowd_table(crowd, tuple(map(tuple, chances == 1)), p_and_delta)
        else:
            table = np.array([_pair_table(scenario, chances, part) for part in parts])
        if table is None:
            cause = "these strategies mix their moves in too many ways for a crowd; use fewer"
            raise setting_error(scenario, "game.strategies", cause)
        self._outcomes = np.array([table, table])

    def loss_range(self, day: int) -> tuple[float, float]:
        return float(self._outcomes[..., LOSS].min()), float(self._outcomes[..., LOSS].max())

    def outcome_table(self, day: int) -> Floats:
        return self._outcomes


def crowd_of(scenario: Scenario) -> Crowd:
    return Crowd(group_size(scenario), scenario.game.capacity, scenario.game.noise)


def all_hold_cost(scenario: Scenario) -> float:
    """Without ``game.costs`` it is 1, less the chance that noise makes a full time cheap."""
    if costs := scenario.game.costs:
        return costs[0][0]
    crowd = crowd_of(scenario)
    return float(crowd.dear(crowd.size))


def _measures(cost: Floats, cooperation: Floats, all_hold: Floats | float) -> Floats:
    return np.stack([cost, cooperation, cost, all_hold - cost], axis=-1)


def pair_costs(scenario: Scenario, part: Segment) -> Floats:
    """One day's cost in the states PP, PA, AP and AA, own move first."""
    own = scenario.game.costs
    return np.array(own, float).ravel() if own else episodes.day_costs(part.p)


def is_dilemma(scenario: Scenario, part: Segment) -> bool:
    """Whether giving way costs more than holding, and yet taking turns is cheaper."""
    hold, holds_alone, gives_way, _ = pair_costs(scenario, part).tolist()
    return bool(gives_way > hold > (holds_alone + gives_way) / 2)


def _pair_table(scenario: Scenario, chances: Floats, part: Segment) -> Floats:
    costs, mistakes = pair_costs(scenario, part), scenario.game.mistakes
    played = episodes.play_pair(chances[:, None], chances, costs, part.delta, mistakes)
    return _measures(*played, costs[0])


@lru_cache(maxsize=2)  # Replicates, starts and bonus sizes all meet the same episodes.
def _crowd_table(
    crowd: Crowd,
    gives_way: tuple[tuple[bool, ...], ...],
    p_and_delta: tuple[tuple[float, float], ...],
) -> Floats | None:
    """``[segment, own strategy, the rest's composition, measure]``, given each one's p and δ."""
    strategies = len(gives_way)
    groups = counts(crowd.size, strategies)
    most = int(np.cbrt(_MOST_WORK / (len(groups) * len(p_and_delta))))
    if not (days := reachable_days(np.array(gives_way), most)):
        return None
    batches = np.array_split(groups, 1 + len(groups) * len(days.away) ** 2 // _NUMBERS_AT_ONCE)
    whole, own = compositions(crowd.size, strategies).joined.T, np.arange(strategies)[:, None]
    tables = []
    for p, delta in p_and_delta:
        played = [play_crowd(crowd, days, batch, p, delta) for batch in batches]
        cost, cooperation = np.concatenate(played, axis=1)[:, whole, own]
        tables.append(_measures(cost, cooperation, crowd.dear(crowd.size)))
    return np.array(tables)


def _no_dilemma(scenario: Scenario) -> Iterator[str]:
    crowd, parts = crowd_of(scenario), segments(scenario)
    if costs := scenario.game.costs:
        if not is_dilemma(scenario, parts[0]):
            is_free = costs[1][0] <= costs[0][0]
            why = "giving way costs nothing extra" if is_free else "taking turns saves nothing"
            yield f"With these game.costs there is no dilemma: {why}."
        return
    for name, _, p, _, _ in parts:
        if not 0 < p < 1:
            why = "giving way costs nothing extra" if p <= 0 else "taking turns saves nothing"
            why = why if p <= 0 or crowd.size == 2 else "two sides that take turns save nothing"
            whom = f" for the segment {name}" if name else ""
            yield f"p = {p:g} is outside (0, 1), so there is no dilemma{whom}: {why}."
    if crowd.capacity < 0.5:
        yield "With a capacity below 0.5, half of a group makes a time dear, so turns cannot pay."
    elif crowd.noise and crowd.room == crowd.size / 2:
        yield (
            "Half of a group fills a time exactly, so however small the noise, it makes half of "
            "all turns dear. Raise game.capacity above 0.5 to leave room for it."
        )
