"""A sweep that keeps each run's metrics at every step."""

import pandas as pd
import pytest

import peakturn as pt

BASE = {"steps": 4, "replicates": 2, "population.households": 40}
VARY = {"game.delta": [0.5, 0.7], "learning.rule": ["proportional", "fermi"]}


@pytest.fixture
def base():
    return pt.load_scenario("gradual-adoption", BASE)


@pytest.mark.parametrize("engine", ["run", "limit"])
def test_its_rows_are_those_of_the_single_runs(base, engine):
    table = pt.sweep(base, vary=VARY, by_step=True, engine=engine, workers=1).metrics
    assert list(table)[:2] == list(VARY)
    assert table.groupby(list(VARY)).ngroups == 4
    for values, rows in table.groupby(list(VARY)):
        point = pt.load_scenario(base, dict(zip(VARY, values, strict=True)))
        alone = pt.run(point) if engine == "run" else pt.limit(point, band=False)
        pd.testing.assert_frame_equal(rows.iloc[:, 2:].reset_index(drop=True), alone.metrics)


def test_runs_that_were_kept_without_their_steps_are_done_again(base, tmp_path):
    def sweep(by_step):
        return pt.sweep(base, vary=VARY, by_step=by_step, folder=tmp_path / "runs", workers=1)

    assert sweep(False).metrics is None
    first, second = sweep(True), sweep(True)
    assert (first.summary["resumed"], second.summary["resumed"]) == (0, 8)
    pt.save(second, tmp_path / "out", figures=False)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out/metrics.csv"), first.metrics)


def test_too_many_rows_are_refused_at_once(base):
    long = pt.load_scenario(base, {"steps": 10**6, "replicates": 5})
    with pytest.raises(pt.InputError, match="by_step: that is 20,000,020 rows"):
        pt.sweep(long, vary=VARY, by_step=True)
