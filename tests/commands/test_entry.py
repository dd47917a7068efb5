"""Free choice of the device, against values that were computed apart from the package."""

import json

import numpy as np
import pytest
from scipy import stats

import peakturn as pt
from peakturn.cli.main import main

CHOICE = {"adoption.kind": "choice", "adoption.quitting": 0.002}
QUICK = {"workers": 1, "horizon": 2000}


@pytest.fixture(scope="module")
def expected(shared):
    return json.loads((shared / "entry.json").read_text())


def market(given):
    changes = {"adoption.kind": "choice", "steps": 200}
    for key, value in given.items():
        table = "game" if key in ("costs", "delta", "omega") else "adoption"
        is_incentive = key == "incentive"
        changes[f"{table}.{key}"] = (
            {"amount": value[0], "until": value[1]} if is_incentive else value
        )
    return pt.load_scenario("gradual-adoption", changes)


@pytest.mark.parametrize("number", range(3))
def test_the_limit_follows_the_independent_curves(expected, number):
    curve = expected["curves"][number]
    found = pt.limit(market(curve["market"]), band=False)
    for name in ("adoption", "cooperation", "cost", "outlay"):
        assert found.metrics[name][curve["steps"]].tolist() == pytest.approx(curve[name], abs=1e-6)
    assert found.summary["outlay_total"] == pytest.approx(curve["outlay_total"], abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 16, 2))
def test_the_independent_verdicts_are_reproduced(expected, first):
    rows = expected["verdicts"][first : first + 2]
    scenario = market({key: rows[0][key] for key in ("delta", "omega", "quitting")})
    found = pt.entry(scenario, fees=[row["fee"] for row in rows], workers=1).summary["fees"]
    for ours, theirs in zip(found, rows, strict=True):
        assert ours["verdict"] == theirs["verdict"]
        assert ours["critical_mass"] == pytest.approx(theirs["critical_mass"], abs=0.01)
        assert ours["adoption"] == pytest.approx(theirs["adoption"], abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("number", range(3))
def test_finite_runs_approach_the_limit_as_noise_alone_would(expected, number):
    """Before any incentive stops, as a run that stops it a step early or late is far off."""
    scenario = pt.load_scenario(market(expected["curves"][number]["market"]), {"steps": 10})
    path, sizes, gaps = pt.limit(scenario, band=False).metrics, [1000, 10_000, 100_000], []
    for size in sizes:
        changes = {"population.households": size, "replicates": 12, "twin": False}
        runs = pt.run(pt.load_scenario(scenario, changes)).metrics
        names = ["adoption", "cooperation"]
        misses = runs[names].to_numpy() - np.tile(path[names], (12, 1))
        gaps.append(np.sqrt((misses**2).mean()))
    assert np.polyfit(np.log(sizes), np.log(gaps), 1)[0] == pytest.approx(-0.5, abs=0.15)


@pytest.fixture(scope="module")
def default():
    return pt.entry(workers=1)


def test_the_highest_fee_parts_the_fees_at_which_turns_hold_from_the_others(default):
    def cooperation(fee):
        changes = CHOICE | {"adoption.fee": fee, "adoption.share": 1, "steps": 1000, "dt": 10}
        path = pt.limit(pt.load_scenario("gradual-adoption", changes | {"twin": False}), band=False)
        return path.metrics["cooperation"][800:].mean()

    highest = default.summary["highest_fee"]
    assert cooperation(0.98 * highest) > 0.5 > cooperation(1.03 * highest)


def test_it_says_that_it_took_the_rate_of_innovation_for_quitting(default):
    assert default.summary["quitting"] == 0.002
    assert any("adoption.quitting is 0" in note for note in default.notes)


def test_the_figure_draws_the_table_from_both_ends(default):
    from_all, from_none, *_ = pt.figures(default)["entry"].axes[1].lines
    for line, share in ((from_all, 1), (from_none, 0)):
        rows = default.starts[default.starts["share"] == share]
        assert np.array_equal(line.get_xydata(), rows[["fee", "cooperation"]])


def test_below_the_patience_that_turns_need_they_take_a_lasting_subsidy():
    found = pt.entry(pt.load_scenario("gradual-adoption", {"game.delta": 0.45}), **QUICK)
    assert found.summary["highest_fee"] < 0
    assert "takes a lasting subsidy" in found.findings[2]


def test_an_incentive_can_give_the_push_and_its_outlay_is_counted(expected):
    incentive = {"amount": 0.5, "until": 0.5}
    found = pt.entry(market({"quitting": 0.002, "incentive": (0.5, 0.5)}), **QUICK)
    assert found.scenario.adoption.incentive.model_dump() == incentive
    assert found.summary["verdict"] == "enters"
    paid = found.starts.set_index(["fee", "share"])["outlay_total"]
    assert paid[0, 0] == pytest.approx(expected["curves"][1]["outlay_total"], abs=1e-6)
    assert paid[0, 1] == 0


def test_it_takes_a_crowd_with_a_committed_device():
    found = pt.entry(pt.load_scenario("crowd", {"game.group_size": 4}), workers=1, horizon=300)
    last = pt.load_scenario(found.scenario, {"adoption.share": 1})
    adoption = pt.limit(last, band=False).metrics["adoption"][400:].mean()
    assert found.summary["adoption"] == pytest.approx(adoption)


@pytest.mark.slow
def test_the_command_adds_real_runs_and_resumes(tmp_path, capsys, monkeypatch):
    words = "entry free-choice --fees=-0.01,0.02 --horizon 400 --finite --workers 1 --json"
    words += " --set replicates=4 --set population.households=200"
    summaries = []
    for _ in range(2):
        with pytest.raises(SystemExit) as stop:
            main([*words.split(), "--out", str(tmp_path)])
        assert not stop.value.code
        summaries.append(json.loads(capsys.readouterr().out))
        monkeypatch.setattr("peakturn.execution.runner.attempt", None)
    assert summaries[0] == summaries[1]
    assert [row["fee"] for row in summaries[0]["fees"]] == [-0.01, 0.02]
    for row in summaries[0]["finite"]:
        wilson = stats.binomtest(round(4 * row["holds"]), 4).proportion_ci(method="wilson")
        assert (row["low"], row["high"]) == pytest.approx(wilson)
    assert "--fees=-0.01,0.02 --horizon 400 --finite" in (tmp_path / "report.html").read_text(
        "utf-8"
    )


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        ("street", {}, "game.kind: entry takes pairs and crowds"),
        ("free-choice", {"horizon": 0}, "horizon: must be above 0"),
        ("free-choice", {"fees": [float("nan")]}, "fees: give a list"),
        ("free-choice", {"fees": "0,1"}, "fees: give a list"),
        ("free-choice", {"fees": [1e12]}, "adoption.fee"),
    ],
)
def test_bad_input_is_refused_by_name(scenario, options, message):
    with pytest.raises(pt.InputError, match=message):
        pt.entry(scenario, workers=1, **options)
