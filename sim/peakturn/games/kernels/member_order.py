"""Carrying the list of who is in each cell from step to step, in place of listing everyone anew.

A switch draws a place in that list, so its order is part of the state, and goes into checkpoints.
"""

from dataclasses import dataclass

import numpy as np

from peakturn._arrays import Ints
from peakturn.games.kernels.members import Classes
from peakturn.games.kernels.mixed_expected import Workspace
from peakturn.population.state import Households

# Fewer households are listed anew at little cost. A run of them with no adopters then draws exactly
# what the twin of a run with adopters does.
FEWEST_CARRIED = 10_000


def is_worth_carrying(households: Households) -> bool:
    return len(households.side) >= FEWEST_CARRIED


@dataclass
class MemberOrder:
    """It is in the workspace that the last step left, or else an order that was stored."""

    work: Workspace | None = None
    stored: Ints | None = None

    def order(self) -> Ints | None:
        """Every household, cell by cell; ``None`` if the next step is to list them by number."""
        if self.work is None:
            return self.stored
        size, start, listed, _ = self.work.members
        return np.concatenate(
            [listed[first:end] for first, end in zip(start, start + size, strict=True)]
        )

    def hand_to(self, work: Workspace, classes: Classes, households: Households) -> None:
        if self.stored is not None:
            _list_in_order(work, classes, households, self.stored)
        work.is_listed[0] = work is self.work or self.stored is not None
        self.work = self.stored = None


def _list_in_order(work: Workspace, classes: Classes, households: Households, order: Ints) -> None:
    size, start, listed, place = work.members
    view = households.segment.astype(int) * classes.types + households.adopter % classes.types
    cell = (
        households.side.astype(int) * classes.views + view
    ) * classes.strategies + households.played
    order = order[np.argsort(cell[order], kind="stable")]
    size[:] = np.bincount(cell, minlength=len(size))
    place[order] = np.arange(len(order)) - np.repeat(np.cumsum(size) - size, size)
    listed[start[cell] + place] = np.arange(len(order))
