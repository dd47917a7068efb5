from datetime import date, datetime, timedelta

import numpy as np
import pytest

import peakturn as pt
from peakturn.market.tariffs import clock_prices
from tests.market import calendar_loop

FRIDAY = date(2025, 1, 31)
NIGHT = {"from": "23:00", "to": "07:00", "rate": 10}


def named(slots=24, **tariff):
    tables = {"game": {"kind": "scheduling"}, "market": {"slots": slots}}
    return pt.load_scenario(tables | {"tariffs": {"t": tariff}}).tariffs["t"]


def cheap_hours(tariff, group, days):
    """Counted from the midnight that begins FRIDAY."""
    rows = [clock_prices(tariff, FRIDAY + timedelta(n), n, 24)[0][group] for n in range(days)]
    return np.flatnonzero(np.concatenate(rows) < 30).tolist()


def test_days_and_months_go_by_each_slots_own_date():
    for when in ({"days": "weekdays"}, {"months": [1]}):
        assert cheap_hours(named(rate=30, periods=[NIGHT | when]), 0, 2) == [*range(7), 23]


def test_a_later_period_wins():
    tariff = named(rate=30, periods=[NIGHT, {"from": "01:00", "to": "06:00", "rate": 40}])
    assert cheap_hours(tariff, 0, 1) == [0, 6, 23]


@pytest.mark.parametrize(
    "periods", [[NIGHT], [NIGHT | {"to": "24:00"}, NIGHT | {"from": "00:00"}]], ids=len
)
def test_a_rotating_night_stays_whole_over_midnight(periods):
    tariff = named(rate=30, periods=periods, turns={"groups": 3, "shift": "1h", "rotate": True})
    nights = [range(1, 9), range(23, 31), range(48, 56), range(73, 81), range(95, 96)]
    assert cheap_hours(tariff, 0, 4) == [hour for night in nights for hour in night]


def test_turns_leave_a_period_of_whole_days_where_it_is():
    periods = [NIGHT, {"days": "weekends", "rate": 10}]
    tariff = named(rate=30, periods=periods, turns={"shift": "2h", "rotate": True})
    for group in range(4):
        assert set(cheap_hours(tariff, group, 3)) >= set(range(24, 72))


@pytest.mark.parametrize("seed", range(20))
def test_random_tariffs_have_the_prices_of_a_plain_loop(seed):
    rng, slots = np.random.default_rng(seed), (24, 48)[seed % 2]
    written = calendar_loop.random_tariff(rng, slots)
    tariff, first = named(slots, **written), datetime(2024, 1 + seed % 12, 26)
    for day in range(8):
        midnight = first + timedelta(day)
        found = np.stack(clock_prices(tariff, midnight.date(), day, slots), axis=-1)
        moments = [midnight + timedelta(n / slots) for n in range(slots)]
        for home in range(6):
            plain = [calendar_loop.prices(written, home, t, first.date()) for t in moments]
            assert found[home % len(found)].tolist() == [list(pair) for pair in plain]
