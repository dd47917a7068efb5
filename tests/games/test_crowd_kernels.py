"""The kernels sample crowds exactly."""

from functools import cache
from itertools import product

import numpy as np
import pytest

import peakturn as pt
from peakturn.games.kernels import mixed_expected
from peakturn.model import start_simulation
from tests.games.plain_crowds import plain_crowd
from tests.games.plain_episodes import five_chances
from tests.games.test_kernels import BASE, CHOICE, SEGMENTS, fit, small_graph
from tests.population.examples import ALL_THREE

CROWD = BASE | {"game.group_size": 4, "game.capacity": 0.7, "game.noise": 0.1, "dt": 1.5}
COMMITTED = {"device.kind": "committed", "device.plays": ["PPA", "AAP"]}
FOUR = ((0, 0), (2, 1), (1, 1), (1, 0))
EIGHT = (*FOUR, (1, 0), (2, 0), (1, 1), (2, 0))


def in_group(game, names, segment):
    """How the first of these fares."""
    homes = tuple(five_chances(name, {}) for name in (names[0], *sorted(names[1:])))
    both = plain_crowd(homes, segment.p, segment.delta, game.capacity, game.noise)
    return np.transpose(both)[0]


def among(game, rests):
    """Each household's mean over the rests of its possible groups."""

    @cache
    def faring(played, segment):
        means = [
            np.mean([in_group(game, [played[j] for j in (i, *rest)], segment) for rest in each], 0)
            for i, each in enumerate(rests)
        ]
        return np.transpose(means).tolist()

    return faring


def drawn_from_the_mixes(households):
    sides = range(0, households, 2), range(1, households, 2)
    return [list(product(sides[i % 2], *[sides[1 - i % 2]] * 2)) for i in range(households)]


def in_real_groups(roster):
    group_of = {i: group for group in np.reshape(roster, (-1, 4)).tolist() for i in group}
    return [[[j for j in group_of[i] if j != i]] for i in range(len(roster))]


@pytest.mark.slow
@pytest.mark.parametrize("payoffs", ["expected", "played"])
@pytest.mark.parametrize(
    ("start", "setting", "scripts"),
    [
        (EIGHT, {}, None),
        (FOUR, COMMITTED | CHOICE | {"population.segments": SEGMENTS}, None),
        (FOUR, ALL_THREE | {"dt": 3}, None),
        (FOUR, CHOICE, {0: "APA", 1: "PPP"}),
    ],
    ids=["bonus", "committed", "plug-ins", "scripted"],
)
def test_a_tiny_population_of_crowds_follows_the_exact_law(start, setting, scripts, payoffs):
    count = len(start)
    changes = {"population.households": count, "learning.payoffs": payoffs}
    simulation = start_simulation(pt.load_scenario({}, CROWD | setting | changes))
    roster = simulation._draw_opponents()
    rests = drawn_from_the_mixes(count) if roster is None else in_real_groups(roster)
    faring = among(simulation.scenario.game, rests)
    assert fit(simulation, start, [range(count)] * count, faring, None, scripts) > 1e-4


@pytest.mark.slow
def test_a_crowd_on_a_network_follows_the_exact_law():
    scenario = pt.load_scenario({}, CROWD | {"population.households": 4, "learning.mutation": 0.2})
    graph = small_graph().subgraph(range(4))
    simulation = start_simulation(scenario, graph=graph)
    nodes = list(simulation.network.nodes)
    near = [[nodes.index(other) for other in graph[node]] for node in nodes]
    assert fit(simulation, FOUR, near, among(scenario.game, in_real_groups(range(4)))) > 1e-4


def test_expected_payoffs_are_refused_for_crowds_on_a_network():
    changes = {"population.network": "small-world", "learning.payoffs": "expected"}
    with pytest.raises(pt.InputError, match=r"learning\.payoffs: .*group of neighbours"):
        pt.Model(pt.load_scenario("crowd", changes))


def test_real_groups_are_half_of_each_side_and_are_drawn_anew_each_step():
    simulation = start_simulation(pt.load_scenario("crowd", {"learning.payoffs": "played"}))
    first = simulation._draw_opponents()
    assert sorted(first) == list(range(1000))
    assert set(simulation.households.side[first].reshape(-1, 20).sum(axis=1)) == {10}
    simulation.steps += 1
    assert set(simulation._draw_opponents()[:20]) != set(first[:20])


@pytest.mark.parametrize("payoffs", ["expected", "played"])
def test_a_strategy_set_from_python_moves_the_costs_of_its_crowd(payoffs):
    changes = {"learning.payoffs": payoffs, "population.households": 40, "game.noise": 0.2}
    model = pt.Model(pt.load_scenario("crowd", changes))
    before = model.households["cost"]
    for household in list(model.agents)[:9]:
        household.strategy = "APA"
    kept = model.households["cost"]
    model._simulation.changed()
    assert kept.tolist() == pytest.approx(model.households["cost"].tolist())
    assert (kept != before)[9:].all()


@pytest.mark.slow
def test_a_crowds_brackets_hold_wherever_cells_drift_within_their_limits():
    simulation = start_simulation(pt.load_scenario({}, CROWD | {"game.group_size": 10}))
    classes, costs = simulation._classes(2), simulation._payoffs.costs[2]
    work = mixed_expected.make_workspace(classes, simulation.households)
    size, rng = work.members.size, np.random.default_rng(1)

    def brackets(looseness):
        count = mixed_expected._bracket(work, classes, costs, looseness)
        ends = zip(work.lower[:count], np.diff(work.edge[: count + 1]), strict=True)
        return dict(zip(map(tuple, work.channels[:count].tolist()), ends, strict=True))

    for _ in range(100):
        size[:] = rng.integers(30_000, size=len(size))
        wide, (least, most) = brackets(-2), work.limits.T.copy()
        for side in np.arange(len(size)).reshape(2, -1):
            for giver, taker in rng.permutation(side).reshape(-1, 2):
                moved = min(size[giver] - least[giver], most[taker] - size[taker])
                size[[giver, taker]] += -moved, moved
        true = brackets(-20)
        assert true.keys() <= wide.keys()
        for channel, (low, high) in wide.items():
            assert low - 1e-6 <= true.get(channel, (0, 0))[0] <= high + 1e-6
