"""Which homes share a price and a transformer. A group's homes are consecutive."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from peakturn._arrays import Flags, Floats, Ints
from peakturn._numba.jit import jit_inline
from peakturn.scenario import Scenario
from peakturn.scenario.derived import fleet_of, group_size


class Groups(NamedTuple):
    first: Ints  # [group]: its first home; and at the end, the number of homes
    of: Ints  # [home]: its group

    @classmethod
    def of_sizes(cls, sizes: ArrayLike) -> "Groups":
        sizes = np.asarray(sizes, np.int64)
        return cls(np.append(0, sizes.cumsum()), np.arange(len(sizes)).repeat(sizes))

    @classmethod
    def alike(cls, homes: int, size: int) -> "Groups":
        return cls.of_sizes(np.full(homes // size, size))

    @property
    def number(self) -> int:
        return len(self.first) - 1

    @property
    def sizes(self) -> Ints:
        return np.diff(self.first)

    @property
    def largest(self) -> int:
        return int(self.sizes.max())

    @property
    def seats(self) -> Ints:
        """Each home's place in its group, from 0."""
        return np.arange(len(self.of)) - self.first[self.of]

    def homes(self, group: int) -> range:
        return range(self.first[group], self.first[group + 1])

    def sums(self, by_home: Floats | Ints | Flags) -> Floats:
        return np.add.reduceat(by_home, self.first[:-1], dtype=float)


def groups_of(scenario: Scenario, homes: int | None = None) -> Groups:
    """Of the whole population, or of so many ``homes`` that repeat to fill it."""
    if fleet := fleet_of(scenario):
        return Groups.of_sizes(fleet.homes)
    return Groups.alike(homes or scenario.population.households, group_size(scenario))


@jit_inline
def row_of(table: Floats, groups: Groups, home: int) -> int:
    """A home's row of a table that has one row, one for each group or one for each home."""
    if len(table) == 1:
        return 0
    return home if len(table) == len(groups.of) else int(groups.of[home])
