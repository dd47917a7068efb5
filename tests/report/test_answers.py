"""An answer is short, says nothing empty, and its report prints on a few pages."""

import re
import shutil
import tomllib
from functools import cache

import pandas as pd
import pytest

import peakturn as pt
from peakturn.report.words import merged_notes
from peakturn.scenario.loading import bundled_files
from tests.report.tables import row
from tests.report.test_html import part
from tests.report.test_true_words import FIXED, RAW_KEY, page_of, run

EMPTY = re.compile(r"in 0% of homes|equal to|\bnan\b|\binf\b|\de-\d|-0 |\b1 hours|the twin's")


@cache
def shrunk(name, steps=11, replicates=2):
    """A few steps, in which adoption goes all the way, so that every sentence has its say."""
    scenario = pt.load_scenario(name)
    changes = {"steps": steps, "replicates": replicates}
    if scenario.adoption.kind in ("bass", "schedule"):
        changes["adoption"] = {"kind": "bass", "innovation": 0.6}
    return pt.run(pt.load_scenario(scenario, changes))


def assert_is_short(answer):
    text = " ".join(answer)
    assert 1 <= len(re.findall(r"\.( |$)", text)) == len(answer) <= 5
    assert len(text.split()) <= 120
    assert not RAW_KEY.search(text)
    assert not EMPTY.search(text)


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled_files())
def test_a_bundled_scenarios_answer_is_at_most_five_sentences_and_120_words(name):
    result = shrunk(name)
    assert_is_short(result._answer)
    assert len(set(result.findings)) == len(result.findings)


@pytest.mark.slow
def test_hosting_answers_as_shortly_for_many_alternatives_and_tabulates_them_all():
    scenario = pt.load_scenario("district", {"steps": 0, "replicates": 2})
    vary = {"device.delay": ["0min", "2h"], "adoption.share": [0.5, 1]}
    result = pt.hosting(scenario, vary=vary, workers=1)
    assert_is_short(result._answer)
    assert "scaled up from 1 day" in result._answer[0]
    assert "A table has all 5 answers." in result.findings
    assert [len(table) for table in result._topic.tables(result).values()] == [5]


def test_the_terminal_has_the_answer_and_the_rest_is_there_for_the_asking(cli):
    words = ["run", "tariffs", "--set", "steps=3", "--no-figures", "--overwrite", "--out", "out"]
    findings = cli(*words, "--json").json["findings"]
    *answer, rest, folder = cli(*words).out.splitlines()
    assert_is_short(answer)
    assert answer == findings[: len(answer)] != findings
    assert (rest, folder) == ("--verbose prints all findings.", "Results are in out")
    verbose = cli(*words, "--verbose").out
    assert verbose.splitlines()[: len(findings)] == findings
    assert "hottest" in verbose


def test_a_street_with_no_device_is_not_compared_with_itself():
    result = run("smart-charging", FIXED | {"adoption.share": 0})
    assert not re.search("with no device|0% of homes", repr(result))
    assert list(row(result, "daily peak (kW)")) == ["measure", "over", "this run"]


@pytest.mark.parametrize(("currency", "unit"), [({"market.currency": "EUR"}, "EUR"), ({}, "curr")])
def test_a_years_bills_are_in_whole_currency_and_say_that_they_are_scaled_up(currency, unit):
    result = run("tariffs", {"steps": 5} | currency)
    cents = result.summary["bill_change_car_adopter"]
    said = re.search(rf"by about (\d+) {unit}.* a year, scaled up from 6 days", result.findings[0])
    assert int(said[1]) == pytest.approx(-cents / 100, rel=0.2)  # which is all that rounding does
    assert re.search(
        f"in {unit}.* a year, scaled up from 6 days", str([*result._topic.tables(result)])
    )


def test_notes_that_differ_only_in_a_files_name_are_one():
    notes = [f"{name}: 3 days are missing." for name in ("in/a b.csv", "in/c.csv")]
    notes += ["d.csv: 4 days are missing.", *(f"The unit of m{n}.csv is kW." for n in range(9))]
    assert merged_notes(notes) == (
        "in/a b.csv and in/c.csv: 3 days are missing.",
        "d.csv: 4 days are missing.",
        "The unit of m0.csv and 8 more files is kW.",
    )


def test_a_fleet_with_a_meter_file_for_each_transformer_has_a_few_notes(tmp_path):
    hours, names = pd.date_range("2025-01-01", periods=24 * 3, freq="h"), range(12)
    for n in names:
        meter = pd.DataFrame({"time": hours, "usage": 0.3 + n / 10 + hours.hour / 50})
        meter.to_csv(tmp_path / f"meter-{n}.csv", index=False)
    lines = (f"T{n},2,25,meter-{n}.csv" for n in names)
    (fleet := tmp_path / "fleet.csv").write_text(
        "\n".join(["name,homes,rating_kva,meters", *lines])
    )
    tables = {"steps": 1, "game": {"kind": "scheduling"}, "feeder": {"transformers": fleet}}
    notes = pt.run(tables | {"market": {"homes": "none"}}).notes
    assert any("and 11 more files" in note for note in notes)
    assert len(notes) <= 5, notes


def test_a_report_has_only_the_settings_that_differ_from_the_defaults(tmp_path):
    changes = {"steps": 1, "seed": 1, "game.delta": 0.6, "adoption.kind": "bass"}
    (saved := tmp_path / "all.toml").write_text(pt.load_scenario({}, changes).to_toml())
    assert tomllib.loads(part(page_of(pt.run(saved)), "scenario")) == {
        "format": 1,
        "name": "scenario",
        "steps": 1,
        "game": {"delta": 0.6},
        "adoption": {"kind": "bass"},
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", ["solar-street", "district", "hybrid-street", "street"])
def test_a_report_repeats_its_scenario(name):
    result = shrunk(name)
    again = pt.load_scenario(tomllib.loads(part(page_of(result), "scenario")))
    described = pt.load_scenario(again, {"description": result.scenario.description})
    assert described.to_toml() == result.scenario.to_toml()


@pytest.mark.slow
def test_the_longest_report_prints_on_at_most_seven_pages(tmp_path):
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("no chromium on PATH")
    pt.save(shrunk("solar-street"), tmp_path)
    assert (tmp_path / "report.html").read_text().count("<img") == 11  # as at its full length
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.goto((tmp_path / "report.html").as_uri())
        printed = page.pdf(format="A4")
    assert 3 < len(re.findall(rb"/Type /Page\b", printed)) <= 7
