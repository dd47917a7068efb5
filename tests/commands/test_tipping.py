import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import peakturn
from tests.theory.cases import PLUG_INS, SEGMENTS, trajectory


@pytest.fixture(scope="module")
def trapped():
    return peakturn.tipping({"game": {"delta": 0.6}}, starts=60, target=0.85)


@pytest.mark.slow
def test_more_adopters_do_not_always_help_at_delta_0_6(trapped):
    fewer, more = trapped.summary["setback"]
    ((first, last),) = trapped.summary["windows"]
    assert first <= 0.02 <= last < 0.1 < trapped.summary["share"]
    assert fewer <= last < more
    assert "More adopters do not always help" in repr(trapped)


def test_the_curve_is_that_of_basins_and_wins_from_the_share_on(trapped):
    curve, share = trapped.curve.set_index("share")["turn_taking"], trapped.summary["share"]
    below = curve.index[curve.index < share][-1]
    assert share - below <= 0.001 + 1e-12
    assert curve[below] < 0.85 <= curve.loc[share:].min()
    scenario = peakturn.load_scenario(trapped.scenario, {"adoption.share": below})
    assert peakturn.basins(scenario, starts=60).summary["turn_taking"] == curve[below]


def test_without_a_bonus_no_share_tips_an_impatient_market(cli):
    changes = ["--set", "game.omega=0", "--set", "game.delta=0.3"]
    found = cli("tipping", *changes, "--starts", 5, "--workers", 1, "--out", "out", "--json").json
    assert (found["share"], found["interval"]) == (None, None)
    assert "no adopter share tips the market" in found["findings"][0]
    assert "in place of bass adoption" in found["notes"][0]
    assert "Mutation (0.001) is switched off" in found["notes"][1]
    assert pd.read_csv("out/curve.csv")["turn_taking"].max() == 0


def test_a_short_horizon_is_named_as_what_holds_the_answer_back():
    result = peakturn.tipping({"game": {"delta": 0.95, "omega": 0}}, starts=5, horizon=5)
    assert result.summary["share"] is None
    assert "try a longer horizon" in repr(result)


def test_on_a_network_the_limit_is_labelled_and_finite_runs_ignore_the_workers():
    scenario = {"dt": 10, "population": {"network": "lattice", "households": 16}}
    options = {"starts": 2, "horizon": 20, "threshold": 0.5}
    limit = peakturn.tipping(scenario, **options)
    one, two = (peakturn.tipping(scenario, finite=True, workers=n, **options) for n in (1, 2))
    assert (limit.summary["approximation"], one.summary["approximation"]) == (True, False)
    assert_frame_equal(one.curve, two.curve, check_exact=True)
    # Each of 16 households has 4 episodes, and there are 2 starts.
    assert np.allclose(one.curve["cooperation"] * 128 % 1, 0)


def test_the_figure_marks_the_share_on_the_curve(trapped):
    lines = {line.get_label(): line for line in peakturn.figures(trapped)["tipping"].axes[0].lines}
    assert lines["tipping share"].get_xdata()[0] == trapped.summary["share"]
    assert list(lines["turn-taking won"].get_ydata()) == trapped.curve["turn_taking"].tolist()


@pytest.mark.parametrize("option", ["target=90", "target=nan", "starts=0", "horizon=-1"])
def test_bad_options_exit_2(cli, option):
    outcome = cli("tipping", f"--{option}", "--workers", 1)
    assert outcome.code == 2
    assert outcome.err.startswith(f"{option.partition('=')[0]}: must be")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("delta", "starts"), [(0.51, 2000), (0.6, 2000), (0.75, 4000), (0.95, 50_000)]
)
def test_when_side_2_adopts_both_sides_end_better_off_and_side_1_more_so(delta, starts):
    """A side ends at about 0.5 or 1, so the sides' gap has an error of 0.5 / √starts.

    The reference values put that gap at 0.09, 0.07, 0.04 and 0.01, which is over four errors.
    """
    scenario = {"game": {"delta": delta}, "adoption": {"share": [0, 1]}}
    result = peakturn.basins(scenario, starts=starts)
    assert np.max(result.summary["cost_interval"]) < 1
    gap = result.starts["cost_2"] - result.starts["cost_1"]
    assert gap.mean() > 2 * gap.sem()


def test_recruiting_by_segment_with_plug_ins_gives_each_segments_cost():
    changes = PLUG_INS | {"population.segments": SEGMENTS, "adoption.seeding": "segments"}
    result = peakturn.tipping(trajectory(changes), starts=2, horizon=30)
    by_segment = result.curve[["segment_flexible_cost", "segment_rigid_cost"]]
    np.testing.assert_allclose(by_segment @ [0.6, 0.4], result.curve["cost"])
    assert "in place of fad adoption" in " ".join(result.notes)
    assert "segments" in peakturn.figures(result)


def test_a_stopped_search_keeps_its_shares_and_ends_as_an_unbroken_one(tmp_path):
    def stop(done, _):
        if done == 7:
            raise KeyboardInterrupt

    options = {"scenario": {"game": {"delta": 0.6}}, "starts": 12, "horizon": 50}
    with pytest.raises(KeyboardInterrupt):
        peakturn.tipping(**options, folder=tmp_path, progress=stop)
    resumed, whole = peakturn.tipping(**options, folder=tmp_path), peakturn.tipping(**options)
    assert (resumed.summary["resumed"], whole.summary["resumed"]) == (7, 0)
    assert_frame_equal(resumed.curve, whole.curve, check_exact=True)
    assert resumed.findings == whole.findings
    with pytest.raises(peakturn.InputError, match=r"cannot resume.*12 starts.*13 starts"):
        peakturn.tipping(**options | {"starts": 13}, folder=tmp_path)


def test_the_same_out_resumes_for_another_target(cli):
    command = ["tipping", "--starts", 3, "--horizon", 5, "--workers", 1, "--out", "out"]
    first = cli(*command, "--no-figures", "--json").json
    again = cli(*command, "--no-figures", "--json", "--target", 0.5).json
    assert (first["resumed"], again["target"]) == (0, 0.5)
    assert again["resumed"] >= 26
