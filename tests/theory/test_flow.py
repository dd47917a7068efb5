"""The compiled equations and their solver, against plain ones and other libraries."""

import nashpy
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import approx_fprime

import peakturn
from peakturn.theory import flow as integration
from peakturn.theory.drift import replicator, sensitivity
from peakturn.theory.flow import flow, log_masses, log_sum
from peakturn.theory.outcomes import class_sizes, segment_shares
from peakturn.theory.rates import mass_drift
from peakturn.theory.rosenbrock import solve
from tests.theory.cases import (
    SEGMENTS,
    SETTINGS,
    SHARES,
    papers_costs,
    parameters,
    setting,
    trajectory,
)
from tests.theory.plain import plain_moves


@pytest.mark.parametrize("name", SETTINGS)
def test_the_compiled_flow_is_the_plain_rules_integrated_by_scipy(name):
    scenario = setting(name, {"adoption.seeding": "random"})
    slope, sizes = np.array([0.03, -0.02]) * ("schedule" in name), segment_shares(scenario)
    ode, moves = parameters(scenario, np.outer(slope, sizes)), plain_moves(scenario, slope)
    start = np.random.default_rng(1).dirichlet(np.ones(6), (2, len(sizes))) * sizes[:, None]
    start = start.reshape(2, -1, 2, 3)

    def plain(_, flat):
        mass, change = flat.reshape(start.shape), np.zeros(start.shape)
        for origin, target, rate in moves(mass):
            change[origin] -= mass[origin] * rate
            change[target] += mass[origin] * rate
        return change.ravel()

    np.testing.assert_allclose(mass_drift(ode, start).ravel(), plain(0, start), atol=1e-8)
    expected = solve_ivp(plain, (0, 2), start.ravel(), rtol=1e-8, atol=1e-9).y[:, -1]
    ours = np.exp(flow(ode, np.log(start)[None], np.array([2.0]), 1e-9))
    np.testing.assert_allclose(ours.ravel(), expected, atol=2e-6)


def test_many_equations_are_solved_alike_with_and_without_their_jacobian(monkeypatch):
    custom = {
        f"S{n}": row for n, row in enumerate(np.random.default_rng(1).random((17, 5)).tolist())
    }
    changes = {
        "game.custom": custom,
        "game.strategies": list(custom),
        "population.initial": "equal",
    }
    scenario = setting("segments, mistakes", changes | {"learning.mutation": 0.01})
    start = log_masses(np.full((2, 17), 1 / 17), class_sizes(scenario, (0.2, 0.7)))[None]
    ends = []
    for limit in ("_MOST_IMPLICIT", 0), ("_ALWAYS_IMPLICIT", 200):
        monkeypatch.setattr(integration, *limit)
        ends.append(np.exp(flow(parameters(scenario), start, np.array([1.0, 4.0]), 1e-8)))
    assert np.abs(ends[0] - np.exp(start)).max() > 0.01
    np.testing.assert_allclose(*ends, atol=1e-7)


@pytest.mark.parametrize("adopters", [[0, 0], [0, 1], [1, 1]])
def test_the_replicator_agrees_with_nashpy(adopters):
    scenario = trajectory({"game.omega": 3, "adoption.share": adopters})
    first, second = (10 - papers_costs(0.5, 0.75, 3 * flag) for flag in adopters)
    ours = peakturn.limit(scenario, band=False).metrics
    x0, y0 = np.array(scenario.population.initial)
    theirs = nashpy.Game(first, second.T).asymmetric_replicator_dynamics(x0, y0, ours["time"])
    np.testing.assert_allclose(ours[SHARES], np.hstack(theirs), atol=1e-5)


def test_sides_that_start_alike_follow_egttools_single_population():
    replicator_equation = pytest.importorskip("egttools.analytical").replicator_equation
    start = [0.2, 0.3, 0.5]
    ours = peakturn.limit(trajectory({"population.initial": [start, start]}), band=False).metrics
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
    pooled = parameters(trajectory(changes | {"learning.peers": peers}))._replace(
        is_proportional=False
    )
    start = log_masses(np.array(paper.population.initial), class_sizes(paper, (0, 1)))[None]
    durations = np.full(100, 100.0)
    expected, found = (flow(ode, start, durations, 1e-10)[0] for ode in (parameters(paper), pooled))
    played = expected[:, (0, 1), 0, (0, 1)]
    assert ((np.minimum.accumulate(played) < -750) & (played > -1)).any()
    np.testing.assert_allclose(np.exp(found), np.exp(expected), atol=1e-3)


@pytest.mark.parametrize("share", [0.8, 1])
def test_an_empty_class_stays_empty_and_changes_nothing(share):
    """Strategies die out far faster among adopters than they would in that class."""
    changes = {"game.omega": 100, "adoption": {"share": share, "seeding": "segments"}}
    scenario = trajectory(changes | {"population.segments": SEGMENTS})
    mirrored = parameters(trajectory(changes | {"population.segments": SEGMENTS[::-1]}))
    starts = np.random.default_rng(1).dirichlet(np.ones(3), (5, 2))
    start, durations = log_masses(starts, class_sizes(scenario, share)), np.array([20.0, 5000.0])
    found = flow(parameters(scenario), start, durations, 1e-8)
    assert (found[:, :, :, 0, 0] == -np.inf).all()
    expected = flow(mirrored, start[:, :, ::-1], durations, 1e-8)[:, :, :, ::-1]
    np.testing.assert_allclose(log_sum(found, -2, -3), log_sum(expected, -2, -3), 1e-3, 1e-4)


def test_a_solver_that_gives_up_says_so(monkeypatch):
    for limit in ("_ONE_OFF_CALLS", "_PATIENCE_SECONDS", "_USUAL_STEPS", "_PIECE_SECONDS"):
        monkeypatch.setattr(integration, limit, 0)
    with pytest.raises(peakturn.InputError, match="too abruptly"):
        peakturn.limit(trajectory({"dt": 40, "steps": 1}))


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


def test_where_the_solver_pauses_for_signals_changes_nothing(monkeypatch):
    ode, calls = parameters(setting("bass")), []
    start = np.log(np.random.default_rng(1).dirichlet(np.ones(6), (4, 2))).reshape(4, 2, 1, 2, 3)
    unbroken = flow(ode, start, np.array([1.0, 5.0]), 1e-8)
    monkeypatch.setattr(integration, "_PIECE_SECONDS", 0)
    monkeypatch.setattr(integration, "solve", lambda *given: calls.append(1) or solve(*given))
    np.testing.assert_array_equal(flow(ode, start, np.array([1.0, 5.0]), 1e-8), unbroken)
    assert len(calls) > 100
