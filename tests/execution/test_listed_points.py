"""Sweeps over a list of points, and in the limit."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from SALib import ProblemSpec

import peakturn
from peakturn.execution.points import as_points
from tests.execution.small import SCENARIO, stored

TWICE = peakturn.load_scenario(SCENARIO, {"replicates": 2, "steps": 5})
POINTS = pd.DataFrame({"game.delta": [0.7, 0.45, 0.7], "seed": [3, 2**60 + 1, 3]})
READ = {"game.delta": [0.125, 0.5], "seed": [7, 1200], "device.kind": ["bonus", "committed"]}


def sweep(points=POINTS, **options):
    return peakturn.sweep(TWICE, points=points, **{"workers": 1, "metric": "cost"} | options)


def test_each_row_is_that_point_of_a_grid_in_the_order_given(tmp_path):
    rows = sweep(folder=tmp_path).runs
    for n, point in enumerate(POINTS.to_dict("records")):
        grid = peakturn.sweep(TWICE, vary={k: [v] for k, v in point.items()}, workers=1).runs
        assert_frame_equal(rows[2 * n : 2 * n + 2].reset_index(drop=True), grid, check_exact=True)
    assert len(stored(tmp_path)) == 4


def test_a_sample_resumes_and_may_grow_but_not_lose_a_point(tmp_path):
    sweep(POINTS[1:2], folder=tmp_path)
    kept, grown = stored(tmp_path), sweep(folder=tmp_path)
    assert grown.summary["resumed"] == 2
    assert kept.items() < (kept := stored(tmp_path)).items()
    assert_frame_equal(grown.runs, sweep().runs, check_exact=True)
    for change, cause in (
        ({"points": POINTS.replace(0.45, 0.46)}, "1 of its points"),
        ({"engine": "limit"}, "the engine was run and is now limit"),
        ({"points": None, "vary": {"seed": [3]}}, "it was no grid"),
    ):
        with pytest.raises(peakturn.InputError, match=f"cannot resume: {cause}"):
            sweep(folder=tmp_path, **change)
    assert stored(tmp_path) == kept


@pytest.mark.parametrize("name", ["gradual-adoption", "worked-example"])
def test_the_limit_engine_gives_the_limits_numbers_and_notes_without_a_band(name, monkeypatch):
    base = peakturn.load_scenario(name, {"steps": 30, "replicates": 3, "adoption.share": 0.2})
    alone = peakturn.limit(peakturn.load_scenario(base, {"learning.payoffs": "played"}))
    monkeypatch.setattr("peakturn.commands.limit.linear_band", lambda *_: pytest.fail("a band"))
    result = peakturn.sweep(base, vary={"learning.payoffs": ["played"]}, engine="limit", workers=1)
    (row,) = result.runs.to_dict("records")
    for key in ("cooperation", "cost", "mean_saving", "worst_loss"):
        assert row[key] == pytest.approx(alone.summary[key], abs=1e-6)  # by two solvers
    assert "With played payoffs the limit is an approximation" in " ".join(result.notes)
    assert "band" not in " ".join(result.notes)


@pytest.mark.slow
def test_salibs_sample_goes_in_and_its_indices_are_those_of_the_formula():
    """At step 0 nothing has been learnt: the cost is that of the start, plus share × fee."""
    names = ["adoption.share", "adoption.fee", "game.omega"]
    problem = ProblemSpec({"names": names, "bounds": [[0, 1], [0, 1], [0, 100]]})
    share, fee, _ = problem.sample_sobol(16, calc_second_order=False, seed=1).samples.T
    result = peakturn.sweep({"steps": 0}, points=problem, engine="limit", metric="cost", workers=1)
    start = peakturn.limit({"steps": 0}, band=False).summary["cost"]
    assert result.means["cost"].to_numpy() == pytest.approx(start + share * fee)
    problem.set_results(result.means["cost"].to_numpy())
    total = problem.analyze_sobol(calc_second_order=False, seed=1).analysis["ST"]
    assert total[2] < 1e-12 < 0.2 < total[:2].min()


@pytest.mark.parametrize(
    "text",
    [
        "game.delta,seed,device.kind\n0.125,7,bonus\n0.5,1200,committed\n",
        "Seed\n\nGame.Delta;SEED;device.kind\r\n0,125;7;bonus\r\n;;\r\n0,5;1200;committed\r\n",
        ",game.delta,seed,device.kind,\n0,12.5%,7.0,bonus,\n1,50%,1.2e3,committed,\n",
        "# game.delta seed device.kind\n1.25e-01 7 bonus\n5.0e-01 1200 committed\n",
        '"game.delta"\t"seed"\t"device.kind"\n 0.125\t7\t"bonus"\n0.5\t"1,200.0"\tcommitted',
    ],
    ids=["plain", "German", "pandas", "NumPy", "quoted"],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_is_read_however_it_was_saved(tmp_path, text, encoding):
    (path := tmp_path / "points.csv").write_text(text, encoding, newline="")
    assert as_points(path).columns == READ


def test_lists_durations_and_paths_are_read_as_a_scenario_file_has_them(tmp_path):
    (path := tmp_path / "points.csv").write_text(
        'adoption.share,device.delay,population.network\n"[0, 1]",1h,lattice\n0.5,2h,street.csv\n'
    )
    assert as_points(path).columns == {
        "adoption.share": [(0, 1), 0.5],
        "device.delay": ["1h", "2h"],
        "population.network": ["lattice", str(tmp_path / "street.csv")],
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.5,0.6\n0.7,0.8\n", "no row of scenario keys"),
        ("game.p,game.delta\n", "has 0 points"),
        ("game.p,game.delta\n0.5,0.5\n0.5\n", "line 3: game.delta = '' is empty"),
        ("game.p,game.delta\n0.5,0.5\n\n0.5,1.5\n", "line 4: game.delta: must be below 1"),
        ("game.p,game.detla\n0.5,0.5\n", "line 2: .*did you mean game.delta"),
        ("game.p,Game.P\n0.5,0.5\n", "line 1: two columns are called game.p"),
        ("game.p,\n0.5,0.5\n", "line 1: column 2 has no title"),
        ("game.p,game.delta\n0,5,0,5\n", "line 2: 4 cells under a header of 2"),
        ('game.omega,seed\n"1,250",1\n', "line 2: .*decimal comma or a thousands comma"),
        ("steps\n2.5\n", "line 2: steps: "),
        ("game\n1\n", "game is a table"),
    ],
)
def test_a_bad_file_is_refused_with_its_line_before_any_work(cli, text, cause):
    Path("points.csv").write_text(text)
    with pytest.raises(peakturn.InputError, match=f"^points.csv: .*{cause}"):
        sweep("points.csv", folder="out")
    assert cli("sweep", "--points", "points.csv").code == 2
    assert [path.name for path in Path().iterdir()] == ["points.csv"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"points": np.ones((2, 2))}, "columns are scenario keys"),
        ({"points": pd.DataFrame(np.ones((2, 2)))}, "columns are scenario keys"),
        ({"points": POINTS[:0]}, "from 1 to 100,000 rows"),
        ({"points": POINTS.replace(0.45, np.nan)}, "row 1: game.delta is empty"),
        ({"points": None}, "either vary"),
        ({"vary": {"seed": [1]}}, "either vary"),
        ({"engine": "limits"}, "did you mean limit"),
        ({"engine": "limit", "household": peakturn.Household}, "no agents"),
    ],
)
def test_bad_arguments_are_refused(options, cause):
    with pytest.raises(peakturn.InputError, match=cause):
        sweep(**options)


def test_the_reports_command_repeats_a_sampled_sweep_in_the_limit(cli, monkeypatch):
    Path("p.csv").write_text('game.p,adoption.share\n0.1,"[0, 1]"\n0.30000000000000004,0.5\n')
    options = ["--points", "p.csv", "--engine", "limit", "--set", "steps=9", "--metric", "cost"]
    first = cli("sweep", *options, "--workers", 1, "--out", "out", "--json").json
    assert "no noise" in " ".join(first["findings"])
    monkeypatch.chdir("out")
    assert Path("points.png").exists()
    report = Path("report.html").read_text("utf-8")
    command = shlex.split(report[report.index("peakturn sweep scenario") :].partition("<")[0])
    assert cli(*command[1:], "--workers", 1, "--no-figures", "--out", "again").code == 0
    assert Path("again/sweep.csv").read_text() == Path("sweep.csv").read_text()
