import numpy as np
import pandas as pd
import pytest

import peakturn
from peakturn import InputError
from peakturn.market.day import home_costs
from peakturn.market.market import build_market
from tests.readers.samples import appliance_rows, homes_of, load_rows, noted, prices_of, write

HEADER = appliance_rows()[0]


def test_one_workbook_holds_the_papers_worked_example(tmp_path):
    book = tmp_path / "street.xlsx"
    homes = pd.DataFrame([[home, "", 5, 10, 0, 2, 14, 30] for home in "ab"], columns=HEADER)
    with pd.ExcelWriter(book) as writer:
        pd.DataFrame({"Read me": ["Two homes"]}).to_excel(writer, sheet_name="About")
        homes.to_excel(writer, sheet_name="Homes")
        pd.DataFrame({"Limit (kW)": [5, None], "Rate": [5, 10]}).to_excel(
            writer, sheet_name="Bands"
        )
    scenario = peakturn.load_scenario(
        "worked-example", {"market.prices": book, "market.homes": book}
    )
    day = build_market(scenario).day(0, 0)
    assert home_costs(day, np.array([2, 2])).tolist() == [500, 500]
    assert home_costs(day, np.array([2, 12])).tolist() == [250, 550]


def test_homes_are_numbered_by_name_in_arrays_that_kernels_take(tmp_path):
    homes = homes_of(write(tmp_path / "a.csv", appliance_rows())).source
    assert (homes.home.tolist(), homes.kw.tolist()) == ([0, 1, 1], [1.125, 2, 2.5])
    for name, array in homes._asdict().items():
        assert array.dtype == (np.float64 if name in ("kw", "inconvenience") else np.int64)
        assert array.flags.c_contiguous
        assert array.flags.writeable


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ([1, "", 2, 6, 0, 2, 20, 1], "use latest <= 18"),
        ([1, "", 2, 1, 5, 2, 9, 1], "outside the window"),
        ([1, "", -2, 1, 0, 2, 9, 1], "kw: must be above 0"),
        ([1, "", 2, 1.5, 0, 2, 9, 1], "duration: must be a whole number"),
        (["", "", 2, 1, 0, 2, 9, 1], "home = '' is empty"),
    ],
)
def test_a_bad_appliance_is_named_by_its_line(tmp_path, row, cause):
    with pytest.raises(InputError, match=f"a.csv: line 5: .*{cause}"):
        homes_of(write(tmp_path / "a.csv", [*appliance_rows(), row]))


def test_appliances_mix_neither_with_load_nor_with_the_same_home_elsewhere(tmp_path):
    path = write(tmp_path / "a.csv", appliance_rows())
    with pytest.raises(InputError, match="one or the other"):
        homes_of(path, write(tmp_path / "b.csv", load_rows()))
    with pytest.raises(InputError, match=r"b\.csv: line 2: home 10 is also in"):
        homes_of(path, write(tmp_path / "b.csv", appliance_rows()))


def test_bands_can_differ_by_slot(tmp_path):
    rows = [["slot", "limit", "rate"], [1, "inf", 7], [0, 9, 3], [0, 4, 1]]
    prices = prices_of(write(tmp_path / "b.csv", rows), slots=2)
    (day,) = prices.days
    assert day.table.limits.tolist() == [[4, np.inf], [np.inf, np.inf]]
    assert day.table.rates.tolist() == [[1, 3], [7, 7]]
    assert noted(prices, "last band has no limit")


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([["limit", "rate"], [4, 9], ["", 5]], "lines 2, 3: .*must not fall"),
        ([["limit", "rate"], [4, 5], [4, 6]], "line 3: gives other values"),
        ([["limit (kWh)", "rate"], [4, 5]], "give it in kW"),
        ([["slot", "limit", "rate"], [24, "", 5]], "no slot from 0 to 23"),
        ([["slot", "limit", "rate"], [0, "", 5]], "no bands for slot 1, 2"),
    ],
)
def test_bad_bands_are_refused(tmp_path, rows, cause):
    with pytest.raises(InputError, match=f"b.csv: .*{cause}"):
        prices_of(write(tmp_path / "b.csv", rows))


def test_the_fw_ddsm_reference_figures(data):
    folder = data / "fw_ddsm"
    powers, _, weights = peakturn.data(folder).summary["tables"]
    assert [powers[key] for key in ("powers", "lowest_kw", "highest_kw")] == [89, 0.0015, 6]
    assert (powers["sum_kw"], weights["sum"]) == pytest.approx((81.138, 246_635.09))
    assert (weights["weights"], weights["largest"], weights["largest_at"]) == (48, 5994.49, 36)
    assert homes_of(folder / "probability.csv", slots=48).source.argmax() == 36
    with pytest.raises(InputError, match=r"set market\.full_demand_kw"):
        prices_of(folder / "pricing_table_0.csv")
    limits, rates = prices_of(folder / "pricing_table_0.csv", full_demand_kw=100).days[0].table
    assert (rates.shape, rates[0, 0], rates[0, -1], limits[0, 0]) == ((24, 30), 14, 230.4, 51)
