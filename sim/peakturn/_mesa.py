"""Mesa's clock, batches and spaces, made to fit a run in every supported version of Mesa."""

import inspect
import math
import warnings
from numbers import Integral
from random import Random
from typing import Any

import mesa

from peakturn.population.network import Network, lattice_shape
from peakturn.scenario import Scenario


class _SignatureForBatches:
    """Keeps an ``rng`` among the parameters of Mesa 3.5's ``batch_run`` from being overwritten.

    That writes its own seed over ``seed`` if the model's signature has one, and else over ``rng``.
    """

    def __get__(self, model: object, kind: type) -> inspect.Signature | None:
        if "rng" not in _batch_variables("batch_run").get("parameters", ()):
            return None
        return inspect.Signature([inspect.Parameter("seed", inspect.Parameter.KEYWORD_ONLY)])


class TimedModel(mesa.Model):  # type: ignore[misc]
    """A model whose steps each take ``dt``. From Mesa 3.5 on, a step is an event on its clock."""

    __signature__ = _SignatureForBatches()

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

    def _advance_time(self, until: float) -> None:
        """A time that misses a step's only by rounding, as 0.7 + 0.1 does, is that step's."""
        nearest = self._time_of(round(until / self._dt)) if math.isfinite(until) else until
        super()._advance_time(nearest if math.isclose(until, nearest, rel_tol=1e-12) else until)

    def _run_to_next_step(self) -> None:
        self.run_until(self._time_of(self.steps + 1))

    def _tick(self) -> None:
        self._go_to(self.steps + 1)
        self._user_step()


def warn_if_repeated() -> None:
    """Warn if ``batch_run`` is making the same run again, as its ``iterations`` do."""
    run = _batch_variables("_model_run_func")
    if not run.get("iteration"):
        return
    given = run["kwargs"]
    rng, can_seed = given.get("rng"), "rng" in inspect.signature(mesa.batch_run).parameters
    if rng is None or (isinstance(rng, Integral) and ("seed" in given or not can_seed)):
        warnings.warn(
            "batch_run is repeating one run, since the scenario's seed decides it; put "
            '"replicate": range(n) or "seed": [...] among its parameters instead',
            stacklevel=2,
        )


def _batch_variables(function: str) -> dict[str, Any]:
    """Those of a function of Mesa's ``batch_run`` that led here, which tells a model nothing."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if (frame.f_globals.get("__name__"), frame.f_code.co_name) == (
            "mesa.batchrunner",
            function,
        ):
            return dict(frame.f_locals)
    return {}


def fields_of(scenario: object) -> dict[str, Any] | None:
    """The fields of one of Mesa's own scenarios, with its ``rng``; ``None`` for anything else."""
    kind = getattr(mesa.model, "Scenario", ())
    return dict(vars(scenario)) if isinstance(scenario, kind) else None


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
