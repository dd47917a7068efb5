"""The views of each kind of game, in Chromium."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import peakturn
from peakturn.street.feeders.reading import read_network
from tests.app.browser.common import CHARGING, COSTS, MAP, OMEGA, STREET, heights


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
    first = tab.household.inner_text()
    assert tab.series(MAP)["chosen"]["data"] == [[0, 0]]
    keys.press("ArrowUp")
    expect(tab.household).not_to_have_text(first, use_inner_text=True)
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


def test_on_a_phone_an_answer_appears_where_the_user_is(tab):
    tab.page.set_viewport_size({"width": 390, "height": 800})
    tab.type("Seed", "x")
    expect(tab.root.locator(".pt-control .pt-refusal")).to_be_in_viewport(ratio=1)
    tab.chart(MAP).scroll_into_view_if_needed()
    canvas, at = tab.point(MAP, *tab.series(MAP)["households"]["data"][3])
    canvas.click(position=at)
    expect(tab.household).to_be_in_viewport(ratio=0.99)


def test_a_loading_above_the_rating_stays_on_its_chart(new_tab):
    tab, title = new_tab("scenario=feeder&steps=2&feeder.rating_kva=100"), "Highest loading"
    tab.play_to(2)
    canvas, at = tab.point(title, 1, loading := tab.metrics()["loading"].max())
    assert loading > 1.5
    assert 0 < at["y"] < canvas.bounding_box()["height"]
    voltages = tab.series("Voltage at the homes")
    marks = sum(len(each["data"]) for name, each in voltages.items() if name.startswith("class"))
    assert marks == len(set(read_network("typical").home_nodes)) + 1  # and the transformer
    winding = tab.series("Hottest winding (°C)")["run hot_spot"]
    assert heights(winding) == pytest.approx(list(tab.metrics()["hot_spot"]))


def test_the_voltage_map_rings_and_names_its_lowest_home(new_tab):
    tab, title = (
        new_tab("scenario=feeder&steps=2&population.households=200"),
        "Voltage at the homes",
    )
    tab.play_to(2)
    tab.type("Group", 1)
    homes = peakturn.run(tab.settings() | {"replicates": 1}).homes.query("group == 1")
    lowest = homes.loc[homes["voltage"].idxmin()]
    said = f"lowest on the map: household {lowest['home']:.0f}, at {lowest['voltage']:.3f}"
    expect(tab.chart(title)).to_contain_text(said)
    (ring,) = tab.series(title)["lowest"]["data"]
    canvas, at = tab.point(title, *ring)
    canvas.hover(position=at)
    expect(tab.chart(title).locator(".pt-tip")).to_have_text(f"{lowest['voltage']:.3f} per unit")


def test_homes_and_groups_count_from_0_and_each_view_shows_the_home_that_it_names(new_tab):
    turns = "tariffs.night.turns=true&tariffs.night.turns.groups=3&market.battery_share=0.2"
    tab = new_tab(f"scenario=tariffs&steps=1&population.households=20&game.group_size=10&{turns}")
    model = peakturn.Model(tab.settings())
    adopters = model.households.query("adopter")["household"]

    def prices(home):
        return list(model._simulation.home_day(home)["price"])

    shown = int(re.search(r"For household (\d+)", tab.chart("Today's prices").inner_text())[1])
    other = next(home for home in adopters if prices(home) != prices(shown))
    assert heights(tab.series("Today's prices")["curve 1"])[::2] == pytest.approx(prices(shown))
    tab.choose(other)
    expect(tab.chart("Today's prices")).to_contain_text(f"For household {other},")
    assert heights(tab.series("Today's prices")["curve 1"])[::2] == pytest.approx(prices(other))
    tab.open("A home's day")
    for home, group in ((0, "0"), (19, "1")):
        tab.choose(home)
        expect(tab.chart("A home's day, in kW")).to_contain_text(f"Household {home},")
        assert tab.facts()["Group"] == group
    expect(tab.chart("What each saves today against the twin, in cents")).to_be_visible()
    tab.open("Load and peak")
    expect(tab.chart("The day's load")).to_contain_text("in group 0,")
    tab.type("Group", 1)
    expect(tab.chart("The day's load")).to_contain_text("in group 1,")
    load = heights(tab.series("The day's load")["load 0"])[::2]
    assert load == pytest.approx(model._simulation.today.outcome.load[1] / 10, abs=1e-5)


def test_only_a_home_where_nothing_moves_is_said_to_be_idle(new_tab):
    tab = new_tab("scenario=solar-street&steps=1&market.battery_share=0")
    day = peakturn.Model(tab.settings())._simulation.home_day
    kwh = np.array([day(home)["moved_kw"].sum() / 2 for home in range(20)])
    tab.choose(kwh.argmin())
    expect(tab.household).to_contain_text("Nothing that can move runs today")
    tab.choose(kwh.argmax())
    assert tab.facts()["Car and appliances"] == f"{kwh.max():.3g} kWh drawn today"
    expect(tab.household).not_to_contain_text("Nothing that can move")


def test_each_scenario_opens_on_its_own_answer_and_main_controls(tab):
    for name, chart, control in (
        ("crowd", MAP, "Group size"),
        ("segments", "Adoption in each segment", "population.segments[0].p"),
        ("hybrid-street", "When non-adopters start their loads", "population.habits[0].name"),
        ("tariffs", "Winners and losers", "Adopters' tariff"),
        ("district", "The worst day so far", "Share with a heat pump"),
        ("solar-street", "Voltage at the homes", "Share with solar"),
    ):
        tab.open("Households")
        tab.pick("Scenario", name)
        expect(tab.control(control)).to_be_in_viewport()
        expect(tab.root.get_by_role("figure").first).to_have_attribute("aria-label", chart)


def test_a_scenario_for_training_opens_on_its_load_and_draws_no_rounding_noise(new_tab):
    tab = new_tab("scenario=four-appliances&steps=20")
    expect(tab.chart("Day 1 of the group's episode")).to_be_visible()
    expect(tab.notes).to_contain_text(
        "[training] has no effect in a run: it is for peakturn train."
    )
    tab.open("Who pays")
    expect(tab.stage).to_contain_text("infinite population")
    assert set(heights(tab.series("Entry gain a day")["limit entry_gain"])) == {0}


def test_a_fleets_transformers_are_picked_by_name_where_that_changes_a_chart(new_tab):
    tab = new_tab("scenario=district&steps=1")
    expect(tab.notes).to_contain_text("[growth] has no effect in a run: it is for peakturn plan.")
    expect(tab.control("Transformer")).to_have_count(0)
    tab.open("Load and peak")
    tab.pick("Transformer", "T16")
    expect(tab.chart("The day's load")).to_contain_text("on T16, which has 44 homes")
