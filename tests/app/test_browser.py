"""The page in Chromium. The fixtures also hold each test to no error and no outside request."""

import json
import re
import subprocess
import sys
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

import peakturn
from peakturn.app.uploads import MAX_SCENARIO_BYTES
from peakturn.street.feeders.reading import read_network
from tests.app.tab import PATIENCE_MS

pytestmark = pytest.mark.slow
COSTS, MAP, OMEGA = "Real cost per day", "What each household plays", "The device's bonus, Ω"
CHARGING = "scenario=smart-charging&population.households=200&steps=5&adoption.share=0.5"
STREET = "scenario=street&population.households=60&steps=3"
BANDS = b"limit,rate\n5,5\n,10\n"
_HOURS = (f"2025-01-0{d} {h:02}:00,{10 if h < 6 else 30}" for d in (1, 2, 3) for h in range(24))
PRICES = "\n".join(("time,price (c/kWh)", *_HOURS)).encode()


def heights(series):
    return [y for _, y in series["data"]]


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
    tab = new_tab("scenario=gradual-adoption&steps=100")
    expect(tab.notes).to_contain_text("The band is withheld")
    band = peakturn.limit(tab.settings()).band
    withheld = band.loc[band["cost_low"].isna(), "time"]
    parts = [each for name, each in tab.series(COSTS).items() if name.startswith("band")]
    spans = [(min(each["data"])[0], max(each["data"])[0]) for each in parts]
    assert spans == [(0, withheld.min() - 1), (withheld.max() + 1, 100)]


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
    assert tab.span(COSTS) == tab.span("Free riding") == pytest.approx((2, 3), abs=0.05)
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


def test_segments_and_mistakes_are_set_and_a_click_tells_of_a_household(new_tab):
    tab = new_tab("population.network=lattice")
    tab.type("Chance of a mistake", "2%")
    tab.unfold("population")
    for n, (name, share) in enumerate((("flexible", 0.6), ("rigid", 0.4))):
        tab.press("Add to population.segments")
        tab.type(f"population.segments[{n}].name", name)
        tab.type(f"population.segments[{n}].share", share)
    tab.type("population.segments[1].p", 0.9)
    settings = tab.settings()
    assert settings["game"]["mistakes"] == 0.02
    assert settings["population"]["segments"][1] == {"name": "rigid", "share": 0.4, "p": 0.9}
    tab.open("Segments")
    expect(tab.chart("Adoption in each segment")).to_contain_text("rigid")
    tab.open("Households")
    canvas, at = tab.point(MAP, *tab.series(MAP)["households"]["data"][37])
    canvas.click(position=at)
    expect(tab.household.get_by_role("heading")).to_have_text("Household 37")
    model = peakturn.Model(settings)
    own, facts = model.households.loc[37], tab.household.locator("dd").all_inner_texts()
    assert (facts[0], facts[1][:3], facts[2]) == (str(own.side), own.strategy, own.segment)
    assert float(facts[4]) == pytest.approx(own.cost, rel=1e-3)
    neighbours = model.households[model.households["node"].isin(list(model.graph[own.node]))]
    listed = tab.household.locator("dd button")
    assert sorted(map(int, listed.all_inner_texts())) == list(neighbours["household"])
    other = listed.first.inner_text()
    listed.first.click()
    expect(tab.household.get_by_role("heading")).to_have_text(f"Household {other}")


def test_plugins_are_offered_with_their_options_and_have_a_limit(tab, server, tmp_path):
    tab.pick("Imitation rule", "page_threshold")
    tab.pick("Device", "page_thrifty")
    tab.pick("Adoption", "page_fad")
    expect(tab.control("page_thrifty: reward")).to_have_value("2")
    tab.type("page_threshold: at", 0.02)
    assert tab.settings()["learning"]["options"] == {"at": 0.02}
    expect(tab.stage).to_contain_text("infinite population")
    tab.play_to(4)
    (tmp_path / "mine.toml").write_bytes(tab.download("scenario.toml"))
    command = ["run", "mine.toml", "--plugin", server.plugins, "--out", "out", "--no-figures"]
    command = [sys.executable, "-m", "peakturn", *command]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=PATIENCE_MS / 1000)
    assert (tmp_path / "out/metrics.csv").read_bytes() == tab.download("metrics.csv")


