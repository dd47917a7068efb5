"""Numbers are written to what their intervals support, and within their possible range."""

from math import inf

import pytest

from peakturn.report.words import a_day, quantity
from peakturn.summary.estimates import Estimate

HOURS = "hours_over_rating_a_year"


@pytest.mark.parametrize(
    ("name", "value", "ends", "said"),
    [
        (HOURS, 117.3, (89.8, 144.2), "120 hours (95% interval 90 to 140)"),
        (HOURS, 4.4, (0.0008, 8.8), "4 hours (95% interval 0 to 9)"),
        (HOURS, 117.3, None, "117 hours"),
        (HOURS, 117.3, (0, inf), "117 hours"),
        (HOURS, 8600, (2100, 8760), "8,760 hours (95% interval 2,000 to 8,760)"),
        ("worse_off", 0.003, (0, 0.121), "0.3% (95% interval 0% to 12%)"),
    ],
)
def test_a_quantity_is_rounded_to_its_interval_but_not_to_nothing_or_out_of_range(
    name, value, ends, said
):
    assert quantity(name, Estimate(value, ends)) == said


def test_an_interval_that_leaves_out_nothing_still_does_when_rounded():
    assert a_day(Estimate(26.3, (0.24, 52.4)), "cents") == "30 cents a day (95% interval 0.2 to 50)"
