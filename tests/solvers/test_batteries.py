import numpy as np
import pytest

from peakturn.market.demand import Demand, DemandTerms
from peakturn.market.storage_units import Batteries, cars_to_charge, in_home_order
from peakturn.solvers.batteries.peaks import best_caps
from peakturn.solvers.batteries.plans import owners_of
from peakturn.solvers.batteries.quoted import Delay, plan_at_prices
from tests.solvers import homes
from tests.solvers.homes import House, cost_of, planned, program_of, random_house, ruled

ONE = np.zeros(1, np.int64)


def car(start, end, kwh, kw=7.0, waiting=0.0):
    return cars_to_charge(ONE, ONE + start, ONE + end, *np.array([[kwh], [kw], [waiting]], float))


def battery(kwh=0.0, capacity=10, kw=5, round_trip=0.81):
    return Batteries(ONE, capacity, kw, round_trip).holding(np.array([kwh], float), 48)


def house(stores, net=0.0, buy=25.0, sell=5.0):
    """Two days of hours from noon."""
    return House(*(np.resize(np.array(row, float), 48) for row in (net, buy, sell)), stores)


NIGHT = [30] * 12 + [12] * 7 + [30] * 5


@pytest.mark.parametrize("tariff", homes.TARIFFS + homes.AWKWARD_TARIFFS)
@pytest.mark.parametrize("is_car", [True, False])
def test_a_lone_store_is_planned_exactly(tariff, is_car):
    slots, count = (48, 15) if tariff in homes.TARIFFS else (8, 8)
    for seed in range(count):
        home = random_house(seed, tariff, car=is_car, battery=not is_car, slots=slots)
        assert cost_of(home, planned(home)) == pytest.approx(program_of(home)[0].least(), abs=1e-4)


@pytest.mark.parametrize("tariff", ["spot", "negative"])
def test_a_store_that_leaks_is_planned_exactly(tariff):
    for seed in range(6):
        home = random_house(seed, tariff, car=False, slots=12)
        home = home._replace(stores=home.stores._replace(keep=np.array([0.95]), needed=np.ones(1)))
        assert cost_of(home, planned(home)) == pytest.approx(program_of(home)[0].least(), abs=1e-4)


def test_fine_slots_under_dear_exports_do_at_least_as_well_as_coarse_ones():
    """With so many slots, slight bends are flattened. Any coarse plan is also a fine one."""
    for seed in range(6):
        coarse = random_house(seed, "dear export", car=False)
        stores = coarse.stores._replace(end=6 * coarse.stores.end)
        fine = House(*(row.repeat(6) for row in coarse[:3]), stores)
        assert cost_of(fine, planned(fine)) <= cost_of(coarse, planned(coarse)) + 1e-3


def test_a_home_with_both_keeps_nearly_all_of_the_saving():
    savings = []
    for seed in range(60):
        home = random_house(seed, homes.TARIFFS[seed % 3])
        costs = [cost_of(home, planned(home)), program_of(home)[0].least()]
        savings.append(cost_of(home, ruled(home)) - np.array(costs))
    kept, best = np.transpose(savings)
    assert (kept <= best + 1e-4).all()
    assert np.mean(kept[best > 1] / best[best > 1]) > 0.98


def test_with_no_device_a_car_charges_at_once_and_a_battery_follows_the_meter():
    sunny = house(in_home_order(car(3, 20, 10), battery()), net=[-8, -8, -8] + [1] * 45)
    drawn, stored = ruled(sunny)
    assert drawn[:6] == pytest.approx([0, 0, 0, 7, 3, 0])
    assert stored[:6] == pytest.approx([5, 5, 10 / 9, -5, -4, 0])


def test_a_battery_does_not_drain_into_the_car_at_a_loss():
    both = house(in_home_order(car(6, 19, 20), battery(kwh=10)), net=1, buy=NIGHT)
    drawn, stored = planned(both)
    assert drawn[12:15] == pytest.approx([7, 7, 6])
    assert stored[12:19].min() >= 0


