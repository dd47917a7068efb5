"""Points that are chosen round by round, as a search chooses them."""

import pytest

import peakturn
from peakturn.execution.runner import open_runner
from tests.execution.small import SCENARIO, stored

TWICE = peakturn.load_scenario(SCENARIO, {"replicates": 2, "steps": 5})
A, B, C = {"game.omega": 1}, {"game.omega": 50, "adoption.share": 0.5}, {}


def costs(reports):
    return [[report.summary["cost"] for report in own] for own in reports]


def test_each_point_is_run_once_in_any_order_and_round(tmp_path):
    seen = []
    with open_runner(TWICE, folder=tmp_path, workers=1, progress=lambda *at: seen.append(at)) as r:
        a, b, a_again = costs(r.run([A, B, A]))
        assert costs(r.run([B])) == [b]
    assert (a_again, seen[-2:]) == (a, [(4, 4), (4, 4)])
    metrics = peakturn.run(peakturn.load_scenario(TWICE, B)).metrics
    assert b == metrics.loc[metrics["step"] == 5, "cost"].tolist()
    kept = stored(tmp_path)
    with open_runner(TWICE, folder=tmp_path, workers=1) as later:
        assert costs(later.run([C, dict(reversed(B.items())), {"game.omega": 1.0}]))[1:] == [b, a]
    assert (len(later.resumed), len(stored(tmp_path))) == (4, 6)
    assert kept.items() <= stored(tmp_path).items()


def test_a_point_whose_file_has_changed_is_run_again(tmp_path):
    schedule, shares = tmp_path / "schedule.csv", []
    for share in (0.5, 1):
        schedule.write_text(f"time,share\n0,{share}\n")
        with open_runner(TWICE, folder=tmp_path, workers=1) as runner:
            (reports,) = runner.run([{"adoption.kind": "schedule", "adoption.schedule": schedule}])
        shares.append(reports[0].summary["adoption"])
    assert shares == [0.5, 1]


def test_a_folder_of_another_scenario_is_refused(tmp_path):
    with open_runner(TWICE, folder=tmp_path, workers=1):
        other = open_runner(peakturn.load_scenario(TWICE, {"seed": 9}), folder=tmp_path)
    with pytest.raises(peakturn.InputError, match="seed was 1 and is now 9"), other:
        pass
