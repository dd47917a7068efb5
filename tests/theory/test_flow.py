"""The compiled equations and their solver, against plain ones and other libraries."""

import nashpy
import numpy as np
import pytest
from egttools.analytical import replicator_equation
from scipy.integrate import solve_ivp
from scipy.optimize import approx_fprime

import peakturn
from peakturn.theory import flow as flow_module
from peakturn.theory.flow import flow, log_masses
from peakturn.theory.rates import mass_drift
from peakturn.theory.replicator import replicator, sensitivity
from tests.theory.cases import SETTINGS, SHARES, field, papers_costs, setting, trajectory


@pytest.mark.parametrize("name", SETTINGS)
def test_the_compiled_flow_is_the_plain_rates_integrated_by_scipy(name):
    driven = field(setting(name), (0.03, -0.02) if "schedule" in name else (0.0, 0.0))
    start = np.random.default_rng(1).dirichlet(np.ones(6), 2).reshape(2, 2, 3)
    plain = solve_ivp(
        lambda _, mass: mass_drift(driven, mass.reshape(2, 2, 3)).ravel(),
        (0, 3),
        start.ravel(),
        rtol=1e-9,
        atol=1e-11,
    )
    ours = np.exp(flow(driven, np.log(start)[None], np.array([3.0]), 1e-9))
    np.testing.assert_allclose(ours.ravel(), plain.y[:, -1], atol=1e-6)


@pytest.mark.parametrize("adopters", [[0, 0], [0, 1], [1, 1]])
def test_the_replicator_agrees_with_nashpy(adopters):
    scenario = trajectory({"game.omega": 3, "adoption.share": adopters})
    first, second = (10 - papers_costs(0.5, 0.75, 3 * flag) for flag in adopters)
    ours = peakturn.limit(scenario).metrics
    x0, y0 = np.array(scenario.population.initial)
    theirs = nashpy.Game(first, second.T).asymmetric_replicator_dynamics(x0, y0, ours["time"])
    np.testing.assert_allclose(ours[SHARES], np.hstack(theirs), atol=1e-5)


def test_sides_that_start_alike_follow_egttools_single_population():
    start = [0.2, 0.3, 0.5]
    ours = peakturn.limit(trajectory({"population.initial": [start, start]})).metrics
    payoff = -papers_costs(0.5, 0.75)
    theirs = solve_ivp(
        lambda _, x: replicator_equation(x / x.sum(), payoff),
        (0, 40),
        start,
        t_eval=ours["time"],
        rtol=1e-10,
        atol=1e-12,
    )
    np.testing.assert_allclose(ours[SHARES], np.tile(theirs.y.T, 2), atol=1e-7)


@pytest.mark.parametrize("peers", ["side", "own-type"])
def test_the_rules_follow_the_papers_replicator_even_through_underflow(peers):
    """At δ = 0.3 a share sinks below the smallest float, and comes back."""
    changes = {"game.delta": 0.3, "game.omega": 100, "adoption.share": [0, 1]}
    paper = trajectory(changes)
    rules = trajectory(changes | {"learning.peers": peers, "adoption.kind": "bass"})
    still = field(rules)._replace(spread=field(paper).spread)
    assert still.form != field(paper).form
    start = log_masses(np.array(paper.population.initial), np.array([0.0, 1.0]))[None]
    durations = np.full(100, 100.0)
    expected, found = (flow(f, start, durations, 1e-10)[0] for f in (field(paper), still))
    played = expected[:, (0, 1), (0, 1)]
    assert ((np.minimum.accumulate(played) < -750) & (played > -1)).any()
    np.testing.assert_allclose(np.exp(found), np.exp(expected), atol=1e-3)


def test_a_solver_that_gives_up_says_so(monkeypatch):
    monkeypatch.setattr(flow_module, "_PATIENCE", 2)
    with pytest.raises(peakturn.InputError, match="too abruptly"):
        peakturn.limit(trajectory())


@pytest.mark.parametrize("sides", [1, 2])
def test_the_replicators_jacobian_is_its_finite_difference(sides):
    rng = np.random.default_rng(sides)
    payoff, logs = rng.normal(size=(2, 4, 4)), rng.normal(size=(sides, 1, 4))

    def at(point):
        growth, shares = np.empty((2, *logs.shape))
        replicator(payoff, point.reshape(logs.shape), growth, shares)
        return growth, shares

    every = range(logs.size)
    exact = [[sensitivity(payoff, *at(logs), of, to) for to in every] for of in every]
    rough = approx_fprime(logs.ravel(), lambda point: at(point)[0].ravel())
    np.testing.assert_allclose(exact, rough, atol=1e-6)
