"""Each kernel samples exactly the process that the manual defines."""

from functools import cache

import networkx as nx
import numpy as np
import pytest

import peakturn as pt
from peakturn.games import build_game
from peakturn.games.kernels import mixed_expected
from peakturn.model import start_simulation
from peakturn.population.state import COOPERATION, LOSS
from peakturn.scenario.derived import segments
from tests.games.exact_law import law_after, moves, p_value
from tests.games.plain_episodes import five_chances, plain_episode
from tests.population.examples import ALL_THREE

RUNS = 2000
START = ((0, 1), (1, 0), (1, 1), (2, 1), (2, 0), (1, 1))
BASE = {"dt": 0.8, "twin": False, "game.omega": 12, "game.delta": 0.6, "learning.rematch": False}
CHOICE = {"adoption.kind": "choice", "adoption.innovation": 0.3, "adoption.fee": 0.4}
LEAD = {"game.custom.LEAD": [1, 0.2, 1, 0, 0], "game.mistakes": 0.1}
COMMITTED = LEAD | {"device.kind": "committed", "device.plays": ["PPA", "LEAD"]}
SEGMENTS = [
    {"name": "a", "share": 0.5, "p": 0.1, "delta": 0.9},
    {"name": "b", "share": 0.5, "p": 1.2},
]
UNUSED = {f"S{n}": np.random.default_rng(n).random(5) for n in range(61)}
SETTINGS = {
    "proportional": {},
    "mutation": {"learning.mutation": 0.3},
    "own-type": {"learning.peers": "own-type", "dt": 2},
    "fermi": {"learning.rule": "fermi", "learning.beta": 0.7},
    "choice": CHOICE,
    "fractional": LEAD | {"game.strategies": ["LEAD", "PPA", "APA"], "game.mistakes": 0.05},
    "plug-ins": ALL_THREE | {"game.mistakes": 0.1, "dt": 3},
    "segments": {"population.segments": SEGMENTS, "game.mistakes": 0.05},
    "committed": COMMITTED | CHOICE | {"population.segments": SEGMENTS, "learning.mutation": 0.3},
    "committed own-type": COMMITTED
    | {"adoption.kind": "fad", "learning.peers": "own-type", "dt": 4},
    # So many strategies make the brackets wide and the bins coarse: most candidates are thinned.
    "thinned": {"game.custom": UNUSED, "game.strategies": ["PPP", "PPA", "APA", *UNUSED][:20]},
}


def small_graph():
    """Odd nodes are side 2. Node 5 has nobody to copy."""
    graph = nx.empty_graph(6)
    graph.add_edges_from([(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3), (2, 4), (4, 5), (2, 5)])
    nx.set_node_attributes(graph, {node: 1 + node % 2 for node in graph}, "side")
    return graph


def sample(simulation, start):
    households = simulation.households
    for _ in range(RUNS):
        households.strategy[:], households.adopter[:] = np.transpose(start)
        simulation.set_adopter(0, start[0][1])
        forget_play(simulation)
        simulation.step()
        yield tuple(zip(households.strategy.tolist(), households.adopter.tolist(), strict=True))


def forget_play(simulation):
    """As ``changed`` does, but keeping the day's tables, which take longer than a step."""
    today = dict(simulation._today)
    simulation.changed()
    simulation._today.update(today)


def against(game, opponents):
    def episode(own, other, segment):
        pair = (five_chances(name, game.custom) for name in (own, other))
        return plain_episode(*pair, segment.p, segment.delta, game.mistakes)

    @cache
    def faring(played, segment):
        each = zip(played, opponents, strict=True)
        means = [np.mean([episode(own, played[j], segment) for j in js], 0) for own, js in each]
        return np.transpose(means).tolist()

    return faring


def fit(simulation, start, near, faring, scenario=None, scripts=None):
    for household, name in (scripts or {}).items():
        simulation.set_plays(household, simulation.strategies.index(name))
    scenario = scenario or simulation.scenario
    fee = np.resize(scenario.adoption.fee * simulation.game.loss_per_cost, len(start)).tolist()
    segment = [segments(scenario)[g] for g in simulation.households.segment]
    law = law_after(
        scenario.dt, start, lambda s: moves(scenario, s, segment, near, faring, fee, scripts)
    )
    return p_value(law, list(sample(simulation, start)))