def test_changes_in_mid_run_are_marked_and_the_download_repeats_them(tab, cli):
    tab.control("Change these in mid-run").check()
    tab.press("Step")
    tab.shows(1)
    tab.type("Daily fee", 0.3)
    expect(tab.control("changes[0].fee")).to_have_value("0.3")
    tab.press("Step")
    tab.shows(2)
    tab.pick("Device", "committed")
    expect(tab.alert).to_contain_text("The device plays: missing")
    tab.type("The device plays", "AAP")  # a strategy that is not yet in play
    expect(tab.control("changes[1].step")).to_have_value("2")
    tab.shows(2)
    tab.play_to(4)
    marks = tab.series(COSTS)["stops"]["markLine"]["data"]
    assert [mark["xAxis"] for mark in marks] == [1, 2]
    assert list(tab.metrics()["share_1_AAP"]) == [0, 0, 0, 0.2, 0.2]
    Path("mine.toml").write_bytes(tab.download("scenario.toml"))
    assert cli("run", "mine.toml", "--out", "out", "--no-figures").code == 0
    assert Path("out/metrics.csv").read_bytes() == tab.download("metrics.csv")


def test_scheduling_days_open_on_the_load_and_show_a_homes_clock(new_tab):
    tab = new_tab(CHARGING)
    expect(tab.root.get_by_role("tab", selected=True)).to_have_text("Load and peak")
    before = tab.series("The day's load")["load 0"]
    tab.play_to(5)
    model = peakturn.Model(tab.settings())
    for _ in range(5):
        model.step()
    today, loads = model._simulation.today, tab.series("The day's load")
    assert heights(loads["load 0"]) != heights(before)
    assert heights(loads["load 0"])[::2] == pytest.approx(today.outcome.load[0] / 100, abs=1e-5)
    assert heights(loads["load 1"])[::2] == pytest.approx(today.twin.load[0] / 100, abs=1e-5)
    expect(tab.chart("The day's load")).to_contain_text("price 10")
    peaks = tab.series("Peak against adoption")["run peak_kw_a_home"]["data"]
    assert np.allclose(peaks, model.metrics[["adoption", "peak_kw"]] / [1, 100])
    cars = today.day.appliances
    moved = np.flatnonzero(today.starts != cars.preferred)[0]
    tab.type("Household", cars.home[moved])
    start, wish = map(model.settings.market.clock, (today.starts[moved], cars.preferred[moved]))
    expect(tab.household).to_contain_text(re.compile(f"kW, {start} to .*, moved from {wish}"))


def test_a_plugged_in_scheduler_is_offered_and_moves_the_load(new_tab):
    tab = new_tab(CHARGING)
    tab.pick("Device", "page_late")
    tab.type("page_late: spare", 2)
    assert tab.settings()["device"]["options"] == {"spare": 2}
    tab.play_to(5)
    loads = tab.series("The day's load")
    run, twin = (np.array(heights(loads[name])) for name in ("load 0", "load 1"))
    assert run.sum() == pytest.approx(twin.sum(), rel=1e-4)
    assert run @ range(len(run)) > twin @ range(len(twin))  # the same energy, later


def test_dslm_days_show_each_groups_load(new_tab):
    tab, title = new_tab(STREET), "Day 1 of the group's episode"
    tab.open("Load and prices")
    tab.play_to(3)
    first = tab.series(title)["load 0"]["data"]
    tab.type("Group", 2)
    tab.type("Household", 7)
    expect(tab.household.locator(".pt-track")).to_have_count(5)
    assert tab.series(title)["load 0"]["data"] != first
    tab.pick("Game", "hold or give way")
    expect(tab.root.get_by_role("tabpanel", name="Who pays")).to_be_visible()
    expect(tab.alert).to_have_count(0)
    tab.pick("Scenario", "smart-charging")  # whose menu of devices is another
    expect(tab.control("Device")).to_have_value("timer")


def test_uploads_are_read_used_and_kept_to_their_own_tab(new_tab):
    tab = new_tab()
    card = tab.upload("<img src=x>.csv", BANDS)
    expect(card).to_contain_text("price-bands")
    tab.press("Price demand by this file and nothing else, on DSLM days")
    expect(tab.control("Game")).to_have_value("dslm")
    assert tab.settings()["market"]["prices"] == "<img src=x>.csv"
    other = new_tab(urlsplit(tab.page.url).fragment)
    expect(other.alert).to_contain_text("<img src=x>.csv has not been uploaded in this tab")
    other.upload("<img src=x>.csv", BANDS)
    expect(other.alert).to_have_count(0)
    other.upload("town.toml", 'description = "<u>Köln</u>"\nsteps = 7'.encode("utf-16"))
    other.shows(0, of=7)
    expect(other.root.get_by_text("<u>Köln</u>", exact=True)).to_be_visible()
    assert tab.root.locator("img").count() == other.root.locator("img, u").count() == 0
    expect(tab.upload("rule.py", b"print(1)")).to_contain_text("the page loads no code")
    large = tab.upload("large.toml", b"#" * (MAX_SCENARIO_BYTES + 1))
    expect(large).to_contain_text("larger than the limit of 1 MB")
    assert tab.settings()["steps"] == 4


