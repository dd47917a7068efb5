"""``[growth]`` and ``plan``."""

import shlex
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from peakturn.readers.growth import read_growth
from peakturn.summary.replacements import deferred_cost, due_years, present_cost
from tests.report.reading import assert_brief, raw_keys
from tests.street.feeders.networks import changed, saved

SMALL_DISTRICT = {"steps": 3, "replicates": 3}
# Two transformers of 10 kW, with two homes each. A home's 2 kW load runs at 18:00, on top of a base
# load that grows by 1 kW a year. A timer moves it to 03:00, and saves 2 kWh × 18 cents a day.
LOAD = {"kw": 2, "duration": 1, "earliest": 0, "latest": 20, "inconvenience": 0}
BY_HAND = {
    "steps": 1,
    "replicates": 2,
    "game": {"kind": "scheduling", "group_size": 2},
    "population": {"households": 4},
    "adoption": {"share": 1},
    "market": {"homes": [[LOAD | {"preferred": n}] for n in (18, 19)], "currency": "EUR"},
    "tariffs": {"t": {"rate": 30, "periods": [{"from": "03:00", "to": "04:00", "rate": 12}]}},
    "feeder": {"rating_kva": 10, "power_factor": 1},
    "growth": {"market": {"base_load": {2030: 1, 2035: 6}}},
}


def planned(changes=None, **options):
    return pt.plan(pt.load_scenario(BY_HAND, changes), workers=1, **options)


@pytest.fixture(scope="module")
def by_hand():
    return planned(vary={"device.kind": ["timer", "managed"]}, cost=1000, discount=0.1)


def test_a_small_plan_is_that_of_a_calculation_by_hand(by_hand):
    """With a base of b kW, the peak is 2b + 2, and 2b + 4 where both timers start at once."""
    timer, managed = by_hand.summary["alternatives"]
    assert by_hand.due["twin_due"].tolist() == [2034] * 4
    assert by_hand.due["due"].tolist() == by_hand.due["latest"].tolist() == [2033] * 2 + [2034] * 2
    assert timer["twin_present_cost"] == managed["present_cost"] == pytest.approx(2000 / 1.1**4)
    assert timer["deferred"] == pytest.approx(2000 / 1.1**4 - 2000 / 1.1**3)
    assert timer["interval"] == pytest.approx([timer["deferred"]] * 2)
    years = by_hand.years.query("`device.kind` == 'timer' and name == 'group 1'")
    assert years["highest_kw"].tolist() == [6, 8, 10, 12, 14, 16]
    assert years["hours_outside_limits"].tolist() == [0, 0, 0, 365, 365, 8760]
    assert years["twin_hours_outside_limits"].tolist() == [0, 0, 0, 0, 730, 8760]
    bills = by_hand.bills.query("`device.kind` == 'timer'")
    assert bills["bill_change"].tolist() == pytest.approx([-365 * 0.36] * 6)


def test_its_words_and_its_figure_give_those_numbers(by_hand):
    assert by_hand._answer == (
        "With no device, 2 of 2 transformers must be replaced by 2035, starting in 2034, at a cost "
        "today of 1,370 EUR.",
        "With a timer device, 2 must be, for 137 EUR more than with no device.",
        "With a managed device, 2 must be, at the same cost as with no device.",
        "A transformer is replaced once it is outside its limits for over 10 hours a year, scaled "
        "up from 2 days.",
        "In 2035, with a timer device, mean yearly bills fall for adopters with no car, solar or "
        "battery, by 131 EUR, scaled up from 2 days.",
    )
    lines = pt.figures(by_hand)["replacements"].axes[0].lines
    assert {line.get_label(): line.get_ydata().tolist() for line in lines} == {
        "no device": [0, 0, 0, 0, 2, 2],
        "a timer device": [0, 0, 0, 2, 2, 2],
        "a managed device": [0, 0, 0, 0, 2, 2],
    }


def test_its_tables_are_in_whole_currency_and_leave_out_bills_that_do_not_change(by_hand):
    costs, due, bills, _ = by_hand._topic.tables(by_hand).items()
    assert costs[1].iloc[0].tolist() == ["a timer device", 2, 2, "1,500", "1,370", "-137"]
    assert due[1].iloc[0].tolist() == ["group 0", "2034", "2033", "2034"]
    assert "for 2035, scaled up from 2 days, in EUR" in bills[0]
    assert bills[1]["change"][0] == "-131"
    half = planned({"adoption.share": 0.5})
    assert (half.bills["bill_change"] == 0).any()
    (changes,) = (table for title, table in half._topic.tables(half).items() if "bill" in title)
    assert changes["change"].tolist() == ["-131"]
    assert raw_keys(by_hand) == []


