import nashpy
import numpy as np
import pytest

import peakturn
from peakturn.theory.rest_points import rest_points
from tests.theory.cases import papers_costs


def velocity(cost, shares):
    each = np.einsum("sij,sj->si", cost, shares[::-1])
    return shares * ((shares * each).sum(axis=1, keepdims=True) - each)


def by_support(cost):
    return {tuple(tuple(np.flatnonzero(s)) for s in p.shares): p for p in rest_points(cost)}


@pytest.mark.parametrize("seed", range(5))
def test_in_random_games_the_uninvadable_rest_points_are_nashpys_equilibria(seed):
    cost = np.random.default_rng(seed).random((2, 4, 4))
    ours = []
    for point in rest_points(cost):
        each = np.einsum("sij,sj->si", cost, point.shares[::-1])
        if np.allclose((point.shares * each).sum(axis=1), each.min(axis=1), atol=1e-10):
            ours.append(tuple(point.shares.ravel().round(8)))
    theirs = nashpy.Game(1 - cost[0], 1 - cost[1].T).vertex_enumeration()
    assert set(ours) == {tuple(np.hstack(pair).round(8)) for pair in theirs}


@pytest.mark.parametrize("seed", range(3))
def test_eigenvalues_are_those_of_a_numerical_jacobian(seed):
    cost = np.random.default_rng(seed).random((2, 3, 3))
    moves = np.kron(np.eye(2), [[1, 0, -1], [0, 1, -1]]).reshape(4, 2, 3) * 1e-6
    for point in rest_points(cost):
        slopes = [
            velocity(cost, point.shares + m) - velocity(cost, point.shares - m) for m in moves
        ]
        jacobian = np.array(slopes)[..., :2].reshape(4, 4) / 2e-6
        np.testing.assert_allclose(np.poly(point.eigenvalues), np.poly(jacobian), atol=1e-8)


@pytest.mark.parametrize("omega", [0, 100, 1e6])
def test_the_papers_game_has_nine_corners_one_mixed_saddle_and_one_continuum(omega):
    cost = papers_costs(0.5, 0.75, omega)
    points = by_support(np.array([cost, cost]))
    assert len(points) == 11
    assert {key for key, p in points.items() if p.stability == "stable"} == {
        ((1,), (2,)),
        ((2,), (1,)),
    }
    mixed, holding = points[(1, 2), (1, 2)], points[(0, 1), (0, 1)]
    assert (mixed.kind, mixed.stability) == ("mixed", "saddle")
    assert mixed.shares[0, 1:] @ cost[1, 1:] == pytest.approx(mixed.shares[0, 1:] @ cost[2, 1:])
    assert (holding.kind, holding.stability) == ("continuum", "attracting in part")


def test_impatient_households_find_no_way_out_of_holding():
    cost = papers_costs(0.5, 0.3)
    points = by_support(np.array([cost, cost]))
    assert points[(0, 1), (0, 1)].stability == "attracting"
    assert not any(point.stability == "stable" for point in points.values())


def test_at_delta_equal_to_p_turn_taking_is_part_of_a_continuum():
    cost = papers_costs(0.5, 0.5)
    points = by_support(np.array([cost, cost]))
    assert points[(1,), (2,)].stability == "neutral"
    assert points[(1,), (0, 1, 2)].kind == "continuum"


def test_matching_pennies_circles_its_mixed_point():
    cost = np.array([np.eye(2), 1 - np.eye(2)])
    centre = by_support(cost)[(0, 1), (0, 1)]
    assert centre.stability == "neutral"
    np.testing.assert_allclose(sorted(np.imag(centre.eigenvalues)), [-0.5, 0.5])


def test_every_corner_of_every_rest_point_of_the_eight_strategies_rests():
    summary = peakturn.game({"game": {"strategies": "all", "omega": 1e6}}).summary
    cost = np.array([summary["shaped_cost"]] * 2)
    points = [point for point in summary["rest_points"] if point["adopters"] == "everyone"]
    assert sum(point["kind"] == "pure" for point in points) == 64
    for point in points:
        for shares in ([x, y] for x in point["corners"][0] for y in point["corners"][1]):
            assert np.abs(velocity(cost, np.array(shares))).max() < 1e-7
