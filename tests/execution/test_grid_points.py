import numpy as np
import pytest

import peakturn
from peakturn.execution.points import build_grid, parse_vary


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.5,.7, 1e-3", [0.5, 0.7, 0.001]),
        ("[0,1],[1,1],0.2", [[0, 1], [1, 1], 0.2]),
        ("[[0,0],[9,1]],[[0,1]]", [[[0, 0], [9, 1]], [[0, 1]]]),
        ("lattice,data/o'neil.csv,true", ["lattice", "data/o'neil.csv", True]),
        ("\"a,b.csv\", 'c].csv',d=e.csv", ["a,b.csv", "c].csv", "d=e.csv"]),
        ("[PPP,APA],all", [["PPP", "APA"], "all"]),
        ("{limits=[5],rates=[5,10]},x.csv", [{"limits": [5], "rates": [5, 10]}, "x.csv"]),
    ],
)
def test_values_split_only_at_commas_outside_brackets_and_quotes(text, values):
    assert parse_vary([f"key={text}"]) == {"key": values}


def test_the_last_key_changes_fastest_and_any_iterable_gives_values():
    grid = build_grid({}, {"game.delta": np.array([0.4, 0.6]), "seed": iter(range(2))})
    found = [(point.scenario.game.delta, point.scenario.seed) for point in grid.points]
    assert found == [(0.4, 0), (0.4, 1), (0.6, 0), (0.6, 1)]


def test_a_scenario_may_lack_the_key_that_is_varied():
    vary = {"adoption.schedule": [[[0, 0], [5, 1]], np.array([[0, 1]])]}
    grid = build_grid({"adoption": {"kind": "schedule"}}, vary)
    assert grid.labels == {"adoption.schedule": ["[[0, 0], [5, 1]]", "[[0, 1]]"]}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"vary": {}}, "give keys and their values"),
        ({"vary": {"game.delta": 0.5}}, "give a list"),
        ({"vary": {"population.network": "lattice"}}, "give a list"),
        ({"vary": {"game.delta": [0.5, 0.5]}}, "0.5 is listed twice"),
        ({"vary": {"game.detla": [0.5]}}, "did you mean game.delta"),
        ({"vary": {"game": [{"p": 1}]}}, "is a table"),
        ({"vary": {"game.delta": [0.5, 1.5]}}, r"must be below 1.*at game.delta = 1.5"),
        ({"vary": {"population.network": ["lattice", "absent.csv"]}}, "absent.csv: no such file"),
        ({"vary": {"seed": range(200), "steps": range(200)}}, "40,000 grid points"),
        ({"vary": {"seed": range(99), "replicates": [30_000]}}, "limit of 1,000,000 runs"),
        ({"vary": {"seed": [1]}, "metric": "subsidey"}, "did you mean subsidy"),
        ({"vary": {"seed": [1]}, "metric": "realised_saving"}, "DSLM days only"),
        ({"vary": {"seed": [1]}, "workers": 0}, "at least 1"),
        ({"vary": {"seed": [1]}, "scheduler": ""}, "no address"),
        ({"vary": {"seed": [1]}, "scheduler": "", "workers": 2}, "one or the other"),
    ],
)
def test_bad_input_is_refused_before_anything_is_run_or_written(tmp_path, options, cause):
    with pytest.raises(peakturn.InputError, match=cause):
        peakturn.sweep(folder=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
