import numpy as np
import pytest
from scipy import signal, stats

from peakturn.summary.estimates import Estimate, over_days, over_households, over_replicates

RUNS = 500
# Three standard errors of a share of 95% over so many runs.
TOLERANCE = 3 * np.sqrt(0.95 * 0.05 / RUNS)


def autoregression(rho, days):
    shocks = np.random.default_rng(1).normal(size=(RUNS, days + 100))
    return signal.lfilter([1], [1, -rho], shocks)[:, 100:]


def coverage(estimates):
    return np.mean([not estimate.is_clear for estimate in estimates])


@pytest.mark.parametrize(("rho", "days"), [(0, 100), (0.5, 30), (0.8, 100), (0.9, 365)])
def test_an_interval_over_days_holds_when_days_resemble_the_last(rho, days):
    runs = autoregression(rho, days)
    assert coverage(map(over_days, runs)) == pytest.approx(0.95, abs=TOLERANCE)
    assert not rho or coverage(map(over_replicates, runs)) < 0.8  # as if they were independent


def test_a_trend_and_a_weekly_round_are_not_taken_for_noise():
    day = np.arange(140)
    pattern = 5 * np.cos(np.pi * (day + 0.5) / 140) + (day % 7 > 4) - 2 / 7
    runs = autoregression(0.5, 140)
    estimates = [over_days(run + pattern, trend=3) for run in runs]
    assert coverage(estimates) == pytest.approx(0.95, abs=TOLERANCE)
    assert np.median([e.margin for e in estimates]) < 1.3 * 1.96 * runs.mean(axis=1).std()


def test_a_few_independent_days_or_replicates_get_students_interval():
    values = np.array([3.0, 1, 4, 1, 5, 9])
    test = stats.ttest_1samp(values, 0)
    assert over_days(values, rho=0).interval == pytest.approx(test.confidence_interval())
    assert over_replicates(values).interval == pytest.approx(test.confidence_interval())
    assert over_replicates(values, looks=5).interval == pytest.approx(
        test.confidence_interval(0.99)
    )


def test_what_is_not_measured_or_is_one_draw_is_never_clear():
    assert not Estimate(np.nan).is_clear
    assert not over_replicates(np.array([7.0])).is_clear
    assert not over_households(7.0, 0, np.ones(3)).is_clear
    assert over_households(-0.001, 3, np.ones(3)).sign == -1
