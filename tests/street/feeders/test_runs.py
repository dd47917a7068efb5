"""A run with a feeder: its numbers, its words, its figures and its view."""

import json

import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from peakturn.app.live import LiveRun
from peakturn.app.views import view_parts, views_of
from peakturn.app.views.view import Scene
from peakturn.street.feeders.network import layout
from peakturn.street.feeders.reading import read_network
from peakturn.street.transformers import duration_curve, slots_by_loading
from tests.report.tables import row
from tests.street.feeders.networks import ON_ONE_PHASE, changed, saved, two_homes


def evening(kw, **changes):
    """Two groups of two homes, which draw 1 kW each, and ``kw`` from 18:00 to 21:00."""
    tables = {
        "steps": 3,
        "game": {"kind": "scheduling", "group_size": 2},
        "population": {"households": 4},
        "market": {"homes": "none", "base_load": [1] * 18 + [kw] * 3 + [1] * 3},
        "feeder": {"rating_kva": 10, "power_factor": 1},
    }
    return pt.load_scenario(tables, changes)


def street(**changes):
    small = {"steps": 12, "replicates": 2, "adoption.innovation": 0.1, "feeder.rating_kva": 200}
    return pt.load_scenario("feeder", small | changes)


def test_three_hours_a_day_over_the_rating_are_1095_a_year():
    result = pt.run(evening(6))
    assert result.summary["loading"] == pytest.approx(1.2)
    assert result.summary["hours_over_rating_a_year"] == 1095
    assert result.summary["days_over_rating_a_year"] == 365
    assert "carries 120% of its rating" in result.findings[0]
    assert "for 1,100 hours a year, scaled up from 4 days." in result.findings[1]
    assert "on 2025-01-01 at 18:00, with 12 kW on a transformer of 10 kVA" in repr(result)
    days = row(result, "days over the rating (days)")
    assert (days["this run"], days["over"]) == ("365", "a year, scaled up from 4 days")


def test_one_hot_hour_a_day_passes_120_degrees_but_ages_less_than_a_year():
    day = {"market.base_load": [1.5 / 0.95] * 18 + [10] + [1.5 / 0.95] * 5, "feeder.ambient": 5}
    result = pt.run(evening(1, **day))
    assert result.summary["ageing_days_a_year"] == pytest.approx(159, rel=0.01)
    assert result.summary["hours_outside_limits_a_year"] == 365
    assert any("reaches 130 °C, past the 120 °C" in line for line in result.findings)
    assert not any("°C" in line for line in pt.run(evening(5)).findings)


@pytest.mark.parametrize(("other_phase", "kw"), [({}, 40), ({"p_a_mw": 0, "p_c_mw": 1}, 20)])
def test_the_most_loaded_phase_counts_against_a_third_of_the_rating(tmp_path, other_phase, kw):
    net = saved(changed(*ON_ONE_PHASE, ("asymmetric_load", 1, other_phase)), tmp_path / "net.json")
    result = pt.run(evening(20, feeder={"network": net, "phases": True}))
    alike = pt.run(evening(1.5 * kw, feeder={"rating_kva": 100})).summary
    assert result.summary["loading"] == pytest.approx(3 * kw / 95)
    assert result.summary["highest_kw"] == 40
    assert result.summary["hours_over_rating_a_year"] == 1095 * (kw > 95 / 3)
    assert result.summary["hot_spot"] == pytest.approx(alike["hot_spot"], abs=0.1)
    assert f"one phase of a transformer carries {3 * kw / 95:.0%} of its" in result.findings[0]
    assert f"{kw} kW on one phase of a transformer" in repr(result)


def test_an_hour_outside_several_limits_counts_once(tmp_path):
    """The first cable is rated for 69 kVA, and both cables drop 0.075% for each kW a home."""
    net = saved(changed(("line", 0, {"max_i_ka": 0.1})), tmp_path / "net.json")
    keys = {"network": net, "power_factor": 1, "voltage_limits": [0.95, 1.02]}
    day = {"market.base_load": [1] * 9 + [40] * 4 + [60] * 2 + [1] * 9, "feeder": keys}
    sun = {"market.solar": [1] + [0] * 23, "market.solar_kw": 31, "market.solar_share": 1}
    result = pt.run(evening(1, **day, **sun))
    hours = {"over_rating": 2, "over_cable_rating": 6, "outside_voltage": 3, "outside_limits": 7}
    for name, expected in hours.items():
        assert (result.metrics[[f"hours_{name}", f"twin_hours_{name}"]] == expected).all(axis=None)
    assert "outside its limits for 2,560 hours a year" in result.findings[2]
    assert all(f"(the limit is {limit})" in result.findings[0] for limit in (0.95, 1.02))


def test_a_load_just_at_the_rating_is_not_over_it():
    assert pt.run(evening(5)).findings[1] == "No transformer is ever over its rating."


