"""``design``, against ``limit`` and ``run`` on the files that it writes, and sums done by hand."""

import json
import shlex
from html import unescape

import numpy as np
import pandas as pd
import pytest

import peakturn
from peakturn import InputError, load_scenario
from peakturn.commands.design import games as checks
from peakturn.commands.design import search
from peakturn.commands.design.search import Candidate, with_device

SHORT = {"steps": 25, "dt": 10, "replicates": 2, "population.households": 200}
KEYS = ("mean_saving", "worst_loss", "cost")


def design(name="gradual-adoption", changes=None, **options):
    scenario = load_scenario(name, SHORT | (changes or {}))
    return peakturn.design(scenario, **{"evaluations": 0, "workers": 1} | options)


@pytest.fixture(scope="module")
def evolved():
    return design("mistakes", evaluations=600)


@pytest.mark.slow
def test_the_search_beats_every_bonus_and_three_letter_pair_when_households_slip(evolved):
    best, tried = evolved.summary["best"], evolved.tried
    scanned = tried[tried["within_cap"] & ~tried["plays_1"].str.startswith("[")]
    assert best["worst_loss"] <= 0.02
    assert best["mean_saving"] > 0.09 > 2 * scanned["mean_saving"].max()
    assert evolved.summary["baseline"]["mean_saving"] < 0


def test_the_saved_scenario_gives_what_was_claimed(evolved, tmp_path):
    peakturn.save(evolved, tmp_path, figures=False)
    best, file = evolved.summary["best"], tmp_path / "best.toml"
    limit, run = peakturn.limit(file, band=False).summary, peakturn.run(file).summary
    for key in KEYS:
        assert best[key] == pytest.approx(limit[key], abs=1e-4)
        assert best["finite"][key] == run[key]
    assert list(load_scenario(file).game.custom.values()) == best["plays"]


def test_the_frontier_is_the_devices_that_none_beats(evolved):
    points = evolved.tried[["worst_loss", "mean_saving"]].drop_duplicates().to_numpy()
    unbeaten = [
        (loss, saving)
        for loss, saving in points
        if ((points[:, 0] <= loss) & (points[:, 1] >= saving)).sum() == 1
    ]
    frontier = evolved.frontier
    assert list(zip(frontier["worst_loss"], frontier["mean_saving"], strict=True)) == sorted(
        unbeaten
    )
    chosen = frontier[frontier["within_cap"]].iloc[-1]
    plays = [tuple(json.loads(chosen[side])) for side in ("plays_1", "plays_2")]
    assert plays == evolved.summary["best"]["plays"]


def test_harder_markets_are_judged_against_their_own_twins(evolved):
    table = evolved.robustness.set_index(["key", "value", "device"])
    for key, value in (("game.mistakes", 0.07), ("game.delta", 0.76)):
        for device, scenario in (("best", evolved.best), ("baseline", evolved.scenario)):
            limit = peakturn.limit(load_scenario(scenario, {key: value}), band=False).summary
            expected = [limit[name] for name in KEYS]
            assert table.loc[key, value, device].tolist() == pytest.approx(expected, abs=1e-4)


@pytest.mark.slow
def test_the_seed_decides_the_search_and_the_workers_do_not():
    reports = []
    one = design("mistakes", evaluations=120, progress=lambda *report: reports.append(report))
    two = design("mistakes", evaluations=120, workers=2)
    pd.testing.assert_frame_equal(one.tried, two.tried, check_exact=True)
    assert one.findings == two.findings
    other = design("mistakes", {"seed": 2}, evaluations=120)
    assert set(other.tried["plays_1"]) != set(one.tried["plays_1"])
    done, totals = zip(*reports, strict=True)
    assert list(done) == sorted(done)
    assert set(totals) == {done[-1]}


def test_without_mistakes_the_best_bonus_is_the_largest_within_the_cap():
    best = design(max_loss=0.03).summary["best"]
    assert best["kind"] == "bonus"
    larger = load_scenario("gradual-adoption", SHORT | {"game.omega": 1.05 * best["omega"]})
    assert best["worst_loss"] <= 0.03 < peakturn.limit(larger, band=False).summary["worst_loss"]


def test_with_a_fee_above_any_gain_the_nearest_is_given():
    result = design(changes={"adoption.fee": 2})
    assert not result.summary["meets_cap"]
    assert result.summary["best"]["worst_loss"] == result.tried["worst_loss"].min() > 0.02
    assert result.findings[0].startswith("None of")
    assert "nearest" in result.findings[0]


@pytest.mark.parametrize(
    ("plays", "fee", "gain", "side"),
    [
        # Holding against a side that always gives way costs 0, and giving way with it 2 + p.
        ("AAA", 0.25, 2.75, 1),
        # Giving way to a side that always holds costs 1 + p, and holding 1.
        (["PPP", "AAA"], 0, 0.5, 2),
    ],
)
def test_what_switching_off_gains(plays, fee, gain, side):
    device = {"kind": "committed", "plays": plays}
    scenario = load_scenario({"steps": 2, "device": device, "adoption": {"share": 1, "fee": fee}})
    found = checks.switching_off(scenario, checks.accurate_path(scenario))
    assert found["switch_off_gain"] == pytest.approx(gain)
    assert found["switch_off"] == {"side": side, "segment": None, "strategy": "PPP"}