def test_a_battery_rests_when_no_price_gap_covers_its_losses():
    assert not planned(house(battery(), net=1, buy=[25, 21])).any()
    assert not planned(house(battery(round_trip=1), net=1, sell=25)).any()


def test_a_battery_keeps_what_it_cannot_use_yet_rather_than_dump_it():
    assert not planned(house(battery(kwh=10))).any()


def test_a_full_battery_cannot_burn_energy_at_a_negative_price():
    assert planned(house(battery(kwh=10), buy=-10, sell=-100)) == pytest.approx(0)


def test_a_stay_too_short_gets_full_power_throughout():
    for sell in (5, 50):
        assert planned(house(car(2, 5, 40), net=-1, sell=sell))[0, :6].tolist() == [
            0,
            0,
            7,
            7,
            7,
            0,
        ]


def test_waiting_is_weighed_against_the_price():
    """Six hours' wait for 7 kWh saves 126 cents."""
    assert planned(house(car(6, 19, 7, waiting=20.9), buy=NIGHT))[0].argmax() == 12
    assert planned(house(car(6, 19, 7, waiting=21.1), buy=NIGHT))[0].argmax() == 6


def test_a_delay_holds_back_the_car_and_the_batterys_charging_alike():
    both = house(in_home_order(car(6, 19, 14), battery()), net=1, buy=NIGHT)
    for draw, first in ((0.0, 12), (0.5, 14), (0.99, 15)):
        drawn, stored = planned(both, Delay(4.0, np.array([[draw, 0.0]] * 2)))
        assert drawn.argmax() == stored.argmax() == first
        assert stored[12:19].min() >= 0


def under_demand(home, rate=0.0, steps=((np.inf, 0),), so_far=(-1,), peaks=1):
    step_kw, step_amount = np.array(steps, float).T[:, None].copy()
    terms = DemandTerms(np.array([rate], float), ONE + peaks, np.zeros(1), step_kw, step_amount)
    demand = Demand(terms, home.date, np.zeros(3, bool), np.array([[-1, *so_far]], float))
    outlook, plans = homes.street_of([home])
    owners = owners_of(plans.stores)
    plan_at_prices(outlook._replace(caps=best_caps(outlook, demand, plans, owners)), plans, owners)
    return homes.powers(plans, len(home.net))


@pytest.mark.parametrize("is_car", [True, False])
def test_a_lone_store_finds_the_best_peak_under_a_demand_rate(is_car):
    for seed in range(18):
        home = random_house(seed, homes.TARIFFS[seed % 3], car=is_car, battery=not is_car)
        rate, so_far = (20, 400)[seed % 2], seed % 5
        program, bought = program_of(home)
        rows = program.require(len(bought), -np.inf, 0)
        program.put(rows, bought, 1)
        program.put(rows, program.add(1, rate, so_far), -1)
        kw = under_demand(home, rate, so_far=[so_far])
        peak = max((home.net + kw.sum(axis=0)).max(), so_far)
        assert cost_of(home, kw) + rate * peak == pytest.approx(program.least(), abs=1e-3 * rate)


@pytest.mark.parametrize(("second_step", "peak"), [(100, 5), (300, 3)])
def test_a_car_takes_the_step_that_pays(second_step, peak):
    """Under 3 kW, 14 of its 28 kWh miss the night rate, which costs 252 cents."""
    home = house(car(4, 19, 28), net=1, buy=NIGHT)
    kw = under_demand(home, steps=[(3, 0), (5, second_step), (np.inf, 1000)])
    assert 1 + kw.max() == pytest.approx(peak)


def test_a_date_that_counts_among_the_peaks_anyway_is_used_to_the_full():
    """Of the month's three peaks, the first date's is its cooking, and the second's is free."""
    home = house(car(8, 16, 30), net=[6] + [0] * 47, buy=[30] * 12 + [12] * 36)
    kw = under_demand(home, rate=400, so_far=[2, 2, 2], peaks=3)[0]
    assert kw[12:16] == pytest.approx(2, abs=0.01)
    assert kw.max() == pytest.approx(6, abs=0.01)
