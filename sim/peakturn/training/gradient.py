"""REINFORCE on batches of episodes, each of which repeats one market day.

Each household follows the gradient of its own felt cost.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from peakturn._arrays import Flags, Floats, Ints
from peakturn._numba.jit import jit
from peakturn.scenario.training import TrainingSettings
from peakturn.training.group import Group
from peakturn.training.policy import Policy, Signals
from peakturn.training.reward import VARIANTS, felt_cost
from peakturn.training.settlement import COST, settle

_EPISODES_A_DAY = 16  # that share a market day, and so a baseline
_FADE = 0.8  # the share of training after which there is no entropy bonus


class Episodes(NamedTuple):
    market_day: Ints  # [episode]
    starts: Ints  # [day, episode, appliance]
    accounts: Floats  # [day, episode, household, column]
    log_chance: Tensor  # [appliance, episode]: of its starts on all days
    entropy: Tensor  # [appliance]: summed over the days of a mean episode


def play(
    group: Group,
    policy: Policy,
    market_day: Ints,
    days: int,
    judged: Flags,
    rng: np.random.Generator,
) -> Episodes:
    """One episode of so many days for each entry of ``market_day``.

    Episodes that have gone alike are in the same situation, which is worked out once.
    """
    distinct_days, situation = np.unique(market_day, return_inverse=True)
    signals = Signals(group.quotes[distinct_days])
    starts, accounts, log_chance, entropy = [], [], [], []
    for _ in range(days):
        log_chances = policy(signals)
        chances = log_chances.exp()
        uniform = rng.random((len(situation), len(chances)))
        chosen = _draw(chances.detach().numpy(), situation, uniform)
        cell = torch.from_numpy(situation * group.slots + chosen.T)
        weight = torch.from_numpy(np.bincount(situation) / len(situation)).float()
        log_chance.append(log_chances.flatten(start_dim=1).gather(1, cell))
        entropy.append(-(chances * log_chances).sum(dim=2) @ weight)

        examples, situation = _distinct(np.column_stack([market_day, chosen]))
        settled = settle(group.market, market_day[examples], chosen[examples], judged)
        signals = Signals(group.quotes[market_day[examples]], settled.price, settled.others)
        starts.append(chosen)
        accounts.append(settled.accounts[situation])
    return Episodes(
        market_day,
        np.stack(starts),
        np.stack(accounts),
        torch.stack(log_chance).sum(dim=0),
        torch.stack(entropy).sum(dim=0),
    )


@jit
def _draw(chances: Floats, situation: Ints, uniform: Floats) -> Ints:
    """Starts as ``[episode, appliance]``, from chances as ``[appliance, situation, start]``."""
    starts = np.zeros(uniform.shape, np.int64)
    for a in range(len(chances)):
        for episode in range(len(situation)):
            odds, total, below = chances[a, situation[episode]], 0.0, 0.0
            for chance in odds:
                total += chance
            for chance in odds[:-1]:
                below += chance
                starts[episode, a] += below <= uniform[episode, a] * total
    return starts


def _distinct(rows: Ints) -> tuple[Ints, Ints]:
    """Where to find one of each distinct row, and which of those each row is."""
    order = np.lexsort(rows.T.astype(np.min_scalar_type(rows.max())))
    is_new = np.append(True, np.diff(rows[order], axis=0).any(axis=1))
    which = np.empty_like(order)
    which[order] = is_new.cumsum() - 1
    return order[is_new], which


def learn(
    group: Group,
    policy: Policy,
    adopters: Flags,
    days: Ints,
    settings: TrainingSettings,
    rng: np.random.Generator,
) -> Iterator[int]:
    """Improve the policy on these market days, yielding the count of updates from 0 on."""
    optimiser = torch.optim.Adam(
        policy.parameters(), settings.learning_rate, betas=(0.9, 0.99), fused=True
    )
    variant = VARIANTS[settings.reward](settings)
    yield 0
    for update in range(settings.updates):
        drawn = rng.choice(days, max(1, settings.batch // _EPISODES_A_DAY))
        market_day = np.resize(drawn, settings.batch)
        episodes = play(group, policy, market_day, settings.episode_days, adopters, rng)
        accounts = episodes.accounts.sum(axis=0)
        sacrifice = variant(accounts, settings.episode_days * group.hold[market_day])
        felt = felt_cost(accounts[..., COST], sacrifice, adopters, settings)
        temperature = settings.entropy * max(0, 1 - update / (_FADE * settings.updates)) ** 2
        loss = surrogate(episodes, felt / group.cost_scale[market_day], group.appliances.home)
        optimiser.zero_grad()
        (loss - temperature * episodes.entropy.sum()).backward()
        optimiser.step()
        yield update + 1


def surrogate(episodes: Episodes, cost: Floats, home: Ints) -> Tensor:
    """A loss whose gradient estimates, without bias, that of each household's own mean cost.

    An episode's baseline is the mean of the other episodes on its market day, of which there
    must be some. ``cost`` is ``[episode, household]``.
    """
    _, day, count = np.unique(episodes.market_day, return_inverse=True, return_counts=True)
    total = np.zeros((len(count), cost.shape[1]))
    np.add.at(total, day, cost)
    excess = cost - (total[day] - cost) / (count[day, None] - 1)
    return (episodes.log_chance * torch.from_numpy(excess.T[home]).float()).sum() / len(cost)
