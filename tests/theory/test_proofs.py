"""The algebra, done by SymPy."""

import numpy as np
import pytest
import sympy as sp

import peakturn
from peakturn import built_in
from tests.theory.cases import papers_costs


def simplex(letter):
    first, second = sp.symbols(f"{letter}1 {letter}2")
    return sp.Matrix([first, second, 1 - first - second])


def papers_equation(payoff, own, other):
    return [own[i] * ((payoff * other)[i] - (own.T * payoff * other)[0]) for i in range(3)]


def test_the_drift_of_proportional_imitation_is_the_papers_equation(monkeypatch):
    # The rule itself runs on symbols, given a max that can.
    monkeypatch.setattr(built_in, "max", lambda a, b: sp.Max(a, sp.Rational(b)), raising=False)
    gain = sp.Symbol("gain", real=True)
    rate = sp.Lambda(gain, built_in.proportional(gain))
    net = sp.Lambda(gain, sp.simplify((rate(gain) - rate(-gain)).rewrite(sp.Piecewise)))

    x, y, payoff = simplex("x"), simplex("y"), sp.Matrix(3, 3, sp.symbols("a:9"))
    cost = -payoff * y
    drift = [sum(x[i] * x[j] * net(cost[j] - cost[i]) for j in range(3)) for i in range(3)]
    for ours, theirs in zip(drift, papers_equation(payoff, x, y), strict=True):
        assert sp.expand(ours - theirs) == 0


@pytest.mark.parametrize("corner", [(0, 0, 0, 1), (0, 1, 0, 0)])
def test_the_papers_eigenvalues_follow_from_its_matrix_and_are_those_reported(corner):
    p, delta = sp.symbols("p delta", positive=True)
    x, y, payoff = simplex("x"), simplex("y"), -sp.Matrix(papers_costs(p, delta))
    flow = sp.Matrix(papers_equation(payoff, x, y)[:2] + papers_equation(payoff, y, x)[:2])
    free = [*x[:2], *y[:2]]
    jacobian = flow.jacobian(free).subs(dict(zip(free, corner, strict=True)))
    slow = (p - delta) / (1 + delta)
    printed = [(-2 - p - delta) / (1 + delta), slow, slow, slow * delta]
    s = sp.Symbol("s")
    polynomial = (s * sp.eye(4) - jacobian.applyfunc(sp.factor)).det(method="berkowitz")
    assert sp.cancel(polynomial - sp.prod(s - value for value in printed)) == 0

    points = peakturn.game({"game": {"p": 0.4, "delta": 0.7}}).summary["rest_points"]
    names = [["APA"], ["PPA"]][:: 1 if corner[3] else -1]
    reported = next(point for point in points if point["strategies"] == names)
    expected = sorted(float(value.subs({p: 0.4, delta: 0.7})) for value in printed)
    np.testing.assert_allclose(sorted(real for real, _ in reported["eigenvalues"]), expected)
