"""A benchmark is fair only if both sides do the same work."""

import numpy as np
import pytest

import peakturn as pt
from analysis.benchmarks import speed
from analysis.benchmarks.rivals import bare_loop, plain_model

SHAPE, STEPS = (100, 100), 3
# The rival in crowds revises in rounds, which is Euler's method with a step of 1/rate. Its test
# multiplies the rate by this, which leaves an error well below the sampling error.
FINER = 4


def our_shares(changes):
    """As [replicate, step, share]. Independent draws of the start add to the rival's noise."""
    sizes = {"population.households": 10_000, "steps": STEPS, "replicates": 10}
    shares = pt.run(pt.load_scenario({}, changes | sizes)).metrics.filter(like="share_")
    return shares.to_numpy().reshape(10, STEPS + 1, -1)


def fitting_steps(shares, ours):
    """The steps at which our shares are within four standard errors of these."""
    mean = ours.mean(axis=0)
    error = np.sqrt(ours.var(axis=0, ddof=1) * 1.1 + mean * (1 - mean) / 5000)
    return np.flatnonzero((np.abs(mean - shares) < 4 * error).all(axis=1)).tolist()


@pytest.mark.parametrize(
    "changes",
    [
        speed.PLAIN,
        speed.PLAIN | {"population.network": "lattice"},
        speed.ADOPTERS | {"game.omega": 3},
        speed.varied(16),
        speed.MUTATING | {"learning.mutation": 0.1},
    ],
    ids=["well-mixed", "lattice", "adopters", "segments", "mutation"],
)
def test_the_plain_mesa_model_is_where_ours_is_at_the_same_step_and_no_other(changes):
    model = plain_model(pt.load_scenario({}, changes | {"population.households": 10_000}), SHAPE)
    for _ in range(STEPS - 1):
        model.step()
    shares = model.datacollector.get_model_vars_dataframe().filter(like="share_").to_numpy()
    ours = our_shares(changes)
    # Only at first do all these shares move by more in a step than they scatter.
    assert fitting_steps(shares[1], ours) == [1]
    assert STEPS - 1 in fitting_steps(shares[-1], ours)


def test_the_plain_mesa_model_runs_no_twin_and_keeps_its_adopters():
    model = plain_model(pt.load_scenario({}, speed.ADOPTERS), SHAPE)
    for _ in range(STEPS):
        model.step()
    assert (model.twin, model.adoption()) == (None, speed.ADOPTERS["adoption.share"])


def test_so_is_the_bare_loop():
    rng = np.random.default_rng(1)
    start = np.array([rng.choice(3, 5000, p=shares) for shares in speed.INITIAL])
    shares = bare_loop(speed.cost_matrix(), start, 2, 2 * 10_000 * (STEPS - 1), rng)
    assert fitting_steps(shares.ravel(), our_shares(speed.PLAIN)) == [STEPS - 1]