SCRIPTS = {0: "APA", 1: "PPP"}  # In each start, one of the two is an adopter.
WITH_SCRIPTS = ("mutation", "own-type", "choice", "segments", "committed", "committed own-type")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setting", "scripts"),
    [pytest.param(name, None, id=name) for name in SETTINGS]
    + [pytest.param(name, SCRIPTS, id=f"scripted {name}") for name in WITH_SCRIPTS],
)
@pytest.mark.parametrize("payoffs", ["expected", "played"])
@pytest.mark.parametrize("network", [False, True], ids=["well-mixed", "graph"])
def test_a_tiny_population_follows_the_exact_law(network, payoffs, setting, scripts):
    start = START[1:5] if "adoption.kind" in SETTINGS[setting] else START
    everyone = range(len(start))
    changes = {"population.households": len(start), "learning.payoffs": payoffs}
    changes |= {"learning.mutation": 0.1} if scripts else {}  # which a script must withstand too
    scenario = pt.load_scenario({}, BASE | SETTINGS[setting] | changes)
    graph = small_graph().subgraph(everyone) if network else None
    simulation = start_simulation(scenario, graph=graph)
    near = [list(graph[i]) if network else everyone for i in everyone]
    seen = near if payoffs == "played" else [everyone] * len(start)
    opponents = [[j for j in seen[i] if j % 2 != i % 2] for i in everyone]
    if payoffs == "played" and not network:
        opponents = simulation._draw_opponents()[:, None].tolist()
    assert fit(simulation, start, near, against(scenario.game, opponents), None, scripts) > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("network", [False, True], ids=["well-mixed", "graph"])
@pytest.mark.parametrize(
    "setting",
    [
        {},
        CHOICE | {"adoption.fee": 60},
        ALL_THREE | {"dt": 2},
        {
            "device.kind": "committed",
            "device.plays": ["APA", "AAA"],
            "adoption.kind": "fad",
            "dt": 3,
        },
    ],
    ids=["fixed", "choice", "plug-ins", "committed"],
)
@pytest.mark.parametrize("scripts", [None, {1: "PPA", 2: "APA"}], ids=["", "scripted"])
def test_groups_of_different_homes_follow_the_exact_law(network, setting, scripts):
    home = {"kw": 5, "duration": 10, "earliest": 0, "preferred": 2, "latest": 14}
    homes = [[home | {"inconvenience": 28}], [home | {"kw": 4, "inconvenience": 24}]]
    changes = {"game.kind": "dslm", "population.households": 4, "market.homes": homes, "dt": 0.4}
    scenario = pt.load_scenario({}, BASE | changes | {"learning.mutation": 0.1} | setting)
    graph = small_graph().subgraph(range(4)) if network else None
    simulation = start_simulation(scenario, graph=graph)
    near = [list(graph[i]) if network else range(4) for i in range(4)]

    @cache
    def faring(played, _):
        strategy = np.array([simulation.strategies.index(name) for name in played])
        return simulation.game.group_outcomes(0, strategy).T[[LOSS, COOPERATION]].tolist()

    assert fit(simulation, ((1, 0), (2, 1), (0, 1), (1, 1)), near, faring, None, scripts) > 1e-4


def test_the_law_test_notices_a_bonus_that_is_half_as_large():
    scenario = pt.load_scenario({}, BASE | {"population.households": 6})
    simulation = start_simulation(pt.load_scenario(scenario, {"game.omega": 6}))
    faring = against(scenario.game, [range(1 - i % 2, 6, 2) for i in range(6)])
    assert fit(simulation, START, [range(6)] * 6, faring, scenario) < 1e-4


