"""A household as a Mesa agent."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import mesa

from peakturn._errors import InputError, suggest
from peakturn.population.state import COOPERATION, COST, LEARNS

if TYPE_CHECKING:
    from peakturn.model import Model


class Household(mesa.Agent):  # type: ignore[misc]
    """A live view of one household in the model's arrays.

    ``adopter``, ``plays`` and ``strategy`` can be set. A subclass's ``step`` is called after each
    step's imitation and adoption, before the metrics are collected. An agent of your own is an
    adopter that sets ``plays``. The twin has no agents: once a ``strategy`` is set in a run with
    adopters, the comparison with the twin is withheld, with a note.
    """

    def __init__(self, model: "Model", index: int) -> None:
        super().__init__(model)
        self.index = index
        self._simulation = model._simulation

    @property
    def side(self) -> int:
        """1 or 2."""
        return int(self._simulation.households.side[self.index]) + 1

    @property
    def segment(self) -> str | None:
        """Its segment's name, if there are segments."""
        listed = self._simulation.scenario.population.segments
        return listed[int(self._simulation.households.segment[self.index])].name if listed else None

    @property
    def strategy(self) -> str:
        """What it plays, or on scheduling days its habit.

        While a device acts for it, one that is set here waits. Otherwise imitation may replace it.
        """
        return self._simulation.playable[int(self._simulation.households.played[self.index])]

    @strategy.setter
    def strategy(self, name: str) -> None:
        self._simulation.set_strategy(self.index, _place(name, self._simulation.learnable))

    @property
    def plays(self) -> str | None:
        """The strategy that its device plays for it, or on scheduling days the habit; or ``None``.

        It counts while the household is an adopter, in place of the scenario's device. The
        household then neither imitates nor mutates, and others may copy what it plays.
        """
        place = int(self._simulation.households.plays[self.index])
        return None if place == LEARNS else self._simulation.playable[place]

    @plays.setter
    def plays(self, name: str | None) -> None:
        simulation = self._simulation
        place = LEARNS if name is None else _place(name, simulation.playable)
        if place != simulation.households.plays[self.index]:
            simulation.set_plays(self.index, place)

    @property
    def adopter(self) -> bool:
        return bool(self._simulation.households.adopter[self.index])

    @adopter.setter
    def adopter(self, adopts: bool) -> None:
        if bool(adopts) != self.adopter:
            self._simulation.set_adopter(self.index, bool(adopts))

    @property
    def cost(self) -> float:
        """Its real cost per day, with any fee."""
        fee = self._simulation.settings.adoption.fee
        return float(self._simulation.outcome(self.index)[COST]) + self.adopter * fee

    @property
    def cooperation(self) -> float:
        """The mean cooperation of its episodes, from 0 to 1."""
        return float(self._simulation.outcome(self.index)[COOPERATION])

    @property
    def node(self) -> Hashable | None:
        """Its node in ``model.graph``, if there is a network."""
        network = self._simulation.network
        return network.nodes[self.index] if network else None

    @property
    def cell(self) -> Any:
        """Its cell in ``model.grid``, if there is a network."""
        return self.model._space[1][self.index] if self._simulation.network else None


def _place(name: str, names: tuple[str, ...]) -> int:
    if name not in names:
        raise InputError(f"strategy {name} is not in this game; {suggest(str(name), names)}")
    return names.index(name)
