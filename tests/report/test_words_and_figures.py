"""Each number of an answer is in its figure, as read back from what was drawn."""

import re
from functools import cache

import numpy as np
import pytest

import peakturn as pt
from tests.report.test_answers import shrunk

NUMBER = r"(\d[\d,]*\.?\d*)"


@cache
def drawn(name, steps=20, replicates=5):
    result = shrunk(name, steps, replicates)
    return result, pt.figures(result)


def assert_says(result, pattern, *values):
    """The numbers at each # of the pattern are those values, to the digits that are written."""
    found = re.search(pattern.replace("#", NUMBER), "\n".join(result.findings))
    assert found, result.findings
    for text, value in zip(found.groups(), values, strict=True):
        digits = text.replace(",", "").rstrip(".")
        whole, _, decimals = digits.partition(".")
        zeros = len(whole) - len(whole.rstrip("0")) if float(digits) else 0
        last_digit = 10.0 ** (-len(decimals) or zeros)
        assert float(digits) == pytest.approx(value, abs=0.5001 * last_digit), found[0]


def line(axes, label):
    (found,) = (each for each in axes.lines if each.get_label() == label)
    return np.asarray(found.get_xdata(), float), np.asarray(found.get_ydata(), float)


def last_point(axes, label):
    """Its value, and the two ends of its bar."""
    (bars,) = (each for each in axes.containers if each.get_label() == label)
    return bars.lines[0].get_ydata()[-1], *bars.lines[2][0].get_segments()[-1][:, 1]


@pytest.mark.slow
def test_the_highest_loading_and_the_hours_over_the_rating_are_those_drawn():
    result, figures = drawn("tariffs")
    (worst,), (duration,) = figures["worst-day"].axes, figures["duration"].axes
    rating = line(worst, "rating")[1][0]
    twin, own = (100 * np.abs(each.get_data().values).max() / rating for each in worst.patches)
    assert_says(result, "carries #% of its rating, against #% with no device", own, twin)
    lines = (line(duration, label) for label in ("with timer", "with no device"))
    over = (hours[loading > 1].max() for hours, loading in lines)
    assert_says(result, "over its rating for # hours a year.* # hours with no device", *over)


@pytest.mark.slow
def test_the_end_of_a_run_is_the_last_point_of_each_curve_against_adoption():
    result, figures = drawn("solar-street")
    hours = last_point(figures["overload"].axes[0], "with timer")
    assert_says(result, "At the final adoption.* for # hours a year", hours[0])
    summary, name = result.summary, "end_hours_over_rating_a_year"
    assert hours == pytest.approx((summary[name], *summary["intervals"][name]))
    own, twin = (
        last_point(figures["peak"].axes[0], f"with {n}")[0] for n in ("timer", "no device")
    )
    assert_says(result, "the daily peak is # kW a home, .* the # kW with no device", own, twin)
    saving = last_point(figures["savings"].axes[0], "everyone")[0]
    assert saving == pytest.approx(summary["saving"])
    assert_says(result, "the average home saved about # cents", saving)
    lowest = figures["voltages"].axes[1].collections[1].get_array().min()
    assert lowest == pytest.approx(result.metrics["lowest_voltage"].min())


@pytest.mark.slow
def test_at_fixed_adoption_the_answers_are_the_means_of_the_days_that_are_drawn():
    result, figures = drawn("tariffs")
    own, twin = (
        line(figures["peak"].axes[0], f"with {n}")[1].mean() for n in ("timer", "no device")
    )
    assert_says(result, "the daily peak is # kW a home, .* the # kW with no device", own, twin)
    saving = line(figures["savings"].axes[0], "everyone")[1].mean()
    assert_says(result, "average home saved about # cents", saving)
    (bar,) = next(
        bars for bars in figures["bills"].axes[0].containers if bars.get_label() == "bill"
    )
    assert_says(result, "Bills fall for adopters with a car, by about # ", -bar.get_width())


def test_the_answers_of_a_game_are_on_its_lines():
    result = pt.run(pt.load_scenario("gradual-adoption", {"replicates": 3}))
    shares, costs, entry = (pt.figures(result)[n].axes[0] for n in ("adoption", "costs", "entry"))
    ends = (100 * line(shares, label)[1][-1] for label in ("cooperation", "adopters"))
    assert_says(result, "#% of pairs take turns.* and #% of households have", *ends)
    assert_says(result, "A household pays # a day", line(costs, "everyone")[1][-1])
    time, gain = line(entry, "entry gain")
    worst = np.nanargmin(gain)
    assert_says(result, r"Adopters paid up to # a day.*\(time #\)", -gain[worst], time[worst])
    time, lead = line(entry, "free riding")
    assert_says(result, "they saved up to # a day", np.nanmax(lead))


@pytest.mark.slow
def test_a_hosting_capacity_is_where_its_line_meets_the_allowed_hours():
    scenario = pt.load_scenario("tariffs", {"steps": 6, "feeder.rating_kva": 150})
    result = pt.hosting(scenario, workers=1)
    (axes,) = pt.figures(result)["hosting"].axes
    rings = [each.get_xdata()[0] for each in axes.lines if each.get_marker() == "o"]
    for name, ring in zip(("no device", "a timer device in 50% of homes"), rings, strict=True):
        assert np.interp(ring, *line(axes, name)) == pytest.approx(10)
        assert_says(result, f"With {name}, .* hosts cars in # of its 100 homes", 100 * ring)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["solar-street", "tariffs", "hybrid-street"])
def test_with_two_replicates_no_interval_of_hours_or_of_a_peak_is_below_0(name):
    result, figures = drawn(name, 11, 2)
    for figure in {"overload", "peak", "adoption", "habits"} & figures.keys():
        for axes in figures[figure].axes[: 1 if figure == "peak" else None]:
            paths = [path for each in axes.collections for path in each.get_paths()]
            assert min(path.vertices[:, 1].min() for path in paths) >= 0, figure
    for table in result._topic.tables(result).values():
        for own in table.to_dict("records"):
            if "lowest load" not in own.get("measure", "lowest load"):
                assert "-" not in own["this run"] + own["with no device"], own
