import json
from itertools import product

import numpy as np
import pandas as pd
import pytest

import peakturn
from peakturn.commands.optimum import pick_days

DATES = pd.date_range("2021-07-01", "2021-08-31").strftime("%Y-%m-%d").tolist()


def test_by_default_it_solves_the_worked_example(cli, tmp_path):
    summary = cli("optimum", "--json", "--out", "found").json
    (day,) = summary["days"]
    costs = [day[key] for key in ("preferred", "selfish", "optimum", "bound")]
    assert (costs, day["proved"], summary["price_of_anarchy"]) == (
        [1000, 1000, 800, 800],
        True,
        1.25,
    )
    assert json.loads((tmp_path / "found/summary.json").read_text())["days"] == summary["days"]
    assert np.ptp(pd.read_csv("found/starts.csv")["optimum"]) == 10
    assert pd.read_csv("found/loads.csv")[["selfish", "optimum"]].max().tolist() == [10, 5]
    assert (tmp_path / "found/day.png").is_file()


def test_a_groups_answer_does_not_depend_on_which_others_are_solved():
    few, one = (peakturn.optimum("street", solver="anneal", groups=g) for g in ("1..2", 2))
    assert few.days["optimum"][1] == one.days["optimum"][0]
    assert set(one.starts["household"]) == set(range(12, 18))
    assert "not proved" in one.findings[-1]
    assert set(peakturn.figures(few)) == {"day", "price_of_anarchy"}


def test_negative_costs_give_no_price_of_anarchy(cli):
    summary = cli("optimum", "--json", "--set", "market.prices.rates=[-10,-5]").json
    assert summary["total"] == {"preferred": -500, "selfish": -500, "optimum": -700, "bound": -700}
    assert summary["price_of_anarchy"] is None


@pytest.mark.parametrize(
    ("picks", "expected"),
    [
        ("3, 0..1", [0, 1, 3]),
        (np.arange(2), [0, 1]),
        ("2021-07-02", [1]),
        ("2021-08", range(31, 62)),
        ("2021-07-31..2021-08-01", [30, 31]),
        (["Training", "test"], range(62)),
    ],
)
def test_days_are_picked_by_number_date_or_name(picks, expected):
    assert pick_days(picks, DATES, seed=1) == list(expected)


def test_test_days_are_a_third_and_none_is_a_training_day():
    training, test = (set(pick_days(half, DATES, seed=1)) for half in ("training", "test"))
    assert (len(test), training & test) == (20, set())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--solver", "hihgs"], "did you mean highs?"),
        (["--time-limit", "0"], "above 0"),
        (["--time-limit", "nan"], "above 0"),
        (["--days", "1"], "only one, number 0"),
        (["--days", "2021-07-01"], "no such day"),
        (["--days", ""], "none is given"),
        (["street", "--groups", "5..2"], "write 2..5"),
        (["street", "--groups", "100"], "from 0 to 99"),
        (["street", "--groups", "first"], "write all"),
        (["gradual-adoption"], 'needs "dslm"'),
    ],
)
def test_bad_input_is_refused_with_its_mend(cli, options, message):
    outcome = cli("optimum", *options)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


CARS = {
    "population.households": 6,
    "game.group_size": 3,
    "market.slots": 12,
    "market.prices.limits_per_home": [0.8, 1.6],
    "market.base_load": [0.2, 0.3, 0.9, 1.0, 0.7, 0.4, 0.1, 0.1, 0, 0.5, 0.6, 0.2],
}


def plain_total(cars, starts):
    """``smart-charging`` with ``CARS``, from its text: the day begins at noon."""
    load, waiting = 3 * np.array(CARS["market.base_load"]), 0
    for car, start in zip(cars.itertuples(), starts, strict=True):
        load[start : start + car.duration] += car.kw
        waiting += car.inconvenience * (start - car.preferred)
    rate = np.array([20, 35, 60])[np.searchsorted([3 * 0.8, 3 * 1.6], load - 1e-9)]
    tariff = np.array([5] * 5 + [-2.5] + [-10] * 3 + [-2.5] + [5] * 2)
    return 2 * load @ (rate + tariff) + waiting


@pytest.mark.parametrize("solver", ["highs", "anneal"])
def test_scheduling_days_match_brute_force_with_or_without_cars(solver):
    scenario = peakturn.load_scenario("smart-charging", CARS)
    result, counts = peakturn.optimum(scenario, solver=solver, groups="all", time_limit=600), set()
    for case in result.days.itertuples():
        cars = result.starts.query("day == @case.day and group == @case.group")
        every = product(*map(range, cars["earliest"], cars["latest"] + 1))
        assert case.optimum == pytest.approx(min(plain_total(cars, starts) for starts in every))
        assert case.preferred == pytest.approx(plain_total(cars, cars["preferred"]))
        assert case.selfish == pytest.approx(plain_total(cars, cars["selfish"]))
        counts.add(len(cars))
    assert counts >= {0, 1, 2}
    drawn = peakturn.figures(result)
    assert drawn["day"].axes[0].get_xticklabels()[0].get_text() == "12:00"
    assert len(drawn["price_of_anarchy"].axes[0].lines[1].get_xdata()) == 7


def test_a_whole_market_too_large_to_solve_is_refused():
    changes = {"population.households": 700_000, "game.group_size": "all"}
    with pytest.raises(peakturn.InputError, match="700,000 is too large"):
        peakturn.optimum(peakturn.load_scenario("smart-charging", changes))


def real_street(data, prices):
    (meter,) = data.glob("nem12/example-03-*")
    changes = {"market.prices": str(data / prices), "market.homes": meter, "game.group_size": 2}
    return peakturn.load_scenario("street", changes | {"market.appliances_per_home": 3})


def test_highs_and_annealing_agree_on_real_prices_and_a_real_meter(data):
    scenario = real_street(data, "aemo_price_and_demand/*202107_NSW1.csv")
    exact, annealed = (
        peakturn.optimum(scenario, solver=solver, time_limit=600, days="2021-07-01..2021-07-03")
        for solver in ("highs", "anneal")
    )
    assert exact.summary["proved"]
    assert "cents a day at the preferred" in exact.findings[0]
    assert annealed.days["optimum"].tolist() == pytest.approx(exact.days["bound"].tolist())
    assert len(peakturn.figures(exact)["price_of_anarchy"].axes[0].lines[1].get_xdata()) == 3


@pytest.mark.slow
def test_real_bids_are_solved_and_their_part_day_is_named(data):
    result = peakturn.optimum(real_street(data, "aemo_bids/2021-12-31/*"), time_limit=600)
    assert result.summary["proved"]
    assert any("part days" in note for note in result.notes)