@pytest.mark.slow
def test_reverse_flow_overloads_too_and_raises_the_voltage(tmp_path):
    sun = {"market.solar": [0] * 11 + [1] * 2 + [0] * 11, "market.solar_kw": 61}
    feeder = {"feeder": {"network": saved(two_homes(), tmp_path / "net.json"), "power_factor": 1}}
    result = pt.run(evening(2, **sun, **feeder, **{"market.solar_share": 1}))
    assert "120% of its rating in reverse" in result.findings[0]
    assert "120 kW of reverse flow" in repr(result)
    assert result.summary["hours_over_rating_a_year"] == 730
    assert (result.homes["voltage"] > 1.03).all()
    assert result.summary["highest_voltage"] == result.homes["voltage"].max()
    for name in ("worst-day", "duration"):
        low, high = pt.figures(result)[name].axes[0].get_ylim()
        assert low < -high < 0


def test_the_duration_curve_is_the_sorted_loadings_to_within_a_bin():
    loading = np.random.default_rng(0).uniform(-2, 3, 1000)
    levels, count = duration_curve(slots_by_loading(loading))
    assert levels == pytest.approx(np.sort(loading)[::-1][count.astype(int) - 1], abs=0.015)
    assert count[levels > 1][-1] == (loading > 1).sum()


@pytest.mark.slow
def test_the_words_and_figures_agree_with_the_homes_own_loads(tmp_path):
    result = pt.run(street(), loads=tmp_path / "loads.parquet")
    loads = pd.read_parquet(tmp_path / "loads.parquet")
    kw = loads.groupby(["replicate", "step", "time"])[["kw", "twin_kw"]].sum()
    over = kw > 190
    assert result.summary["hours_over_rating_a_year"] == pytest.approx(8760 * over["kw"].mean())
    days = over["kw"].groupby(["replicate", "step"]).any().mean()
    assert 0 < result.summary["days_over_rating_a_year"] == pytest.approx(365 * days)
    when = kw["kw"].idxmax()[2]
    assert f"on {when:%Y-%m-%d at %H:%M}, with {kw['kw'].max():.0f} kW" in repr(result)
    assert f"against {kw['twin_kw'].max() / 190:.0%} with no device" in result.findings[0]
    figures = pt.figures(result)
    assert list(figures)[:4] == ["worst-day", "duration", "overload", "voltages"]
    drawn = figures["worst-day"].axes[0].patches[-1].get_data().values
    assert drawn == pytest.approx(kw["kw"][kw["kw"].idxmax()[:2]].to_numpy())
    assert f"{result.metrics['lowest_voltage'].min():.3f}" in figures["voltages"].axes[1].get_title(
        "left"
    )


def test_a_flow_with_no_solution_is_named_and_costs_nothing_else(cli, tmp_path):
    times = pd.date_range("2024-03-01", periods=4 * 24, freq="h")
    kw = np.where(times == "2024-03-03 18:00", 12, 1 + times.hour / 24)
    pd.DataFrame({"time": times, "load (kW)": kw}).to_csv("meter.csv", index=False)
    changes = {"market.base_load": "meter.csv", "market.meter_covers": "mean"}
    weak = two_homes()
    weak["line"][0]["length_km"] = 8
    changes["feeder"] = {"network": saved(weak, tmp_path / "net.json"), "rating_kva": 20}
    (tmp_path / "street.toml").write_text(evening(1, **changes).to_toml())
    outcome = cli("run", "street.toml", "--out", "out", "--no-figures")
    assert outcome.code == 2
    assert "does not converge on 2024-03-03 (step 2) in group 0" in outcome.err
    metrics = pd.read_csv("out/metrics.csv")
    assert metrics["lowest_voltage"].notna().tolist() == [True, True, False, False]
    assert metrics["hours_over_rating"].tolist() == [0, 0, 1, 0]
    assert metrics["hours_outside_voltage"][2] == metrics["hours_outside_voltage"][3] + 1
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["unsolved_step"], summary["lowest_voltage"]) == (2, None)


@pytest.mark.parametrize(("name", "homes"), [("kerber_dorf", 57), ("simbench_semiurb5", 104)])
def test_every_home_is_drawn_at_a_place_of_its_own(data, name, homes):
    places = layout(read_network(str(data / f"feeders/{name}.json")))
    assert len(np.unique(places.nodes[places.homes].round(6), axis=0)) == homes
    assert len(places.cables) == len(places.nodes) - 1
    assert places.is_map == (name == "simbench_semiurb5")


def test_the_page_shows_the_worst_day_and_the_lowest_voltage():
    run = LiveRun(street())
    for _ in range(12):
        run.step()
    view = views_of(run.scenario)["Feeder"]
    parts = view_parts(view, Scene(run.frame(read=lambda simulation: view.read(simulation, 0))))
    metrics = run.model.metrics
    ours, twins = parts["The worst day so far"]["ys"]
    assert [max(ours), max(twins)] == pytest.approx(
        metrics[["highest_kw", "twin_highest_kw"]].max()
    )
    tips = {tip for _, tip in parts["Voltage at the homes"]}
    assert min(tips) == f"{metrics['lowest_voltage'].min():.3f} per unit"
    assert "Feeder" not in views_of(pt.load_scenario("smart-charging"))
