import numpy as np
import pytest

import peakturn
from peakturn import InputError
from peakturn.market.bands import price_at, price_table, regional_day
from peakturn.readers.regional import isotonic_fit, market_day
from peakturn.scenario.market import MarketSettings
from tests.readers.samples import load_rows, noted, price_rows, prices_of, write


def test_the_new_south_wales_reference_figures(data):
    result = peakturn.data(data / "aemo_price_and_demand" / "*NSW1.csv")
    days = result.prices.set_index("date")
    assert result.summary["rows"] == 91_968
    assert days["rows"].value_counts().to_dict() == {48: 92, 288: 304}
    means = days["mean_price"][["2021-07-01", "2021-10-03", "2022-06-13"]]
    assert means.tolist() == pytest.approx([104.9337, 28.7716, 838.7743], abs=1e-4)
    assert round(result.summary["median_r2"], 2) == 0.55
    assert result.summary["median_bands"] == 15
    assert not result.notes


def test_the_south_australian_reference_figures(data):
    facts = peakturn.data(data / "aemo_price_and_demand" / "*SA1.csv").summary
    assert (facts["rows"], facts["negative_prices"], facts["negative_demands"]) == (8928, 2859, 31)
    assert (facts["lowest_demand_mw"], facts["highest_price"]) == (-44.56, 16_490.5)


def test_the_fit_pools_falling_prices_and_equal_demands():
    fit = isotonic_fit(np.array([1.0, 2, 3, 5, 5]), np.array([0.0, 30, 10, 40, 60]))
    assert fit.limits.tolist() == [1.5, 4]
    assert fit.rates.tolist() == [0, 20, 50]
    assert fit.r2 == pytest.approx(1 - 400 / 2280)


@pytest.mark.parametrize("slots", [24, 48, 144])
def test_a_group_shaped_like_its_region_pays_the_regions_prices(tmp_path, slots):
    day = prices_of(write(tmp_path / "p.csv", price_rows()), slots=slots).days[0]
    kw_per_kwh = np.repeat([1000, 2000], slots // 2) / 36_000
    paid = [price_at(day.table, slot, kw) for slot, kw in enumerate(kw_per_kwh)]
    assert paid == [2.05] * (slots // 2) + [110.025] * (slots // 2)
    # The limit of 1500 MW, above 80% of 1000 MW, over 20% of 36,000 MWh.
    assert day.table.limits[0, 0] == pytest.approx(700 / 7200)


def test_dropping_bands_out_of_reach_changes_no_price():
    curve = price_table([np.linspace(1, 9000, 300)] * 24, [np.arange(301.0)] * 24)
    mw = np.linspace(500, 1500, 24)
    whole, cut = regional_day("", curve, mw, 0.2), market_day("", curve, mw, MarketSettings())
    assert cut.table.rates.shape[1] < 170
    for slot in (0, 11, 23):
        for kw in np.linspace(0, 1, 101):
            assert price_at(cut.table, slot, kw) == price_at(whole.table, slot, kw)


def test_gaps_and_days_without_energy_are_named_and_left_out(tmp_path):
    rows = price_rows(days=5)
    for row in rows[145:193]:
        row[2] = -5
    prices = prices_of(write(tmp_path / "p.csv", rows[:60] + rows[61:97] + rows[145:]))
    assert [day.label for day in prices.days] == ["2024-07-12", "2024-07-16"]
    assert noted(prices, "part day", "2024-07-13 (47 rows)")
    assert noted(prices, "gap", "2024-07-14")
    assert noted(prices, "energy", "2024-07-15")


def test_only_a_part_day_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"no whole day.*2024-07-12 \(9 rows\)"):
        prices_of(write(tmp_path / "p.csv", price_rows()[:10]))


def test_overlapping_files_count_once_if_they_agree_and_are_refused_if_not(tmp_path):
    first, later = write(tmp_path / "a.csv", price_rows()), price_rows("2024-07-13")
    prices = prices_of(first, write(tmp_path / "b.csv", [*later, later[-1]]))
    assert len(prices.days) == 3
    assert noted(prices, "b.csv", "overlap", "49 repeated rows", "line 50 of", "a.csv")
    later[1][3] = 99
    with pytest.raises(InputError, match=r"b.csv: line 2: .*other values.*line 50 of .*a.csv"):
        prices_of(first, write(tmp_path / "b.csv", later))


def test_mixed_regions_need_a_choice(tmp_path):
    path = write(tmp_path / "p.csv", price_rows() + price_rows(days=1, region="SA1"))
    with pytest.raises(InputError, match=r"mixed regions, NSW1, SA1 in .*market.region"):
        prices_of(path)
    with pytest.raises(InputError, match="no VIC1"):
        prices_of(path, region="VIC1")
    prices = prices_of(path, region="sa")
    assert (prices.facts["region"], len(prices.days)) == ("SA1", 1)
    assert noted(prices, "NSW1", "left out")


def test_a_meter_file_is_not_taken_for_prices(tmp_path):
    with pytest.raises(InputError, match=r"give it as market\.homes"):
        prices_of(write(tmp_path / "load.csv", load_rows()))
