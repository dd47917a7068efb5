"""Charts, pinned runs and replicates, in Chromium."""

import json
from fnmatch import fnmatch

import numpy as np
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

import peakturn
from tests.app.browser.common import COSTS, MAP, heights


def test_the_curves_are_the_runs_under_its_limit_and_band(tab, server):
    expect(tab.stage).to_contain_text("95% of runs")
    tab.play_to(4)
    series, limit = tab.series(COSTS), peakturn.limit(server.scenario)
    assert heights(series["run cost"]) == pytest.approx(list(tab.metrics()["cost"]))
    assert heights(series["limit cost"]) == pytest.approx(list(limit.metrics["cost"]))
    band = [*limit.band["cost_low"], *limit.band["cost_high"][::-1]]
    assert heights(series["band 0 cost"]) == pytest.approx(band)
    tab.unfold("What else this run shows")
    for finding in peakturn.run(server.scenario).findings:
        expect(tab.root.get_by_text(finding)).to_be_visible()
    tab.open("Strategies")
    expect(tab.chart("Side 1's path")).to_contain_text("when nobody adopts")
    assert {"rest 0", "limit", "run"} <= tab.series("Side 1's path").keys()
    tab.pick("Network", "lattice")
    expect(tab.notes).to_contain_text("does not apply on a network")
    tab.open("Who pays")
    assert "limit cost" not in tab.series(COSTS)


def test_no_band_is_drawn_where_it_is_withheld(new_tab):
    tab = new_tab("scenario=gradual-adoption&steps=100&population.households=80000")
    expect(tab.notes).to_contain_text("The band is withheld")
    band = peakturn.limit(tab.settings()).band
    given = band["cost_low"].notna()
    stretches = band["time"][given].groupby((~given).cumsum()).agg(["first", "last"])
    parts = [each for name, each in tab.series(COSTS).items() if fnmatch(name, "band * cost")]
    spans = [(min(each["data"])[0], max(each["data"])[0]) for each in parts]
    assert len(spans) > 1
    assert spans == list(stretches.itertuples(index=False, name=None))


def test_a_chart_can_be_hovered_over_zoomed_and_saved(tab):
    tab.play_to(4)
    costs = tab.metrics()["cost"]
    canvas, at = tab.point(COSTS, 2, costs[2])
    canvas.hover(position=at)
    expect(tab.chart(COSTS).locator(".pt-tip")).to_contain_text(f"everyone: {costs[2]:.5g}")
    tab.page.mouse.down()
    canvas.hover(position=tab.point(COSTS, 2.5, costs[2])[1])
    canvas.hover(position=tab.point(COSTS, 3, costs[2])[1])
    tab.page.mouse.up()
    assert tab.span(COSTS) == tab.span("Free riding a day") == pytest.approx((2, 3), abs=0.05)
    for _ in range(3):
        tab.chart(COSTS).locator(".pt-plot").press("-")
    assert tab.span(COSTS) == (0, 4)
    for title, colour in ((COSTS, "D55E00"), (MAP, "56B4E9")):  # the adopters' curve, and PPA
        with tab.page.expect_download() as arrived:
            tab.chart(title).get_by_role("button", name="Save as PNG").click()
        pixels = imread(arrived.value.path(), format="png")[130:1000, :, :3]
        assert (np.round(255 * pixels) == list(bytes.fromhex(colour))).all(axis=-1).sum() > 1000


def test_a_frame_holds_only_what_is_new(new_tab):
    tab, messages = new_tab("steps=40"), []
    tab.page.on("websocket", lambda socket: socket.on("framereceived", messages.append))
    tab.page.reload()
    expect(tab.stage).to_contain_text("95% of runs")
    messages.clear()
    tab.play_to(40)
    calls = [json.loads(text)["content"].get("data", {}).get("content") for text in messages]
    frames = [json.loads(call["args"][1]) for call in calls if call]
    rows = [frame["rows"]["run"] for frame in frames if frame["rows"]]
    assert [step for each in rows for step in each["columns"]["step"]] == list(range(1, 41))
    assert {name for frame in frames for name in frame["parts"]} <= {"words", "step", MAP}


def test_a_pinned_run_stays_on_the_charts_and_is_compared(new_tab):
    tab = new_tab("steps=12")
    tab.play_to(12)
    first = tab.metrics()
    tab.press("Pin this run")
    expect(tab.comparison).to_contain_text("nothing differs yet")
    for finding in peakturn.run(tab.settings()).findings[:3]:
        expect(tab.root.get_by_text(finding)).to_be_visible()
    tab.type("Daily fee", 0.25)
    tab.shows(0)
    tab.play_to(12)
    expect(tab.comparison).to_contain_text("Daily fee is 0.25, not 0.")
    expect(tab.comparison).to_contain_text(
        "the average household is worse off by 0.05 a day; adopters are worse off by 0.25 a day; "
        "non-adopters are not clearly affected."
    )
    series = tab.series(COSTS)
    assert heights(series["pinned cost"]) == pytest.approx(list(first["cost"]))
    assert heights(series["run cost"]) == pytest.approx(list(first["cost"] + 0.05))
    tab.press("Unpin")
    expect(tab.comparison).to_have_count(0)
    assert tab.series(COSTS)["pinned cost"]["data"] == []


def test_a_long_comparison_holds_up_no_other_tab_and_replicates_settle_a_doubt(new_tab):
    busy = new_tab("population.network=lattice&population.households=10000&steps=1000000")
    busy.press("Pin this run")
    busy.type("Daily fee", 0.1)
    expect(busy.comparison).to_contain_text("Running both several times")
    tab = new_tab("scenario=one-side-adopts&steps=20")
    expect(tab.stage).to_contain_text("infinite population")
    busy.press("Unpin")
    tab.play_to(20)
    expect(tab.status).to_contain_text("0.07 more than in a twin run with no device. The others")


def test_the_advice_to_run_replicates_can_be_followed(new_tab):
    tab = new_tab("steps=12")
    expect(tab.stage).to_contain_text("95% of runs")
    tab.press("Run replicates")
    expect(tab.stage).to_contain_text("range of 10 replicates")
    expect(tab.stage).not_to_contain_text("95% of runs")
    costs = peakturn.run(tab.settings() | {"replicates": 10}).metrics.groupby("step")["cost"]
    band = [*costs.min(), *costs.max()[::-1]]
    assert heights(tab.series(COSTS)["band 0 cost"]) == pytest.approx(band)
    tab.type("Seed", 2)  # They were those of other settings.
    expect(tab.stage).to_contain_text("95% of runs")


def test_a_control_with_no_effect_says_so_and_a_comparison_draws_no_conclusion(new_tab):
    tab, p = (
        new_tab("scenario=segments&steps=4&population.households=200"),
        "Extra cost of giving way, p",
    )
    expect(tab.remark(p)).to_have_text("No effect while every segment has its own.")
    share = tab.remark("Share of adopters at the start")
    expect(share).to_have_text('No effect while “Adoption” is "schedule".')
    tab.press("Pin this run")
    tab.type(p, 0.9)
    expect(tab.comparison.locator(".pt-verdict")).to_have_text(
        f"{p} has no effect while every segment has its own. So the two runs are the same, and do "
        "not show whether that matters."
    )
    tab.type("population.segments[1].p", "")
    expect(tab.remark(p)).to_have_count(0)
    expect(tab.comparison).not_to_contain_text("no effect")
