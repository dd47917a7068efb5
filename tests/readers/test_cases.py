"""Made-up files in the layouts of real exports, each of which was misread or refused once."""

import tomllib
from pathlib import Path

import pytest

import peakturn as pt
from peakturn.readers.inputs import read_schedule, read_solar
from peakturn.scenario.market import MarketSettings
from tests.readers.samples import noted

CASES = Path(__file__).with_name("cases")


def only_file(case):
    (path,) = (CASES / case).iterdir()
    return path


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("total-and-heat-pump", {"meters_used": 1, "mean_kwh_per_day": 72}),
        ("blank-is-zero-beside-register", {"days": 4, "mean_kwh_per_day": 12.9015}),
        ("epw", {"days": 2, "mean_temperature": 1}),
        ("pvgis", {"days": 2, "kwh": {"solar": 12.1536}}),
        ("pvwatts", {"days": 2, "kwh": {"solar": 15.192}}),
        ("evcc-german", {"sessions": 7, "session_kwh": 77}),
        ("export-only", {"usable_as_solar": True, "usable_as_homes": False}),
        ("trailing-minus", {"mean_temperature": -1.5}),
    ],
)
def test_a_file_gives_its_right_value(case, expected):
    summary = pt.data(only_file(case)).summary
    for key, value in expected.items():
        assert summary[key] == pytest.approx(value)


@pytest.mark.parametrize(
    ("case", "answers", "key", "expected"),
    [
        ("solaredge-json", {"blank": '"zero"'}, "kwh", {"load": 15.192}),
        ("dwd", {"values": '["TT_TU"]', "unit": '"C"'}, "mean_temperature", 0.875),
        ("ha-history", {"unit": '"kWh"'}, "mean_kwh_per_day", 12),
        (
            "einheitstarif",
            {"values": '["Verbrauch Einheitstarif"]', "unit": '"kWh"'},
            "mean_kwh_per_day",
            12,
        ),
        (
            "two-tables-side-by-side",
            {"values": '["VALUE"]', "unit": '"kWh"'},
            "mean_kwh_per_day",
            12,
        ),
    ],
)
def test_a_refusal_prints_a_description_that_works(cli, case, answers, key, expected):
    code, _, said = cli("data", path := only_file(case))
    assert (code, str(path) in said.splitlines()[0]) == (2, True)
    assert "Its first lines are:" in said
    lines = said.partition("\n\n")[2].splitlines()
    asked = {line.partition(" ")[0]: n for n, line in enumerate(lines) if '"?"' in line}
    assert asked.keys() == answers.keys()
    for name, place in asked.items():
        lines[place] = f"{name} = {answers[name]}"
    Path("pasted.toml").write_text("\n".join(lines))
    # A register that is read seconds late is interpolated, to a ten-thousandth of its day.
    assert cli("data", "pasted.toml", "--json").json[key] == pytest.approx(expected, rel=2e-4)


def test_a_runs_refusal_is_under_the_key_that_named_the_file():
    changes = {"feeder": {"rating_kva": 50, "ambient": only_file("dwd")}, "steps": 1}
    with pytest.raises(pt.InputError) as refusal:
        pt.run(pt.load_scenario("smart-charging", changes))
    draft = tomllib.loads(str(refusal.value).partition("\n\n")[2])["feeder"]["ambient"]
    changes["feeder"]["ambient"] = draft | {"values": "TT_TU", "unit": "C"}
    assert noted(pt.run(pt.load_scenario("smart-charging", changes)), "feeder.ambient lacks")


def test_the_sun_shines_by_the_local_clock_beside_one_in_utc():
    bills = pt.run(CASES / "utc-beside-local-time/case.toml").metrics["energy_cost"]
    # A day has 7.596 kWh for each kW, of which 5 are installed, at 10 cents.
    assert bills.sum() == pytest.approx(-2 * 7.596 * 5 * 10, abs=0.5)


