"""The page in Chromium. The fixtures also hold each test to no error and no outside request."""

import re
import tomllib
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd
import pytest
from playwright.sync_api import expect
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

import peakturn


def settings(tab):
    return tomllib.loads(tab.download("scenario.toml").decode())


def test_a_first_visit_shows_every_view_within_a_laptop_screen(tab):
    expect(tab.page.locator(".pt-status")).to_contain_text("20% have the device")
    expect(tab.page.locator(".pt-notes")).to_have_text("")  # the limit has arrived
    tab.play_to(4)
    assert tab.picture.bounding_box()["height"] > 500
    for view in ("Households", "Strategies", "Who pays"):
        tab.open(view)
        for image in tab.page.locator(".pt-picture img").all():
            assert image.evaluate("image => image.decode().then(() => image.naturalWidth)") > 500
            expect(image).to_be_in_viewport(ratio=0.99)
    expect(tab.box("The device's reward, Ω")).to_be_in_viewport(ratio=0.99)
    expect(tab.alert).to_have_count(0)
    assert any("solara-vuetify-app" in url for url in tab.requests)


def test_a_scenarios_name_and_description_stay_text(tab):
    expect(tab.menu("Scenario")).to_contain_text("<b>x $a_")
    expect(tab.page.get_by_text("<i>{{ 1 + 1 }}</i> $b_", exact=True)).to_be_visible()
    tab.type("Households", 3)
    expect(tab.alert).to_contain_text("<b>x $a_.toml: population.households")
    tab.menu("Scenario").click()
    expect(tab.page.get_by_role("option", name="<b>x $a_", exact=True)).to_be_visible()
    assert tab.page.locator(".v-application b").count() == 0


def test_step_play_and_pause_answer_at_100_000_households(tab):
    tab.type("Steps", 20_000)
    tab.type("Households", "100,000")
    tab.press("Step")
    tab.shows(1)
    tab.press("▶")
    tab.passes(3)
    tab.press("❚❚")
    expect(tab.button("Step")).to_be_enabled()
    assert settings(tab)["population"]["households"] == 100_000
    tab.open("Households")
    paused = len(tab.metrics()) - 1
    tab.open("Who pays")
    tab.shows(paused)
    tab.press("Step")
    tab.shows(paused + 1)


def test_a_slider_acts_at_once_and_reset_keeps_it(tab):
    tab.play_to(4)
    tab.slide("Share of adopters at the start", 0.8)
    tab.shows(0)
    share = float(tab.box("Share of adopters at the start").input_value())
    assert share == pytest.approx(0.8, abs=0.05)
    expect(tab.page.locator(".pt-status")).to_contain_text(f"{share:.0%} have the device")
    tab.pick("Imitation rule", "Fermi")
    tab.play_to(4)
    tab.press("Reset")
    tab.shows(0)
    kept = settings(tab)
    assert (kept["adoption"]["share"], kept["learning"]["rule"]) == (share, "fermi")
    assert kept["game"]["delta"] == 0.515  # between two notches of its slider
    tab.play_to(4)


def test_a_change_plays_on_and_reset_stops_at_the_start(tab):
    tab.type("Steps", 3000)
    tab.press("▶")
    tab.passes(1)
    tab.box("Steps").clear()
    tab.box("Steps").press_sequentially("2000\n", delay=200)  # with steps between the keys
    expect(tab.clock).to_have_text(re.compile(r"Step [1-9]\d* of 2,000"))
    tab.press("Reset")
    tab.shows(0)
    assert len(tab.metrics()) == 1


def test_a_typed_seed_repeats_a_run(tab, server):
    runs = []
    for seed in (7, 8, 7):
        tab.type("Seed", seed)
        tab.shows(0)
        tab.play_to(4)
        runs.append(tab.metrics())
    assert runs[0].equals(runs[2])
    assert not runs[0].equals(runs[1])
    scenario = peakturn.load_scenario(server.scenario, {"seed": 7})
    pd.testing.assert_frame_equal(runs[0], peakturn.run(scenario).metrics)


def test_an_impossible_setting_shows_a_message_and_the_page_keeps_working(tab):
    tab.type("Patience, δ", 1.5)
    expect(tab.alert).to_contain_text("must be below 1, not 1.5")
    tab.press("Step")
    tab.shows(1)
    tab.press("Reset")
    tab.shows(0)
    tab.type("Patience, δ", 0.6)
    tab.type("Seed", "abc")
    expect(tab.alert).to_contain_text("seed: must be a whole number")
    tab.type("Seed", 2)
    tab.type("Households", 202)
    tab.pick("Network", "lattice")
    expect(tab.alert).to_contain_text("use 200 or 204")
    tab.type("Households", 204)
    expect(tab.alert).to_have_count(0)
    tab.play_to(4)
    assert settings(tab)["population"]["network"] == "lattice"


def test_two_tabs_are_independent(new_tab):
    first, second = new_tab(), new_tab()
    second.press("Step")
    second.shows(1)
    first.type("Seed", 5)
    first.play_to(4)
    assert (settings(first)["seed"], settings(second)["seed"]) == (5, 1)
    assert len(second.metrics()) == 2
    first.page.close()
    second.press("Step")
    second.shows(2)


def test_a_downloaded_scenario_gives_the_same_metrics_under_run(tab, cli):
    tab.pick("Network", "small-world")
    tab.pick("Adoption of the device", "spreads (Bass)")
    tab.type("Extra cost of giving way, p", 0.3)
    tab.play_to(4)
    Path("mine.toml").write_bytes(tab.download("scenario.toml"))
    mine = peakturn.load_scenario("mine.toml")
    assert (mine.population.network, mine.adoption.kind) == ("small-world", "bass")
    assert mine.game.p == 0.3
    assert cli("run", "mine.toml", "--out", "out").code == 0
    assert Path("out/metrics.csv").read_bytes() == tab.download("metrics.csv")


def test_dslm_days_play_and_show_the_load(tab):
    tab.pick("Scenario", "street")
    expect(tab.box("Households")).to_have_value("600")
    tab.type("Households", 60)
    tab.type("Steps", 3)
    tab.open("Load and prices")
    tab.play_to(3)
    expect(tab.page.locator(".pt-story")).to_contain_text("dilemma")
    assert (tab.metrics()["peak_kw"] > 0).all()
    backdrop = tab.page.locator(".pt-picture img").first
    first_group = backdrop.get_attribute("src")
    tab.type("Group", 2)
    expect(backdrop).not_to_have_attribute("src", first_group)
    tab.pick("Game", "hold or give way")
    expect(tab.picture).to_have_attribute("alt", "Who pays, at step 0")
    expect(tab.alert).to_have_count(0)


def status_of(server, path, **headers):
    connection = HTTPConnection(urlsplit(server.url).netloc)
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
