import numpy as np
import pandas as pd
import pytest

import peakturn
from peakturn import load_scenario
from tests.theory.cases import PLUG_INS, REPAIRING, SEGMENTS, SETTINGS, SHARES, setting, trajectory


def test_the_reference_trajectory(reference):
    case = reference["trajectory"]
    metrics = peakturn.limit(trajectory(), band=False).metrics.set_index("time")
    expected = np.reshape(case["shares"], (-1, 6))
    np.testing.assert_allclose(metrics.loc[case["time"], SHARES], expected, atol=1e-5)


@pytest.mark.parametrize("peers", ["side", "own-type"])
def test_the_reference_gradual_adoption(reference, peers):
    expected = pd.DataFrame(reference["gradual_adoption"][peers]).set_index("time")
    scenario = load_scenario("gradual-adoption", {"learning.peers": peers})
    metrics = peakturn.limit(scenario, band=False).metrics.set_index("time")
    np.testing.assert_allclose(metrics.loc[expected.index, expected.columns], expected, atol=1e-3)


def test_bass_adoption_has_its_closed_form_and_ends_with_no_non_adopters():
    metrics = peakturn.limit(
        load_scenario("gradual-adoption", {"steps": 50, "dt": 30}), band=False
    ).metrics
    decay = np.exp(-0.027 * metrics["time"])
    np.testing.assert_allclose(metrics["adoption"], (1 - decay) / (1 + 12.5 * decay), atol=1e-7)
    assert np.isnan(metrics["cost_non_adopters"].iloc[-1])


@pytest.mark.slow
@pytest.mark.parametrize("name", SETTINGS)
def test_large_runs_give_every_metric_of_the_limit(name):
    scenario = setting(name, {"population.households": 20_000, "replicates": 12})
    runs, limit = peakturn.run(scenario).metrics, peakturn.limit(scenario, band=False).metrics
    assert list(limit.columns) == list(runs.columns)
    steps, columns = [5, 10, 20], slice("adoption", None)
    by_step = runs.set_index("step").loc[steps, columns].groupby("step")
    expected = limit.loc[steps, columns]
    assert by_step.mean().isna().equals(expected.isna())
    # The second term allows for the bias of a finite population, which is of order 1/n.
    excess = ((by_step.mean() - expected).abs() - 5 * by_step.sem() - 1e-3).max()
    assert not excess[excess > 0].to_dict()


@pytest.mark.slow
def test_under_choice_the_limits_total_gain_is_that_of_very_large_runs():
    """With the side's mean twin cost and each step's mean rates, it would miss by 0.003."""
    adoption = {"kind": "choice", "share": 0.3, "innovation": 0.02}
    changes = {"adoption": adoption, "steps": 5, "population.households": 400_000, "replicates": 20}
    scenario = load_scenario("gradual-adoption", changes)
    totals = peakturn.run(scenario).metrics.query("step == 5")["entry_gain_total"]
    expected = peakturn.limit(scenario, band=False).metrics["entry_gain_total"].iloc[-1]
    assert abs(totals.mean() - expected) < 4 * totals.sem() < 0.002


def test_those_who_leave_at_random_take_their_totals_with_them():
    """With no reward the twin is the run, so an adopter's total is the subsidy times its stay."""
    changes = {"adoption": {"kind": "fad", "fee": -1}, "steps": 40, "dt": 10}
    last = peakturn.limit(trajectory(changes), band=False).metrics.iloc[-1]
    assert last["adoption"] == pytest.approx(max(np.roots([0.2, -0.14, -0.01])))
    assert last["entry_gain_total"] == pytest.approx(10 / (1 - np.exp(-0.05 * 10)), rel=1e-4)


