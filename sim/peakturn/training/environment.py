"""Both models as PettingZoo environments. Importing this needs the extra ``rl``."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Dict, Discrete, Space
from pettingzoo import ParallelEnv

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn.games.steering import SteeredGame
from peakturn.model import Model
from peakturn.population.graphs import Graph
from peakturn.population.state import COOPERATION, COST
from peakturn.scenario import Scenario, load_scenario
from peakturn.scenario.kinds import kind_of
from peakturn.street.price_signals import HIGHEST_PRICE
from peakturn.street.steering import SteeredAndSupplied, SteeredSimulation

Observations = dict[str, Any]
Infos = dict[str, dict[str, Any]]


class Environment(ParallelEnv, ABC):  # type: ignore[misc]
    """See ``peakturn.env``. ``model`` is the episode's run."""

    metadata = {"name": "peakturn_v0", "render_modes": []}  # noqa: RUF012
    render_mode = None

    def __init__(self, scenario: Scenario, homes: int, flat: bool) -> None:
        self.possible_agents = [f"home_{home}" for home in range(homes)]
        self.agents: list[str] = []
        self.model = SteeredModel(scenario, 0, homes)
        self._scenario, self._episodes, self._flat = scenario, 0, flat
        self.action_spaces, self.observation_spaces = self._spaces()
        self.state_space = _numbers(len(self.state()))

    def action_space(self, agent: str) -> Space[Any]:
        return self.action_spaces[agent]

    def observation_space(self, agent: str) -> Space[Any]:
        return self.observation_spaces[agent]

    def reset(
        self, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Begin the next replicate; or, with a ``seed``, that seed's first."""
        if seed is not None:
            self._scenario, self._episodes = load_scenario(self._scenario, {"seed": seed}), 0
        self.model = SteeredModel(self._scenario, self._episodes, len(self.possible_agents))
        self._episodes += 1
        self.agents = list(self.possible_agents)
        return self._observe(), self._infos()

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Take one step of the model. The episode is truncated after the scenario's ``steps``."""
        if not (agents := self.agents):
            raise InputError("env.step: no episode is running; call reset() first")
        if unknown := [agent for agent in actions if agent not in self.action_spaces]:
            raise InputError(f"env.step: {unknown[0]!r:.40} is none of env.agents")
        rewards = dict(zip(agents, self._play(actions).tolist(), strict=True))
        is_over = not self.model.running
        self.agents = [] if is_over else agents
        ended, truncated = dict.fromkeys(agents, False), dict.fromkeys(agents, is_over)
        return self._observe(), rewards, ended, truncated, self._infos()

    def state(self) -> Floats:
        """Every agent's flat observation, the adopter share, and the shares of what is played.

        Those are by side in a game. On a street they are the non-adopters' habits.
        """
        return np.concatenate(
            [self._seen().ravel(), [self.model.latest["adoption"]], self._shares()]
        )

    def _observe(self) -> Observations:
        return dict(zip(self.possible_agents, self._seen(), strict=True))

    def _infos(self) -> Infos:
        return {agent: {} for agent in self.possible_agents}

    def _shares(self) -> Floats:
        latest = self.model.latest
        return np.nan_to_num(
            [latest[key] for key in latest if key.startswith(("share_", "habit_"))]
        )

    @abstractmethod
    def _spaces(self) -> tuple[dict[str, Space[Any]], dict[str, Space[Any]]]:
        """By agent, the spaces of its actions and of its observations."""

    @abstractmethod
    def _seen(self) -> Floats:
        """The flat observations, a row for each agent."""

    @abstractmethod
    def _play(self, actions: Mapping[str, Any]) -> Floats:
        """Check the actions, step the model with them, and return the rewards."""


class GameEnv(Environment):
    """The games of taking turns, in which an action is a strategy."""

    def _spaces(self) -> tuple[dict[str, Space[Any]], dict[str, Space[Any]]]:
        agents, strategies = self.possible_agents, len(self._scenario.game.strategies)
        size = self._seen().shape[1]
        return {a: Discrete(strategies) for a in agents}, {a: _numbers(size) for a in agents}

    def _seen(self) -> Floats:
        households, latest = self.model.steered.households, self.model.latest
        homes = len(self.possible_agents)
        columns = (
            households.side[:homes] + 1,
            households.played[:homes],
            self._costs(),
            self._outcomes()[:, COOPERATION],
            np.full(homes, latest["cost"]),
            np.full(homes, latest["cooperation"]),
        )
        return np.column_stack(columns)

    def _play(self, actions: Mapping[str, Any]) -> Floats:
        self.model.steered.steer(np.array([self._checked(actions, a) for a in self.agents]))
        self.model.step()
        return np.asarray(-self._costs() - self.model.steered.felt_less_real())

    def _infos(self) -> Infos:
        twin = self._outcomes(twin=True)[:, COST]
        twin = twin if self.model.steered.is_comparable else np.full_like(twin, np.nan)
        rows = zip(self.possible_agents, self._costs().tolist(), twin.tolist(), strict=True)
        return {agent: {"cost": cost, "twin_cost": twin_cost} for agent, cost, twin_cost in rows}

    def _outcomes(self, twin: bool = False) -> Floats:
        table, row = self.model.steered.outcome_rows(twin)
        return np.asarray(table[row[: len(self.possible_agents)]])

    def _costs(self) -> Floats:
        return np.asarray(self._outcomes()[:, COST] + self.model.steered.settings.adoption.fee)

    def _checked(self, actions: Mapping[str, Any], agent: str) -> int:
        strategies = self._scenario.game.strategies
        try:
            return range(len(strategies)).index(operator.index(actions[agent]))
        except (KeyError, TypeError, ValueError):
            raise InputError(
                f"env.step: give {agent} a whole number from 0 to {len(strategies) - 1}, as a "
                f"place in game.strategies ({', '.join(strategies):.80})"
            ) from None


class StreetEnv(Environment):
    """Scheduling days, on which an action is a surcharge on each slot."""

    def _spaces(self) -> tuple[dict[str, Space[Any]], dict[str, Space[Any]]]:
        agents, slots = self.possible_agents, self._scenario.market.slots
        known = self.model.steered.known_tomorrow()
        dearest = np.abs(known.bands.rates).max() + np.abs(known.day.rates.imports).max() or 1.0

        def seen() -> Space[Any]:
            if self._flat:
                return _numbers(3 * slots)
            return Dict(prices=_numbers(2 * slots), heard=_numbers(slots))

        actions = {a: Box(-float(dearest), float(dearest), (2 * slots,)) for a in agents}
        return dict(actions), {agent: seen() for agent in agents}

    def _seen(self) -> Floats:
        known = self.model.steered.known_tomorrow()
        homes = np.arange(len(self.possible_agents))
        return np.hstack(
            [known.published[known.rows[homes]], known.heard[known.day.groups.of[homes]]]
        )

    def _observe(self) -> Observations:
        rows, slots = super()._observe(), self._scenario.market.slots
        if self._flat:
            return rows
        return {a: {"prices": row[:-slots], "heard": row[-slots:]} for a, row in rows.items()}

    def _play(self, actions: Mapping[str, Any]) -> Floats:
        surcharges = np.array([self._checked(actions, agent) for agent in self.agents])
        self.model.steered.steer_tomorrow(surcharges)
        self.model.step()
        return np.asarray(self.model.steered.savings())

    def _checked(self, actions: Mapping[str, Any], agent: str) -> Floats:
        count = 2 * self._scenario.market.slots
        try:
            action = np.asarray(actions[agent], float)
        except (KeyError, TypeError, ValueError, RuntimeError):
            action = np.empty(0)
        if action.shape != (count,) or not np.abs(action).max() <= HIGHEST_PRICE:
            raise InputError(
                f"env.step: give {agent} an array of {count} finite surcharges, one for "
                "each slot of today and tomorrow"
            )
        return action


def _numbers(count: int) -> Box:
    return Box(-np.inf, np.inf, (count,), np.float64)


class SteeredModel(Model):
    """A model whose first ``homes`` households are an environment's agents."""

    def __init__(self, scenario: Scenario, replicate: int, homes: int) -> None:
        self._homes = homes
        super().__init__(scenario, replicate=replicate)

    def _start(self, replicate: int, graph: "Graph | None") -> SteeredGame | SteeredSimulation:
        on_street = SteeredAndSupplied if self.settings.supplier else SteeredSimulation
        kind = SteeredGame if kind_of(self.settings).has_strategies else on_street
        self.steered: Any = (steered := kind(self.settings, replicate, self._homes))
        return steered
