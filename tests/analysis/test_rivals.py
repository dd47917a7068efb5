"""A benchmark is fair only if both sides do the same work."""

import numpy as np
import pytest

from analysis.benchmarks import speed
from analysis.benchmarks.rivals import PlainModel, bare_loop

SHAPE, STEPS = (60, 80), 5
# Each of the two runs misses the true shares by about 0.5/√households; allow 4 times their sum.
TOLERANCE = 4 * np.sqrt(2) * 0.5 / np.sqrt(2400)


def our_shares(network):
    changes = {"population.households": 4800, "population.network": network, "steps": STEPS}
    return speed.simulate({}, speed.PLAIN | changes).metrics.filter(like="share").iloc[-1].tolist()


@pytest.mark.parametrize("network", ["well-mixed", "lattice"])
def test_the_plain_mesa_model_has_our_dynamics(network):
    model = PlainModel(speed.cost_matrix(), speed.INITIAL, SHAPE, lattice=network == "lattice")
    for _ in range(STEPS):
        model.step()
    assert model.shares() == pytest.approx(our_shares(network), abs=TOLERANCE)


def test_the_bare_loop_has_our_dynamics():
    rng = np.random.default_rng(1)
    start = np.array([rng.choice(3, 2400, p=shares) for shares in speed.INITIAL])
    shares = bare_loop(speed.cost_matrix(), start, 2, 2 * 4800 * STEPS, rng)
    assert shares.ravel() == pytest.approx(our_shares("well-mixed"), abs=TOLERANCE)
