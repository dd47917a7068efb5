"""Each command answers briefly, with the numbers that its figure shows."""

import inspect
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from tests.report.reading import assert_brief, line, numbers, raw_keys
from tests.report.results import CASES, FEEDER, METER, result_of

pytestmark = pytest.mark.slow


def near(values):
    """To the three digits of a sentence."""
    return pytest.approx(values, rel=5e-3, abs=1e-4)


def answer_and_panels(name, figure):
    result = result_of(name)
    return list(map(numbers, result._answer)), pt.figures(result)[figure].axes


def flags(arguments):
    for name, value in arguments.items():
        flag = f"--{name.replace('_', '-')}"
        if isinstance(value, dict):
            yield from (f"{flag}={key}={','.join(map(str, value[key]))}" for key in value)
        else:
            yield flag if value is True else f"{flag}={str(value).strip('[]')}"


@pytest.mark.parametrize("name", [*CASES, "data"])
def test_a_command_prints_a_brief_answer_and_where_the_rest_is(cli, name):
    if name == "data":
        METER.to_csv("meter.csv", index=False)
        words = ["data", "meter.csv"]
    else:
        command, scenario, changes, arguments = CASES[name]
        Path("case.toml").write_text(pt.load_scenario(scenario, changes).to_toml(), "utf-8")
        words = [command, "case.toml", *flags(arguments)]
    outcome = cli(*words, "--out", "out", "--no-figures")
    *answer, last = [said for said in outcome.out.splitlines() if not said.startswith("--verbose")]
    assert last == "Results are in out"
    assert_brief(answer)
    saved = json.loads(Path("out/summary.json").read_text("utf-8"))
    assert saved["findings"][: len(answer)] == answer
    assert all(note in outcome.err for note in saved["notes"])
    assert len(saved["findings"]) == len(answer) or "--verbose" in outcome.out


def test_verbose_prints_all_findings_and_tables(cli):
    eight = "game.strategies=[PPP,PPA,APA,PAP,PAA,APP,AAP,AAA]"
    words = "game", "--set", eight, "--set", "population.initial=equal", "--set", "game.delta=0.5"
    findings, shown = cli(*words, "--json").json["findings"], cli(*words, "--verbose").out
    assert findings[-1] not in cli(*words).out
    assert all(text in shown for text in (*findings, "Real cost", "Rest points when nobody"))


def test_design_gives_the_two_marked_devices():
    (_, best, own, _), (axes,) = answer_and_panels("design", "frontier")
    ((loss, saving),) = line(axes, "best")
    assert best == near([saving, loss])
    ((loss, saving),) = line(axes, "the scenario's own")
    assert own[1:] == near([-saving, loss])


@pytest.mark.parametrize("name", ["design", "design of a street", "plan"])
def test_a_managers_page_has_no_raw_keys(name):
    assert raw_keys(result_of(name)) == []


def test_plan_gives_the_ends_of_its_lines():
    (twin, *devices), (axes,) = answer_and_panels("plan", "replacements")
    years, due = line(axes, "no device").T
    assert twin[:4] == [due[-1], 1, years[-1], years[due > 0][0]]
    assert len(devices) >= len(axes.lines[1:]) == 2
    for said, drawn in zip(result_of("plan")._answer[1:], axes.lines[1:], strict=False):
        assert said.startswith(f"With {drawn.get_label()}, {drawn.get_ydata()[-1] or 'none'} must")


def test_limit_gives_the_ends_of_its_lines():
    (end, costs, *_), (axes,) = answer_and_panels("limit", "adoption")
    assert end == near([*line(axes, "adopters")[-1], line(axes, "cooperation")[-1, 1]])
    (axes,) = pt.figures(result_of("limit"))["costs"].axes
    assert costs == near(line(axes, "everyone")[[0, -1], 1])
    (_, peak, *_), (axes, _) = answer_and_panels("limit of a street", "costs")
    assert peak[0] == near(line(axes, "as adoption goes")[-1, 1] / 20)


def test_compare_gives_the_ends_and_the_slope_of_its_line():
    (gaps, slope, *_), (axes,) = answer_and_panels("compare", "gap")
    drawn = line(axes, "runs")
    assert gaps == pytest.approx(drawn[:, ::-1].ravel(), rel=0.05)
    assert slope[0] == pytest.approx(np.polyfit(*np.log(drawn).T, 1)[0], abs=np.ptp(slope[1:3]) / 4)


def test_basins_counts_its_dots():
    (won, rest, _), (axes, _) = answer_and_panels("basins", "starts")
    dots = {each.get_label(): len(each.get_offsets()) for each in axes.collections}
    assert won[:2] == [dots["won"], sum(dots.values())]
    assert rest[1] == dots["lost"] > dots["won"] > 0


def test_tipping_gives_its_upright_line_and_the_band_around_it():
    (said, *_), (axes,) = answer_and_panels("tipping", "tipping")
    band = axes.patches[0].get_bbox().intervalx
    drawn = [line(axes, "tipping share")[0, 0], *band]
    assert said[:3] == pytest.approx(drawn, abs=np.ptp(band) / 4)
    assert said[3] == line(axes, "target")[0, 1]


def test_exact_gives_the_chances_of_the_corners_that_take_turns():
    """Turns need one side at APA, the top corner. Two sides there would never take turns."""
    (said, *_), sides = answer_and_panels("exact", "states")
    dots = [axes.collections[0] for axes in sides]
    at_the_top = sum(each.get_sizes()[each.get_offsets()[:, 1] > 0.99].sum() for each in dots)
    states = result_of("exact").states
    one_at_the_top = (states[["share_1_APA", "share_2_APA"]] == 1).sum(axis=1)
    in_vain = (states["chance"] * one_at_the_top)[states["cooperation"] < 0.99].sum()
    assert said[1] == near(at_the_top / dots[0].get_sizes().sum() - in_vain)


