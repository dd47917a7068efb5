"""``design`` on scheduling days."""

import json
import shlex
from html import unescape

import pandas as pd
import pytest

import peakturn as pt
from peakturn.commands.design.street import balancing, usual_alternatives
from peakturn.summary.crossings import HOURS, OUTSIDE
from tests.report.reading import bars, numbers, raw_keys
from tests.street.feeders.networks import changed, saved

SMALL = {"steps": 3, "replicates": 2, "population.households": 20, "game.group_size": 20}
SMALL |= {"feeder.rating_kva": 30, "market.vehicle_share": 0.7, "supplier.balance": "standing"}
NIGHT_RATE = "tariffs.night.periods[0].rate"
VARY = {NIGHT_RATE: [5, 12, 30]}


def small(changes=None):
    return pt.load_scenario("tariffs", SMALL | (changes or {}))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("design")


@pytest.fixture(scope="module")
def found(folder):
    return pt.design(small(), vary=VARY, max_loss=1000, folder=folder, workers=1)


@pytest.mark.slow
def test_each_alternative_has_the_figures_of_its_own_balanced_runs(found):
    assert found.tried["mean_saving"][:-1].round(6).is_monotonic_decreasing
    assert found.tried["baseline"].sum() == 1
    assert found.tried["like_best"][1]  # At either night rate, these cars wait alike.
    for rate in VARY[NIGHT_RATE]:
        row = found.tried.set_index("changes").loc[f"{NIGHT_RATE} = {rate}"]
        summary = pt.run(small({NIGHT_RATE: rate})).summary
        for key in ("mean_saving", "balanced", HOURS):
            assert row[key] == pytest.approx(summary[key])


def test_the_best_is_confirmed_on_runs_that_the_search_never_saw(found):
    best = found.summary["best"]
    fresh = pt.run(small(best["changes"] | {"seed": 2, "replicates": 5})).summary
    assert best["finite"]["mean_saving"] == pytest.approx(fresh["mean_saving"])
    assert best["finite"]["mean_saving"] != best["mean_saving"]
    assert f"a standing charge of {best['balanced']:.4g}" in repr(found)


def test_the_caps_choose_among_the_kept_runs(found, folder):
    def within(**caps):
        return pt.design(small(), vary=VARY, folder=folder, workers=1, **caps)

    for column, cap in (("worst_loss", "max_loss"), (HOURS, "max_hours")):
        safest = found.tried[:-1].sort_values(column).iloc[0]
        assert (found.tried[column] > safest[column]).any()
        result = within(**{"max_loss": 1000, cap: safest[column]})
        assert result.summary["resumed"] >= 6
        assert result.summary["meets_cap"]
        assert result.summary["best"][column] == safest[column]
        assert (
            result.tried["within_cap"].tolist() == (result.tried[column] <= safest[column]).tolist()
        )
    beyond = within(max_hours=0)
    assert not beyond.summary["meets_cap"]
    assert beyond.findings[0].startswith("None of the 3 alternatives")


def test_no_device_is_the_last_row_with_the_figures_of_a_street_without_adopters(found):
    row, plain = found.tried.iloc[-1], pt.run(small({"adoption": {"share": 0}})).summary
    assert (row["changes"], row["mean_saving"], row["worst_loss"]) == ("no device", 0, 0)
    for key in ("highest_kw", HOURS):
        assert row[key] == pytest.approx(plain[key])
    assert found.summary["tried"] == len(found.tried) - 1
    labels = pt.figures(found)["frontier"].axes[0].get_yticklabels()
    assert labels[-1].get_text() == "no device"


def test_the_answer_gives_the_numbers_of_the_figures_first_and_last_bars(found):
    saving, loss, hours = map(bars, pt.figures(found)["frontier"].axes)
    (low, _), (high, _) = pt.figures(found)["frontier"].axes[0].collections[0].get_segments()[0]
    said = numbers(found.findings[1])
    assert said[:3] == pytest.approx([saving[0], low, high], abs=(high - low) / 4)
    assert said[3:] == pytest.approx([loss[0]] if loss[0] > 1e-4 else [], rel=5e-3)
    assert numbers(found.findings[2]) == pytest.approx([hours[0], hours[-1], 4], rel=5e-3)
    assert "up from 4 days" in " ".join(pt.figures(found)["frontier"].get_supxlabel().split())