def test_neither_an_upload_nor_the_address_opens_a_file_on_the_server(new_tab, tmp_path):
    (path := tmp_path / "own.csv").write_bytes(BANDS)
    tab = new_tab(f"game.kind=dslm&market.prices={path}")
    expect(tab.alert).to_contain_text("market.prices: own.csv has not been uploaded")
    card = tab.upload_refused("town.toml", f"adoption.schedule = '{path}'".encode())
    expect(card).to_contain_text("adoption.schedule: own.csv has not been uploaded")


def test_the_address_restores_the_settings(new_tab):
    tab = new_tab()
    tab.control("Share of adopters at the start, slider").fill("0.8")
    expect(tab.status).to_contain_text("80% have the device")
    tab.unfold("game")
    tab.type("game.custom", "{ LEAD = [1, 0.2, 1, 0, 0] }")
    tab.type("game.strategies", "[PPP, PPA, LEAD]")
    expect(tab.chart(MAP)).to_contain_text("LEAD")
    chosen = tab.settings()
    assert chosen["game"]["delta"] == 0.515  # between two notches of its slider
    tab.page.reload()
    tab.shows(0)
    assert tab.settings() == chosen
    tab.page.evaluate("location.hash = 'scenario=no-adoption&steps=9'")
    tab.shows(0, of=9)
    tab.page.evaluate("location.hash = 'game.detla=0.6'")
    expect(tab.alert).to_contain_text("did you mean game.delta?")


@pytest.mark.parametrize("link", [STREET, CHARGING], ids=["dslm", "scheduling"])
def test_every_view_fills_three_widths_and_none_overflows(new_tab, link):
    tab = new_tab(link)
    tab.press("Pin this run")
    for width in (1440, 1024, 390):
        tab.page.set_viewport_size({"width": width, "height": 850})
        for view in tab.root.get_by_role("tab").all_inner_texts():
            tab.open(view)
            edges = tab.root.locator("[role=tab], button, input, select, .pt-chart").evaluate_all(
                "all => all.map(e => e.getBoundingClientRect()).flatMap(r => [r.left, r.right])"
            )
            assert 0 <= min(edges) < max(edges) <= width
            plots = [each.bounding_box() for each in tab.root.locator(".pt-chart").all()]
            panel = tab.root.get_by_role("tabpanel").bounding_box()
            filled = sum(box["width"] * box["height"] for box in plots)
            assert filled > 0.9 * panel["width"] * panel["height"]
            assert panel["width"] > 0.6 * width
            assert panel["height"] > 400


def test_the_keyboard_alone_plays_sets_and_explores(tab):
    def reach(target):
        for _ in range(80):
            if target.evaluate("element => element === document.activeElement"):
                return
            keys.press("Tab")
        raise AssertionError(f"Tab never reaches {target}")

    keys = tab.page.keyboard
    reach(tab.button("▶"))
    keys.press("Enter")
    tab.shows(4)
    reach(tab.root.get_by_role("tab", name="Who pays"))
    reach(tab.chart(MAP).locator(".pt-plot"))
    keys.press("Enter")
    expect(tab.household).to_contain_text("Strategy")
    keys.press("ArrowUp")
    reach(tab.chart(COSTS).locator(".pt-plot"))
    keys.press("ArrowLeft")
    expect(tab.chart(COSTS).locator(".pt-tip")).to_contain_text("time 4")
    keys.press("+")
    assert tab.span(COSTS) == (1, 3)
    assert tab.series(MAP)["chosen"]["data"] == [[0, 1]]
    for title in (MAP, COSTS):  # no two things in a chart's key differ by colour alone
        marks = tab.chart(title).locator(".pt-key path").all()[:3]
        assert len({mark.get_attribute("d") for mark in marks}) == 3
    reach(tab.control(f"{OMEGA}, slider"))
    keys.press("ArrowRight")
    tab.shows(0)
    assert tab.settings()["game"]["omega"] == 101
    tab.root.get_by_role("tab", name="Who pays").press("ArrowRight")
    expect(tab.root.get_by_role("tabpanel", name="Households")).to_be_visible()


def test_a_scenarios_name_and_description_stay_text(tab):
    expect(tab.control("Scenario")).to_contain_text("<b>x $a_")
    expect(tab.root.get_by_text("<i>{{ 1 + 1 }}</i> $b_", exact=True)).to_be_visible()
    tab.type("Seed", "<b>1")
    expect(tab.alert).to_contain_text("Seed: must be a whole number, not '<b>1'")
    assert tab.root.locator("b").count() == 0