def test_of_many_alternatives_the_cheapest_and_the_dearest_are_told():
    result = planned(vary={"device.kind": ["managed", "timer", "rota", "selfish", "follower"]})
    assert_brief(result._answer)
    assert [said.split(",")[0] for said in result._answer[1:3]] == [
        "With a managed device (the cheapest of 5)",
        "With a timer device (one of the 4 dearest)",
    ]
    assert result._answer[-1].startswith("In 2035, with a managed device, mean yearly bills fall")


def test_alternatives_that_cost_the_same_are_not_ranked():
    result = planned(vary={"device.kind": ["timer", "selfish", "follower"]})
    assert result._answer[1].startswith("With a timer device (all 3 alternatives cost the same)")
    assert "dearest" not in repr(result)


@pytest.mark.parametrize("shares", [[0, 1], [0, 1, 0.5]])
def test_an_alternative_that_changes_no_bill_does_not_hide_one_that_does(shares):
    last = planned({"feeder.rating_kva": 50}, vary={"adoption.share": shares})._answer[-1]
    assert "adopters is 100%, mean yearly bills fall" in last


def test_what_is_deferred_is_never_more_than_all_the_transformers_cost():
    growth = {"market.vehicle_share": {2030: 0.2, 2032: 1}}
    street = {"steps": 3, "replicates": 2, "population.households": 12, "game.group_size": 6}
    street |= {"feeder.rating_kva": 18, "growth": growth}
    low, high = pt.plan(pt.load_scenario("smart-charging", street), cost=1000, workers=1).summary[
        "interval"
    ]
    assert -2000 <= low < high <= 2000
    assert high - low == 4000


def test_a_replacement_after_the_last_year_is_empty_and_gets_a_note():
    result = planned({"growth.market.base_load": {2030: 1, 2033: 4}}, cost=1000, discount=0)
    assert result.due["twin_due"].isna().all()
    assert (result.summary["deferred"], result.summary["twin_replaced"]) == (-2000, 0)
    assert "none of 2 transformers must be replaced by 2033" in result.findings[0]
    assert any("after 2033 counts as avoided" in note for note in result.notes)


def test_alternatives_with_their_own_twins_are_each_set_against_theirs():
    result = planned(vary={"growth.market.base_load.2035": [6, 11]})
    assert result.due["twin_due"].tolist() == [2034] * 2 + [2032] * 2
    assert not result.findings[0].startswith("With no device")
    assert len(pt.figures(result)["replacements"].axes[0].lines) == 4


@pytest.mark.slow
def test_a_cable_makes_its_transformer_due(tmp_path):
    """The cable carries 6.9 kVA, and the transformer 100."""
    network = saved(changed(("line", 0, {"max_i_ka": 0.01})), tmp_path / "net.json")
    result = planned({"feeder": {"network": network, "power_factor": 1}})
    assert result.due[["due", "twin_due"]].to_numpy().tolist() == [[2031, 2032]] * 2


@pytest.mark.slow
def test_each_year_is_the_plain_run_with_that_years_values():
    scenario = pt.load_scenario("district", SMALL_DISTRICT)
    years = pt.plan(scenario, workers=1).years
    for year, cars, pumps, adopters in ((2028, 0.2, 0.125, 1.6 / 9), (2035, 0.6, 0.4, 0.8)):
        growth = {"market.vehicle_share": cars, "heat.share": pumps, "adoption.share": adopters}
        run = pt.run(pt.load_scenario(scenario, growth), workers=1)
        assert any("Only plan reads [growth]" in note for note in run.notes)
        means, own = (
            run.transformers.groupby("group").mean(numeric_only=True),
            years[years["year"] == year],
        )
        for ours, theirs in (("hours_outside_limits", "hours_over"), ("ageing_days",) * 2):
            assert own[ours].tolist() == pytest.approx(list(means[theirs] * 365 / 4))
    assert (years.groupby("name")["twin_highest_kw"].diff().dropna() >= -1e-9).all()


def test_the_command_resumes_with_other_terms_and_its_report_repeats_it(cli, monkeypatch):
    Path("case.toml").write_text(pt.load_scenario(BY_HAND).to_toml())
    command = ["plan", "case.toml", "--workers", 1, "--out", "out", "--no-figures", "--json"]
    assert cli(*command).json["present_cost"] == pytest.approx(80_000 / 1.05**3)
    monkeypatch.setattr("peakturn.execution.runner.attempt", None)
    again = cli(*command, "--max-hours", 400, "--cost", 10, "--discount", 0).json
    assert (again["resumed"], again["present_cost"], again["deferred"]) == (12, 20, 0)
    assert pd.read_csv("out/due.csv")["due"].tolist() == [2035, 2035]
    repeat = shlex.join(["--max-hours", "400", "--discount", "0", "--cost", "10"])
    assert repeat in unescape(Path("out/report.html").read_text("utf-8"))


