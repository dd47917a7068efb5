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


def test_the_function_needs_files():
    with pytest.raises(peakturn.InputError, match="give a path"):
        peakturn.data([])