def test_step_play_and_pause_answer_at_100_000_households(tab):
    tab.type("Steps", 20_000)
    tab.type("Households", "100,000")
    tab.press("Step")
    tab.shows(1)
    tab.press("▶")
    tab.passes(3)
    tab.open("Households")
    tab.press("❚❚")
    expect(tab.button("Step")).to_be_enabled()
    expect(tab.chart(MAP)).to_contain_text("Sample of 1,024 in 100,000")
    paused = len(tab.metrics()) - 1
    tab.press("Step")
    tab.passes(paused)


def test_a_change_plays_on_and_reset_stops_at_the_start(tab):
    tab.type("Steps", 30_000)
    tab.press("▶")
    tab.passes(1)
    tab.control("Steps").clear()
    tab.control("Steps").press_sequentially("20000\n", delay=150)  # with steps between the keys
    expect(tab.clock).to_have_text(re.compile(r"Step [1-9]\d* of 20,000"))
    tab.press("Reset")
    tab.shows(0, of=20_000)
    assert len(tab.metrics()) == 1


def test_an_impossible_setting_shows_a_message_and_the_page_keeps_working(tab):
    tab.type("Patience, δ", 1.5)
    expect(tab.alert).to_contain_text("must be below 1, not 1.5")
    tab.press("Step")
    tab.shows(1)
    tab.press("Reset")
    tab.shows(0)
    tab.type("Patience, δ", 0.6)
    tab.type("Households", 202)
    tab.pick("Network", "lattice")
    expect(tab.alert).to_contain_text("use 200 or 204")
    tab.type("Households", 204)
    expect(tab.alert).to_have_count(0)
    tab.play_to(4)
    assert tab.settings()["population"]["network"] == "lattice"


def test_two_tabs_are_independent(new_tab, server):
    first, second = new_tab(), new_tab()
    second.press("Step")
    second.shows(1)
    first.type("Seed", 7)
    first.play_to(4)
    scenario = peakturn.load_scenario(server.scenario, {"seed": 7})
    pd.testing.assert_frame_equal(first.metrics(), peakturn.run(scenario).metrics)
    assert (second.settings()["seed"], len(second.metrics())) == (1, 2)
    first.page.close()
    second.press("Step")
    second.shows(2)


def test_a_refused_upload_changes_nothing_and_a_button_says_what_it_does(new_tab):
    tab = new_tab(CHARGING)
    tab.page.set_viewport_size({"width": 1280, "height": 800})
    card = tab.upload("agile_prices.csv", PRICES)
    expect(card.get_by_role("button").last).to_be_in_viewport()
    expect(tab.button("Add these prices to the bands' rates of 20, 35, 60")).to_be_visible()
    tab.press("Pay these prices and nothing else")
    expect(card).to_contain_text("In use as market.tariff")
    expect(tab.root.get_by_text("Files in use: agile_prices.csv")).to_be_visible()
    expect(tab.chart("The day's load")).to_contain_text(re.compile(r"price 10\s+30 a kWh"))
    tab.play_to(5)
    settings, metrics = tab.settings(), tab.download("metrics.csv")
    for name, content, cause in (
        ("prices.csv", b"", "the file is empty"),
        ("agile_prices.csv", b"a,b\nc,d\n", "cannot take the place of the earlier"),
        ("bad.toml", b"steps = 9\ngame.delta = 1.5", "must be below 1"),
        ("remark.toml", b"# steps = 9", "holds no settings"),
    ):
        card = tab.upload_refused(name, content)
        expect(card).to_contain_text(cause)
        expect(card).to_be_in_viewport()
        tab.shows(5, of=5)
        assert tab.settings() == settings
    expect(tab.alert).to_have_count(0)
    tab.press("Reset")  # which reads the file again
    tab.shows(0)
    tab.play_to(5)
    assert tab.download("metrics.csv") == metrics


