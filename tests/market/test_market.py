import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from peakturn.games.dslm import dslm_game
from peakturn.market.day import group_loads, home_costs
from peakturn.market.market import build_market
from peakturn.solvers.appliances.selfish import selfish_starts

WASH = {"kw": 2, "duration": 2, "earliest": 0, "preferred": 1, "latest": 2, "inconvenience": 1}


def market(name="smart-charging", **keys):
    return build_market(pt.load_scenario(name, {f"market.{k}": v for k, v in keys.items()}))


def meter_file(path, days):
    """Hour h of day d has a tenth of d + (h % 2) / 2 kWh."""
    time = pd.date_range("2024-01-01", periods=24 * days, freq="h")
    kwh = (np.arange(len(time)) // 24 + time.hour % 2 / 2) / 10
    pd.DataFrame({"time": time, "kwh": kwh}).to_csv(path, index=False)
    return path


def test_a_tariff_holds_from_each_time_on_and_is_averaged_within_a_slot():
    tariff = {"7am": 5, "23:30": -10}
    rates = market(slots=24, tariff=tariff).single_day(0).prices.rates[:, 0] - 20
    assert rates.tolist() == [5] * 11 + [-2.5] + [-10] * 7 + [5] * 5  # from noon


def test_limits_per_home_grow_with_the_group():
    assert market().days[0].table.limits[0] == pytest.approx([160, 220, np.inf])


def test_clock_times_count_from_the_start_of_the_day():
    wash = WASH | {"earliest": "6pm", "preferred": "23:00", "latest": "5.30 am"}
    homes = market("worked-example", slots=48, day_starts="noon", homes=[[wash], [WASH]])
    assert [column[0] for column in homes.appliances[3:6]] == [12, 22, 35]


def test_a_day_that_starts_at_noon_takes_the_next_mornings_prices(data):
    files = {"prices": data / "aemo_price_and_demand/PRICE_AND_DEMAND_202107_NSW1.csv"}
    noon, midnight = market(**files, tariff=None), market(**files, tariff=None, day_starts="0:00")
    lowest = [
        [street.single_day(n).prices.rates[:, 0] for n in range(5)] for street in (noon, midnight)
    ]
    assert np.array_equal(lowest[0][3], np.append(lowest[1][3][24:], lowest[1][4][:24]))


@pytest.mark.parametrize("number", [0, 40, 89])
def test_homes_that_share_a_meter_borrow_nearby_shapes_and_keep_its_energy(tmp_path, number):
    file = meter_file(tmp_path / "meter.csv", 90)
    fixed = market(slots=24, day_starts="0:00", base_load=file).single_day(number).fixed
    kw = 10 * fixed.base[fixed.profile[:100]]
    assert kw.mean() == pytest.approx(number + 0.25)
    borrowed = np.rint(kw[:, 0] / (kw[:, 1] - kw[:, 0]) / 2)
    first = min(max(number - 14, 0), 90 - 29)
    assert set(borrowed) == set(range(first, first + 29))


@pytest.mark.parametrize("name", ["street", "smart-charging"])
def test_a_groups_own_problem_costs_what_it_does_in_the_whole_market(name, tmp_path):
    street = market(name, slots=24, base_load=meter_file(tmp_path / "meter.csv", 9))
    everyone, day, size = street.single_day(2), street.day(3, 2), street.groups.largest
    costs = home_costs(everyone, everyone.appliances.preferred)[3 * size : 4 * size]
    assert home_costs(day, day.appliances.preferred) == pytest.approx(costs)
    assert street.is_base(3, 2).sum() == 24 * size


def test_dslm_homes_pay_for_base_load_and_tariff():
    changes = {"market.base_load": 0.5, "market.tariff": {"00:00": 1}, "market.prices.limits": [6]}
    plain, loaded = (dslm_game(pt.load_scenario("worked-example", c)) for c in ({}, changes))
    # Both hold: each pays 11 for 50 kWh and 5 kWh of base load, and 6 for its other 7 kWh.
    assert loaded.side_costs(0)[0, 0, 0, 0] == pytest.approx(55 * 11 + 7 * 6)
    # With room for one appliance beside the base load, Away is the same move as without it.
    assert np.array_equal(loaded.planner.starts(0), plain.planner.starts(0))


def test_dslm_plans_hold_against_the_base_load(tmp_path):
    changes = {
        "market.base_load": meter_file(tmp_path / "meter.csv", 5),
        "population.households": 12,
    }
    planner = dslm_game(pt.load_scenario("street", changes)).planner
    street, hold = planner.market, planner.starts(4)[0]
    assert np.array_equal(selfish_starts(street.day(1, 4))[0][~street.is_base(1, 4)], hold[30:])
    assert planner.plans(4).hold_demand == pytest.approx(group_loads(street.single_day(4), hold))


def test_sessions_without_drivers_go_to_as_few_as_could_have_had_them(tmp_path):
    (tmp_path / "cars.csv").write_text(
        "arrival,departure,kwh\n2024-03-01 18:00,2024-03-02 06:00,10\n"
        "2024-03-01 19:00,2024-03-02 07:00,20\n2024-03-02 18:00,2024-03-03 06:00,30\n"
    )
    street = market(vehicles=tmp_path / "cars.csv")
    days = (street.on(n, street.idle_chargers()).sessions.blocks for n in (0, 1))
    kwh = sum((day.kw * day.duration).sum() / 2 for day in days)
    assert kwh == pytest.approx(60 * 1000 / 2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"day_starts": "12:10"}, "market.day_starts: 12:10 falls inside a slot of 30 minutes"),
        ({"day_starts": "25:00"}, "market.day_starts: '25:00' is no time of day"),
        ({"tariff": {"7:00": 1, "7am": 2}}, "market.tariff: 7:00 and 7am are the same time"),
        ({"tariff": {"night": 1}}, "market.tariff: 'night' is no time of day"),
        ({"tariff": [1, 2]}, "market.tariff: 2 numbers for 48 slots"),
        ({"tariff": 5}, "market.tariff: give"),
        ({"base_load": -1}, "market.base_load: must be at least 0"),
        ({"vehicles": "typicl"}, "did you mean typical"),
        ({"vehicles": True}, 'market.vehicles: give "typical"'),
        ({"prices.limits": [1, 2]}, "limits are given too"),
        ({"homes": [[WASH | {"latest": "18:15"}]]}, r"homes\[0\]\[0\].latest: 18:15 falls inside"),
        ({"homes": [[WASH | {"latest": "12:00"}]]}, "slot 0 begins at market.day_starts, 12:00"),
        ({"homes": [[WASH | {"latest": 96}]]}, "past the next day's end"),
        ({"start": "31/01/2025"}, "market.start: 31/01/2025 is no date"),
        ({"meter_covers": 300}, "market.meter_covers: market.base_load names no meter files"),
        ({"solar": [1, 0]}, "market.solar: 2 numbers for 48 slots"),
        ({"name": "street", "solar": "typical"}, 'needs game.kind = "scheduling"'),
        ({"homes": [[WASH]] * 3}, "its 3 homes must repeat to fill 1000 households"),
        ({"vehicles": None, "homes": "none", "base_load": 0}, "the homes use nothing"),
        ({"name": "street", "vehicles": "typical"}, 'needs game.kind = "scheduling"'),
    ],
)
def test_a_market_that_makes_no_sense_is_refused(keys, message):
    with pytest.raises(pt.InputError, match=message):
        market(**keys)
