"""A game whose first households are adopters, with strategies that are set from outside."""

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn.games import build_game
from peakturn.games.imitation import ImitationSimulation
from peakturn.games.kernels.members import ADOPTER, ALL_TYPES
from peakturn.population.state import LEARNS
from peakturn.scenario import Scenario


class SteeredGame(ImitationSimulation):
    """Until they are steered, the first ``homes`` households play their own strategies."""

    def __init__(self, scenario: Scenario, replicate: int, homes: int) -> None:
        super().__init__(scenario, build_game(scenario), replicate)
        self._steered, households = np.arange(homes), self.households
        households.plays[:homes], self.scripted = households.strategy[:homes], homes
        self._keep_as_adopters(homes)

    def steer(self, strategies: Ints) -> None:
        """Have the steered households play these from now on."""
        self.scripted += int((self.households.plays[self._steered] == LEARNS).sum())
        self.households.plays[self._steered] = strategies
        self._follow_scripts()
        self._now[False].clear()
        self._census = None

    def felt_less_real(self) -> Floats:
        """For each steered household, what the device adds to its cost as it feels it."""
        matching, steered = self._matching(False, ALL_TYPES), self._steered
        row, view = matching.row[steered], ALL_TYPES * self.households.segment[steered]
        loss = matching.felt[row, view + ADOPTER] - matching.felt[row, view]
        scale = np.resize(self.game.loss_per_cost, len(steered))
        return np.asarray(loss / np.where(scale > 0, scale, np.inf))
