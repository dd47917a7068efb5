from dataclasses import replace

import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import peakturn
from peakturn.execution.runner import Job, attempt
from peakturn.metrics import summary_metrics
from peakturn.summary.kinds import summarise
from tests.execution.small import SCENARIO, on_one_worker

ONCE = peakturn.load_scenario(SCENARIO, {"replicates": 1})


def test_replicate_n_is_replicate_n_of_run():
    scenario = peakturn.load_scenario(SCENARIO, {"game.delta": 0.45, "adoption.share": 0.1})
    metrics, rows = peakturn.run(scenario).metrics, on_one_worker()[8:16]
    assert rows[["game.delta", "adoption.share"]].drop_duplicates().values.tolist() == [[0.45, 0.1]]
    assert rows["cost"].tolist() == metrics.loc[metrics["step"] == 40, "cost"].tolist()
    assert rows["subsidy"].nunique() > 1
    fifth = summarise(scenario, metrics[metrics["replicate"] == 5])
    names = list(summary_metrics(scenario))
    wanted = [fifth[name] for name in names]
    assert rows[names].iloc[5].tolist() == pytest.approx(wanted, abs=0, nan_ok=True)


def test_every_measured_column_can_be_the_metric():
    scenario = peakturn.load_scenario("worked-example", {"steps": 2, "population.households": 8})
    runs = peakturn.sweep(scenario, vary={"seed": [1]}, workers=1).runs
    counts = {"seed", "replicate", "steps", "time", "market_days", "group_days", "error"}
    assert set(runs) - counts == set(summary_metrics(scenario))


def test_means_have_students_interval_and_steps_and_replicates_can_vary():
    vary = {"steps": [3, 20], "replicates": [1, 5]}
    result = peakturn.sweep(SCENARIO, vary=vary, metric="cost", workers=1)
    assert result.means["runs"].tolist() == [1, 5, 1, 5]
    assert result.runs["steps"].tolist() == [3] * 6 + [20] * 6
    interval = stats.ttest_1samp(result.runs["cost"].tail(5), 0).confidence_interval()
    assert result.means[["low", "high"]].iloc[-1].tolist() == pytest.approx(interval)


def test_a_failing_run_is_reported_and_spoils_no_other(tmp_path):
    (broken := tmp_path / "broken.graphml").write_text("<graphml")
    networks = ["random", broken, "small-world"]
    result = peakturn.sweep(ONCE, vary={"population.network": networks}, workers=1)
    sound = peakturn.sweep(ONCE, vary={"population.network": networks[::2]}, workers=1)
    (failure,) = result.summary["failures"]
    assert failure["population.network"] == str(broken)
    assert "broken.graphml" in failure["error"]
    others = result.runs.drop(1).reset_index(drop=True)
    assert_frame_equal(others, sound.runs, check_exact=True, check_dtype=False)


def test_an_unforeseen_error_is_reported_by_name(monkeypatch):
    monkeypatch.setattr(peakturn.Model, "step", lambda model: 1 / 0)
    result = peakturn.sweep(ONCE, vary={"steps": [0, 1]}, workers=1)
    assert result.runs["error"].fillna("").tolist() == ["", "ZeroDivisionError: division by zero"]


def test_a_worker_with_other_files_or_another_version_gives_no_row():
    job = Job((0, 0), ONCE, inputs="not what the worker finds")
    assert "an input file is not as it was" in attempt(job).error
    assert "install 0.0.1" in attempt(replace(job, version="0.0.1")).error
