"""The limit's band, against fresh runs that had no part in making it."""

import pytest

import peakturn as pt
from analysis.studies.band_coverage import coverage

SMALL_CROWD = {"game.group_size": 4, "device": {"kind": "bonus"}}


@pytest.mark.slow
def test_where_runs_take_turns_and_the_limit_does_not_the_band_says_so():
    found = pt.limit(pt.load_scenario("crowd", SMALL_CROWD))
    assert found.summary["cooperation"] < 0.001
    assert found.band["cooperation_high"].iloc[-1] > 0.9
    assert found.band["from_runs"].iloc[-1]
    assert any("the range of 40 runs" in note for note in found.notes)
    assert found.notes[0].startswith("The limit is a poor guide")


@pytest.mark.slow
def test_the_default_scenario_has_a_true_band_where_adopters_lose_most():
    scenario = pt.load_scenario("gradual-adoption", {"steps": 100})
    found = pt.limit(scenario)
    assert found.band.loc[found.metrics["entry_gain"].idxmin()].notna().all()
    assert coverage(scenario, found.band, runs=40).min() > 0.85


def test_few_adopters_alone_are_no_failure_of_the_approximation():
    found = pt.limit(pt.load_scenario("gradual-adoption", {"steps": 6}))
    assert found.band["cost_adopters_low"].iloc[-1] > 0
    assert found.band["from_runs"].dtype == int
    assert not found.band["from_runs"].iloc[-1]


def test_runs_that_would_take_too_long_are_left_out_with_a_note():
    found = pt.limit(pt.load_scenario("gradual-adoption", {"population.households": 10**6}))
    assert not found.band["from_runs"].any()
    assert "entry_gain_low" not in found.band
    assert found.band["cost_adopters_low"].notna().any()
    assert any("take too long to check the band" in note for note in found.notes)


def test_the_band_can_be_left_out():
    found = pt.limit(band=False)
    assert found.band is None
    assert not any("band" in note for note in found.notes)
