"""Mesa's clock and spaces, made to fit a run in every supported version of Mesa."""

from random import Random
from typing import Any

import mesa

from peakturn.population.network import Network, lattice_shape
from peakturn.scenario import Scenario


class TimedModel(mesa.Model):  # type: ignore[misc]
    """A model whose steps each take ``dt``. From Mesa 3.5 on, a step is an event on its clock."""

    def __init__(self, dt: float, rng: int) -> None:
        super().__init__(rng=rng)
        self._dt = dt
        self._next_step: Any = None
        if schedule := getattr(self, "_default_schedule", None):
            schedule.stop()
            self.step = self._run_to_next_step
        self._go_to(0)

    def _go_to(self, steps: int) -> None:
        """Set the clock to a step, and have the next one come ``dt`` later."""
        self.steps, self.time = steps, self._time_of(steps)
        if hasattr(self, "_default_schedule"):
            from mesa.time import Priority

            if self._next_step:
                self._next_step.cancel()
            at = self._time_of(steps + 1)
            self._next_step = self.schedule_event(self._tick, at=at, priority=Priority.HIGH)

    def _time_of(self, steps: int) -> float:
        """Rounded, so that three steps of 0.1 end at 0.3."""
        return float(f"{steps * self._dt:.15g}")

    def _run_to_next_step(self) -> None:
        self.run_until(self._time_of(self.steps + 1))

    def _tick(self) -> None:
        self._go_to(self.steps + 1)
        self._user_step()


def mesa_space(scenario: Scenario, network: Network, random: Random) -> tuple[Any, list[Any]]:
    """The space, and each household's cell in it. A graph's cells are numbered by household."""
    import networkx as nx
    from mesa import discrete_space

    if network.is_lattice:
        rows, columns = lattice_shape(scenario)
        grid = discrete_space.OrthogonalMooreGrid((columns, rows), torus=True, random=random)
        return grid, [grid[divmod(int(str(node)), columns)[::-1]] for node in network.nodes]
    graph = nx.convert_node_labels_to_integers(network.to_graph())
    space = discrete_space.Network(graph, random=random)
    return space, [space[household] for household in graph]
