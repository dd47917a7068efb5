"""Tables written in random layouts, units and zones read back the same, and damage is refused."""

import csv
import io
import os
import random
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import peakturn
from peakturn import InputError
from peakturn.readers import slots
from peakturn.readers.inputs import read_base_load, read_graph, read_schedule, read_tariff
from peakturn.readers.tables import body, text
from peakturn.scenario.market import MarketSettings
from tests.readers import samples, test_green_button, test_series

# For a longer search: PEAKTURN_CASES=20 pytest tests/readers/test_random_tables.py
CASES = int(os.environ.get("PEAKTURN_CASES", "1"))
ZONES = ["Europe/Berlin", "Europe/London", "America/New_York", "Australia/Sydney", "Asia/Kolkata"]
# Spans of four days from these hold each zone's changes of clock.
FIRST_DAYS = ["2024-03-29", "2024-10-25", "2024-03-08", "2024-11-01", "2024-04-05", "2024-07-11"]
LOAD = ["Usage", "Verbrauch", "Consommation", "import", "Forbruk", "Afname", "Zużycie", ""]
PRICE = ["Price", "Preis", "Prix", "Spotpris", "Precio", "Day-ahead price", ""]
LOAD_UNITS = {
    "kWh": (1, True),
    "Wh": (1e3, True),
    "KWH": (1, True),
    "kW": (1, False),
    "W": (1e3, False),
}
PRICE_UNITS = {"EUR/MWh": 10, "€/kWh": 0.01, "ct/kWh": 1, "p/kWh": 1, "$/MWh": 10, "öre/kWh": 1}
DISTRACTIONS = ["Export (kWh)", "Cost", "Temperature (°C)", "Forecast (kW)", "Gas (m3)", "PV (W)"]


def random_times(rng):
    """Intervals over four whole days, their length, and columns that spell them."""
    zone, first = rng.choice(ZONES), pd.Timestamp(rng.choice(FIRST_DAYS))
    step = pd.Timedelta(minutes=rng.choice([15, 30, 60]))
    edges = pd.date_range(first, first + pd.Timedelta(days=4), freq=step, tz=zone)
    starts, ends = edges[:-1], edges[1:]
    day = rng.choice(["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%Y/%m/%d"])
    clock = rng.choice(["%H:%M", "%H:%M:%S", "%I:%M %p"])
    both = f"{day} {clock}"
    layouts = [
        {"time": starts.strftime(both)},
        {"Interval end": ends.strftime(both)},
        {"Datum": starts.strftime(day), "Uhrzeit": starts.strftime(clock)},
        {"from": starts.strftime(both), "to": ends.strftime(both)},
        {"MTU": starts.strftime(both) + " - " + ends.strftime(both)},
    ]
    zoned = [
        {"start": starts.strftime("%Y-%m-%dT%H:%M:%S%z")},
        {"end": ends.tz_convert("UTC").strftime("%Y-%m-%dT%H:%MZ")},
        {"start (UTC)": starts.tz_convert("UTC").strftime(both)},
        {"start": starts.tz_convert(rng.choice(ZONES)).astype(str)},
        {"start": [str(int(start.timestamp())) for start in starts]},
    ]
    return starts, step / pd.Timedelta(hours=1), rng.choice(layouts + zoned), zone


def random_file(rng, path, times, name, unit, values):
    separator = rng.choice(",;\t|")
    mark = rng.choice(".,") if separator != "," else "."

    def spelt(numbers):
        return [f"{number:.6f}".rstrip("0").rstrip(".").replace(".", mark) for number in numbers]

    place = rng.choice(["brackets", "square", "after", "column", "row"])
    title = {
        "brackets": f"{name} ({unit})",
        "square": f"{name} [{unit}]",
        "after": f"{name} {unit}",
    }
    title = title.get(place, name or "value").strip()
    columns = {**times, title: spelt(values)} | ({"Unit": unit} if place == "column" else {})
    for extra in rng.sample(DISTRACTIONS, rng.randrange(3)):
        columns[extra] = spelt(rng.uniform(0, 9) for _ in values)
    table = pd.DataFrame(columns)
    table = table[rng.sample(list(table), table.shape[1])].iloc[:: rng.choice([1, -1])]
    rows = [[["Export"], ["Customer", "Jo Bloggs"], []][n] for n in range(rng.randrange(4))]
    rows += [list(table)] + [[unit * (c == title) for c in table]] * (place == "row")
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16"])
    return samples.write(path, rows + table.to_numpy().tolist(), separator, encoding)


