import runpy
import sys

import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import brentq

import peakturn
from analysis.studies import leaders
from analysis.studies.first_adopters import QUICK, SETTINGS
from analysis.studies.incentives import payback


@pytest.fixture
def script(monkeypatch, capsys):
    def run(module, *arguments):
        monkeypatch.setattr(sys, "argv", [module, "--quick", *map(str, arguments)])
        runpy.run_module(f"analysis.{module}", run_name="__main__")
        return capsys.readouterr().out

    return run


@pytest.fixture
def study(script, tmp_path):
    def run(name):
        printed = script(f"studies.{name.replace('-', '_')}", "--out", tmp_path)
        assert "| --- |" in printed
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        return pd.read_csv(tmp_path / f"{name}.csv")

    return run


def test_the_study_and_the_benchmark_of_years_print_every_row(script):
    rows = [row.split(" | ") for row in script("studies.years").splitlines()]
    assert len({row[2] for row in rows[2:8]}) == 1  # The twin is the same in all.
    assert [row[0] for row in rows[-2:]] == ["| cars", "| heat pumps"]
    assert "20,000 homes on 1,000 transformers take" in script("benchmarks.years")


def test_the_tipping_share_is_near_the_manuals(study):
    (row,) = study("tipping-share").itertuples()
    assert 0 < row.low < 0.327 <= row.high
    assert 0.2 < row.share < 0.5


def test_a_seeding_is_what_a_plain_run_of_it_gives_and_is_paired_by_replicate(study):
    row = study("first-adopters").set_index(["network", "seeding"]).loc["lattice", "clustered"]

    def cooperation(seeding):
        changes = SETTINGS | QUICK | {"population.network": "lattice", "adoption.seeding": seeding}
        metrics = peakturn.run(peakturn.load_scenario("no-adoption", changes)).metrics
        return metrics.groupby("replicate")["cooperation"].last()

    clustered, random = cooperation("clustered"), cooperation("random")
    low, high = stats.ttest_rel(clustered, random).confidence_interval()
    assert high > low
    assert row["cooperation"] == pytest.approx(clustered.mean())
    assert (row["lead"] - row["lead_error"], row["lead"] + row["lead_error"]) == pytest.approx(
        (low, high)
    )


def test_a_small_bonus_keeps_the_saving_and_spares_the_adopters(study):
    small, large = study("bonus-size").itertuples()
    assert small.mean_saving_limit > 0.98 * large.mean_saving_limit
    assert small.worst_loss_high < large.worst_loss_low


def test_the_papers_device_fails_where_two_mirrors_cost_what_holding_does(study):
    def excess(e, delta, p=0.5):
        k = (1 - 2 * e) ** 2
        mirrors = (2 + p) / 2 - (1 - delta) * k / (2 * (1 - delta * k))
        return mirrors - ((1 - e) ** 2 + e * (1 - e) * (1 + p) + e**2 * (2 + p))

    survives = study("mistakes").set_index(["device", "delta"])["survives"]
    for delta in (0.95, 0.99):
        # Not quite everyone ends up as a mirror.
        expected = brentq(excess, 0, 0.2, args=(delta,))
        assert survives["the paper's", delta] == pytest.approx(expected, rel=0.03)
        # From (1 - p) / 4 on, a day on which one means to give way costs more than both holding.
        assert survives["designed", delta] == pytest.approx(0.125, abs=1e-3)


def test_the_flexible_pay_for_the_rigid_and_are_the_safer_and_weaker_recruits(study):
    mixed, all_flexible, _, flexible, _, rigid = study("recruitment").itertuples()
    assert mixed.segment_flexible_cost_low > all_flexible.segment_flexible_cost_high
    assert rigid.mean_saving_low > flexible.mean_saving_high
    assert rigid.worst_loss_low > flexible.worst_loss_high


def test_a_slow_roll_out_costs_the_first_adopter_more_in_total(study):
    loss = study("adoption-speed").set_index(["seeding", "roll_out"])["total_loss"]
    assert loss["random", 100] > loss["random", 3]


def test_the_sweep_benchmark_compares_equal_rows(script):
    assert script("benchmarks.sweep").count("| yes |") == 3


@pytest.mark.slow
def test_the_feeder_benchmark_times_flows_and_a_rating(script):
    printed = script("benchmarks.feeders")
    assert "| two bare batch calls |" in printed
    assert "homes with a rating | with none |" in printed


def test_the_map_of_entry_has_the_verdicts_that_a_separate_calculation_finds(study):
    verdicts = study("entry").set_index(["device", "fee"])["verdict"]
    assert verdicts["bonus, Ω = 3", 0] == "enters"
    assert verdicts["bonus, Ω = 100", 0] == "needs a push"


def test_a_large_bonus_starts_turns_with_an_incentive_and_not_without(study):
    unpaid, paid = study("incentives").query("device != 'committed'").itertuples()
    assert (unpaid.holds, unpaid.outlay) == (False, 0)
    assert paid.holds
    assert 0 < paid.outlay < 300 * (paid.net_saving - unpaid.net_saving)
    assert 1 < paid.payback < 300


def test_an_incentive_is_repaid_only_once_its_whole_outlay_is():
    """It saves 1 a step, and pays 0.5 in each of the first five."""
    outlay = pd.Series([0.0, *[0.5] * 5, 0, 0])
    paid = pd.DataFrame({"cost": 1 - outlay, "outlay": outlay})
    assert payback(paid, unpaid=pd.DataFrame({"cost": [2.0] * 8, "outlay": 0.0})) == 3


@pytest.mark.slow
def test_leaders_are_judged_against_committed_devices_as_a_plain_run_gives_them(study):
    table = study("leaders").set_index(["market", "device", "seed"])
    assert len(table) == 2 * 5 * 2
    row = table.loc["pairs", "committed, of their strategies", 1]
    changes = {"adoption": {"share": 0.3}, "replicates": leaders.REPLICATES, "seed": 1}
    device = {"device": {"kind": "committed", "plays": row["plays"].split(", ")}}
    run = peakturn.run(peakturn.load_scenario(changes=leaders.QUICK | changes | device), workers=1)
    for name in ("mean_saving", "worst_loss"):
        assert row[name] == pytest.approx(run.summary[name])


@pytest.mark.slow
def test_the_studys_learners_find_the_best_reply_to_those_who_mirror():
    """Against PPA, giving way first earns the bonus, and costs more than holding at δ = 0.3."""
    population = {"households": 1000, "initial": [[0, 1, 0], [0, 1, 0]]}
    for omega, away_first in ((0, 0), (100, 1)):
        game = {"delta": 0.3, "omega": omega}
        env = peakturn.env({"steps": 50, "dt": 0.001, "game": game, "population": population}, 40)
        *_, (_, actions, _) = leaders.episode(env, leaders.train(env, 1, 20))
        assert (actions == 2).float().mean() == pytest.approx(away_first, abs=0.1)


@pytest.mark.slow
def test_the_studies_of_the_papers_learners_run(script, tmp_path, shared):
    assert "| averages |" in script("paper.equilibrium_selection", "--out", tmp_path)
    assert "| 60% |" in script("paper.bid_stacks", "--out", tmp_path)
    table = pd.read_csv(tmp_path / "bid-stacks.csv")
    assert (table["bound"] <= table["optimum"]).all()
    assert (table["optimum"] <= table[["selfish", "learned"]].min(axis=1)).all()
