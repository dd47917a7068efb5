import networkx as nx
import numpy as np
import pytest

import peakturn as pt
from tests.games.exact_law import law_after, p_value
from tests.games.sampling import column


def model(graph=None, **changes):
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return pt.Model(pt.load_scenario({}, changes), graph=graph)


def adopters(model):
    return set(model.households.query("adopter")["household"])


@pytest.mark.parametrize("dt", [5, 50])
def test_bass_adoption_matches_its_closed_form_whatever_the_step(dt):
    changes = {"adoption.kind": "bass", "population.households": 20_000, "game.omega": 0}
    share = column("adoption", changes | {"dt": dt, "steps": 200 // dt, "replicates": 20})
    decay = np.exp(-0.027 * dt * np.arange(share.shape[1]))
    error = share.std(axis=0, ddof=1) / np.sqrt(20)
    assert (np.abs(share.mean(axis=0) - (1 - decay) / (1 + 12.5 * decay)) <= 4.5 * error).all()


@pytest.mark.slow
def test_bass_on_a_graph_follows_the_share_among_neighbours():
    graph = nx.Graph([(0, 1), (0, 2), (0, 3), (2, 3)])
    graph.add_node(4)

    def next_states(state):
        for node in set(graph) - state:
            share = len(state.intersection(graph[node])) / max(graph.degree[node], 1)
            yield state | {node}, 0.3 + 2 * share

    changes = {"adoption.kind": "bass", "adoption.innovation": 0.3, "adoption.imitation": 2}
    changes |= {"steps": 1, "replicates": 500, "twin": False}
    records = pt.run(pt.load_scenario({}, changes), graph=graph, records=1).households
    final = records.query("step == 1").groupby("replicate")
    samples = [frozenset(rows["node"][rows["adopter"]]) for _, rows in final]
    assert p_value(law_after(1, frozenset(), next_states), samples) > 1e-4


def test_a_schedule_is_followed_and_the_latest_adopters_leave_first():
    run = model(adoption__kind="schedule", adoption__schedule=[[1, 0.1], [3, 0.5], [5, 0.1]])
    seen = []
    for _ in range(7):
        seen.append(adopters(run))
        run.step()
    assert [len(group) for group in seen] == [100, 100, 300, 500, 300, 100, 100]
    assert seen[2] == seen[4]
    assert seen[0] == seen[6]


def test_a_schedule_acts_between_the_steps_too():
    spike = {"adoption__kind": "schedule", "adoption__schedule": [[0, 0], [5, 1], [10, 0]]}
    run, calm = model(dt=10, **spike), model(dt=10)
    run.step()
    calm.step()
    assert run.latest["adoption"] == 0
    assert run.latest["cooperation"] > calm.latest["cooperation"] + 0.1


def test_a_schedule_from_a_file_is_the_same_as_inline(tmp_path):
    (path := tmp_path / "curve.csv").write_text("time,share\n0,0\n4,0.8\n")
    runs = [
        model(adoption__kind="schedule", adoption__schedule=s) for s in (path, [[0, 0], [4, 0.8]])
    ]
    for run in runs:
        run.step()
    assert adopters(runs[0]) == adopters(runs[1])
    assert len(adopters(runs[0])) == 200


@pytest.mark.parametrize("fee", [0.2, -0.2])
def test_with_nothing_else_at_stake_a_fee_moves_choice_along_a_logistic_curve(fee):
    changes = {"adoption.kind": "choice", "adoption.share": 0.5, "adoption.innovation": 0}
    changes |= {"adoption.fee": fee, "adoption.speed": 2, "game.strategies": ["PPP"]}
    share = column(
        "adoption", changes | {"steps": 5, "replicates": 20, "population.households": 4000}
    )
    error = share.std(axis=0, ddof=1) / np.sqrt(20)
    logistic = 1 / (1 + np.exp(2 * fee * np.arange(6)))
    assert (np.abs(share.mean(axis=0) - logistic) <= 4.5 * error).all()


@pytest.mark.parametrize(
    ("share", "seeding", "by_side"),
    [(0.3, "random", [150, 150]), (0.6, "one-side", [100, 500]), ([0, 1], "random", [0, 500])],
)
def test_who_adopts_on_each_side(share, seeding, by_side):
    households = model(adoption__share=share, adoption__seeding=seeding).households
    assert households.groupby("side")["adopter"].sum().tolist() == by_side


def test_hubs_adopt_before_anyone_with_fewer_neighbours():
    run = model(population__network="scale-free", adoption__share=0.1, adoption__seeding="hubs")
    degree = run.households["node"].map(run.graph.degree).groupby(run.households["adopter"])
    assert degree.min()[True] >= degree.max()[False]


def test_clustered_adopters_are_connected():
    run = model(population__network="lattice", adoption__share=0.1, adoption__seeding="clustered")
    assert nx.is_connected(run.graph.subgraph(adopters(run)))


def test_clustered_adopters_fill_whole_groups_on_dslm_days():
    changes = {"adoption.share": 0.1, "adoption.seeding": "clustered"}
    adopter = pt.Model(pt.load_scenario("street", changes)).households["adopter"]
    assert set(adopter.to_numpy().reshape(-1, 6).sum(axis=1)) == {0, 6}