def test_a_managers_page_has_no_raw_key_and_no_interval_of_hours_is_negative(found):
    assert raw_keys(found) == []
    assert "the night period 1 rate is" in found.findings[0]
    for name in (HOURS, OUTSIDE, "worst_loss"):
        assert found.summary["best"]["finite"]["intervals"][name][0] >= 0


def test_harder_conditions_are_set_against_the_same_days_and_seeds():
    """Dearer waiting once seemed to raise the saving, which was that of another seed."""
    scenario, vary = small({"adoption.share": 0.5}), {"device.delay": [0, "1h"]}
    result = pt.design(scenario, vary=vary, max_loss=1000, workers=1)
    (title,) = (title for title in result._topic.tables(result) if "harder" in title)
    table, best = result._topic.tables(result)[title], result.summary["best"]["changes"]
    assert table["conditions"].tolist()[::2] == ["as in the search", "waiting costs 12 an hour"]
    for cell, harder in zip(table.iloc[::2, 1], ({}, {"market.waiting_cost": 12}), strict=True):
        run = pt.run(pt.load_scenario(scenario, best | harder)).summary
        low, high = run["intervals"]["mean_saving"]
        assert numbers(cell) == pytest.approx([run["mean_saving"], low, high], abs=(high - low) / 4)
        assert run["mean_saving"] in (
            pytest.approx(row["mean_saving"])
            for row in (result.summary["best"], *result.summary["robustness"])
        )


@pytest.mark.parametrize("rate", [0.25, 25])
def test_the_usual_cap_is_a_share_of_the_bill_in_any_money(rate):
    """A home draws 0.5 kW all day, and an adopter pays a fee of 1% or 3% of that."""
    bill = 12 * rate
    street = {"steps": 1, "game": {"kind": "scheduling", "group_size": 2}, "adoption": {"share": 1}}
    street |= {"population": {"households": 2}, "market": {"base_load": 0.5}}
    street |= {"tariffs": {"flat": {"rate": rate}}}
    result = pt.design(street, vary={"adoption.fee": [0.01 * bill, 0.03 * bill]}, workers=1)
    assert result.summary["max_loss"] == pytest.approx(0.02 * bill)
    assert result.tried["fails"].tolist()[:2] == ["", "loss"]
    assert "No alternative within the caps is cheaper." in repr(result)


@pytest.mark.slow
def test_the_cap_on_hours_counts_a_cable_unless_an_earlier_release_kept_the_runs(tmp_path):
    """In the cheap hour, timers load a 48 kVA cable with 60 kW. The transformer has room."""
    load = {"kw": 30, "duration": 1, "earliest": 0, "latest": 20, "inconvenience": 0}
    street = {
        "steps": 1,
        "game": {"kind": "scheduling", "group_size": 2},
        "population": {"households": 2},
        "market": {"homes": [[load | {"preferred": n}] for n in (8, 9)], "tariff": [-4] + [0] * 23},
        "feeder": {"network": saved(changed(("line", 0, {"max_i_ka": 0.07})), tmp_path / "n.json")},
    }
    street["market"]["prices"] = {"rates": [20]}
    options = {"vary": {"adoption.share": [0.5, 1]}, "folder": tmp_path / "out", "workers": 1}
    result = pt.design(street, max_hours=10, **options)
    assert result.summary["best"]["changes"] == {"adoption.share": 0.5}
    row = result.tried.set_index("changes").loc["adoption.share = 1"]
    assert (row[HOURS], row[OUTSIDE], row["fails"]) == (0, 365, "hours")
    assert "count only the rating" not in " ".join(result.notes)

    for path in (tmp_path / "out/runs").glob("*-*.json"):
        run = json.loads(path.read_text())
        del run["summary"][OUTSIDE], run["summary"][f"twin_{OUTSIDE}"]
        path.write_text(json.dumps(run))
    result = pt.design(street, max_hours=10, **options)
    assert result.summary["best"]["changes"] == {"adoption.share": 1}
    assert (result.tried[OUTSIDE] == 0).all()
    assert "count only the rating" in " ".join(result.notes)


