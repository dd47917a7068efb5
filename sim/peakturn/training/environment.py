"""Scheduling days as a PettingZoo environment. Importing this needs the extra ``rl``."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Dict
from pettingzoo import ParallelEnv

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn.model import Model
from peakturn.population.graphs import Graph
from peakturn.scenario import Scenario, load_scenario
from peakturn.street.price_signals import HIGHEST_PRICE
from peakturn.street.steering import SteeredAndSupplied, SteeredSimulation

Observations = dict[str, dict[str, Floats]]
Infos = dict[str, dict[str, Any]]


class StreetEnv(ParallelEnv):  # type: ignore[misc]
    """See ``peakturn.env``. ``model`` is the episode's run."""

    metadata = {"name": "peakturn_v0", "render_modes": []}  # noqa: RUF012
    render_mode = None

    def __init__(self, scenario: Scenario, homes: int) -> None:
        self.possible_agents = [f"home_{home}" for home in range(homes)]
        self.agents: list[str] = []
        self.model = SteeredModel(scenario, 0, homes)
        self._scenario, self._episodes = scenario, 0
        self._slots = slots = scenario.market.slots
        known = self.model.steered.known_tomorrow()
        dearest = np.abs(known.bands.rates).max() + np.abs(known.day.rates.imports).max() or 1.0
        self.action_spaces = {
            agent: Box(-float(dearest), float(dearest), (2 * slots,))
            for agent in self.possible_agents
        }
        self.observation_spaces = {
            agent: Dict(prices=_numbers(2 * slots), heard=_numbers(slots))
            for agent in self.possible_agents
        }

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def observation_space(self, agent: str) -> Dict:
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
        return self._observe(), {agent: {} for agent in self.agents}

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Play a day. The episode is truncated after the scenario's ``steps``."""
        if not (agents := self.agents):
            raise InputError("env.step: no episode is running; call reset() first")
        if unknown := [agent for agent in actions if agent not in self.action_spaces]:
            raise InputError(f"env.step: {unknown[0]!r:.40} is none of env.agents")
        self.model.steered.steer_tomorrow(np.array([self._checked(actions, a) for a in agents]))
        self.model.step()
        rewards = dict(zip(agents, self.model.steered.savings().tolist(), strict=True))
        observations, is_over = self._observe(), not self.model.running
        self.agents = [] if is_over else agents
        ended, truncated = dict.fromkeys(agents, False), dict.fromkeys(agents, is_over)
        return observations, rewards, ended, truncated, {agent: {} for agent in agents}

    def _observe(self) -> Observations:
        known = self.model.steered.known_tomorrow()
        homes = np.arange(len(self.agents))
        prices, heard = known.published[known.rows[homes]], known.heard[homes // known.day.size]
        return {a: {"prices": prices[n], "heard": heard[n]} for n, a in enumerate(self.agents)}

    def _checked(self, actions: Mapping[str, Any], agent: str) -> Floats:
        try:
            action = np.asarray(actions[agent], float)
        except (KeyError, TypeError, ValueError, RuntimeError):
            action = np.empty(0)
        if action.shape != (2 * self._slots,) or not np.abs(action).max() <= HIGHEST_PRICE:
            raise InputError(
                f"env.step: give {agent} an array of {2 * self._slots} finite surcharges, one for "
                "each slot of today and tomorrow"
            )
        return action


def _numbers(count: int) -> Box:
    return Box(-np.inf, np.inf, (count,), np.float64)


class SteeredModel(Model):
    steered: SteeredSimulation

    def __init__(self, scenario: Scenario, replicate: int, homes: int) -> None:
        self._homes = homes
        super().__init__(scenario, replicate=replicate)

    def _start(self, replicate: int, graph: "Graph | None") -> SteeredSimulation:
        kind = SteeredAndSupplied if self.settings.supplier else SteeredSimulation
        self.steered = kind(self.settings, replicate, self._homes)
        return self.steered
