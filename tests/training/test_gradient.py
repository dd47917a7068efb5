from itertools import product

import numpy as np
import pytest
import torch

from peakturn.market.day import home_costs, home_loads
from peakturn.training.gradient import play, surrogate
from peakturn.training.policy import Policy, Signals
from peakturn.training.settlement import COST
from tests.training.groups import day_of, group_of

APPLIANCE = {"kw": 5, "duration": 1, "earliest": 0, "preferred": 0, "latest": 1}
TINY = {
    "market.slots": 3,
    "market.homes": [[APPLIANCE | {"inconvenience": cost}] for cost in (90, 260)],
}
NOBODY = np.zeros(2, bool)


def opinionated_policy(group, rng):
    policy = Policy(group, np.array([0]), 3, rng)
    with torch.no_grad():
        for weight in policy.parameters():
            weight += torch.tensor(rng.normal(0, 0.6, weight.shape))
    return policy


def gradient(loss, policy):
    """As ``[household, weight]``; with one appliance each, heads are by household too."""
    names, weights = zip(*policy.named_parameters(), strict=True)
    parts = zip(names, torch.autograd.grad(loss, weights, retain_graph=True), strict=True)
    return torch.cat([(g.transpose(0, 1) if "bias" in n else g).flatten(1) for n, g in parts], 1)


def exact_costs(group, policy):
    """Each household's mean cost over all 16 two-day episodes."""
    mean, day = torch.zeros(2), day_of(changes=TINY)
    for first, second in product(map(np.array, product((0, 1), repeat=2)), repeat=2):
        load = home_loads(group.appliances, first, 3)
        seen = Signals(
            group.quotes, np.where(load.sum(axis=0) > 5, 10.0, 5)[None], load[None, ::-1]
        )
        log_chance = policy(Signals(group.quotes))[[0, 1], 0, first.tolist()].sum()
        log_chance = log_chance + policy(seen)[[0, 1], 0, second.tolist()].sum()
        cost = home_costs(day, first) + home_costs(day, second)
        mean = mean + log_chance.exp() * torch.tensor(cost)
    return mean


@pytest.mark.parametrize(("batch", "batches"), [(4, 400), (20_000, 30)])
def test_the_estimate_has_the_exact_gradient_as_its_mean(batch, batches):
    group, rng = group_of(changes=TINY), np.random.default_rng(3)
    policy = opinionated_policy(group, rng)
    costs = exact_costs(group, policy)
    exact = torch.stack([gradient(costs[home], policy)[home] for home in (0, 1)]).numpy()
    estimates = []
    for _ in range(batches):
        episodes = play(group, policy, np.zeros(batch, np.int64), 2, NOBODY, rng)
        loss = surrogate(episodes, episodes.accounts[..., COST].sum(axis=0), group.appliances.home)
        estimates.append(gradient(loss, policy).numpy())
    error = np.std(estimates, axis=0, ddof=1) / np.sqrt(batches)
    assert (np.abs(np.mean(estimates, axis=0) - exact) <= 4.5 * error + 1e-3).all()
    assert (np.abs(exact) > 8 * error + 1e-3).any()  # or any estimate would have passed


def test_an_untrained_policy_draws_evenly_from_each_window_and_never_outside():
    group, rng, count = group_of("four-appliances"), np.random.default_rng(1), 7000
    policy = Policy(group, np.array([0]), 4, rng)
    starts = play(group, policy, np.zeros(count, np.int64), 2, NOBODY, rng).starts
    for offsets in (starts - group.appliances.earliest).reshape(-1, 4).T:
        assert np.bincount(offsets) == pytest.approx([2000] * 7, abs=4 * np.sqrt(2000))


def test_a_households_signals_move_its_own_appliances_only():
    group, rng = group_of("street"), np.random.default_rng(1)
    policy, others = opinionated_policy(group, rng), rng.random((1, 6, 24))
    changed = others + (np.arange(6) == 1)[:, None]
    before, after = (
        policy(Signals(group.quotes, group.quotes[:, 0], o)) for o in (others, changed)
    )
    assert ((before != after).any(dim=2)[:, 0].numpy() == (group.appliances.home == 1)).all()