def test_only_the_condition_that_failed_is_blamed(found, folder):
    options = {"vary": VARY, "folder": folder, "workers": 1}
    result = pt.design(small(), max_hours=0, max_loss=1000, **options)
    assert result.summary["fails"] == ["hours"]
    assert result.findings[0].endswith("which fails on hours.")


@pytest.mark.slow
def test_the_twin_keeps_its_tariff_whatever_is_varied_or_balanced():
    scenario = small({"market.adopter_tariff": "standard"})
    result = pt.design(scenario, vary={"tariffs.standard.rate": [10, 20]}, workers=1)
    assert result.summary["tried"] == 2
    assert result.best.tariffs["standard"].standing == pytest.approx(
        result.summary["best"]["balanced"], rel=1e-5
    )
    twins = (pt.run(each).metrics["twin_cost"] for each in (result.best, scenario))
    pd.testing.assert_series_equal(*twins)


def test_by_default_each_device_is_tried_with_turns_and_with_a_demand_charge():
    scenario = balancing(small({"supplier.balance": None, "feeder": None}))
    tried = [pt.load_scenario(scenario, changes) for changes in usual_alternatives(scenario)]
    nights = [(each.device.kind, each.tariffs["night"]) for each in tried]
    forms = {(kind, t.turns and t.turns.rotate, bool(t.demand)) for kind, t in nights}
    for device in ("timer", "follower", "selfish", "rota"):
        assert forms >= {(device, *form) for form in ((False, False), (True, False), (None, True))}
    assert "managed" not in dict(nights)
    assert scenario.supplier.balance == "rate"


def test_an_alternative_that_no_price_balances_comes_last():
    vary = {"adoption.share": [0, 0.5]}
    result = pt.design(small({"market.twin_tariff": "night"}), vary=vary, max_loss=1e3, workers=1)
    assert result.tried["is_balanced"].tolist()[:-1] == [True, False]
    assert result.tried["fails"][1] == "margin"
    assert any("No price balanced 1 alternative" in note for note in result.notes)


@pytest.mark.slow
def test_the_command_resumes_and_its_report_and_best_scenario_can_be_run(cli, tmp_path):
    sets = [word for key, value in SMALL.items() for word in ("--set", f"{key}={value}")]
    command = ["design", "tariffs", *sets, "--vary", "device.delay=0,2h", "--workers", 1]
    first, again = (cli(*command, "--out", "d", "--json").json for _ in range(2))
    assert first["resumed"] == 0 < again["resumed"]
    assert again["best"] == first["best"]
    assert cli("run", "d/best.toml", "--workers", 1, "--json").json["mean_saving"] == pytest.approx(
        first["best"]["mean_saving"], abs=0.5
    )
    report = unescape((tmp_path / "d" / "report.html").read_text())
    assert "The alternatives, best first" in report
    typed = shlex.split(report.split('<pre id="command">')[1].split("</pre>")[0])
    assert typed[-2:] == ["--vary", "device.delay=0,2h"]


@pytest.mark.parametrize(
    ("scenario", "arguments", "message"),
    [
        ("mistakes", {"vary": VARY}, "vary: design takes it only with"),
        ("smart-charging", {"max_hours": 1}, "feeder.rating_kva: missing"),
        ("tariffs", {"max_hours": -1}, "max_hours: must be"),
        ("tariffs", {"vary": {"seed": [1, 2]}}, "seed is no alternative"),
        ("tariffs", {"vary": {"market.adopter_tariff": ["nite"]}}, "market.adopter_tariff: nite"),
    ],
)
def test_what_cannot_be_searched_is_refused(scenario, arguments, message):
    with pytest.raises(pt.InputError, match=message):
        pt.design(scenario, workers=1, **arguments)
