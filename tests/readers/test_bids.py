import numpy as np
import pandas as pd
import pytest

from peakturn import InputError
from peakturn.market.bands import price_at
from peakturn.readers.assembly import market_of
from peakturn.readers.bids import bids, clearing, supply_of
from peakturn.readers.formats.aemo_bids import VOLUMES
from peakturn.readers.recognition import read_file
from peakturn.scenario.market import MarketSettings
from tests.readers.samples import bid_rows, noted, price_rows, prices_of, write

MARKET = MarketSettings()


def read_all(folder, pattern="*"):
    return [found for path in sorted(folder.glob(pattern)) for found in read_file(path, MARKET)]


def cleared_at(rows, end, mw):
    return clearing(supply_of(rows), pd.Series({pd.Timestamp(end): mw})).iloc[0]


@pytest.fixture(scope="module")
def new_year(data):
    return read_all(data / "aemo_bids" / "2021-12-31")


@pytest.mark.parametrize(
    ("cap", "expected"),
    [
        ("availability", [121.58, 88.99, 98.17]),
        ("maxavail", [-46.73, -80.27, -79.28]),
        ("none", [-111.74, -858.70, -681.47]),
    ],
)
def test_the_reference_clearing_prices(new_year, cap, expected):
    readings, notes = [], []
    for reading in new_year:
        parts = dict(reading.content.parts)
        if cap != "availability":
            parts.pop("availability", None)
        if cap == "none" and "bid volumes" in parts:
            parts["bid volumes"] = parts["bid volumes"].assign(maxavail=np.nan)
        readings.append(reading._replace(content=reading.content._replace(parts=parts)))
    _, facts, detail, _ = market_of(readings, MARKET, notes)
    listed = detail.set_index("end").loc[["2022-01-01 00:05", "2022-01-01 02:00"]]
    assert listed["demand_mw"].round(2).tolist() == [21_071.18, 18_680.28]
    assert [*listed["price"], round(facts["mean_clearing_price"], 2)] == expected
    assert (facts["generators"], facts["intervals"]) == (317, 48)
    assert any("Availability is missing" in note for note in notes) == (cap != "availability")
    assert any("part days: 2021-12-31 has 4 of 24 slots" in note for note in notes)


def test_one_region_alone_clears_far_above_its_real_price(new_year):
    first = market_of(new_year, MarketSettings(region="NSW1"), []).detail.iloc[0]
    assert (first["demand_mw"], first["price"]) == (7206.03, 13_599.06)
    actual = next(r.content.parts["price"] for r in new_year if r.format == "aemo-price")
    actual = actual[actual["region"] == "NSW1"]["price"]
    assert np.round([actual.iloc[0], actual.iloc[23], actual.mean()], 2).tolist() == [
        124.86,
        85.0,
        100.52,
    ]


@pytest.mark.slow
def test_yestbid_keeps_the_last_rebid_before_each_period(data):
    readings = read_all(data / "aemo_bids" / "2019-05-16")
    facts = [r.content.facts for r in readings if r.format.startswith("aemo-bid")]
    counts = [(f["rows"], f["energy_rows"], f["units"]) for f in facts]
    assert counts == [(8378, 1710, 288), (402_144, 82_080, 288)]
    _, facts, detail, _ = market_of(readings, MARKET, [])
    evening = detail.set_index("end").loc["2019-05-16 18:00"]
    assert evening.round(2).tolist() == [9483.67, 12_513, 68.77]
    assert (facts["generators"], facts["filled_part_days"]) == (52, False)


def test_the_joined_victorian_bids(data):
    rows = bids(read_all(data / "aemo_bids" / "2025-06-26_vic"), [], [])
    evening = cleared_at(rows, "2025-06-26 18:00", 8000)
    assert (evening["offered_mw"], evening["price"]) == (14_727, -61.33)
    assert (rows["unit"].nunique(), rows["cleared"].isna().sum()) == (100, 2124)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("month", "total"),
    [("201805", 181_685), ("202102", 271_213), ("202409", 261_202), ("202604", 245_209)],
)
def test_every_monthly_layout(data, month, total):
    folder = data / "aemo_bids" / "mms_two_units"
    readings = read_all(folder, f"*{month}01*") + read_all(folder, "*DUDETAIL*")
    parts, facts, *_ = next(r.content for r in readings if r.format == "aemo-bid-volumes")
    assert (facts["rows"], facts["energy_rows"]) == (11_520, 2880)
    assert parts["bid volumes"].groupby("unit")["maxavail"].sum()["AGLHAL"] == total
    rows = bids(readings, ["SA1"], [])
    assert set(rows["unit"]) == {"AGLHAL", "HDWF2"}


def test_a_merit_order_by_hand(tmp_path):
    """A offers 50 MW at 10.5 and, capped, 20 at 21; B offers 10 at 21 and 30 at 63."""
    prices = prices_of(write(tmp_path / "bids.csv", bid_rows()), flexible_share=1.0)
    (day,) = prices.days
    assert day.label == "2024-07-12"
    assert day.table.rates == pytest.approx(np.tile([1.05, 2.1, 6.3], (24, 1)))
    assert day.table.limits[:, :2] * 60 * 24 == pytest.approx(np.tile([50, 80], (24, 1)))
    assert noted(prices, "TOTALCLEARED")
    assert not noted(prices, "part day")


def test_availability_caps_the_cheapest_bands_last_and_loads_do_not_sell(tmp_path):
    rows = bid_rows(1)
    write(tmp_path / "bids.csv", rows)
    write(
        tmp_path / "dispatch.csv",
        [
            ["SETTLEMENTDATE", "DUID", "INTERVENTION", "AVAILABILITY"],
            [rows[1][2], "A", 1, 0],
            [rows[1][2], "A", 0, 55],
        ],
    )
    units = [["DUID", "Region", "Dispatch Type"], [" A", "SA1", "Generator"], ["B", "SA1", "Load"]]
    write(tmp_path / "units.csv", units)
    assert bids(read_all(tmp_path), [], [])[VOLUMES].to_numpy().tolist() == [[50, 5] + [0] * 8]


def test_a_part_day_borrows_from_its_nearest_slot(tmp_path):
    rows = bid_rows(4)
    for row in rows[5:]:
        row[4] *= 1.5
    prices = prices_of(write(tmp_path / "bids.csv", rows))
    paid = [price_at(prices.days[0].table, slot, 0.07) for slot in (20, 3, 4, 5, 6, 12)]
    assert paid == [2.1] * 3 + [6.3] * 3
    assert noted(prices, "only part days", "2 of 24 slots")


def test_a_part_day_beside_a_whole_one_is_left_out(tmp_path):
    prices = prices_of(write(tmp_path / "bids.csv", bid_rows(50)))
    assert [day.label for day in prices.days] == ["2024-07-12"]
    assert noted(prices, "part day", "left out", "2024-07-13")


@pytest.mark.parametrize(
    ("columns", "others", "cause"),
    [
        ([*range(4), *range(15, 25)], "2024-07-12", "no bid prices; add AEMO's BIDDAYOFFER"),
        ([*range(4), *range(5, 25)], None, "need the demand"),
        (range(25), "2020-01-01", "share no interval"),
    ],
)
def test_an_incomplete_set_says_what_to_add(tmp_path, columns, others, cause):
    paths = [write(tmp_path / "bids.csv", [[row[c] for c in columns] for row in bid_rows()])]
    if others:
        paths.append(write(tmp_path / "demand.csv", price_rows(others)))
    with pytest.raises(InputError, match=cause):
        prices_of(*paths)
