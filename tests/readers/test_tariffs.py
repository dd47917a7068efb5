"""Tariffs without dates, prices that hold for long, and a choice among several prices."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from peakturn import InputError
from peakturn.readers.dated import Weekly
from peakturn.readers.inputs import read_base_load, read_tariff
from peakturn.readers.tables.dates import clock
from peakturn.readers.tables.words import days_in, months_in
from peakturn.scenario.clock import clock_minutes, weekday_numbers
from peakturn.scenario.market import MarketSettings
from tests.readers.samples import found_in, in_real_time, noted, text_file

FILES = Path(__file__).parent / "files"
HOURLY = MarketSettings()


@pytest.fixture
def tariff(tmp_path):
    def read(*lines, **market):
        (tmp_path / "t.csv").write_text("\n".join(lines))
        return read_tariff([tmp_path / "t.csv"], MarketSettings(**market))

    return read


def test_a_shorter_period_wins_over_the_base_rate_in_any_order(tariff):
    header, *rows = (FILES / "tariff-base-and-zone.csv").read_text().splitlines()
    for rates in (tariff(header, *rows), tariff(header, *rows[::-1])):
        assert rates.values.shape == (12, 7, 24)
        assert (rates.values == [10] * 5 + [30] * 19).all()
        assert noted(rates, "holds only outside the shorter periods")


def test_weekdays_and_weekends_have_their_own_rates():
    rates = read_tariff([path := FILES / "tariff-weekdays.csv"], HOURLY)
    assert (rates.values[:, :5] == [10] * 7 + [30] * 16 + [10]).all()
    assert (rates.values[:, 5:] == 10).all()
    found = found_in(path)
    assert found.tariff["date"].tolist() == ["Mon-Fri", "Sat-Sun"]
    assert found.summary["mean_price"] == pytest.approx(100 + 200 * 5 * 16 / 168)
    assert "1970" not in str(found.findings)


def test_months_are_read_and_a_slot_takes_its_mean(tariff, tmp_path):
    rates = tariff(
        "name;months;days;from;to;EUR/kWh;standing charge a day",
        "base;;;00:00;00:00;0,2;45",
        "peak;Nov-Feb;weekdays;16:30;19:59;0,4;45",
    )
    wanted = np.full((12, 7, 24), 20.0)
    wanted[[10, 11, 0, 1], :5, 16:20] = [30, 40, 40, 40]
    assert rates.values == pytest.approx(wanted)
    assert rates.facts["currency"] == "EUR"
    assert found_in(tmp_path / "t.csv").summary["tariff_for"] == [
        *("Mon-Fri in Nov-Feb", "Sat-Sun in Nov-Feb", "every day in Mar-Oct")
    ]


def test_with_one_time_a_rate_holds_until_the_next_of_its_days(tariff):
    rates = tariff("day,from,c/kWh", "Mo-Fr,07:00,30", "Mo-Fr,23:00,10", "Sa/So,00:00,10")
    assert (rates.values == read_tariff([FILES / "tariff-weekdays.csv"], HOURLY).values).all()
    until = tariff("until,c/kWh", "05:00,10", "24:00,30")
    assert (until.values == [10] * 5 + [30] * 19).all()


def test_numbered_hours_without_dates_hold_on_every_day(tariff):
    rates = tariff("hour,price (c/kWh)", *(f"{hour},{hour}" for hour in range(24)))
    assert isinstance(rates, Weekly)
    assert (rates.values == np.arange(24)).all()


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["Mon-Fri,00:00,24:00,30"], "no rate holds at 00:00 on Sat"),
        (["all,00:00,24:00,30", "holidays,00:00,24:00,9"], "'holidays' is no list of days"),
        (["1-5,00:00,24:00,30", "6-7,00:00,24:00,9"], "'1-5' is no list of days"),
        ([",00:00,24:00,30", ",23:00,07:00,9", "Sun,00:00,24:00,5"], "line 3: .* than line 4"),
        ([",00:00,24:00,30", ",00:00,07:00,9", ",07:00,24:00,35"], "not clear which holds"),
        ([",00:00,12:00,30", ",12:00,24:00,"], "line 3: .* is no rate"),
    ],
)
def test_an_unclear_tariff_is_asked_about(tariff, rows, cause):
    with pytest.raises(InputError, match=cause):
        tariff("days,from,to,price (c/kWh)", *rows)


def test_a_column_for_each_kind_of_day_is_not_half_read(tariff):
    with pytest.raises(InputError, match="name each row's days"):
        tariff("from,weekday price (c/kWh),weekend price (c/kWh)", "00:00,9,8", "07:00,30,20")


def test_lists_of_days_and_months():
    assert days_in("Fri to Mon") == (0, 4, 5, 6)
    assert days_in("Tuesday, Thurs. & weekends") == (1, 3, 5, 6)
    assert months_in("Dez. – März") == months_in("12, 1-3") == (0, 1, 2, 11)
    assert days_in("peak") is months_in("summer") is months_in("13") is months_in("03-Jan") is None


def test_prices_may_hold_for_many_hours():
    rates = read_tariff([FILES / "tariff-long-spans.csv"], MarketSettings(slots=48))
    assert rates.dates == tuple(f"2024-11-0{day}" for day in range(2, 6))
    assert rates.values[0] == pytest.approx(np.tile([26] + [8.5] * 10 + [26] * 37, (4, 1)))


def test_a_long_span_keeps_the_change_of_clock_within_it(tariff):
    rates = tariff(
        "from,to,c/kWh",
        "2024-10-26T00:00+02:00,2024-10-27T06:00+01:00,10",
        "2024-10-27T06:00+01:00,2024-10-29T00:00+01:00,30",
    )
    assert rates.clock_changes == {"2024-10-27": (180, -60)}
    assert in_real_time(rates)[0].tolist() == [10] * 31 + [30] * 42


def test_of_two_auctions_the_first_is_used_unless_the_other_is_asked_for(tmp_path):
    def line(t, k):
        return "\n".join(f"{t},BZN|DE-LU,Sequence Sequence {n},{10 * n}" for n in (1, 2))

    path = text_file(tmp_path, "MTU,Area,Sequence,Day-ahead Price (EUR/MWh)", line)
    first, second = found_in(path), found_in(path, columns={"Sequence": "id"}, region="Sequence 2")
    assert (first.summary["mean_price"], second.summary["mean_price"]) == (10, 20)
    assert noted(first, "only the first sequence", "market.region")


def test_two_prices_beside_a_load_are_chosen_between_or_added(tmp_path):
    header = "start,load kWh,network c/kWh,spot EUR/MWh"
    paths = [text_file(tmp_path, header, lambda t, k: f"{t},{k},7,50")]
    with pytest.raises(InputError, match=r"could each be the price.*surcharge"):
        read_tariff(paths, HOURLY)
    with pytest.raises(InputError, match="has no column tax, only load kWh"):
        read_tariff(paths, HOURLY, "tax")
    added = MarketSettings(columns={"network c/kWh": "surcharge"})
    assert (read_tariff(paths, added).values == 12).all()
    assert (read_tariff(paths, added, "spot EUR/MWh").values == 5).all()
    assert found_in(paths[0], columns=added.columns).summary["mean_price"] == 120


def test_a_real_homes_bill_comes_from_its_one_file(data):
    paths = [data / "homes" / "trondheim_home_2022_hourly.csv"]
    market = MarketSettings(columns={"tou_nok_kwh": "surcharge"})
    kwh = read_base_load(paths, market).values
    assert kwh.sum() == pytest.approx(pd.read_csv(paths[0])["load_kw"].sum())
    bills = [
        (kwh * read_tariff(paths, market, column).values).sum() / 100
        for column in ("tou_nok_kwh", "spot_nok_kwh", None)
    ]
    assert bills == pytest.approx([8684.94, 13_342.74, 8684.94 + 13_342.74], abs=0.01)


@pytest.mark.parametrize("text", ["18:30", "6.30 p.m.", "18h30", "18:30:00", "18.30 Uhr"])
def test_a_scenario_reads_a_time_of_day_as_a_table_does(text):
    assert 60 * clock_minutes(text) == clock(text) == 66_600


@pytest.mark.parametrize("text", ["13pm", "0:30 am", "18:30:15"])
def test_a_scenario_refuses_the_odd_times_that_a_table_may_have(text):
    assert clock(text) is not None
    with pytest.raises(ValueError, match="is no time of day"):
        clock_minutes(text)


@pytest.mark.parametrize("text", ["Fri-Mon", "fri to sun, mon", "Friday, weekends & Mon"])
def test_a_scenario_reads_a_list_of_days_as_a_table_does(text):
    assert weekday_numbers(text) == set(days_in(text)) == {0, 4, 5, 6}