def test_a_change_counts_from_the_step_after_it():
    changes = [
        {"step": 2, "fee": 0.5},
        {"step": 4, "device": {"kind": "committed", "plays": "AAA"}},
    ]
    plain = trajectory({"adoption.share": 0.5, "steps": 6})
    before, after = (
        peakturn.limit(s, band=False).metrics
        for s in (plain, load_scenario(plain, {"changes": changes}))
    )
    np.testing.assert_allclose(
        (after["cost"] - before["cost"])[:5], [0, 0, 0, 0.25, 0.25], atol=1e-7
    )
    np.testing.assert_allclose(after["share_1_AAA"], [0, 0, 0, 0, 0, 0.5, 0.5])


def test_a_strategy_that_only_the_device_shows_is_copied_if_it_can_be_learnt():
    device = {"kind": "committed", "plays": ["PPA", "APA"]}
    holding = {"device": device, "adoption.share": [0.8, 0.8], "dt": 50, "steps": 4}
    learnt = trajectory(holding | {"population.initial": [[1, 0, 0]] * 2})
    unlearnt = trajectory(holding | {"game.strategies": ["PPP"], "population.initial": "equal"})
    apart = load_scenario(learnt, {"learning.peers": "own-type"})
    ends = [
        peakturn.limit(s, band=False).metrics["share_2_APA"].iloc[-1]
        for s in (learnt, unlearnt, apart)
    ]
    assert ends == pytest.approx([1, 0.8, 0.8], abs=1e-6)


def test_segments_are_recruited_in_the_order_listed():
    schedule = {"kind": "schedule", "schedule": [[0, 0.3], [7, 1]], "seeding": "segments"}
    changes = {"adoption": schedule, "population.segments": SEGMENTS, "dt": 2, "steps": 4}
    metrics = peakturn.limit(trajectory(changes), band=False).metrics
    np.testing.assert_allclose(metrics["segment_flexible_adoption"], [0.5, 5 / 6, 1, 1, 1])
    np.testing.assert_allclose(metrics["segment_rigid_adoption"], [0, 0, 0.25, 0.75, 1])


@pytest.mark.slow
def test_sixty_four_strategies_that_are_three_in_disguise_follow_those_three():
    kinds = np.arange(64) % 3
    chances = np.array([[0, 0, 0, 0, 0], [0, 0, 1, 0, 1], [1, 0, 1, 0, 1]])[kinds]
    three = setting("segments, mistakes", {"steps": 4})
    custom = {f"S{n}": row for n, row in enumerate(chances.tolist())}
    initial = (np.array(three.population.initial) / np.bincount(kinds))[:, kinds].tolist()
    changes = {
        "game.custom": custom,
        "game.strategies": list(custom),
        "population.initial": initial,
    }
    many, columns = peakturn.limit(load_scenario(three, changes)), slice("cooperation", None)
    expected = peakturn.limit(three, band=False).metrics
    np.testing.assert_allclose(many.metrics.loc[:, columns], expected.loc[:, columns], atol=1e-6)
    assert many.band is None
    assert "segments × strategies" in many.notes[-1]


