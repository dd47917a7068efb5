import networkx as nx
import numpy as np
import pytest

import peakturn as pt
from tests.games.sampling import column, standard_errors_apart

SHORT = {"steps": 3, "adoption.share": 0.3}


def test_the_lattice_wraps_with_four_neighbours_on_each_side():
    changes = {"population.network": "lattice", "population.households": 24}
    graph = pt.Model(pt.load_scenario({}, changes)).graph
    torus = nx.strong_product(nx.cycle_graph(4), nx.cycle_graph(6))
    assert nx.utils.edges_equal(
        graph.edges, [(6 * a + b, 6 * c + d) for (a, b), (c, d) in torus.edges]
    )
    side = graph.nodes(data="side")
    assert {sum(side[other] == side[node] for other in graph[node]) for node in graph} == {4}


def test_a_lattice_that_cannot_wrap_names_sizes_that_can():
    changes = {"population.network": "lattice", "population.households": 1002}
    with pytest.raises(pt.InputError, match=r"population\.households.*use 1000 or 1008"):
        pt.Model(pt.load_scenario({}, changes))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["gradual-adoption", "street"])
@pytest.mark.parametrize("network", ["lattice", "small-world", "scale-free", "random"])
def test_every_network_runs_both_games_with_about_the_asked_degree(name, network):
    changes = SHORT | {"population.network": network, "population.households": 600}
    model = pt.Model(pt.load_scenario(name, changes))
    model.run_model()
    assert 2 * model.graph.number_of_edges() / 600 == pytest.approx(8, abs=4 * 2 * 2400**0.5 / 600)
    assert np.isfinite(model.metrics["entry_gain"]).all()
    assert model.households["side"].sum() == 900


def test_dslm_groups_are_made_of_nearby_nodes_half_on_each_side():
    model = pt.Model(pt.load_scenario("street", {"population.network": "lattice"}))
    assert model.households["side"].tolist() == [1, 2] * 300
    groups = model.households["node"].to_numpy().reshape(-1, 6)
    assert sorted(groups.flat) == list(range(600))
    assert np.mean([nx.is_connected(model.graph.subgraph(group)) for group in groups]) > 0.7


@pytest.mark.slow
def test_a_complete_graph_is_well_mixed_with_time_sped_up_for_not_drawing_oneself():
    shared = {"population.households": 20, "steps": 4, "replicates": 300, "twin": False}
    shared |= {"adoption.share": 1, "game.omega": 3, "game.delta": 0.75}
    mixed = column("cooperation", shared | {"dt": 2})
    complete = column(
        "cooperation", shared | {"dt": 2 * 9 / 10, "seed": 2}, graph=nx.complete_graph(20)
    )
    assert mixed[:, -1].mean() > 2 * mixed[:, 0].mean()
    assert standard_errors_apart(mixed, complete).max() < 4


def test_an_untidy_graph_runs_like_the_tidy_one_and_says_what_was_dropped():
    tidy = nx.Graph([("a", "b"), ("b", "c"), ("x", "=y")])
    tidy.add_node("alone")
    untidy = nx.MultiDiGraph(tidy)
    untidy.add_edges_from([("a", "a"), ("a", "b")])
    scenario = pt.load_scenario("gradual-adoption", SHORT | {"learning.mutation": 1})
    result = pt.run(scenario, graph=untidy)
    assert result.metrics.equals(pt.run(scenario, graph=tidy).metrics)
    assert result.metrics["cost"].notna().all()
    for words in ("Self-loops", "Repeated edges", "directed", "6 nodes"):
        assert words in " ".join(result.notes)


def test_without_edges_households_play_strangers_and_never_copy():
    metrics = pt.run(pt.load_scenario({}, {"steps": 20}), graph=nx.empty_graph(50)).metrics
    assert (metrics.filter(like="share").nunique() == 1).all()
    assert metrics["cost"].nunique() > 10


def test_a_graph_file_gives_the_same_run_as_the_graph(tmp_path):
    graph = nx.relabel_nodes(nx.petersen_graph(), "house {}".format)
    nx.set_node_attributes(graph, {node: 1 + i // 7 for i, node in enumerate(graph)}, "side")
    nx.write_graphml(graph, path := tmp_path / "street.graphml")
    from_file = pt.Model(pt.load_scenario({}, SHORT | {"population.network": path}))
    from_python = pt.Model(pt.load_scenario({}, SHORT), graph=graph)
    from_file.run_model()
    from_python.run_model()
    assert from_file.metrics.equals(from_python.metrics)
    assert from_file.households["side"].tolist() == [1] * 7 + [2] * 3


@pytest.mark.parametrize(
    ("sides", "name", "cause"),
    [
        ({0: 1, 1: 2}, "no-adoption", "node 2 has no side"),
        ({0: 1, 1: 2, 2: 0, 3: 1}, "no-adoption", "node 2 has side 0"),
        (dict.fromkeys(range(4), 2), "no-adoption", "every node is on side 2"),
        ({0: 1, 1: 1, 2: 1, 3: 2}, "worked-example", "3 nodes are on side 1"),
    ],
)
def test_sides_that_cannot_work_are_refused(sides, name, cause):
    nx.set_node_attributes(graph := nx.path_graph(4), sides, "side")
    with pytest.raises(pt.InputError, match=cause):
        pt.Model(pt.load_scenario(name, {"population.households": 4}), graph=graph)