def test_a_box_shows_the_value_in_force_or_says_that_it_does_not(new_tab):
    tab, refusal = new_tab("steps=6"), "Patience, δ: must be below 1, not 1.5"
    tab.press("Step")
    tab.shows(1)
    tab.type("Patience, δ", 1.5)
    expect(tab.alert).to_have_text(f"{refusal}. The run keeps “Patience, δ” at 0.515.")
    tab.control("Change these in mid-run").check()
    for fee in ("0.1", "0.2"):
        tab.type("Daily fee", fee)
        expect(tab.control("changes[0].fee")).to_have_value(fee)
    assert tab.settings()["changes"] == [{"step": 1, "fee": 0.2}]
    expect(tab.control("Patience, δ")).to_have_value("1.5")
    tab.control("Change these in mid-run").uncheck()
    tab.type("Patience, δ", 0.515)
    expect(tab.alert).to_have_count(0)
    tab.type("Chance of a mistake", "")
    expect(tab.control("Chance of a mistake")).to_have_value("0")
    expect(tab.control("Daily fee")).to_have_value("0.2")
    tab.shows(1)
    tab.type("Chance of a mistake", 2)
    tab.type("Seed", -1)
    expect(tab.alert).to_contain_text("Seed: must be at least 0")
    tab.page.reload()
    tab.shows(0, of=6)
    expect(tab.alert).to_have_text("Seed: must be at least 0, not -1. The run keeps “Seed” at 1.")
    expect(tab.control("Chance of a mistake")).to_have_value("0")
    assert tab.settings()["changes"] == [{"step": 1, "fee": 0.2}]


def test_on_a_phone_an_answer_appears_where_the_user_is(tab):
    tab.page.set_viewport_size({"width": 390, "height": 800})
    tab.type("Seed", "x")
    expect(tab.root.locator(".pt-control .pt-refusal")).to_be_in_viewport(ratio=1)
    tab.chart(MAP).scroll_into_view_if_needed()
    canvas, at = tab.point(MAP, *tab.series(MAP)["households"]["data"][3])
    canvas.click(position=at)
    expect(tab.household).to_be_in_viewport(ratio=0.99)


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


def test_a_loading_above_the_rating_stays_on_its_chart(new_tab):
    tab, title = new_tab("scenario=feeder&steps=2&feeder.rating_kva=100"), "Highest loading"
    tab.play_to(2)
    canvas, at = tab.point(title, 1, loading := tab.metrics()["loading"].max())
    assert loading > 1.5
    assert 0 < at["y"] < canvas.bounding_box()["height"]
    voltages = tab.series("Voltage at the homes")
    marks = sum(len(each["data"]) for name, each in voltages.items() if name.startswith("class"))
    assert marks == len(set(read_network("typical").home_nodes)) + 1  # and the transformer


def test_tables_are_switched_on_and_off_and_given_names(new_tab):
    tab = new_tab(CHARGING)
    tab.unfold("feeder")
    tab.control("feeder").check()
    expect(tab.alert).to_contain_text("feeder.rating_kva: missing")
    expect(tab.control("feeder.power_factor")).to_have_value("0.95")
    tab.type("feeder.rating_kva", 200)
    expect(tab.alert).to_have_count(0)
    for is_on in (False, True):
        tab.control("feeder").set_checked(is_on)
        assert tab.settings().get("feeder", {}).get("rating_kva") == (200 if is_on else None)
    tab.unfold("tariffs")
    tab.type("Add to tariffs, with the name", "Night")
    tab.type("tariffs.night.rate", 30)
    tab.press("Add to tariffs.night.periods")
    for column, text in (("from", "23:00"), ("to", "07:00"), ("rate", 12)):
        tab.type(f"tariffs.night.periods[0].{column}", text)
    tab.control("tariffs.night.turns").check()
    tab.unfold("market")
    tab.type("market.adopter_tariff", "night")
    settings = tab.settings()
    (period,) = (night := settings["tariffs"]["night"])["periods"]
    assert (period["from"], period["rate"], night["turns"]["groups"]) == ("23:00", 12, 4)
    assert settings["market"]["adopter_tariff"] == "night"
    expect(tab.page).to_have_url(re.compile("adopter_tariff=night"))  # which a reload reads
    tab.page.reload()
    tab.shows(0)
    assert tab.settings() == settings


def status_of(server, path, **headers):
    connection = HTTPConnection(urlsplit(server.url).netloc, timeout=PATIENCE_MS / 1000)
    try:
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status
    finally:
        connection.close()


def test_a_missing_script_is_not_fetched_from_elsewhere(server):
    assert status_of(server, "/_solara/cdn/requirejs@2.3.6/require.js") == 200
    assert status_of(server, "/_solara/cdn/requirejs@2.3.6/missing.js") == 404
    assert server.hosts == {"127.0.0.1"}


def test_only_the_pages_own_site_is_answered(server):
    assert status_of(server, "/", Host="localhost:9000") == 200  # as through a tunnel
    assert status_of(server, "/", Host="other.invalid") == 403
    channel = server.url.replace("http", "ws") + "/jupyter/api/kernels/1/channels"
    with pytest.raises(InvalidStatus, match="403"):
        connect(channel, origin="http://other.invalid", proxy=None)
