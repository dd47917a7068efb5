"""The paper's minimal game: hold the preferred start time (P), or give way (A)."""

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn.games.protocol import LOSS
from peakturn.games.strategies import day_weights, episode
from peakturn.scenario.game import GameSettings


def day_costs(p: float) -> dict[str, float]:
    """One day's cost, by own move and the other's."""
    return {"PP": 1.0, "PA": 0.0, "AP": 1 + p, "AA": 2 + p}


def outcome(own: str, other: str, p: float, delta: float) -> tuple[float, float, float, float]:
    """The measures of one episode, in the order of ``protocol``."""
    days, cycle_start = episode(own, other)
    costs, cycle = day_costs(p), days[cycle_start:]
    cost = float(day_weights(len(days), cycle_start, delta) @ [costs[moves] for moves in days])
    cooperative = (
        any(moves[0] == "A" and costs[moves] > 1 for moves in cycle)
        and sum(costs[moves] for moves in cycle) < len(cycle)
        and sum(costs[moves[::-1]] for moves in cycle) < len(cycle)
    )
    return cost, float(cooperative), cost, 1 - cost


class PstAway:
    days = 1
    is_pair = True

    def __init__(self, settings: GameSettings) -> None:
        names, p = settings.strategies, settings.p
        table = [[outcome(own, other, p, settings.delta) for other in names] for own in names]
        self._outcomes = np.array([table, table])
        self.loss_per_cost = np.ones(2)
        self.notes: tuple[str, ...] = ()
        if not 0 < p < 1:
            why = "giving way costs nothing extra" if p <= 0 else "taking turns saves nothing"
            self.notes = (f"p = {p:g} is outside (0, 1), so there is no dilemma: {why}.",)

    def loss_spread(self, day: int) -> float:
        return float(np.ptp(self._outcomes[..., LOSS]))

    def pair_outcomes(self, day: int) -> Floats:
        return self._outcomes

    def group_outcomes(self, day: int, strategy: Ints) -> Floats:
        partner = np.arange(len(strategy)) ^ 1
        outcomes: Floats = self._outcomes[0, strategy, strategy[partner]]
        return outcomes