def test_entry_gives_its_lines_at_the_scenarios_fee():
    (_, kept, highest, _), (adoption, turns) = answer_and_panels("entry", "entry")
    at_no_fee = [dict(line(axes, "from full adoption"))[0] for axes in (adoption, turns)]
    assert kept == pytest.approx([*at_no_fee, line(turns, "no device")[0, 1]], abs=0.005)
    assert highest == [turns.texts[0].xy[0]]


def test_sweep_gives_the_lowest_and_the_highest_of_its_lines_and_cells():
    (lowest, highest, _), (axes,) = answer_and_panels("sweep", "lines")
    cells = pt.figures(result_of("sweep"))["heat-map"].axes[0]
    heights = np.concatenate([each.get_ydata() for each in axes.lines])
    for (delta, omega, value, *_), extreme in ((lowest, min), (highest, max)):
        assert dict(line(axes, f"{omega:g}"))[delta] == extreme(heights)
        assert value == pytest.approx(extreme(heights), abs=0.05)
        assert value in [numbers(text.get_text())[0] for text in cells.texts]


def test_optimum_gives_the_mean_of_its_dots():
    (_, extra, _), (_, axes) = answer_and_panels("optimum", "price_of_anarchy")
    assert extra[0] == pytest.approx(line(axes, "against the best")[:, 1].mean(), abs=0.05)


def test_train_gives_the_ends_of_its_curves():
    (cost, bounds, twin, _), (axes, _) = answer_and_panels("train", "learning")
    assert cost[2] == pytest.approx(line(axes, "learners")[-1, 1], abs=np.ptp(cost[3:]) / 4)
    assert bounds[:2] == [line(axes, name)[0, 1] for name in ("all hold", "optimum")]
    assert twin[0] == near(line(axes, "twin")[-1, 1])


def test_data_gives_the_area_and_the_peak_of_its_mean_day():
    result = result_of("data")
    kw, edges, _ = pt.figures(result)["mean-day"].axes[0].patches[0].get_data()
    peak = f"from {edges[kw.argmax()]:02.0f}:00"
    assert f"mean kWh per day {kw @ np.diff(edges):g}; busiest slot {peak}" in result._answer[1]


WIDE = pd.DataFrame(
    [[4, 4, 10, 1, 0.25, 0.25, 0.25, "timer"], [8, 8, 20, 1.5, 0.5, 0.5, 0.5, "managed"]],
    columns=[
        *("game.group_size", "population.households", "feeder.rating_kva", "market.base_load"),
        *("market.vehicle_share", "market.solar_share", "adoption.share", "device.kind"),
    ],
)


def test_a_wide_table_has_its_results_first_and_no_loading_below_nothing():
    street = {"steps": 1, "replicates": 2, "game": {"kind": "scheduling", "group_size": 4}}
    street |= {"population": {"households": 4}, "feeder": {"rating_kva": 10}}
    street |= {"market": {"base_load": 1, "vehicles": "typical", "solar": "typical"}}
    street |= {"tariffs": {"flat": {"rate": 25}}}
    result = pt.sweep(street, points=WIDE, metric="loading", workers=1)
    (table,) = result._topic.tables(result).values()
    assert list(table)[:2] == ["highest loading", "with no device"]
    value, low, high = numbers(table.iloc[0, 0])
    assert low == result.means["low"][0] == 0
    assert high > 3  # Two runs say little, and yet the mean must not read as 100%.
    assert value == pytest.approx(result.means["loading"][0], abs=0.005)
    assert numbers(result.findings[0])[1:4] == [value, low, high]
    assert_brief(result._answer)


def test_no_interval_of_a_load_that_is_never_sent_out_reaches_below_nothing():
    street = pt.load_scenario("smart-charging", FEEDER | {"steps": 0, "market.base_load": 0})
    result = pt.sweep(street, vary={"market.vehicle_share": [0.1, 0.15, 0.2]}, workers=1)
    assert result.means["low"].min() == 0 < result.means["peak_kw"][result.means["low"].idxmin()]
    (band,) = pt.figures(result)["lines"].axes[0].collections
    assert band.get_paths()[0].vertices[:, 1].min() == 0


def test_a_sweep_of_a_yearly_bill_is_in_whole_currency_and_says_that_it_is_scaled_up():
    scenario = pt.load_scenario("smart-charging", FEEDER | {"market.currency": "EUR"})
    name, vary = "bill_change_car_adopter", {"device.delay": [0, "2h"]}
    result = pt.sweep(scenario, vary=vary, metric=name, workers=1)
    assert "scaled up from 4 days" in result.findings[0]
    assert " EUR" in result.findings[0]
    (axes,) = (figure := pt.figures(result)["lines"]).axes
    assert "scaled up from 4 days" in figure.get_suptitle().replace("\n", " ")
    assert axes.lines[0].get_ydata().tolist() == near(list(result.means[name] / 100))


@pytest.mark.parametrize("name", sorted({*(case[0] for case in CASES.values()), "data", "figures"}))
def test_a_public_function_describes_each_argument(name):
    function = getattr(pt, name)
    described = re.findall(r"^    (\w+): ", inspect.getdoc(function).partition("Args:")[2], re.M)
    assert described == list(inspect.signature(function).parameters)