def test_hopeless_work_is_refused_at_once():
    custom = {f"S{n}": [n % 2, 0, 1, 0, 1 - n // 2 / 64] for n in range(64)}
    segments = [{"name": f"g{n}", "share": 1 / 16} for n in range(16)]
    game = {"custom": custom, "strategies": list(custom), "omega": 1e9}
    with pytest.raises(peakturn.InputError, match=r"2,048 equations.*lower game.omega"):
        peakturn.limit(
            {"game": game, "population": {"segments": segments}, "adoption": {"share": 0.5}}
        )


@pytest.fixture
def linear(monkeypatch):
    """The band as it is where finite runs would take too long."""
    monkeypatch.setattr("peakturn.commands.band._MOST_WORK", 0)


def test_the_band_is_withheld_where_runs_scatter_far_beyond_it(linear):
    """Under Fermi's rule, half of these runs never follow the limit through its tip."""
    changes = {"learning.rule": "fermi", "steps": 12, "dt": 10, "replicates": 60, "twin": False}
    scenario = load_scenario("gradual-adoption", changes)
    result, runs = peakturn.limit(scenario), peakturn.run(scenario).metrics
    given = result.band.dropna()
    assert 0 < given["time"].max() < 50
    assert result.band["time"].tolist() == result.metrics["time"].tolist()
    both = runs.merge(given).query("step > 0")
    assert both["cost"].between(both["cost_low"], both["cost_high"]).mean() > 0.85
    assert "band is withheld from time" in result.notes[-1]


def test_the_band_is_not_given_for_a_moment_where_straying_paths_cross_it(linear):
    band = peakturn.limit(load_scenario("gradual-adoption", {"learning.rule": "fermi"})).band
    assert band.dropna()["time"].max() < 30


def test_the_band_comes_back_after_a_steep_front(linear):
    band = peakturn.limit("gradual-adoption").band.set_index("time")["cost_low"]
    assert band.isna()[[40, 60, 90, 250]].tolist() == [False, True, False, False]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "scattered",
        "bass, own-type",
        "schedule",
        "choice",
        "segments, schedule",
        "segments in order, own-type",
        "committed, leaving",
    ],
)
def test_the_band_is_as_wide_as_runs_scatter(name, linear):
    changes = {"population.households": 4000, "replicates": 200, "steps": 1, "dt": 4.0}
    scenario = setting(name, changes | {"twin": False})
    runs = peakturn.run(scenario).metrics.query("step == 1")
    band = peakturn.limit(scenario).band.iloc[1]
    of_segments = runs.filter(regex="flexible_(adoption|cost)")
    for column in ["adoption", "share_1_PPP", "share_2_APA", "cooperation", "cost", *of_segments]:
        predicted = (band[f"{column}_high"] - band[f"{column}_low"]) / 3.92
        # A standard deviation from 200 runs has a relative error of 5%.
        assert runs[column].std() == pytest.approx(predicted, rel=0.2, abs=1e-4), column


def test_the_band_does_not_depend_on_dt(linear):
    coarse = peakturn.limit(setting("bass", {"steps": 2, "dt": 5.0})).band
    fine = peakturn.limit(setting("bass")).band
    np.testing.assert_allclose(coarse.iloc[:, 1:], fine.iloc[::10, 1:], atol=1e-4)


def test_when_a_schedule_falls_the_latest_adopters_take_their_totals_with_them():
    """Without a bonus the twin is the run, so each adopter's gain is the subsidy."""
    schedule = [[0, 0.2], [4, 0.2], [5, 1], [7, 1], [8, 0.6], [9, 0.2], [10, 0]]
    adoption = {"kind": "schedule", "schedule": schedule, "fee": -1}
    result = peakturn.limit(trajectory({"adoption": adoption, "dt": 1.0, "steps": 10}))
    totals = result.metrics["entry_gain_total"]
    np.testing.assert_allclose(totals[[4, 8, 9]], [4, (0.2 * 8 + 0.4 * 4) / 0.6, 9], rtol=1e-6)
    assert np.isnan(totals[10])
    assert result.summary["approximation"]


def test_the_worked_example_has_the_limit_of_pst_away_at_p_one_fifth():
    dslm = peakturn.limit(load_scenario("worked-example", {"steps": 60}))
    pst = peakturn.limit(load_scenario("gradual-adoption", {"steps": 60, "game.p": 0.2}))
    np.testing.assert_allclose(dslm.metrics[SHARES], pst.metrics[SHARES], atol=1e-6)
    np.testing.assert_allclose(dslm.metrics["cost"], 250 + 250 * pst.metrics["cost"], atol=1e-3)
    assert dslm.summary["approximation"]
    assert not pst.summary["approximation"]