@pytest.mark.parametrize(
    ("above", "zone", "peak", "note"),
    [
        ("# time in UTC\n", "Australia/Brisbane", 12, None),
        ("Time zone,Australia/Brisbane\n", "UTC", 16, None),
        ("All times are in UTC+2\n", "UTC", 0, None),
        ("# time in UTC\n", None, 2, "times are in UTC"),
        ("Exported on 20 June at noon CET\n", "UTC", 2, "line 1 names the zone CET"),
        ("timezone,utc_offset_seconds\nEurope/Berlin,3600\n", "UTC", 1, None),
    ],
)
def test_a_zone_above_the_header_is_used_or_named(tmp_path, above, zone, peak, note):
    rows = (CASES / "utc-beside-local-time/pv.csv").read_text().splitlines()[3:]
    rows = [f"{row.split(',')[0]},{row.split(',')[2]}" for row in rows]
    (path := tmp_path / "pv.csv").write_text(above + "\n".join(["time,solar kW", *rows]))
    found = read_solar([path], MarketSettings(timezone=zone))
    assert found.values[0, 0].argmax() == peak
    assert not note or noted(found, note)


def test_of_two_clocks_without_a_zone_the_local_one_is_kept(tmp_path):
    rows = (CASES / "utc-beside-local-time/pv.csv").read_text().splitlines()[2:]
    (path := tmp_path / "pv.csv").write_text("\n".join(rows))
    assert pt.data(path).mean_day["solar_kw"].argmax() == 12


@pytest.mark.parametrize("case", ["open-meteo-gmt", "pvgis"])
def test_times_in_utc_get_their_note(case):
    assert noted(pt.data(only_file(case)), "times are in UTC")


def test_a_run_says_how_it_scaled_solar_output_and_installed_power_undoes_a_glitch():
    result = pt.run(path := CASES / "solar-spike-rescales/case.toml")
    assert noted(result, "multiplied by 0.1", "40 kW on 2024-06-14", "installed_kw")
    assert noted(result, "10.0 times what any other day reaches")
    said = {"file": path.with_name("pv.csv"), "time": "time", "values": "PV production (W)"}
    changes = {"market.solar": said | {"unit": "W", "installed_kw": 4}, "tariffs.t.export": 1}
    sound = pt.run(pt.load_scenario(path, changes))
    assert sound.metrics["energy_cost"][0] == pytest.approx(
        -60.768 / 2, abs=0.5
    )  # less its own use
    assert noted(sound, "from the power installed", "multiplied by 1,")


@pytest.mark.parametrize("name", ["uptake.csv", "uptake-as-advised.csv"])
def test_a_column_of_years_is_years(name):
    points = read_schedule(CASES / "years-read-as-days" / name)
    assert points == ((0, 0.05), (5 * 365.25, 0.4), (10 * 365.25, 0.9))


@pytest.mark.parametrize("titles", ["Jahr;Anteil", "years;share", "Year;Households with it"])
def test_years_are_known_by_other_titles(tmp_path, titles):
    (path := tmp_path / "uptake.csv").write_text(f"{titles}\n2025;0,1\n2029;0,5\n")
    assert read_schedule(path) == ((0, 0.1), (1461, 0.5))


def test_a_second_file_is_said_to_be_a_second_home():
    result = pt.run(CASES / "heat-pump-becomes-a-home/case.toml")
    assert noted(result, "not added up", "another home", "hp.csv", "meter.csv")


def test_a_missing_unit_says_what_is_at_stake():
    path = only_file("quarter-hours-without-unit")
    assert noted(pt.data(path), "read as kW", "4 times as much (10.56 kWh a day, not 2.64)")
    said = tomllib.loads(pt.data(path, describe=True).summary["description"])
    said["market"]["base_load"]["unit"] = "kWh"
    assert pt.data(said).summary["mean_kwh_per_day"] == pytest.approx(10.56)


def test_a_tariff_of_the_utility_rate_database_is_no_load():
    with pytest.raises(pt.InputError, match="not recognised"):
        pt.data(only_file("urdb"))


@pytest.mark.parametrize(
    "path", sorted(CASES.glob("*/*.[cej]*")), ids=lambda path: path.parent.name
)
def test_data_and_a_run_agree_on_what_a_file_is_good_for(path):
    try:
        summary = pt.data(path).summary
    except pt.InputError:
        summary = {}
    street = {"steps": 0, "game": {"kind": "scheduling"}, "feeder": {"rating_kva": 50}}
    for key in ("market.solar", "feeder.ambient", "market.vehicles", "market.homes"):
        try:
            runs = bool(pt.Model(pt.load_scenario(street, {key: path})))
        except pt.InputError:
            runs = False
        assert runs == summary.get(f"usable_as_{key.partition('.')[2]}", False), key
