"""Files that are read as a description says, and the descriptions that ``data`` writes."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from peakturn.readers import inputs
from peakturn.scenario.market import MarketSettings
from peakturn.scenario.paths import sources
from tests.readers.samples import in_real_time, noted

HOURS = pd.date_range("2024-05-13", periods=48, freq="h")
KW = np.arange(48) % 24 + 0.5
PLAIN = {"time": "t", "values": "x", "unit": "kW"}
STREET = {"game": {"kind": "scheduling"}}


def lines(format="%Y-%m-%d %H:%M", times=HOURS, values=KW):
    return [f"{time:{format}},{value}" for time, value in zip(times, values, strict=True)]


@pytest.fixture
def read(tmp_path):
    def read(rows, said=None, reader=inputs.read_base_load, **market):
        (path := tmp_path / "m.csv").write_text("\n".join(rows) + "\n")
        keys = {"file": path} | {k: v for k, v in (PLAIN | (said or {})).items() if v is not None}
        given = pt.load_scenario(STREET, {"market.base_load": keys}).market.base_load
        return reader(sources(given), MarketSettings(**market))

    return read


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (["t,x", *lines()], {}),
        ([" T , X ", *lines()[::-1]], {}),
        (lines(), {"header": 0, "time": "column 1", "values": "column 2"}),
        ([*["remark"] * 70, "", "t,x", *lines()], {"header": 72}),
        (["t,x", *lines("%d/%m/%y %I%p")], {"format": "%d/%m/%y %I%p"}),
        (["t,x", *lines("%d.%m.%Y %H:%M - later")], {"format": "%d.%m.%Y %H:%M *"}),
        (
            ["t,x", *(f"{t.timestamp():.0f},{x}" for t, x in zip(HOURS, KW, strict=True))],
            {"format": "%s"},
        ),
        (["d,h,x", *lines("%F,%H")], {"time": ["d", "h"], "format": "%Y-%m-%d %H"}),
        (["t,x", *lines(times=HOURS + pd.Timedelta("1h"))], {"stamps": "end"}),
        (
            ["t,x", *(f"{t:%F} {t.hour + 1:02}:00,{x}" for t, x in zip(HOURS, KW, strict=True))],
            {"stamps": "end"},
        ),
        (
            [
                "t,x",
                *(f"{t:%F} {(t.hour + 1) % 24:02}:00,{x}" for t, x in zip(HOURS, KW, strict=True)),
            ],
            {"stamps": "end-2400"},
        ),
        (["t,x", *lines(values=KW * 1000)], {"unit": "Wh"}),
        (
            ["t;x", *(row.replace(",", ";").replace(".", ",") for row in lines())],
            {"separator": ";", "decimal": ","},
        ),
        (
            ["t,a,x", *(f"{row},0.5" for row in lines(values=KW - 0.5))],
            {"values": ["a", "x"], "add": True},
        ),
        (
            ["t,x,x", *(f"{row},{x}" for row, x in zip(lines(values=-KW), KW, strict=True))],
            {"values": "x.1"},
        ),
        (["t,x", *lines(), "Sum,576", "", "Made by a, b, c and d"], {}),
        (["t,x", *lines(), "", "t,daily", "total of the first day,288"], {}),
        (["t,x", *lines()[:24], "t,x", *lines()[24:]], {}),
        (
            ["t,x,k", *(f"{r},in" for r in lines()), *(f"{r},out" for r in lines(values=KW * 0))],
            {"channel": "k", "keep": "In"},
        ),
        (
            [
                "t,x",
                *lines(
                    times=pd.date_range(HOURS[0], periods=49, freq="h"),
                    values=np.append(0, KW).cumsum(),
                ),
            ],
            {"unit": "kWh", "register": True},
        ),
    ],
)
def test_each_key_of_a_description(read, rows, said):
    found = read(rows, said)
    assert found.dates == ("2024-05-13", "2024-05-14")
    assert found.values.ravel() == pytest.approx(KW)


def test_a_format_without_a_year_takes_that_of_the_start(read):
    found = read(["t,x", *lines("%d.%m. %H")], {"format": "%d.%m. %H"}, start="2031-03-01")
    assert found.dates == ("2031-05-13", "2031-05-14")


def test_each_home_of_a_column_of_names_is_a_meter(read):
    rows = [f"{row},{home}" for home, by in (("b", 2), ("a", 1)) for row in lines(values=KW * by)]
    found = read(["t,x,who", *rows], {"id": "who"})
    assert found.facts["meters"] == ["a", "b"]
    assert found.values.sum(axis=(1, 2)).tolist() == [576, 1152]


def test_a_blank_is_a_gap_unless_it_is_said_to_be_zero(read):
    rows = ["t,x", *lines(values=["", *KW[1:]])]
    assert noted(gappy := read(rows), "1 part day")
    assert gappy.dates == ("2024-05-14",)
    assert read(rows, {"blank": "zero"}).values.sum() == 575.5


@pytest.mark.parametrize("day", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize(
    ("zone", "format", "said"),
    [
        ("UTC", "%F %R", {"timezone": "UTC"}),
        ("Etc/GMT-1", "%F %R", {"timezone": "Etc/GMT-1"}),
        ("Europe/Berlin", "%F %R", {"timezone": "Europe/Berlin"}),
        ("Europe/Berlin", "%F %R", {}),
        ("Europe/Berlin", "%FT%T%z", {}),
        ("America/New_York", "%d.%m.%Y %R %z", {"format": "%d.%m.%Y %H:%M %z"}),
    ],
)
def test_every_real_hour_keeps_its_reading_as_clocks_change(read, day, zone, format, said):
    last = pd.Timestamp(day) + pd.Timedelta(days=3)
    times = pd.date_range(day, last, freq="h", tz="Europe/Berlin", inclusive="left")
    kw = np.arange(len(times)) / 10
    found = read(
        ["t,x", *lines(format, times.tz_convert(zone), kw)], said, timezone="Europe/Berlin"
    )
    assert len(times) in (71, 73)
    assert in_real_time(found)[0] == pytest.approx(kw)


def test_a_register_at_uneven_times_gives_the_power_between_them(read):
    seconds = np.append(0, np.random.default_rng(1).integers(60, 1500, 400).cumsum())
    times = HOURS[0] + pd.to_timedelta(seconds, "s")
    rows = lines("%F %T", times, 500 + 2 * seconds / 3600)
    found = read(["t,x", *rows], {"unit": "kWh", "register": True})
    assert len(found.dates) == seconds[-1] // 86_400 == 3
    assert found.values == pytest.approx(2)
    silent = [row for row in rows if not "2024-05-14 03" < row < "2024-05-14 15"]
    assert "2024-05-14" not in read(["t,x", *silent], {"unit": "kWh", "register": True}).dates


def test_a_register_that_is_not_said_to_be_one_gets_a_note(read):
    assert noted(read(["t,x", *lines(values=900 + KW.cumsum())]), "counts up", "register = true")


def test_a_zone_above_the_header_is_named(read):
    assert noted(read(["All in UTC", "t,x", *lines()], {"header": 2}), "line 1 names the zone UTC")


@pytest.mark.parametrize(("unit", "cents"), [("EUR/MWh", 0.1), ("c/kWh", 1), ("$/kWh", 100)])
def test_prices_become_cents(read, unit, cents):
    found = read(["t,x", *lines()], {"unit": unit}, inputs.read_tariff)
    assert found.values.ravel() == pytest.approx(KW * cents)


def test_temperatures_become_celsius(read):
    found = read(["t,x", *lines(values=KW * 1.8 + 32)], {"unit": "°F"}, inputs.read_temperature)
    assert found.values.ravel() == pytest.approx(KW)


def test_sessions_are_described_by_their_four_columns(read):
    rows = ["who,in,out,e", "7,13/05/24 18:00,14/05/24 07:00,9000", "7,14/05/24 19:30,,4000", "End"]
    said = {"arrival": "in", "departure": "out", "kwh": "e", "driver": "who", "unit": "Wh"}
    said |= {"time": None, "values": None, "format": "%d/%m/%y %H:%M", "timezone": "UTC"}
    table = read(rows, said, inputs.read_sessions, timezone="Europe/Berlin").table
    assert table["arrival"].astype(str).tolist() == ["2024-05-13 20:00:00", "2024-05-14 21:30:00"]
    assert (table["kwh"].tolist(), table["driver"].tolist()) == ([9, 4], ["7", "7"])
    assert table["departure"].isna().tolist() == [False, True]


FORTNIGHT = pd.date_range("2024-05-01", periods=14 * 24, freq="h")
SPRING = pd.date_range("2024-03-31", periods=48, freq="h")


@pytest.mark.parametrize(
    ("rows", "said", "message"),
    [
        (
            ["t,power", *lines()],
            {"values": "powr"},
            "line 1: no column is called 'powr'; did you mean power",
        ),
        (["Export", "t,x", *lines()], {}, "line 1: .* the titles are on line 2, so set header = 2"),
        (["t;x", *lines()], {}, 'line 1: .* set separator = ";"'),
        (["t,x", *lines()], {"header": 90}, "line 90: no column"),
        (["t,x", *lines()], {"unit": "kVA"}, "line 1: unit = 'kVA' is unknown"),
        (["t,x", *lines()], {"unit": "per kWh"}, "line 1: unit = 'per kWh' is unknown"),
        (["t,x", *lines()], {"register": True}, "line 1: unit = 'kW' is no energy"),
        (["t,x", *lines()], {"unit": "C"}, "holds temperature-series; give it as feeder.ambient"),
        (["t,x", *lines("%d.%m.%Y %R")], {}, "line 2: t = '13.05.2024 00:00' is no ISO 8601 time"),
        (["t,x", *lines()], {"format": "%Q"}, "format = '%Q' cannot be used"),
        (["t,x", *lines()[:5], "noon,3", *lines()[5:]], {}, "line 7: t = 'noon'"),
        (["t,x", *lines(), "2024-05-15 0x:00,3"], {}, "line 50: t = "),
        (
            ["t,x", *lines("%d/%m/%Y %H", FORTNIGHT, [1] * 336)],
            {"format": "%m/%d/%Y %H"},
            "line 290: t = '13/05/2024 00' does not fit format",
        ),
        (["t,x", *(row.replace(".", ",") for row in lines())], {}, "line 2: has more cells"),
        (["t,x", *lines(values=['"1,250"'] * 48)], {}, "line 2: x = '1,250' is no number"),
        (["t,x", *lines("%F %RZ")[:9], *lines()[9:]], {}, "line 11: .* an offset"),
        (["t,x", *lines(times=SPRING)], {"timezone": "Europe/Berlin"}, "line 4: .* is skipped"),
        (["t,x", *lines(times=pd.date_range("2024", periods=48))], {}, "a day or more apart"),
        (["t,x"], {}, "a header but no rows"),
        (["t,x", *lines()], {"channel": "x", "keep": "in"}, "no row has 'in' under x"),
    ],
)
def test_what_does_not_fit_is_refused_with_its_file_and_line(read, rows, said, message):
    with pytest.raises(pt.InputError, match=rf"m\.csv.*{message}"):
        read(rows, said)


@pytest.mark.parametrize(
    ("said", "message"),
    [
        ({"file": "m.csv", "time": "t", "values": "x"}, r"solar\.unit: missing"),
        (PLAIN, r"solar\.file: missing"),
        (PLAIN | {"file": "m.csv", "seperator": ";"}, "unknown key; did you mean separator"),
        (PLAIN | {"file": "m.csv", "separator": "ab"}, "separator: must be one character"),
        (PLAIN | {"file": "m.csv", "timezone": "Berlin"}, "did you mean Europe/Berlin"),
        ({"file": "m.csv", "arrival": "a", "kwh": "e"}, r"departure: missing"),
    ],
)
def test_a_description_is_checked_with_its_scenario(said, message):
    with pytest.raises(pt.InputError, match=message):
        pt.load_scenario(STREET, {"market.solar": said})


@pytest.mark.parametrize(
    "path", [r'"C:\Users\me\m.csv"', r'"data\meter.csv"', r'"data\new.csv"', r"'data\m.csv'"]
)
def test_a_windows_path_gets_a_hint(tmp_path, path):
    (file := tmp_path / "s.toml").write_text(f'game.kind = "scheduling"\nmarket.base_load = {path}')
    with pytest.raises(pt.InputError, match="backslash"):
        pt.run(file)


def test_a_description_finds_its_file_beside_the_scenario_and_can_be_swept(tmp_path):
    (tmp_path / "m.csv").write_text("\n".join(["t,x", *lines(values=[2] * 48)]))
    (file := tmp_path / "s.toml").write_text(
        'steps = 1\ngame.kind = "scheduling"\ntariffs.flat.rate = 1\n'
        '[market.base_load]\nfile = "m.csv"\ntime = "t"\nvalues = ["x"]\nunit = "kW"\n'
    )
    vary = {"market.base_load.unit": ["kW", "W"]}
    assert pt.sweep(file, vary=vary, workers=1).runs["peak_kw"].tolist() == pytest.approx(
        [200, 0.2]
    )
    pt.save(result := pt.run(file, checkpoint=tmp_path / "state"), tmp_path / "out", figures=False)
    assert "It reads m.csv" in (tmp_path / "out/report.html").read_text()
    assert pt.run(tmp_path / "out/scenario.toml").metrics.equals(result.metrics)
    (tmp_path / "m.csv").write_text("\n".join(["t,x", *lines()]))
    with pytest.raises(pt.InputError, match="has changed"):
        pt.run(resume=tmp_path / "state")


def test_a_date_that_reads_either_way_is_asked_about(tmp_path):
    times = pd.date_range("2024-03-01", periods=48, freq="h")
    (path := tmp_path / "m.csv").write_text("\n".join(["t,foo", *lines("%d/%m/%Y %R", times)]))
    with pytest.raises(
        pt.InputError, match=r'format = "\?"  # "%d/%m/%Y %H:%M" or "%m/%d/%Y %H:%M"'
    ):
        pt.data(path)


def test_the_command_prints_only_the_description_and_reads_it_back(cli, tmp_path):
    (path := tmp_path / "m.csv").write_text("\n".join(["Export", "start,use (kWh)", *lines()]))
    (tmp_path / "pinned.toml").write_text(said := cli("data", path, "--describe").out)
    assert tomllib.loads(said)["market"]["base_load"]["header"] == 2
    inline = '{ file = "m.csv", header = 2, time = "start", values = "use (kWh)", unit = "kWh" }'
    for given in ("pinned.toml", inline):
        assert cli("data", given, "--json").json["mean_kwh_per_day"] == 288


REAL = {
    "aemo_price_and_demand/*202312_SA1.csv": None,
    "ausgrid/customer12*": None,
    "ausgrid/ds1*": None,
    "heat/*.csv": None,
    **{f"homes/{name}*": None for name in ("aw", "sg", "si", "sw", "tm", "tr", "uk")},
    **{
        f"world/{name}*/*": None
        for name in ("e-r", "en", "es", "ev", "fl", "green-button-c", "ho", "lo", "oc")
    },
    "world/nyiso/*": "CAPITL",
    "world/opsd/*": "DE",
    "world/smard/*": "DE-LU",
}


@pytest.mark.slow
@pytest.mark.parametrize(("pattern", "region"), REAL.items())
def test_a_real_table_reads_the_same_by_its_description(data, pattern, region):
    paths = [path for path in data.glob(pattern) if path.suffix != ".md"]
    assert paths
    for path in paths:
        changes = {"market.slots": 48} | ({"market.region": region} if region else {})
        changes |= {"market.timezone": "Europe/Berlin"} if "awattar" in path.name else {}
        recognised = pt.data(path, changes, describe=True)
        described = pt.data(tomllib.loads(recognised.summary["description"]), changes)
        assert len(recognised.mean_day.columns) > 2
        for name in ("mean_day", "prices", "tariff", "homes", "sessions", "solar", "temperature"):
            one, other = (
                getattr(each, name).drop(columns="meter", errors="ignore")
                for each in (recognised, described)
            )
            pd.testing.assert_frame_equal(one, other, check_like=True, obj=f"{path.name}: {name}")
