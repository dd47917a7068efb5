import numpy as np
import pandas as pd
import pytest

import peakturn
from peakturn import InputError, load_scenario
from peakturn.execution.end_states import classify_end_states
from tests.games.plain_episodes import five_chances, plain_episode
from tests.theory.cases import PLUG_INS, REPAIRING, SEGMENTS


def fixed(delta, share=0, **changes):
    return load_scenario({"game": {"delta": delta}, "adoption": {"share": share}}, changes)


@pytest.mark.slow
@pytest.mark.parametrize("row", range(14))
def test_the_reference_basins(reference, row):
    case, starts = reference["basins"]["rows"][row], 1000
    result = peakturn.basins(fixed(case["delta"], [omega / 100 for omega in case["omega"]]))
    ends = result.starts
    for found, values, expected in (
        (result.summary["turn_taking"], ends["verdict"] == "won", case["turn_taking"]),
        (result.summary["cost"][0], ends["cost_1"], case["cost"][0]),
        (result.summary["cost"][1], ends["cost_2"], case["cost"][1]),
    ):
        assert abs(found - expected) <= 4 * values.std() * (1 / starts + 1e-4) ** 0.5 + 5e-4


def test_more_adopters_do_not_always_help_and_all_shares_meet_the_same_starts():
    few, more, many = (classify_end_states(fixed(0.6, share), 100) for share in (0.02, 0.1, 0.3))
    won = [(table["verdict"] == "won").mean() for table in (few, more, many)]
    assert won[1] < 0.7 < 0.85 < min(won[0], won[2])
    pd.testing.assert_frame_equal(few.filter(like="initial"), many.filter(like="initial"))
    trapped = more[more["verdict"] == "lost"]
    assert trapped["away_first_adopters"].min() > 0.99


def test_starts_cut_short_are_unsettled_and_those_called_lost_never_win():
    early, late = (classify_end_states(fixed(0.6), 300, horizon=horizon) for horizon in (60, 5000))
    assert (early["verdict"] == "unsettled").mean() > 0.3
    assert (early["verdict"] == "lost").any()
    assert not ((early["verdict"] == "lost") & (late["verdict"] == "won")).any()


def test_a_strategy_on_its_way_back_from_underflow_is_not_lost():
    ends = classify_end_states(fixed(0.3, [0, 1]), 50, horizon=1000)
    stalled = ends[ends["cost_2"] > 1.25]
    assert len(stalled) > 5
    assert set(stalled["verdict"]) == {"unsettled"}


def test_large_populations_end_as_the_limit_does_from_the_same_starts():
    scenario = fixed(0.75, **{"population.households": 20_000})
    finite, limit = (
        classify_end_states(scenario, 60, finite=flag)["verdict"] for flag in (True, False)
    )
    assert set(limit) == {"won", "lost"}
    # Only starts within about 1/√n of a basin's edge can differ.
    assert (finite != limit).sum() <= 3


@pytest.mark.parametrize("finite", [False, True])
@pytest.mark.parametrize(
    "scenario",
    [
        fixed(0.75, 1, **{"population.network": "lattice", "population.households": 64}),
        load_scenario("street", {"population.households": 12, "adoption.share": 1}),
    ],
    ids=["lattice", "street"],
)
def test_networks_and_groups_end_and_only_their_limit_is_labelled(scenario, finite):
    result = peakturn.basins(scenario, starts=2, horizon=3, finite=finite)
    assert np.isfinite(result.summary["cost"]).all()
    assert result.summary["approximation"] != finite


def test_with_mistakes_turn_taking_is_judged_against_the_most_that_can_be_reached():
    result = peakturn.basins(fixed(0.95, 1, **{"game.mistakes": 0.02}), starts=20)
    strategies = [five_chances(name, {}) for name in result.scenario.game.strategies]
    most = max(plain_episode(a, b, 0.5, 0.95, 0.02)[1] for a in strategies for b in strategies)
    assert result.summary["most_cooperation"] == pytest.approx(most)
    assert result.summary["turn_taking"] == 1
    assert result.summary["cooperation"] == pytest.approx(most, abs=1e-4)
    assert f"{most:.1%}" in result.notes[0]
    hopeless = peakturn.basins(fixed(0.95, 1, **{"game.p": 2}), starts=5)
    assert hopeless.summary["turn_taking"] == 0
    assert "cannot win" in hopeless.notes[-1]


@pytest.mark.parametrize(
    "changes",
    [PLUG_INS, REPAIRING | {"population.segments": SEGMENTS, "game.mistakes": 0.02}],
    ids=["plug-ins", "committed"],
)
def test_each_start_ends_where_its_own_limit_does(changes):
    result = peakturn.basins(fixed(0.75, 0.4, **changes), starts=3, horizon=40)
    last = result.starts.iloc[-1]
    initial = last.filter(like="initial").to_numpy(float).reshape(2, 3).tolist()
    own = load_scenario(result.scenario, {"population.initial": initial, "steps": 1, "dt": 40})
    columns = last["adoption":].index
    expected = peakturn.limit(own, band=False).metrics[columns].iloc[-1]
    np.testing.assert_allclose(last[columns].astype(float), expected, atol=1e-3)


def test_overrides_are_told_and_recorded():
    result = peakturn.basins("gradual-adoption", starts=5)
    assert [word in " ".join(result.notes) for word in ("bass", "Mutation")] == [True, True]
    assert (result.scenario.adoption.kind, result.scenario.learning.mutation) == ("fixed", 0)
    assert not peakturn.basins(fixed(0.6), starts=5).notes


@pytest.mark.parametrize(
    "option", [{"starts": 0}, {"starts": 2.5}, {"horizon": np.nan}, {"threshold": 1}], ids=str
)
def test_bad_options_are_refused_by_name(option):
    with pytest.raises(InputError, match=f"^{next(iter(option))}: "):
        peakturn.basins(**option)
