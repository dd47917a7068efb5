"""The limit of crowds."""

import json
from itertools import product

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import peakturn as pt
from peakturn.games import build_game
from peakturn.theory.entry import follow_twin, limit_metrics
from peakturn.theory.trajectory import follow
from tests.games.plain_crowds import plain_crowd
from tests.games.plain_episodes import five_chances


def metrics_of(scenario):
    game = build_game(scenario)
    return limit_metrics(scenario, follow(scenario, game), follow_twin(scenario, game))


@pytest.mark.parametrize("case", range(3))
def test_curves_match_the_reference(shared, case):
    case = json.loads((shared / "crowds.json").read_text())["curves"][case]
    changes = {f"game.{key}": case.pop(key) for key in ("group_size", "capacity", "noise")}
    if plays := case.pop("plays"):
        changes["device"] = {"kind": "committed", "plays": plays}
    found, times = metrics_of(pt.load_scenario("gradual-adoption", changes)), case.pop("times")
    for name, values in case.items():
        assert found[name][times] == pytest.approx(values, abs=1e-5), name


@pytest.mark.parametrize("second", [[0.2, 0.3, 0.5], [0.2, 0.6, 0.2]], ids=["apart", "alike"])
def test_the_limit_is_the_replicator_equation_with_payoffs_over_all_groups(second):
    names, start = ["PPP", "PPA", "APA"], [[0.2, 0.6, 0.2], second]
    cost = np.empty((3,) * 4)
    for group in product(range(3), repeat=4):
        homes = tuple(five_chances(names[k], {}) for k in group)
        cost[group] = plain_crowd(homes, 0.3, 0.75, 0.6, 0.1)[0][0]

    def replicator(_, shares):
        x, y = shares.reshape(2, 3)
        costs = cost @ y @ y @ x, cost @ x @ x @ y
        return np.ravel([mix * (mix @ c - c) for mix, c in zip((x, y), costs, strict=True)])

    solved = solve_ivp(replicator, (0, 20), np.ravel(start), rtol=1e-10, atol=1e-12).y[:, -1]
    game = {"group_size": 4, "capacity": 0.6, "noise": 0.1, "p": 0.3, "delta": 0.75}
    found = metrics_of(
        pt.load_scenario({"steps": 20, "game": game, "population": {"initial": start}})
    )
    shares = [found[f"share_{side}_{name}"][-1] for side in (1, 2) for name in names]
    assert shares == pytest.approx(solved, abs=1e-7)


def test_a_crowd_of_two_has_the_limit_of_pairs():
    pair, crowd = (
        metrics_of(pt.load_scenario("gradual-adoption", {"game.capacity": capacity}))
        for capacity in (0.5, 0.7)
    )
    for name, column in pair.items():
        assert crowd[name] == pytest.approx(column, abs=1e-8, nan_ok=True), name


def test_like_segments_change_nothing():
    halves = [{"name": name, "share": 0.5} for name in "ab"]
    whole, parted = (
        metrics_of(pt.load_scenario("crowd", {"game.group_size": 6, "population.segments": parts}))
        for parts in ([], halves)
    )
    for name, column in whole.items():
        assert parted[name] == pytest.approx(column, abs=1e-6, nan_ok=True), name
