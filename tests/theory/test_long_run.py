import numpy as np
import pytest
from scipy.sparse import csr_array

from peakturn.theory.chain import Chain
from peakturn.theory.long_run import OccupationTimes, long_run


@pytest.mark.parametrize("density", [0.02, 0.5])
def test_stays_solve_the_linear_system(density):
    rng = np.random.default_rng(1)
    rates = rng.random((70, 70)) * (rng.random((70, 70)) < density) * (1 - np.eye(70))
    exits, entering = rng.random((2, 70))
    expected = np.linalg.solve((np.diag(rates.sum(axis=1) + exits) - rates).T, entering)
    np.testing.assert_allclose(OccupationTimes(csr_array(rates), exits).after(entering), expected)


def test_the_balance_between_two_deep_wells_survives():
    """A birth and death chain, whose law is a product. Its barrier is 1e-40 high."""
    up = np.array([1e-8] * 5 + [1.0] * 5)
    down = np.array([1.0] * 5 + [1e-8] * 4 + [3e-8])
    chain = Chain(np.empty(0), csr_array(np.diag(up, 1) + np.diag(down, -1)), np.eye(11)[5])
    weights = np.cumprod([1, *(up / down)])
    np.testing.assert_allclose(long_run(chain).chance, weights / weights.sum(), rtol=1e-12)


def test_gamblers_ruin():
    rates = np.diag([0.0] + [1.0] * 9, 1) + np.diag([1.0] * 9 + [0.0], -1)
    ends = long_run(Chain(np.empty(0), csr_array(rates), np.eye(11)[3]))
    np.testing.assert_allclose(ends.chance[[0, 10]], [0.7, 0.3])
    # Given a win from k of n, a fair game lasts (n² − k²)/3 rounds; here two a unit of time.
    np.testing.assert_allclose(ends.time[[0, 10]], [(100 - 49) / 6, (100 - 9) / 6])
