"""Setting and playing a run, in Chromium."""

import re
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import expect

from tests.app.browser.common import CHARGING, COSTS, MAP
from tests.app.tab import PATIENCE_MS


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
    tab.tick("Change these in mid-run")
    tab.press("Step")
    tab.shows(1)
    tab.type("Daily fee", 0.3)
    expect(tab.control("changes[0].fee")).to_have_value("0.3")
    tab.press("Step")
    tab.shows(2)
    tab.pick("Device", "committed")
    expect(tab.control("The device plays")).to_have_value('["PPA", "APA"]')
    expect(tab.remark("The device plays")).to_have_count(0)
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


def test_a_mistyped_key_in_the_address_is_named_and_the_others_are_kept(new_tab):
    tab = new_tab("scenario=no-adoption&steps=9&game.detla=0.6&seed=7")
    expect(tab.alert).to_contain_text("game.detla: unknown key; did you mean game.delta?")
    assert [tab.settings()[key] for key in ("name", "steps", "seed")] == ["no-adoption", 9, 7]
    tab.page.evaluate("location.hash = 'scenario=no-adoptoin&steps=8'")
    expect(tab.alert).to_contain_text("no-adoptoin is not in this page's menu")
    tab.shows(0, of=8)


def test_a_committed_device_starts_at_once_and_takes_names_with_a_comma(tab):
    tab.pick("Device", "committed")
    assert tab.settings()["device"]["plays"] == ["PPA", "APA"]
    tab.type("The device plays", "APA, PPA")
    assert tab.settings()["device"]["plays"] == ["APA", "PPA"]
    expect(tab.alert).to_have_count(0)


def test_a_fee_that_a_change_in_mid_run_will_replace_says_so(tab):
    tab.tick("Change these in mid-run")
    tab.press("Step")
    tab.shows(1)
    tab.type("Daily fee", 0.3)
    expect(tab.control("changes[0].fee")).to_have_value("0.3")
    tab.tick("Change these in mid-run", False)
    tab.type("Daily fee", 0.1)
    tab.shows(0)
    said = "It starts at 0.1, but a change in mid-run makes it 0.3 after step 1."
    expect(tab.remark("Daily fee")).to_have_text(said)
    tab.press("Remove changes[0]")
    expect(tab.remark("Daily fee")).to_have_count(0)
    settings = tab.settings()
    assert (settings["adoption"]["fee"], settings.get("changes", [])) == (0.1, [])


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


def test_a_box_shows_the_value_in_force_or_says_that_it_does_not(new_tab):
    tab, refusal = new_tab("steps=6"), "Patience, δ: must be below 1, not 1.5"
    tab.press("Step")
    tab.shows(1)
    tab.type("Patience, δ", 1.5)
    expect(tab.alert).to_have_text(f"{refusal}. The run keeps “Patience, δ” at 0.515.")
    tab.tick("Change these in mid-run")
    for fee in ("0.1", "0.2"):
        tab.type("Daily fee", fee)
        expect(tab.control("changes[0].fee")).to_have_value(fee)
    assert tab.settings()["changes"] == [{"step": 1, "fee": 0.2}]
    expect(tab.control("Patience, δ")).to_have_value("1.5")
    tab.tick("Change these in mid-run", False)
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


def test_tables_are_switched_on_and_off_and_given_names(new_tab):
    tab = new_tab(CHARGING)
    tab.unfold("feeder")
    tab.tick("feeder")
    expect(tab.alert).to_contain_text("feeder.rating_kva: missing")
    expect(tab.control("feeder.power_factor")).to_have_value("0.95")
    tab.type("feeder.rating_kva", 200)
    expect(tab.alert).to_have_count(0)
    for is_on in (False, True):
        tab.tick("feeder", is_on)
        assert tab.settings().get("feeder", {}).get("rating_kva") == (200 if is_on else None)
    tab.unfold("tariffs")
    tab.type("Add to tariffs, with the name", "Night")
    tab.type("tariffs.night.rate", 30)
    tab.press("Add to tariffs.night.periods")
    for column, text in (("from", "23:00"), ("to", "07:00"), ("rate", 12)):
        tab.type(f"tariffs.night.periods[0].{column}", text)
    tab.tick("tariffs.night.turns")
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
