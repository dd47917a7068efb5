import numpy as np
import pandas as pd
import pytest
from scipy import stats

from peakturn.market.appliances import TYPICAL_POWERS, generate_homes, typical_load
from peakturn.market.calendar import split_days
from peakturn.scenario.market import MarketSettings

# Each law is checked at this level, so a right generator fails for one seed in a thousand.
LEVEL = 0.001
every_slot_length = pytest.mark.parametrize("slots", [24, 48, 144])


def draw(slots, load=None, homes=4000):
    market = MarketSettings(slots=slots, homes="typical")
    load = typical_load(slots) if load is None else load
    return generate_homes(market, load, homes, np.random.default_rng(slots))


def follows(values, chances):
    counts = np.bincount(values, minlength=len(chances))
    return stats.chisquare(counts, len(values) * chances / chances.sum()).pvalue > LEVEL


def is_uniform(values, low, high):
    jitter = np.random.default_rng(0).random(len(values))
    return stats.kstest((values - low + jitter) / (high - low + 1), "uniform").pvalue > LEVEL


@every_slot_length
def test_windows_are_drawn_as_in_the_paper(slots):
    home, kw, duration, earliest, preferred, latest, inconvenience = draw(slots)
    assert set(np.bincount(home)) == {5}
    assert set(kw) == set(TYPICAL_POWERS.values())
    assert all((earliest >= 0) & (earliest <= preferred) & (preferred <= latest) & (duration > 0))
    assert max(latest + duration) == slots - 1
    assert is_uniform(earliest, 0, preferred)
    assert is_uniform(latest, preferred, slots - 1 - duration)
    assert stats.kstest(inconvenience, "uniform", (0, 10)).pvalue > LEVEL


@every_slot_length
def test_preferred_starts_follow_the_load(slots):
    assert follows(draw(slots).preferred, typical_load(slots)[0, :-1])


@every_slot_length
def test_durations_are_rayleigh_in_hours_whatever_the_slot(slots):
    at_midnight = np.eye(slots)[:1]
    longest = slots // 4
    edges = np.r_[0, np.arange(1, longest) + 0.5, np.inf] * 24 / slots
    duration = np.minimum(draw(slots, at_midnight).duration, longest)
    assert follows(duration - 1, np.diff(stats.rayleigh.cdf(edges, scale=2)))


def test_homes_take_the_meters_in_turn():
    homes = draw(24, np.eye(24)[[7, 18]], homes=3)
    assert homes.preferred.tolist() == [7] * 5 + [18] * 5 + [7] * 5


@pytest.mark.parametrize("slots", [1, 2, 24])
def test_a_load_that_is_all_in_the_last_slot_still_gives_homes(slots):
    homes = draw(slots, np.eye(slots)[-1:], homes=20)
    assert all((homes.duration > 0) & (homes.latest + homes.duration <= slots))


def test_a_third_of_each_month_is_for_testing():
    dates = pd.date_range("2021-07-01", "2022-07-31")
    training, test = split_days(dates.strftime("%Y-%m-%d").tolist(), np.random.default_rng(0))
    assert sorted([*training, *test]) == list(range(396))
    by_month = dates[test].strftime("%Y-%m").value_counts().to_dict()
    assert by_month.pop("2022-02") == 9
    assert list(by_month.values()) == [10] * 12


def test_neither_half_is_ever_empty():
    rng = np.random.default_rng(0)
    assert [half.tolist() for half in split_days(["every day"], rng)] == [[0], [0]]
    assert sorted(np.concatenate(split_days(["2021-07-31", "2021-08-01"], rng))) == [0, 1]
    assert [len(half) for half in split_days(["2021-07-31", "2021-08-01"], rng)] == [1, 1]
