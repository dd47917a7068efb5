"""One day of load, prices or sessions reads the same from any country's file."""

from datetime import datetime

import numpy as np
import pytest

from peakturn import InputError
from tests.readers import exports
from tests.readers.samples import found_in, noted

DAY = np.array(exports.day())
STAYS = [13, 3.5, 9.25, 11, 2, 14.5]


@pytest.fixture
def read(tmp_path):
    def read(export, is_energy=False, rows=None):
        header, line, minutes, encoding, below, market = export
        scale = minutes / 60 if is_energy else 1
        rows = rows or [(t, exports.kw(t) * scale) for t in exports.times(minutes, days=3)]
        text = "\n".join([header, *(line(*row) for row in rows), below])
        (tmp_path / "export.csv").write_text(text, encoding)
        return found_in(tmp_path / "export.csv", **market)

    return read


@pytest.mark.parametrize("name", [*exports.HOMES, *exports.TWO_HOMES])
def test_homes(read, name):
    found = read((exports.HOMES | exports.TWO_HOMES)[name], is_energy=True)
    wanted = np.outer([1] if name in exports.HOMES else [1, 2], DAY)
    assert found.homes.filter(like="slot_").to_numpy() == pytest.approx(wanted, rel=1e-4)


@pytest.mark.parametrize("name", [*exports.PRICES, *exports.MARKETS, *exports.DEMAND])
def test_prices_and_demand(read, name):
    found = read((exports.PRICES | exports.MARKETS | exports.DEMAND)[name])
    wanted = {"price": 100 * DAY, "demand_mw": 1000 * DAY}
    wanted.pop("demand_mw" if name in exports.PRICES else "price" * (name in exports.DEMAND), None)
    beside = ["slot", "hour", "solar_kw", "temperature"]
    read_back = found.mean_day.drop(columns=beside, errors="ignore").to_dict("list")
    assert read_back == {key: pytest.approx(values) for key, values in wanted.items()}
    assert found.summary["usable_as_prices"] == (name in exports.MARKETS)


@pytest.mark.parametrize("name", exports.SESSIONS)
def test_sessions(read, name):
    arrivals = [datetime(2024, 5, 13 + n, 17, 7 * n) for n in range(6)]
    rows = [
        (f"u{n % 2}", at, at + STAYS[n] * exports.HOUR, 8 + 2 * n) for n, at in enumerate(arrivals)
    ]
    sessions = read(exports.SESSIONS[name], rows=rows).sessions
    assert [*sessions[["driver", "arrival", "departure", "kwh"]].itertuples(False, None)] == rows


@pytest.mark.parametrize("name", exports.OTHERS)
def test_what_is_not_electricity_used_is_no_home(read, name):
    with pytest.raises(InputError, match="nothing in it is known to be load"):
        read(exports.OTHERS[name])


@pytest.mark.parametrize(
    "text",
    [
        "from,to,price (c/kWh)\n00:00,06:00,5\n06:00,18:00,10\n18:00,19:00,30\n19:00,24:00,10",
        "Period,Rate (c/kWh)\n6pm,30\n7pm,10\n12am,5\n6am,10",
        "Time,EUR/MWh\n00:00-05:59,50\n06:00-17:59,100\n18:00-18:59,300\n19:00-23:59,100",
        "hour,price (EUR/MWh)\n" + "\n".join(f"{h},{100 * k}" for h, k in enumerate(DAY)),
    ],
    ids=lambda text: text[:4],
)
def test_a_tariff_without_dates_is_one_day(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    assert found_in(tmp_path / "t.csv").mean_day["price"].tolist() == pytest.approx(100 * DAY)


def test_a_tariff_must_cover_the_day(tmp_path):
    (tmp_path / "t.csv").write_text("from,to,c/kWh\n07:00,22:00,30\n23:00,07:00,10")
    with pytest.raises(InputError, match="no rate holds at 22:00"):
        found_in(tmp_path / "t.csv")


def test_two_columns_that_take_turns_are_not_two_homes(read):
    def line(t, k):
        return f"{t},{k * (t.hour > 6)},{k * (t.hour < 7)}"

    with pytest.raises(InputError, match="could each be the load, or add up to it"):
        read(exports.export("Muda,Mchana (kWh),Usiku (kWh)", line))


def test_load_with_the_shape_of_sunshine_is_pointed_out(read):
    found = read(exports.export("time,Power (kW)", lambda t, k: f"{t},{exports.sun(t)}"))
    assert noted(found, "like solar output")


def test_dates_that_cannot_be_read_are_named(read):
    with pytest.raises(InputError, match="line 2: time = 'week 20 day 1' is no time"):
        read(exports.export("time,kWh", lambda t, k: f"week {t:%W day %u},{k}"))


def test_bands_in_whole_euros_become_cents(tmp_path):
    (tmp_path / "b.csv").write_text("Grenze (W);Preis (€)\n4000;0,10\n;0,26", "utf-8")
    assert found_in(tmp_path / "b.csv").prices["rate"].tolist() == [10, 26]