def test_values_are_linear_between_years_and_level_outside_and_counts_stay_whole(tmp_path):
    (file := tmp_path / "case.toml").write_text(
        pt.load_scenario(BY_HAND, {"tariffs.t.turns.groups": 1}).to_toml()
        + '[growth.adoption]\nshare = "uptake.csv"\n'
        + "[growth.tariffs.t.turns]\ngroups = { 2030 = 1, 2033 = 2 }\n"
    )
    (tmp_path / "uptake.csv").write_text("year,share\n2031,0\n2033,50%\n")
    (only,) = pt.plan(file, workers=1)._alternatives
    scenarios = [point.scenario for point in only.points]
    assert [each.adoption.share for each in scenarios] == [0, 0, 0.25, 0.5, 0.5, 0.5]
    assert [each.tariffs["t"].turns.groups for each in scenarios] == [1, 1, 2, 2, 2, 2]


@pytest.mark.parametrize(
    "text",
    [
        "year,share\n2026,0.1\n2030,0.35\n",
        "2026,0.1\n2030,0.35\n",
        "Forecast\n\nJahr;Anteil\n2026;0,1\n\n2030;0,35\n",
        "share (%),year\n10,2026\n35,2030\n",
        ",year,share\n,2026,10%\n,2030,35%\n",
    ],
)
def test_a_file_of_years_reads_the_same_however_it_is_saved(tmp_path, text):
    (path := tmp_path / "years.csv").write_text(text)
    assert read_growth(path) == pytest.approx({2026: 0.1, 2030: 0.35})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,share\n2030,0.1\n2026,0.3\n", "line 3: year = '2026' is out of order"),
        ("year,share\n2026,0.1\n2026,0.3\n", "line 3: .* is out of order"),
        ("year,share\n2026,0.1\n30,0.3\n", "line 3: .* is no year"),
        ("year,share\n2026,0.1\n2030,\n", "line 3: .* is empty"),
        ("year,share\n2026,\n2030,0.3\n", "line 2: give a year and its value"),
        ("year,low,high\n2026,0.1,0.2\n", "line 2: has 3 cells"),
        ("time,share\n0,0.1\n5,0.3\n", "has no rows of years"),
    ],
)
def test_a_file_that_does_not_fit_is_refused_with_its_line(tmp_path, text, message):
    (path := tmp_path / "years.csv").write_text(text)
    with pytest.raises(pt.InputError, match=rf"years\.csv: {message}"):
        read_growth(path)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"growth.adoption.share": {2030: 0, 2031: 2}}, {}, "growth in 2031: adoption.share: must"),
        ({"growth.adoption.shar": {2030: 0}}, {}, "did you mean adoption.share"),
        ({"growth.adoption.share": {30: 0}}, {}, "growth.adoption.share: 30 is no year"),
        ({"growth.adoption.share": {2030: "x"}}, {}, "share.2030: must be a number"),
        ({"growth.adoption.share": 0.5}, {}, "share: give values by year"),
        ({"growth.adoption.share": {2080: 1}}, {}, "51 years; the limit is 50"),
        ({"growth.population.households": {2030: 8}}, {}, "households: cannot grow"),
        ({"growth": {}}, {}, "growth: missing"),
        ({"twin": False}, {}, "twin: plan compares with no device"),
        ({}, {"vary": {"market.base_load": [1, 2]}}, r"is set by \[growth\]"),
        ({}, {"discount": 5}, "discount: must be at least 0 and below 1"),
        ({}, {"cost": float("nan")}, "cost: must be above 0"),
        ({}, {"max_hours": -1}, "max_hours: must be at least 0"),
    ],
)
def test_bad_input_is_refused_by_name(changes, options, message):
    with pytest.raises(pt.InputError, match=message):
        planned(changes, **options)


def test_the_interval_holds_what_endless_replicates_would_defer():
    """Hours grow at a pace of each transformer's own, and the device takes a third off them."""
    rng, cost, held = np.random.default_rng(0), np.ones(30), []
    for _ in range(100):
        means = np.arange(10)[:, None] * rng.uniform(0.5, 4, 30)
        twin = means * rng.gamma(20, 1 / 20, (5, 1, 30))
        run = 2 / 3 * twin * rng.gamma(50, 1 / 50, (5, 1, 30))
        true = [present_cost(due_years(part * means, 10), cost, 0.05) for part in (1, 2 / 3)]
        low, high = deferred_cost(run, twin, 10, cost, 0.05, rng).interval
        held.append(low <= true[0] - true[1] <= high)
    assert np.mean(held) >= 0.9
