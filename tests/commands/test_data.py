import re

import pandas as pd
import pytest

import peakturn
from tests.readers.samples import appliance_rows, load_rows, price_rows, write


def test_json_has_the_format_counts_dates_and_totals(cli, tmp_path):
    found = cli("data", write(tmp_path / "meter.txt", load_rows()), "--json").json
    assert (found["format"], found["rows"], found["days"]) == ("load-table", 96, 2)
    assert (found["first_date"], found["last_date"]) == ("2024-07-12", "2024-07-13")
    assert found["kwh"] == {"load": 48 * 24}


def test_a_folder_is_read_as_one_and_strangers_are_named(cli, tmp_path):
    write(tmp_path / "a.csv", price_rows())
    write(tmp_path / "b.csv", price_rows("2024-07-14"))
    write(tmp_path / "readme.txt", [["Downloaded on Monday"]])
    outcome = cli("data", ".", "--json", "--out", "seen")
    found = outcome.json
    assert (found["format"], found["files"], found["rows"]) == ("aemo-price-and-demand", 2, 192)
    assert (found["market_days"], found["last_date"]) == (4, "2024-07-15")
    assert "Left out readme.txt" in outcome.err
    assert pd.read_csv(tmp_path / "seen" / "prices.csv")["r2"].tolist() == [1] * 4


def test_prices_and_homes_are_described_together(cli, tmp_path):
    write(tmp_path / "a.csv", appliance_rows())
    write(tmp_path / "p.csv", price_rows() + price_rows(region="SA1"))
    outcome = cli("data", "*.csv")
    assert outcome.code == 0
    assert "As market.homes: homes 2." in outcome.out
    assert "Not usable as market.prices: mixed regions" in outcome.err
    assert "region SA1" in cli("data", "*.csv", "--set", "market.region=SA1").out


def test_the_date_order_can_be_set(cli, tmp_path):
    write(tmp_path / "b.csv", [["date", "limit", "rate"], ["03/04/2024", "", 5]])
    assert cli("data", "b.csv").code == 2
    found = cli("data", "b.csv", "--set", "market.date_order=month-first", "--json").json
    assert found["first_date"] == "2024-03-04"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.csv"], "absent.csv: no such file"),
        (["falling.csv"], "must not fall"),
        (["falling.csv", "--set", "game.delta=0.6"], "only keys of [market]"),
        (["falling.csv", "--set", "market.regoin=SA1"], "did you mean market.region?"),
    ],
)
def test_bad_input_exits_2(cli, tmp_path, arguments, cause):
    write(tmp_path / "falling.csv", [["limit", "rate"], [4, 9], ["", 5]])
    outcome = cli("data", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err


def test_the_answer_says_what_each_column_was_taken_for(cli, tmp_path):
    rows = [["Zeit", "Verbrauch (kWh)", "Notiz"], *([*row[:2], "ok"] for row in load_rows()[1:])]
    said = cli("data", write(tmp_path / "meter.csv", rows)).out
    assert re.search(r"Zeit → .*; Verbrauch \(kWh\) → load.*; Notiz → left out", said)


FLEET = [
    ["name", "homes", "rating_kva", "cost", "installed"],
    ["A", 2, 8, 9000, "2001-05-01"],
    ["B", 5, 15, "", "2004-06-01"],
]


def test_a_fleet_is_recognised_even_with_a_column_of_dates(cli, tmp_path):
    outcome = cli("data", write(tmp_path / "fleet.csv", FLEET), "--out", "seen")
    assert outcome.out.splitlines()[0].endswith("fleet.csv: fleet, 2 rows.")
    assert outcome.out.splitlines()[1] == (
        "As feeder.transformers: transformers 2; homes served 7; total kVA 23; with own cost 1; "
        "with own meters 0."
    )
    assert "'installed' are not read" in outcome.err
    assert pd.read_csv("seen/transformers.csv")["rating_kva"].tolist() == [8, 15]


def test_a_fleet_that_a_run_would_refuse_is_refused_with_its_line(cli, tmp_path):
    outcome = cli("data", write(tmp_path / "fleet.csv", [*FLEET, FLEET[1]]))
    assert (outcome.code, outcome.out) == (2, "")
    assert "fleet.csv: line 4" in outcome.err
    assert "no description" in cli("data", write(tmp_path / "f.csv", FLEET), "--describe").err
    write(tmp_path / "fleet.csv", FLEET)
    assert "2 of these are fleets" in cli("data", "f.csv", "fleet.csv").err


def test_the_function_needs_files():
    with pytest.raises(peakturn.InputError, match="give a path"):
        peakturn.data([])
