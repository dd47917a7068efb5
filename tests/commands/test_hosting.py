import shlex
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import peakturn as pt
from peakturn.summary.crossings import HOSTING_SCAN, capacity, hours_curve, later_window
from tests.street.feeders.networks import changed, saved

SHORT = {"steps": 4, "replicates": 2}


def curve(hours, spread=0.0):
    return hours_curve({s: hours(s) + spread * np.arange(-2, 3) for s in HOSTING_SCAN})


def test_the_interval_is_where_the_means_own_meets_the_limit():
    margin = stats.t.ppf(0.975, 4) * stats.sem(np.arange(-2, 3)) / 100
    found = capacity(curve(lambda share: 100 * share, spread=1), 33)
    assert found == pytest.approx((0.33, 0.33 - margin, 0.33 + margin))


def test_the_first_crossing_counts_and_a_later_relief_is_told():
    dip = curve(lambda share: 100 * abs(share - 0.5))
    assert np.isnan(capacity(dip, 15).share)
    assert later_window(dip, 15) == (0.4, 0.6)
    assert later_window(curve(lambda share: 100 * abs(share - 0.5), spread=10), 15) is None
    assert capacity(dip, 60) == (1, 1, 1)
    assert later_window(curve(lambda share: 100 * share), 15) is None


@pytest.mark.slow
def test_timers_that_all_start_at_once_fill_the_rating_at_the_share_that_a_sum_gives():
    """Each home moves 2 kW from the evening to one cheap hour, and 100 kW leave room for 50."""
    load = {"kw": 2, "duration": 1, "earliest": 0, "latest": 23, "inconvenience": 0}
    tables = {
        "steps": 0,
        "replicates": 2,
        "game": {"kind": "scheduling", "group_size": 200},
        "population": {"households": 200},
        "market": {
            "homes": [[load | {"preferred": 8 + n}] for n in range(10)],
            "prices": {"rates": [20]},
            "tariff": [0] * 3 + [-10] + [0] * 20,
        },
        "feeder": {"rating_kva": 110, "power_factor": 1},
    }
    result = pt.hosting(tables, of="adoption.share", max_hours=0, workers=1)
    assert result.summary["share"] == pytest.approx(110 / 2 / 200)
    assert result.summary["binding"] == "rating"
    assert "hosts the device in 55 of its 200 homes" in result.findings[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cable", "keys", "binding"),
    [
        ({}, {}, None),
        ({}, {"feeder.rating_kva": 50}, "rating"),
        ({"max_i_ka": 0.07}, {}, "cable"),
        ({}, {"feeder.source_voltage": 1.08}, "voltage"),
        ({"length_km": 0.5, "r_ohm_per_km": 0, "x_ohm_per_km": 3.5}, {}, "voltage"),  # no solution
    ],
)
def test_the_limit_that_a_second_roof_passes_binds(tmp_path, cable, keys, binding):
    """Each roof sends out 30 kW. The second comes at a share of 0.75."""
    tables = {
        "steps": 0,
        "replicates": 2,
        "game": {"kind": "scheduling", "group_size": 2},
        "population": {"households": 2},
        "market": {"homes": "none", "base_load": 1, "solar": [1] + [0] * 23, "solar_kw": 31},
        "feeder": {"network": saved(changed(("line", 0, cable)), tmp_path / "net.json")},
    }
    vary = {key: [value] for key, value in keys.items()}
    result = pt.hosting(tables, of="market.solar_share", vary=vary, workers=1)
    (answer,) = result.summary.get("alternatives", [result.summary])
    assert answer["binding"] == answer["twin_binding"] == binding == result.capacity["binding"][0]
    assert answer["share"] == pytest.approx(0.75 if binding else 1, abs=0.025)
    assert ("What binds" in " ".join(result._answer)) == bool(binding)
    assert sum("no solution" in note for note in result.notes) == ("length_km" in cable)


@pytest.mark.slow
def test_its_hours_are_those_of_a_plain_run_with_the_network_and_the_twin_is_no_device():
    scenario = pt.load_scenario("feeder", SHORT)
    result = pt.hosting(scenario, vary={"feeder.rating_kva": [150, 2000]}, workers=1)
    point = {"adoption": {"share": 1}, "market.vehicle_share": 0.8, "feeder.rating_kva": 150}
    run = pt.run(pt.load_scenario(scenario, point)).summary
    row = result.curve.set_index(["feeder.rating_kva", "share"]).loc[150, 0.8]
    assert row["hours"] == pytest.approx(run["hours_outside_limits_a_year"])
    assert 0 < row["twin_hours"] == pytest.approx(run["twin_hours_outside_limits_a_year"])
    small, large = result.summary["alternatives"]
    assert small["interval"][0] <= small["share"] <= small["interval"][1] < 1 == large["share"]
    shares = result.curve.loc[result.curve["feeder.rating_kva"] == 150, "share"]
    assert np.abs(shares - small["share"]).min() <= 0.0125
    (table,) = result._topic.tables(result).values()
    assert table["with"].str.startswith("no device").sum() == 2


@pytest.mark.slow
def test_the_command_resumes_and_its_report_repeats_it(cli):
    words = ["hosting", "--set", "steps=0", "--set", "replicates=2", "--workers", 1, "--json"]
    words += ["--vary", "device.delay=0min,2h", "--out", "out"]
    first = cli(*words).json
    assert [line.split(",")[0] for line in first["findings"][:3]] == [
        "With no device",
        "With a timer device in every home",
        "With a timer device in every home and a delay of up to 2h",
    ]
    assert (len(pd.read_csv("out/capacity.csv")), first["resumed"]) == (2, 0)
    report = unescape(Path("out/report.html").read_text())
    command = shlex.split(report.partition('id="command">')[2].partition("</pre>")[0])[1:]
    command[1] = "out/scenario.toml"
    again = cli(*command, "--out", "out", "--json", "--no-figures", "--workers", 1).json
    assert (again["alternatives"], again["resumed"]) == (first["alternatives"], first["runs"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["smart-charging"], "feeder.rating_kva: missing"),
        (["gradual-adoption"], "hosting needs scheduling days"),
        (["--of", "vehicle_share"], "did you mean market.vehicle_share"),
        (["--max-hours", "-1"], "max_hours: must be at least 0"),
        (["--vary", "market.vehicle_share=0,1"], "is the share that is sought"),
        (["--set", "game.group_size=50"], "has 100 loads"),
    ],
)
def test_a_question_with_no_answer_is_refused(cli, words, message):
    outcome = cli("hosting", *words)
    assert (outcome.code, message in outcome.err) == (2, True), outcome.err