def check_hours(series, starts, values):
    """The series in real time has the values' hourly means."""
    assert series.dates == tuple(dict.fromkeys(starts.strftime("%F")))
    assert samples.in_real_time(series)[0] == pytest.approx(
        values.reshape(-1, pd.Timedelta(hours=1) // (starts[1] - starts[0])).mean(axis=1)
    )


@pytest.mark.parametrize("seed", range(40 * CASES))
def test_a_random_meter_table_reads_back(tmp_path, seed):
    rng = random.Random(seed)
    starts, hours, times, zone = random_times(rng)
    kw = np.array([rng.randrange(1, 1250) * 0.004 for _ in starts])
    unit, (scale, is_energy) = rng.choice(list(LOAD_UNITS.items()))
    values = kw * scale * (hours if is_energy else 1)
    path = random_file(rng, tmp_path / "m", times, rng.choice(LOAD), unit, values)
    load = read_base_load([path], MarketSettings(timezone=zone))
    check_hours(load, starts, kw)


@pytest.mark.parametrize("seed", range(30 * CASES))
def test_a_random_price_table_reads_back(tmp_path, seed):
    rng = random.Random(-seed - 1)
    starts, _, times, zone = random_times(rng)
    cents = np.array([rng.randrange(-500, 6000) / 100 for _ in starts])
    unit, scale = rng.choice(list(PRICE_UNITS.items()))
    path = random_file(rng, tmp_path / "p", times, rng.choice(PRICE), unit, cents * scale)
    tariff = read_tariff([path], MarketSettings(timezone=zone))
    check_hours(tariff, starts, cents)
    assert tariff.facts["mean_price"] == pytest.approx(10 * cents.mean())


def test_blocks_of_text_read_as_their_rows_do(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 300)
    rows = [[*row, "a\nb" if n == 200 else ""] for n, row in enumerate(samples.load_rows(days=6))]
    rows[0][2] = "notes"
    rows = [*rows[:90], [], *rows[90:150], rows[0], ["Total", 9], *rows[150:]]
    load = samples.homes_of(samples.write(tmp_path / "m", rows), slots=48)
    assert (load.source[0].tolist(), samples.noted(load, "part day")) == (
        [*np.arange(0.5, 48)],
        False,
    )
    rows[270][1] = "1.2.3"
    with pytest.raises(InputError, match=r"line 272: kW = '1\.2\.3'"):
        samples.homes_of(samples.write(tmp_path / "m", rows))


@pytest.mark.parametrize("spelling", ["%F %T", "%Y/%m/%d %R", "%d.%m.%Y %R", "%FT%T+01:00"])
def test_long_columns_read_as_short_ones_do(tmp_path, monkeypatch, spelling):
    monkeypatch.setattr(body, "_MANY", 100)
    monkeypatch.setattr(slots, "_PART", 70)
    times = pd.date_range("2024-05-13", periods=480, freq="h")
    kwh = np.random.default_rng(0).uniform(0, 3, (2, 480)).round(2)
    columns = {"home": np.repeat(["a", "b"], 480), "start": np.tile(times.strftime(spelling), 2)}
    pd.DataFrame(columns | {"kWh": kwh.ravel()}).to_csv(tmp_path / "m", index=False)
    assert read_base_load([tmp_path / "m"], MarketSettings()).values.ravel() == pytest.approx(
        kwh.ravel()
    )


JUNK = [
    *("", "-", "0", "-1", "1e308", "nan", "inf", "9" * 30, "24:00", "25:61", "2024-02-30", '"'),
    *("\0", "kWh", "€/MWh", "time", "Total", "1,234", "²", "٣", "1900-01-01 00:00"),
    *("2199-12-31 23:59", "00:00 - 01:00", "=1+1", "x" * 5000, "1720742400", "45000.5"),
    "12:00+14:00",
]


def damaged(rng, content):
    lines = content.splitlines()
    for _ in range(rng.choice([1, 1, 2, 4])):
        if not lines:
            break
        at = rng.choice([0, min(1, len(lines) - 1), rng.randrange(len(lines))])
        mark = max(",;<", key=content.count)
        cells, kind = lines[at].split(mark), rng.randrange(8)
        column = rng.randrange(len(cells))
        if kind < 2:
            cells[column] = rng.choice(JUNK + cells)
            lines[at] = mark.join(cells)
        elif kind < 4:
            word = [rng.choice(JUNK)] * (kind == 2)
            rows = [line.split(mark) for line in lines]
            lines[at:] = [mark.join(row[:column] + word + row[column + 1 :]) for row in rows[at:]]
        elif kind == 4:
            lines = lines[: at + rng.randrange(3)]
        elif kind == 5:
            lines[at : at + rng.randrange(3)] = lines[at:] * rng.randrange(2)
        elif kind == 6:
            lines[at:] = rng.sample(lines[at:], len(lines) - at)
        else:
            lines[at] = lines[at][: rng.randrange(len(lines[at]) + 1)]
    return "\n".join(lines)


@pytest.fixture(scope="module")
def sound_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    tables = test_series.ONE_HOME | test_series.TWO_HOMES | test_series.PRICES | test_series.MARKETS
    texts = [samples.text_file(folder, *table).read_text("utf-8") for table in tables.items()]
    files = sorted(Path(__file__).with_name("made_up").glob("*.csv"))
    texts += [path.read_text("utf-8")[:6000] for path in files] + test_series.SESSIONS * 3
    texts += [test_green_button.feed(folder, "2024-03-09").read_text().replace("><I", ">\n<I")] * 3
    for rows in (samples.ausgrid_rows(), samples.bid_rows(), samples.band_rows()):
        csv.writer(written := io.StringIO()).writerows(rows)
        texts.append(written.getvalue())
    return texts


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(20 * CASES))
def test_a_damaged_file_is_read_by_its_description_or_refused_by_name(tmp_path, sound_files, seed):
    rng = random.Random(seed)
    (path := tmp_path / "damaged").write_text(text := rng.choice(sound_files), "utf-8")
    try:
        said = tomllib.loads(peakturn.data(path, describe=True).summary["description"])
        path.write_text(damaged(rng, text), "utf-8")
        message = f"{path}: {peakturn.data(said).summary['format']}"
    except InputError as error:
        message = str(error)
    assert str(path) in message


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(100 * CASES))
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path, sound_files, seed):
    rng = random.Random(seed)
    (path := tmp_path / "damaged").write_text(damaged(rng, rng.choice(sound_files)), "utf-8")
    changes = rng.choice([{}, {}, {"market.timezone": "Europe/Oslo"}, {"market.unit": "Wh"}])
    for read in (lambda path: peakturn.data(path, changes), read_graph, read_schedule):
        try:
            read(path)
        except InputError as error:
            message = str(error)
        else:
            continue
        assert str(path) in message
        assert len(message.splitlines()[0]) < 1000
        assert len(message) < 2500  # with the first lines, and a description
