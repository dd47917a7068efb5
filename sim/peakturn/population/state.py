"""The state of a run, as one array entry per household, and the measures of an outcome.

A household's **outcome** is a row of the measures below. In an episode, all but ``COOPERATION``
are discounted means per day. None contains the adopter's bonus or fee.
"""

from typing import NamedTuple

import numpy as np

from peakturn._arrays import Flags, Floats, Ints

LOSS = 0  # the real cost in the units that imitation compares
COOPERATION = 1  # from 0 to 1
COST = 2
SAVING = 3  # the household's cost when all hold, less its cost
# DSLM days only:
ENERGY_COST = 4
INCONVENIENCE = 5
PEAK_KW = 6  # of the household's group
PEAK_TO_AVERAGE = 7

LEARNS = -1  # in place of a strategy that a device plays


class Households(NamedTuple):
    side: Ints  # 0 or 1
    segment: Ints
    adopter: Ints  # 0 or 1
    strategy: Ints  # its own, as an index into the strategies in play
    played: Ints  # that, or what a committed device plays in its place
    gain_total: Floats  # its entry gain × dt, summed since it last adopted
    plays: Ints  # what its own device is scripted to play while it is an adopter, or LEARNS

    def follows_script(self) -> Flags:
        return np.asarray((self.adopter == 1) & (self.plays != LEARNS))

    def without_adopters(self) -> "Households":
        own = self.strategy
        return self._replace(adopter=0 * self.adopter, strategy=own.copy(), played=own.copy())