@pytest.mark.parametrize("size", [2, 6])
def test_sampled_groups_start_where_runs_do_and_are_labelled(size):
    changes = {"game.group_size": size, "population.households": 120, "adoption": {}, "steps": 1}
    scenario = load_scenario("street", changes | {"replicates": 40})
    limit = peakturn.limit(scenario)
    runs = peakturn.run(scenario).metrics.query("step == 0")
    assert list(limit.metrics.columns) == list(runs.columns)
    for column in ("cost_1", "cost_2", "inconvenience", "peak_kw"):
        # The limit's own sample is about as large as three runs.
        assert abs(limit.metrics[column][0] - runs[column].mean()) < 2.5 * runs[column].std()
    assert limit.summary["approximation"]
    assert limit.band is None


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"population.initial": [[1, 0, 0], [0, 0, 1]], "learning.mutation": 0},
        {"population.initial": [[1, 0, 0], [1, 0, 0]]},
        {"population.initial": [[0.5, 0, 0.5], [0, 0.5, 0.5]], "learning.peers": "own-type"},
        {"game.delta": 0.5},
        {"game.delta": 0.999},
        {"game.omega": 1e6},
        {"game.omega": 1e6, "learning.peers": "own-type", "learning.mutation": 0},
        {"learning.rule": "fermi", "learning.beta": 1e4},
        {"learning.rule": "fermi", "learning.beta": 1e4, "game.omega": 1e6},
        {
            "learning": {"rule": "fermi", "beta": 1e4},
            "game.omega": 1e6,
            "population.initial": "equal",
        },
        {"steps": 0},
        PLUG_INS,
        PLUG_INS | {"population.initial": "equal", "learning.peers": "own-type"},
        {"device": {"kind": "committed", "plays": "APA"}, "adoption": {"kind": "choice"}},
        {"adoption": {"kind": "fad", "share": 1}, "learning.mutation": 0, **REPAIRING},
    ],
    ids=str,
)
def test_extremes_stay_on_the_simplex(changes):
    result = peakturn.limit(load_scenario("gradual-adoption", {"steps": 8, "dt": 10} | changes))
    shares = np.array([result.metrics.filter(regex=f"^share_{side}_") for side in (1, 2)])
    assert shares.min() >= 0
    np.testing.assert_allclose(shares.sum(axis=-1), 1, atol=1e-12)
    assert np.isfinite(result.metrics[["cost", "cooperation"]]).all(axis=None)
    assert np.isfinite(result.band.dropna()).all(axis=None)
    assert result.band["cost_low"].isna().any() == any("withheld" in note for note in result.notes)


def test_sides_that_start_alike_stay_on_the_saddle_and_the_result_says_so(linear):
    result = peakturn.limit({"steps": 20, "dt": 100, "adoption": {"share": 1}})
    assert result.metrics["cooperation"].iloc[-1] == pytest.approx(0.5, abs=0.01)
    assert any("start alike" in note for note in result.notes)
    assert result.band.iloc[-1][["cooperation_low", "cooperation_high"]].isna().all()
    assert not peakturn.limit(trajectory(), band=False).notes


def test_a_comeback_from_less_than_one_household_is_flagged():
    changes = {"game.delta": 0.3, "learning.mutation": 0, "dt": 200, "steps": 100}
    result = peakturn.limit(load_scenario("one-side-adopts", changes))
    assert result.metrics["cost_adopters"][5] > 1.2
    assert any("comes back" in note for note in result.notes)


@pytest.mark.slow
def test_the_band_does_not_come_back_after_runs_have_split(linear):
    """A quarter of these runs end with the sides' roles swapped. With 1,000 households, 1%."""
    few = load_scenario("mistakes", {"population.households": 200, "twin": False})
    ends = peakturn.run(load_scenario(few, {"replicates": 40, "steps": 1, "dt": 250})).metrics
    assert 0.1 < (ends.query("step == 1")["share_1_APA"] > 0.5).mean() < 0.5
    assert peakturn.limit(few).band.dropna()["time"].max() < 60
    many = load_scenario(few, {"population.households": 1000})
    assert peakturn.limit(many).band.dropna(subset="cost_low")["time"].max() == 250
