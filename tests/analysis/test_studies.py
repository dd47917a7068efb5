import runpy
import sys

import pandas as pd
import pytest


@pytest.fixture
def script(monkeypatch, capsys):
    def run(module, *arguments):
        monkeypatch.setattr(sys, "argv", [module, "--quick", *map(str, arguments)])
        runpy.run_module(f"analysis.{module}", run_name="__main__")
        return capsys.readouterr().out

    return run


@pytest.fixture
def study(script, tmp_path):
    def run(name):
        printed = script(f"studies.{name.replace('-', '_')}", "--out", tmp_path)
        assert "| --- |" in printed
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        return pd.read_csv(tmp_path / f"{name}.csv")

    return run


def test_the_tipping_share_lies_in_its_interval(study):
    (row,) = study("tipping-share").itertuples()
    assert 0 <= row.low < row.share <= row.high


def test_each_seeding_is_set_against_random_seeding_on_its_own_network(study):
    table = study("first-adopters").pivot(index="network", columns="seeding")
    lead = table["cooperation"].sub(table["cooperation", "random"], axis="index")
    assert table["lead"].to_numpy() == pytest.approx(lead.to_numpy())


def test_a_slow_roll_out_costs_the_first_adopter_more_in_total(study):
    loss = study("adoption-speed").set_index(["seeding", "roll_out"])["total_loss"]
    assert loss["random", 100] > loss["random", 3]


def test_the_sweep_benchmark_compares_equal_rows(script):
    assert script("benchmarks.sweep").count("| yes |") == 3
