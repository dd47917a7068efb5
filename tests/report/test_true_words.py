"""A report says what is true of its own run, and its first page stands alone."""

import html
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from peakturn.commands.save import files_of, saved_summary

SMALL = {"steps": 8, "population.households": 40}
STREET = {"steps": 5, "replicates": 1, "population.households": 20, "game.group_size": 20}
FIXED = STREET | {"adoption.kind": "fixed", "adoption.share": 0.5}
RAW_KEY = re.compile(r"\b[a-z]+[._][a-z_]{2,}\b(?<!\.csv)")


def run(name, changes, **options):
    return pt.run(pt.load_scenario(name, changes), **options)


def page_of(result, figures=False):
    return html.unescape(files_of(result, figures)["report.html"])


def words_before(page, mark):
    return re.sub("<.*?>", " ", page.partition("<body>")[2].partition(mark)[0])


@cache
def fixed_street():
    return run("smart-charging", FIXED)


def test_gains_that_were_withheld_are_null_and_get_no_verdict():
    class GivesWay(pt.Household):
        def step(self):
            if self.adopter:
                self.strategy = "APA"

    changes = SMALL | {"game.omega": 0, "adoption.kind": "fixed", "adoption.share": 0.2}
    result = run("gradual-adoption", changes, household=GivesWay)
    for name in ("subsidy", "subsidy_over_run", "worst_entry_gain", "break_even_time"):
        assert np.isnan(saved_summary(result)[name]), name
    assert "never paid" not in repr(result)
    assert "was not measured" in result.findings[2]


def test_a_bundled_description_heads_only_the_scenario_that_it_describes():
    bundled = pt.load_scenario("no-adoption")
    assert bundled.description in words_before(page_of(pt.run(bundled)), "<h2")
    changed = words_before(page_of(run("gradual-adoption", SMALL | {"game.omega": 0})), "<h2")
    assert pt.load_scenario("gradual-adoption").description not in changed
    assert "40 households in pairs; 1 run of 8 steps" in changed
    assert "its bonus Ω is 0" in changed
    assert "feel cheaper" not in changed
    own = run("gradual-adoption", SMALL | {"description": "Elm Street"})
    assert "Elm Street" in words_before(page_of(own), "<h2")


def test_a_flat_price_and_fixed_adoption_are_not_said_to_rise_and_a_tariffs_file_is_named(tmp_path):
    hours = pd.date_range("2025-01-01", periods=24 * 7, freq="h")
    prices = pd.DataFrame({"time": hours, "price (cents/kWh)": 10 + hours.hour})
    prices.to_csv(file := tmp_path / "hourly.csv", index=False)
    flat = {"market.prices": {"rates": [20]}, "market.tariff": file}
    text = words_before(page_of(run("smart-charging", FIXED | flat)), "To repeat it")
    assert not re.search("more and more|costs more when|(that|which) rises|spreads", text)
    assert "A tariff adds to that, as read from hourly.csv" in text
    assert str(tmp_path) not in text


def test_keys_that_the_game_ignores_get_a_note_and_stay_out_of_its_report(tmp_path):
    result = run("smart-charging", FIXED | {"learning.rule": "fermi", "learning.mutation": 0.5})
    assert result.metrics.equals(fixed_street().metrics)
    assert "learning.rule and learning.mutation have no effect" in " ".join(result.notes)
    assert "fermi" not in page_of(result)
    (saved := tmp_path / "scenario.toml").write_text(fixed_street().scenario.to_toml())
    assert pt.run(saved).notes == fixed_street().notes
    assert "no effect" not in repr(fixed_street())


def test_what_dslm_days_are_said_to_ignore_changes_nothing():
    ignored = {"learning.rematch": False, "market.charger_kw": 3, "market.latitude": 0}
    plain, changed = (run("worked-example", SMALL | more) for more in ({}, ignored))
    assert changed.metrics.equals(plain.metrics)
    keys = "learning.rematch, market.charger_kw and market.latitude"
    assert f'{keys} have no effect in the game "dslm".' in changed.notes


def test_a_run_at_fixed_adoption_draws_lines_and_one_title_a_figure():
    for figure in pt.figures(fixed_street()).values():
        assert figure.get_suptitle()
        assert len(figure.axes) > 1 or not figure.axes[0].get_title("left")  # Panels have names.
        assert all(len(line.get_xdata()) > 1 for axes in figure.axes for line in axes.lines)
    one_day = page_of(run("smart-charging", FIXED | {"steps": 0}), figures=True)
    assert re.findall('alt="(.*?),', one_day) == ["The load on the last day"]


def test_the_bands_of_shares_stay_between_nothing_and_all():
    changes = SMALL | {"replicates": 2, "adoption.innovation": 0.02, "game.delta": 0.9}
    swept = pt.sweep(
        pt.load_scenario("gradual-adoption", changes), vary={"adoption.share": [0, 0.9]}, workers=1
    )
    assert swept.means["low"].min() == 0
    figures = pt.figures(run("gradual-adoption", changes))
    bands = figures["adoption"].axes[0].collections + figures["strategies"].axes[0].collections
    edges = np.concatenate([path.vertices[:, 1] for band in bands for path in band.get_paths()])
    assert edges.min() == 0
    assert edges.max() <= 1


def test_a_sweep_answers_in_words_with_units_and_something_to_compare_with(tmp_path):
    for name, kw in (("low.csv", 0.2), ("high.csv", 2.0)):
        hours = pd.date_range("2025-01-01", periods=24 * 7, freq="h")
        meter = pd.DataFrame({"time": hours, "kwh": kw + hours.hour / 100})
        meter.to_csv(tmp_path / name, index=False)
    vary = {"market.base_load": [tmp_path / "low.csv", tmp_path / "high.csv"]}
    result = pt.sweep(fixed_street().scenario, vary=vary, workers=1)
    peak, twin = result.runs.loc[0, ["peak_kw", "twin_peak_kw"]]
    assert result.findings[0] == (
        "The daily peak of a group of 20 homes is lowest where the base load is low.csv: "
        f"{peak:.3g} kW, against {twin:.3g} kW with no device."
    )
    page = page_of(result, figures=True)
    first = words_before(page, "<img")
    assert not RAW_KEY.search(first)
    assert all(sentence in first for sentence in result._answer)
    assert "uses 0.5 kW" not in page  # as the scenario has it, but no run of this sweep
    assert str(tmp_path) not in page.partition("To repeat it")[0]


def test_a_dilemma_is_that_of_the_homes_that_move():
    """One home of each side moves: it pays 55 for 50, and its neighbours 35. In turns, 40 each."""
    load = {"kw": 5, "duration": 1, "earliest": 0, "preferred": 0, "latest": 1, "inconvenience": 50}
    bands = {"limits": [5, 10, 15], "rates": [1, 4, 7, 10]}
    scenario = {
        "steps": 1,
        "game": {"kind": "dslm", "group_size": 4},
        "population": {"households": 8},
        "market": {"prices": bands, "homes": [[load]] * 4},
    }
    for result in (pt.run(scenario), pt.game(scenario)):
        names = ("dilemma_share", "all_hold_cost", "possible_saving", "unmoved_share")
        assert [result.summary[name] for name in names] == pytest.approx([1, 50, 10 / 50, 0.5])
        assert "50% of the homes never move" in repr(result)