@pytest.mark.parametrize(("faster", "fits"), [(1, True), (1.03, False)])
def test_a_population_large_enough_for_thinning_follows_the_exact_law(faster, fits):
    """Side 2 never changes, so side 1 is a pure birth chain. Without thinning it is 3% faster."""
    half, time = 2000, 0.5
    changes = {"game.strategies": ["PPP", "APA"], "population.initial": [[0.5, 0.5], [0, 1]]}
    scenario = pt.load_scenario({}, changes | {"population.households": 2 * half, "dt": time})
    holding, mirroring = (five_chances(name, {}) for name in ("PPP", "APA"))
    gain = (
        plain_episode(mirroring, mirroring, 0.5, 0.51, 0)[0]
        - plain_episode(holding, mirroring, 0.5, 0.51, 0)[0]
    )
    law = law_after(time, half // 2, lambda n: [(n + 1, faster * gain * n * (half - n) / half)])
    models = (start_simulation(scenario, replicate) for replicate in range(300))
    holders = [model.step() or int(model.census().heads[0, 0, 0, 0]) for model in models]
    mean = sum(n * chance for n, chance in law.items())
    variance = sum((n - mean) ** 2 * chance for n, chance in law.items())
    assert (abs(np.mean(holders) - mean) < 4 * np.sqrt(variance / 300)) == fits


@pytest.mark.parametrize("looseness", [0, 3])
@pytest.mark.parametrize("setting", ["mutation", "own-type", "fermi", "segments"])
def test_the_brackets_hold_wherever_cells_drift_within_their_limits(setting, looseness):
    simulation = start_simulation(pt.load_scenario({}, BASE | SETTINGS[setting]))
    classes, felt = simulation._classes(2), simulation._payoffs.felt[2]
    work, rng = (
        mixed_expected.make_workspace(classes, simulation.households),
        np.random.default_rng(1),
    )
    size = work.members.size

    def brackets(looseness):
        count = mixed_expected._bracket(work, classes, felt, looseness)
        ends = zip(work.lower[:count], np.diff(work.edge[: count + 1]), strict=True)
        return dict(zip(map(tuple, work.channels[:count].tolist()), ends, strict=True))

    for _ in range(100):
        size[:] = rng.integers(3000, size=len(size)) * (rng.random(len(size)) < 0.8)
        wide, (least, most) = brackets(looseness), work.limits.T.copy()
        for side in np.arange(len(size)).reshape(2, -1):
            for giver, taker in rng.permutation(side).reshape(-1, 2):
                moved = min(size[giver] - least[giver], most[taker] - size[taker])
                size[[giver, taker]] += -moved, moved
        true = brackets(-20)
        assert true.keys() <= wide.keys()
        for channel, (low, high) in wide.items():
            assert low - 1e-6 <= true.get(channel, (0, 0))[0] <= high + 1e-6


@pytest.mark.parametrize("network", ["well-mixed", "lattice"])
def test_a_large_groups_running_sums_give_what_playing_it_anew_does(network):
    changes = {"game.group_size": 48, "population.households": 96, "population.network": network}
    changes |= {"learning.mutation": 1, "adoption.share": 0.5, "game.strategies": "all"}
    scenario = pt.load_scenario("street", changes | {"population.initial": "equal"})
    model, cooperative = pt.Model(scenario), 0
    for household in np.random.default_rng(1).integers(96, size=300):
        model.agents[household].strategy = ("PPA", "APA", "PPP")[
            household % 2 if household > 6 else 2
        ]
        anew = build_game(scenario).group_outcomes(0, model._simulation.households.played)
        assert model._simulation.outcomes()[:, :6] == pytest.approx(anew[:, :6])
        cooperative += anew[:, COOPERATION].sum()
    assert cooperative
    model.step()
    kept = model._simulation._matching(False, 2)
    assert kept.felt[:, 0] == pytest.approx(model._simulation.outcomes()[:, LOSS])


@pytest.mark.parametrize(
    "changes", [{}, {"learning.payoffs": "played"}, {"population.network": "lattice"}]
)
def test_64_strategies_and_a_device_of_its_own_can_be_in_play(changes):
    many = {"game.custom": UNUSED, "game.strategies": ["PPP", "PPA", "APA", *UNUSED], "steps": 5}
    many |= {"device.kind": "committed", "device.plays": "AAP", "adoption.share": 0.2}
    metrics = pt.run(pt.load_scenario({}, many | changes)).metrics
    assert metrics.filter(like="share_2_").sum(axis=1).tolist() == pytest.approx([1] * 6)
    assert metrics["share_2_AAP"].tolist() == pytest.approx([0.2] * 6)
    assert metrics["share_2_S60"][0] > 0
    assert metrics["cost_non_adopters"][5] < metrics["cost_non_adopters"][0]


def test_switching_back_and_forth_without_end_is_refused():
    changes = {"game.omega": 1e9, "population.network": "lattice", "adoption.share": 0.3}
    with pytest.raises(pt.InputError, match=r"game\.omega: households keep switching"):
        pt.run(pt.load_scenario("gradual-adoption", changes))


def test_a_million_households_follow_the_reference_trajectory_in_big_steps(reference):
    case = reference["trajectory"]
    changes = {"game.delta": case["delta"], "population.initial": case["initial"]}
    changes |= {"population.households": 1_000_000, "dt": 5, "steps": 8}
    metrics = pt.run(pt.load_scenario({}, changes)).metrics.set_index("time")
    gap = metrics.loc[case["time"]].filter(like="share_") - np.reshape(case["shares"], (3, 6))
    typical = case["rms_gap_by_households"]["200000"] / np.sqrt(5)
    assert np.sqrt(np.mean(gap.to_numpy() ** 2)) < 4 * typical


@pytest.mark.parametrize("peers", ["side", "own-type"])
def test_gradual_adoption_matches_the_reference(reference, peers):
    changes = {"population.households": 100_000, "learning.peers": peers, "steps": 200}
    metrics = pt.run(pt.load_scenario("gradual-adoption", changes)).metrics.set_index("time")
    case = reference["gradual_adoption"]
    for row in case[peers]:
        found = metrics.loc[row["time"]]
        for name in row.keys() - {"time"}:
            assert found[name] == pytest.approx(row[name], abs=0.02), (row["time"], name)
        twin_cost = found["entry_gain"] + found["cost_adopters"]
        assert twin_cost == pytest.approx(case["cost_with_nobody_adopting"], abs=0.02)


@pytest.mark.parametrize(
    "changes",
    [{}, {"learning.payoffs": "played"}, {"population.network": "lattice"}],
    ids=["expected", "played", "lattice"],
)
def test_an_enormous_bonus_still_finishes_with_finite_metrics(changes):
    scenario = pt.load_scenario("full-adoption", changes | {"game.omega": 1e9, "steps": 30})
    last = pt.run(scenario).metrics.iloc[-1]
    assert last["cooperation"] > 0.3
    assert 0.7 < last["cost"] < 1.5