def test_a_candidate_replaces_every_device_and_bonus_but_no_fee_or_learnable_strategy():
    scenario = load_scenario(
        "segments",
        {
            "game.custom": {"SIDE1": [0.5] * 5, "OLD": [1] * 5},
            "game.strategies": ["PPP", "PPA", "SIDE1"],
            "population.segments.rigid.omega": 7,
            "device": {"kind": "committed", "plays": "OLD"},
            "changes": [{"step": 3, "omega": 9}, {"step": 5, "fee": 0.1, "device": {}}],
        },
    )
    bonus = with_device(scenario, Candidate(omega=2.0))
    assert (bonus.device.kind, bonus.game.omega) == ("bonus", 2)
    assert [(segment.p, segment.omega) for segment in bonus.population.segments] == [
        (0.2, None),
        (0.9, None),
    ]
    assert [(c.step, c.fee, c.omega, c.device) for c in bonus.changes] == [(5, 0.1, None, None)]
    pair = with_device(scenario, Candidate(plays=((0.1,) * 5, (0.2,) * 5)))
    assert [pair.game.custom[name][0] for name in ("SIDE1", *pair.device.plays)] == [0.5, 0.1, 0.2]


def test_a_plug_in_is_the_baseline_and_is_judged_as_the_bonus_that_it_copies():
    @peakturn.device
    def small_bonus(cost: float, cooperation: float, reward: float = 0.0) -> float:
        return cost - reward * cooperation

    result = design(changes={"device": {"kind": "small_bonus", "options": {"reward": 4.9}}})
    own, same = result.summary["baseline"], result.tried.set_index("omega").loc[10.0]
    assert own["kind"].replace("-", "_") == "small_bonus"
    assert [own[key] for key in KEYS] == pytest.approx([same[key] for key in KEYS], abs=1e-5)
    assert not result.best.device.options


def test_on_a_network_the_winner_is_confirmed_on_that_network():
    result = design(changes={"population.network": "random", "dt": 2})
    finite = peakturn.run(result.best).summary
    assert result.best.population.network == "random"
    assert result.summary["best"]["finite"]["mean_saving"] == finite["mean_saving"]
    assert any("does not apply on a network" in note for note in result.notes)


def test_dslm_days_get_three_letter_pairs_and_no_mistakes():
    result = design("worked-example", {"steps": 5, "adoption": {"share": 0.5}}, evaluations=3000)
    pairs = result.tried[result.tried["kind"] == "committed"]
    assert len(pairs) == 64
    assert set(pairs["plays_1"].str.len()) == {3}
    assert set(result.robustness["key"]) == {"game.delta"}


def test_a_device_that_the_solver_cannot_follow_is_counted_and_never_chosen(monkeypatch):
    def appraise(scenario, twin_cost, real=search.appraise):
        if scenario.game.omega < 1:
            raise InputError("the limit changes too abruptly to follow")
        return real(scenario, twin_cost)

    monkeypatch.setattr(search, "appraise", appraise)
    result = design()
    assert result.summary["failed"] == (result.tried["omega"] < 1).sum() > 0
    assert np.isfinite(result.frontier["mean_saving"]).all()
    assert result.best.game.omega >= 1
    assert any("could not be followed" in note for note in result.notes)


def test_the_chosen_chances_are_a_table(evolved):
    table = evolved._topic.tables(evolved)["How often the best device gives way"]
    assert table["when"][0] == "on day one"
    for side, chances in zip(("side 1", "side 2"), evolved.summary["best"]["plays"], strict=True):
        assert table[side].tolist() == [f"{chance:.0%}" for chance in chances]


def test_the_command_writes_its_files_and_its_report_repeats_it(cli, tmp_path):
    (tmp_path / "short.toml").write_text(load_scenario("mistakes", SHORT).to_toml())
    options = "--max-loss", 0.1, "--evaluations", 0, "--workers", 1
    first = cli("design", "short.toml", *options, "--out", "out", "--json").json
    for name in ("frontier.csv", "frontier.png", "best.toml"):
        assert (tmp_path / "out" / name).stat().st_size
    report = unescape((tmp_path / "out" / "report.html").read_text())
    assert all(finding in report for finding in first["findings"])
    command = shlex.split(report.split('<pre id="command">')[1].split("</pre>")[0])
    (tmp_path / "out" / "scenario.toml").rename(tmp_path / "scenario.toml")
    again = cli(*command[1:], "--workers", 1, "--no-figures", "--json").json
    assert (again["best"], again["baseline"]) == (first["best"], first["baseline"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("no-adoption", "adoption: nobody adopts"),
        ("tariffs --set adoption.share=0", "adoption: nobody adopts"),
        ("--set steps=0", "steps: "),
        ("--max-loss -1", "max_loss: "),
        ("--max-loss nan", "max_loss: "),
        ("--evaluations 7", "evaluations: "),
    ],
)
def test_what_cannot_be_searched_is_refused(cli, tmp_path, arguments, message):
    outcome = cli("design", *arguments.split())
    assert outcome.code == 2
    assert message in outcome.err
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
