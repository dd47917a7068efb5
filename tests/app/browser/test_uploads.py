"""Uploads, and what keeps tabs and the server to themselves, in Chromium."""

import re
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pandas as pd
import pytest
from playwright.sync_api import expect
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

import peakturn
from peakturn.app.uploads import MAX_SCENARIO_BYTES
from tests.app.browser.common import BANDS, CHARGING, PRICES
from tests.app.tab import PATIENCE_MS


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


def test_a_scenarios_name_and_description_stay_text(tab):
    expect(tab.control("Scenario")).to_contain_text("<b>x $a_")
    expect(tab.root.get_by_text("<i>{{ 1 + 1 }}</i> $b_", exact=True)).to_be_visible()
    tab.type("Seed", "<b>1")
    expect(tab.alert).to_contain_text("Seed: must be a whole number, not '<b>1'")
    assert tab.root.locator("b").count() == 0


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


def test_a_meter_gives_its_own_load_and_made_up_appliances_are_set_against_it(new_tab):
    rows = (f"2025-01-01 {hour:02}:00,{0.375 if hour < 16 else 0.625}" for hour in range(24))
    tab = new_tab(CHARGING)
    card = tab.upload("meter.csv", "\n".join(("time,load (kWh)", *rows)).encode())
    expect(card.get_by_role("button").first).to_have_text(re.compile("^Take the load that cannot"))
    tab.press("Make up appliances with this file's busy times, but not its kWh")
    expect(tab.notes).to_contain_text(
        re.compile(r"use [\d.]+ kWh a day a home. The meters show 11.0")
    )


def test_an_uploads_card_keeps_up_with_the_settings(tab):
    rows = (f"0{day}/02/2025 {hour:02}:00,1" for day in (1, 2, 3) for hour in range(24))
    tab.pick("Game", "DSLM days")
    tab.unfold("market")
    tab.pick("market.date_order", "month-first")
    card = tab.upload("meter.csv", "\n".join(("time,load (kWh)", *rows)).encode())
    expect(card).to_contain_text("2025-03-02")
    refused = tab.upload_refused("empty.csv", b"")
    tab.pick("market.date_order", "day-first")
    expect(card).to_contain_text("2025-02-03")
    expect(refused).to_have_count(0)
    scenario = tab.upload("town.toml", b"steps = 7")
    expect(scenario).to_contain_text("which the controls now show")
    tab.pick("Scenario", "no-adoption")
    expect(scenario).to_have_count(0)


def test_a_cut_off_file_replaces_nothing_and_a_whole_one_says_that_the_run_restarts(new_tab):
    tab = new_tab(CHARGING)
    tab.upload("prices.csv", PRICES)
    tab.press("Pay these prices and nothing else")
    expect(tab.root.get_by_text("Files in use: prices.csv")).to_be_visible()
    tab.play_to(5)
    expect(tab.upload_refused("prices.csv", PRICES[:-500])).to_contain_text("It looks cut off")
    tab.shows(5)
    card = tab.upload("prices.csv", PRICES.replace(b",30", b",40"))
    expect(card).to_contain_text("It replaced the earlier prices.csv, and the run started again")
    tab.shows(0)


def test_in_tariffs_each_use_of_a_price_file_works_and_a_reload_runs_the_scenarios_prices(new_tab):
    link = "scenario=tariffs&steps=2&population.households=20&game.group_size=20"
    tab = new_tab(link)
    plain, card = tab.settings(), tab.upload("prices.csv", PRICES)
    expect(card.get_by_role("button").first).to_have_text("Pay these prices and nothing else")
    for label in card.get_by_role("button").all_inner_texts()[::-1]:
        tab.page.evaluate("link => location.hash = link", link)
        expect(card).not_to_contain_text("In use as")
        tab.press(label)
        expect(card).to_contain_text("In use as")
    chosen = tab.settings()
    assert chosen["market"]["tariff"] == "prices.csv"
    tab.page.reload()
    expect(tab.alert).to_contain_text("The other changes to prices wait for that file too.")
    assert tab.settings() == plain
    tab.upload("prices.csv", PRICES)
    expect(tab.alert).to_have_count(0)
    assert tab.settings() == chosen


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


def test_a_table_that_is_not_recognised_is_used_by_its_description(tab):
    rows = b"when,x\n" + b"".join(b"20240513%02d,2\n" % hour for hour in range(24))
    card = tab.upload("odd.csv", rows)
    expect(card).to_contain_text("Its first lines are")
    draft = (
        card.locator("p").filter(has_text="[market.base_load]").inner_text().partition("\n\n")[2]
    )
    expect(tab.upload("said.toml", draft.replace('"?"', '"kW"').encode())).to_contain_text("day 48")
    tab.press("Take the load that cannot move from this file, on scheduling days")
    expect(tab.root.get_by_text("In use as")).to_be_visible()
    assert tab.settings()["market"]["base_load"]["file"] == "odd.csv"
