"""EPW, PVGIS, TMY3, NSRDB and PVWatts files, as temperature and as solar output."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import peakturn as pt
from peakturn.readers import recognition
from peakturn.readers.inputs import read_solar, read_temperature
from peakturn.scenario.market import MarketSettings
from tests.readers.samples import noted

GREENSBORO = Path(pvlib.__file__).with_name("data") / "723170TYA.CSV"
CASES = Path(__file__).with_name("cases")
HOURLY = MarketSettings()


def test_a_real_pvgis_year(data):
    found = pt.data(path := data / "weather/pvgis_tmy.csv")
    figures = [found.summary[f"{which}_temperature"] for which in ("mean", "lowest", "highest")]
    assert figures == pytest.approx([13.564, -2.34, 34.33], abs=5e-4)
    assert (found.summary["first_date"], found.summary["days"]) == ("2025-01-01", 365)
    assert noted(found, "typical year")
    assert noted(found, "times are in UTC")
    utc, rome = (
        read_temperature([path], MarketSettings(timezone=z)) for z in (None, "Europe/Rome")
    )
    assert rome.dates == utc.dates
    assert rome.values[0, 0].tolist() == [utc.values[0, -1, -1], *utc.values[0, 0, :-1]]
    assert rome.values[0, 180, 2:] == pytest.approx(utc.values[0, 180, :-2])


def test_a_real_pvwatts_year(data):
    solar = read_solar([data / "weather/pvwatts_hourly.csv"], HOURLY)
    assert (solar.values.sum(), solar.values.max()) == pytest.approx((5938.053, 3.333), abs=5e-4)
    assert solar.facts["installed_kw"] == [4]


@pytest.fixture(scope="module")
def greensboro():
    return pvlib.iotools.read_tmy3(GREENSBORO)


def test_irradiance_becomes_the_output_that_sams_pvwatts_gives(greensboro):
    from PySAM import Pvwattsv8

    rows, site = greensboro
    hours = pd.date_range("2025-01-01", periods=8760, freq="h")
    names = {"dn": "dni", "df": "dhi", "gh": "ghi", "tdry": "temp_air", "wspd": "wind_speed"}
    model = Pvwattsv8.default("PVWattsNone")
    model.SolarResource.solar_resource_data = {
        **{"lat": site["latitude"], "lon": site["longitude"], "tz": site["TZ"], "elev": 273},
        **{part: getattr(hours, part).tolist() for part in ("year", "month", "day", "hour")},
        **{theirs: rows[ours].tolist() for theirs, ours in names.items()},
        "minute": [30] * 8760,
    }
    model.SystemDesign.assign({"system_capacity": 1, "tilt": 30, "array_type": 0, "dc_ac_ratio": 1})
    model.execute()
    theirs, ours = np.array(model.Outputs.gen), read_solar([GREENSBORO], HOURLY).values.ravel()
    # SAM models more, such as reflection and self-shading.
    assert ours.sum() == pytest.approx(theirs.sum(), rel=0.06)
    assert np.corrcoef(ours, theirs)[0, 1] > 0.995


def as_epw(rows):
    top = (CASES / "epw/w.epw").read_text().splitlines()[1:8]
    data = (
        f"{1990 + t.month},{t.month},{t.day},{t.hour + 1},60,?,{r.temp_air},0,0,0,0,0,0,"
        f"{r.ghi},{r.dni},{r.dhi},0,0,0,0,0,{r.wind_speed}" + ",0" * 13
        for t, r in zip(rows.index, rows.itertuples(), strict=True)
    )
    return "\n".join(["LOCATION,Made up,-,-,-,0,36.1,-79.95,-5,273", *top, *data])


def as_nsrdb(rows):
    top = "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone"
    titles = "Year,Month,Day,Hour,Minute,Temperature,GHI,DNI,DHI,Wind Speed"
    data = (
        f"{1990 + t.month},{t.month},{t.day},{t.hour},30,{r.temp_air},{r.ghi},{r.dni},{r.dhi},"
        f"{r.wind_speed}"
        for t, r in zip(rows.index, rows.itertuples(), strict=True)
    )
    return "\n".join([top, "NSRDB,1,36.1,-79.95,-5,273,-5", titles, *data])


@pytest.mark.parametrize("separator", [",", ";"])
@pytest.mark.parametrize("write", [as_epw, as_nsrdb])
def test_one_year_reads_the_same_in_each_format(tmp_path, greensboro, write, separator):
    rows = greensboro[0].set_axis(pd.date_range("2025-01-01", periods=8760, freq="h"))
    text = write(rows) if separator == "," else write(rows).replace(",", ";").replace(".", ",")
    (path := tmp_path / "weather").write_text(text)
    air = read_temperature([path], HOURLY)
    assert (air.dates[0], len(air.dates)) == ("2025-01-01", 365)
    assert air.values.ravel().tolist() == rows["temp_air"].tolist()
    assert air.values == pytest.approx(read_temperature([GREENSBORO], HOURLY).values)
    # The sun of another year stands a little elsewhere.
    solar = [read_solar([each], HOURLY).values for each in (path, GREENSBORO)]
    assert solar[0] == pytest.approx(solar[1], abs=0.03)


def test_pvgis_says_what_is_installed_in_csv_and_in_json(tmp_path):
    lines = (CASES / "pvgis/pv.csv").read_text().splitlines()
    lines[2] = "Nominal power of the PV system (c-Si) (kWp):\t2.0"
    (tmp_path / "pv.csv").write_text("\n".join(lines))
    rows = pd.read_csv(CASES / "pvgis/pv.csv", skiprows=4, nrows=48).to_dict("records")
    inputs = {"location": {"latitude": 47, "longitude": 9}, "pv_module": {"peak_power": 2}}
    whole = {"inputs": inputs, "outputs": {"hourly": rows}, "meta": {"inputs": {}}}
    (tmp_path / "pv.json").write_text(json.dumps(whole))
    for name in ("pv.csv", "pv.json"):
        solar = read_solar([tmp_path / name], HOURLY)
        assert (solar.facts["installed_kw"], solar.values[0, 0, 12]) == ([2], 0.8)


def test_a_damaged_weather_file_is_refused_by_name(tmp_path):
    text = (CASES / "epw/w.epw").read_text().replace("2001,1,2,3,", "2001,13,2,3,")
    (path := tmp_path / "w.epw").write_text(text)
    with pytest.raises(pt.InputError, match=r"w\.epw: pvlib cannot read it as epw"):
        pt.data(path)


def test_without_pvlib_a_plain_table_still_reads_and_others_ask_for_it(monkeypatch):
    monkeypatch.setattr(recognition, "has_pvlib", lambda: False)
    with pytest.raises(pt.InputError, match=r"holds epw; .*\[weather\]"):
        pt.data(CASES / "epw/w.epw")
    sand_point = GREENSBORO.with_name("703165TY.csv")
    assert noted(read_temperature([sand_point], HOURLY), "plain table", "pip install pvlib")
