"""The Mesa model. It gives Mesa's interface to a ``Simulation`` of a game or of a street."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import mesa
import numpy as np
import pandas as pd

from peakturn._errors import InputError
from peakturn._interrupts import exit_as_error
from peakturn._mesa import TimedModel, fields_of, mesa_space, warn_if_repeated
from peakturn.games import build_game
from peakturn.household import Household
from peakturn.population.graphs import Graph
from peakturn.population.simulation import Simulation
from peakturn.population.state import COOPERATION, COST
from peakturn.scenario import Scenario, ScenarioLike, load_scenario
from peakturn.scenario.derived import has_habits, strategies_in_play
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.loading import DEFAULT, parse_value, with_change
from peakturn.scenario.settings import setting_error

_FIXED = "the population is fixed; make a new Model with another population.households"


class Model(TimedModel):
    """One replicate of a scenario. Each ``step()`` advances ``dt`` and collects the metrics.

    The newest row of metrics is ``latest``, and ``time`` follows ``dt``.

    Args:
        scenario: A bundled name, a TOML file, a dict of tables or a ``Scenario``. The fields of one
            of Mesa's own scenarios count as keywords.
        replicate: Which of the seed's independent runs this is.
        household: The class of the agents.
        graph: A networkx graph to take the place of the scenario's network.
        rng: Mesa's way to give the seed.
        model_reporters: Go to the ``datacollector``, beside the metrics.
        agent_reporters: The same, for each household.
        **kwargs: Keys of the scenario to change, such as ``seed=2`` or ``**{"game.delta": 0.6}``.
    """

    scenario: Any = None  # hides Mesa's own property, which cannot be set to None

    # Mesa's page asks for the name kwargs, and its batch_run would overwrite a named seed.
    @exit_as_error()
    def __init__(
        self,
        scenario: ScenarioLike = DEFAULT,
        *,
        replicate: int = 0,
        household: type[Household] = Household,
        graph: "Graph | None" = None,
        rng: Any = None,
        model_reporters: Mapping[str, Any] | None = None,
        agent_reporters: Mapping[str, Any] | None = None,
        **kwargs: Any,
    ) -> None:
        if (fields := fields_of(scenario)) is not None:
            scenario, its_rng = fields.pop("scenario", DEFAULT), fields.pop("rng")
            rng = its_rng if rng is None and kwargs.get("seed") is None else rng
            replicate, kwargs = fields.pop("replicate", replicate), fields | kwargs
        warn_if_repeated()
        seed = _seed(kwargs.pop("seed", None), rng)
        self._settings = load_scenario(scenario, kwargs | ({} if seed is None else {"seed": seed}))
        if replicate < 0:
            raise InputError(f"replicate: must be at least 0, not {replicate}")
        if not (isinstance(household, type) and issubclass(household, Household)):
            raise InputError(f"household: must be a subclass of Household, not {household!r}")
        super().__init__(self.settings.dt, self.settings.seed + (int(replicate) << 64))
        self.scenario = None  # or Mesa's page would reset the model with a scenario of Mesa's own
        self._simulation = self._start(int(replicate), graph)
        self._household, self._registered = household, 0
        self._households: list[Household] | None = None
        if household.__init__ is not Household.__init__:  # it may change the start
            self._make_agents()
        self.latest = self._simulation.measure()
        self._columns: dict[str, list[float]] = {name: [] for name in self.latest}
        for name in self._columns.keys() & (model_reporters or {}):
            raise InputError(f"model_reporters: {name} is a metric already; choose another name")
        reporters = {name: partial(_latest, name) for name in self.latest}
        self.datacollector = mesa.DataCollector(
            reporters | dict(model_reporters or {}), dict(agent_reporters or {})
        )
        self._collect()

    @exit_as_error()
    def step(self) -> None:
        if not hasattr(self, "_default_schedule"):
            self.time = self._time_of(self.steps)
        self._simulation.step(then=self._step_agents)
        self.latest = self._simulation.measure()
        self._collect()

    def change(self, changes: Mapping[str, Any]) -> None:
        """From the next step on, use another ``adoption.fee``, ``game.omega`` or ``device.*``.

        ``changes`` maps those dotted keys to values. The change is added to ``settings``, which
        therefore still reproduces the run. Values that are already in force change nothing.
        """
        changed = with_change(self.settings, self._simulation.steps, changes)
        if strategies_in_play(changed) != self._simulation.strategies:
            cause = "a running model cannot take in a new strategy; list it in [[changes]]"
            raise setting_error(changed, "device.plays", cause)
        self._settings = self._simulation.scenario = changed

    @property
    def settings(self) -> Scenario:
        """The checked scenario."""
        return self._settings

    @settings.setter
    def settings(self, _: Any) -> None:
        raise InputError(
            "settings: cannot be replaced in a running model; use model.change for the fee or "
            "the device, or make a new Model"
        )

    @property
    def metrics(self) -> pd.DataFrame:
        """One row for step 0 and one for each step since, with any reporters of your own."""
        rows, reported = len(self._columns["step"]), self.datacollector.model_vars
        own = {k: [None] * (rows - len(v)) + v for k, v in reported.items() if len(v) <= rows}
        return pd.DataFrame(self._columns | {k: own[k] for k in own if k not in self._columns})

    @property
    def households(self) -> pd.DataFrame:
        """One row for each household as it is now. Far quicker than asking the agents."""
        simulation = self._simulation
        state, (outcomes, row) = simulation.households, simulation.outcome_rows()
        habits = simulation.learnable if has_habits(self.settings) else ()
        columns = {
            "household": np.arange(len(state.side), dtype=np.int32),
            "side": state.side + 1,
            "segment": _named(state.segment, [s.name for s in self.settings.population.segments]),
            "strategy": _named(state.played, simulation.strategies or habits),
            "adopter": state.adopter.astype(bool),
            "cost": outcomes[row, COST] + state.adopter * simulation.settings.adoption.fee,
            "cooperation": outcomes[row, COOPERATION] if simulation.strategies else None,
            "node": pd.Series(list(simulation.network.nodes)) if simulation.network else None,
        }
        return pd.DataFrame(
            {name: column for name, column in columns.items() if column is not None}
        )

    @cached_property
    def graph(self) -> "Graph | None":
        """The network, with a ``side`` on each node; ``None`` if well mixed."""
        network = self._simulation.network
        return network.to_graph() if network else None

    @cached_property
    def grid(self) -> Any:
        """The network as a Mesa space with the households in its cells; ``None`` if well mixed."""
        return self._space[0]

    @cached_property
    def _space(self) -> tuple[Any, list[Any]]:
        if not (network := self._simulation.network):
            return None, []
        space, cells = mesa_space(self.settings, network, self.random)
        for household, cell in zip(self._make_agents(), cells, strict=True):
            cell.add_agent(household)
        return space, cells

    def __getstate__(self) -> dict[str, Any]:
        """Without its own space, which is made again on use."""
        space = vars(self).get("_space", [None])[0]
        return {
            k: v for k, v in vars(self).items() if k != "_space" and (k != "grid" or v is not space)
        }

    # The agents are made when first asked for: a million of them cost more than a whole run.

    @property
    def agents(self) -> Any:
        self._make_agents()
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        self._make_agents()
        return super().agents_by_type

    @property
    def agent_types(self) -> list[type]:
        return list(self.agents_by_type)

    def register_agent(self, agent: mesa.Agent) -> None:
        if len(self._make_agents()) == len(self._simulation.households.side) and isinstance(
            agent, Household
        ):
            raise InputError(f"a household cannot be added: {_FIXED}")
        super().register_agent(agent)
        # Mesa 3.3 numbers agents in a global table, which would keep the model alive for ever.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        self._registered += 1
        agent.unique_id = self._registered

    def deregister_agent(self, agent: mesa.Agent) -> None:
        if isinstance(agent, Household):
            raise InputError(f"a household cannot be removed: {_FIXED}")
        super().deregister_agent(agent)

    def _start(self, replicate: int, graph: "Graph | None") -> Simulation:
        if self.settings.training.policy:
            raise setting_error(
                self.settings,
                "training.policy",
                "saved policies play through train, or peakturn.train(scenario).model()",
            )
        return start_simulation(self.settings, replicate, graph)

    def _make_agents(self) -> list[Household]:
        if self._households is None:
            self._households = []
            for index in range(len(self._simulation.households.side)):
                self._households.append(self._household(self, index))
        return self._households

    def _step_agents(self) -> None:
        """The households first, and then any other agents, type by type."""
        if self._households is not None or self._household.step is not Household.step:
            for kind, agents in list(self.agents_by_type.items()):
                if kind.step is not mesa.Agent.step:
                    agents.do("step")

    def _collect(self) -> None:
        for name, column in self._columns.items():
            column.append(self.latest[name])
        self.datacollector.collect(self)
        self.running = self._simulation.steps < self.settings.steps


def _latest(name: str, model: Model) -> float:
    return model.latest[name]


def _named(codes: Any, names: Any) -> Any:
    return pd.Categorical.from_codes(codes.copy(), pd.Index(names)) if names else None


def _seed(seed: Any, rng: Any) -> Any:
    """Mesa's page gives it as text, and ``rng`` may be anything that NumPy takes."""
    if seed is not None and rng is not None:
        raise InputError("seed: give either seed or rng, not both")
    given = rng if seed is None else seed
    if isinstance(given, str):
        return parse_value(given)
    if rng is None or isinstance(rng, int | float | np.integer):
        return given
    return int(np.random.default_rng(rng).integers(2**63))


def start_simulation(
    scenario: Scenario, replicate: int = 0, graph: "Graph | None" = None
) -> Simulation:
    if scenario.supplier:
        from peakturn.street.supplier import SuppliedSimulation

        return SuppliedSimulation(scenario, replicate, graph)
    if not kind_of(scenario).has_strategies:
        from peakturn.street.simulation import SchedulingSimulation

        return SchedulingSimulation(scenario, replicate, graph)
    from peakturn.games.imitation import ImitationSimulation

    return ImitationSimulation(scenario, build_game(scenario), replicate, graph)
