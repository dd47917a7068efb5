"""What the page draws and says, without a browser."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from peakturn import Household, load_scenario
from peakturn.app import words
from peakturn.app.background import compare_runs, differences, run_replicates, work_out
from peakturn.app.dashboard import Feed
from peakturn.app.live import LiveRun
from peakturn.app.views import view_parts, views_of
from peakturn.app.views.households import household_panel
from peakturn.app.views.load import episode_load
from peakturn.app.views.view import Scene
from peakturn.summary.estimates import Estimate
from peakturn.theory import flow


def live(name="gradual-adoption", steps=0, **changes):
    run = LiveRun(load_scenario(name, {k.replace("__", "."): v for k, v in changes.items()}))
    for _ in range(steps):
        run.step()
    return run


def replicates_of(run, steps):
    return run_replicates(load_scenario(run.scenario, {"steps": steps}), Household, 10, lambda: 0)


def panel(run, household):
    return household_panel(run.frame(), run.model._simulation, household)


def _read_first(view, simulation):
    return view.read(simulation, 0)


@pytest.mark.parametrize("network", ["well-mixed", "lattice", "scale-free"])
def test_each_household_is_drawn_with_its_strategy_its_device_and_its_saving(network):
    run = live(
        steps=2, population__network=network, population__households=120, adoption__share=0.3
    )
    frame = run.frame()
    parts = view_parts(views_of(run.scenario)["Households"], Scene(frame))
    households = run.model.households.loc[frame.cells]
    assert len(set(households["household"])) == 120
    plays, saves = (
        [chart["classes"][code // 2]["label"] for code in parts[chart["part"]]]
        for chart in parts["layout"]["charts"]
    )
    assert [label[:3] for label in plays] == list(households["strategy"])
    assert [code % 2 for code in parts["What each household plays"]] == list(households["adopter"])
    for label, cost in zip(saves, households["cost"], strict=True):
        assert label.startswith(("about", "loses" if cost > 1 else "saves"))
    assert len(set(saves)) > 1


@pytest.mark.parametrize("network", ["well-mixed", "lattice", "random"])
def test_a_large_population_shows_a_sample_and_says_so(network):
    sample = live(population__network=network, population__households=4000).sample
    shown = len(set(sample.households))
    assert sample.caption.startswith(f"Sample of {shown:,} in 4,000")
    assert sample.places is None or len(np.unique(sample.places, axis=0)) == shown <= 1024


def test_the_links_drawn_are_the_graphs_own():
    run = live(population__network="small-world")
    drawn = {frozenset(pair) for pair in run.sample.households[run.sample.edges].tolist()}
    among_shown = run.model.graph.subgraph(run.sample.households.tolist())
    assert drawn == set(map(frozenset, among_shown.edges))


@pytest.mark.slow
@pytest.mark.parametrize(
    "game", [{"kind": "dslm", "strategies": ["PPP"]}, {"kind": "scheduling", "group_size": "all"}]
)
def test_every_view_takes_a_single_pair_with_no_steps_and_no_twin(game):
    run = live({"steps": 0, "twin": False, "game": game, "population": {"households": 2}})
    for view in views_of(run.scenario).values():
        frame = run.frame(view.read and partial(_read_first, view))
        parts = view_parts(view, Scene(frame)) | {"home": panel(run, 1)}
        sent = json.loads(Feed().frame(parts, {"run": run.rows}), parse_constant=pytest.fail)
        for chart in sent["parts"]["layout"]["charts"]:
            assert chart.get("part", "layout") in sent["parts"]
            columns = {each.get("column", "step") for each in chart.get("series", ())}
            assert columns <= sent["rows"]["run"]["columns"].keys()


def test_mirrors_who_start_apart_take_the_worked_examples_peak_in_turns():
    game = live("worked-example").model._simulation.game
    load = episode_load(game, 0, np.array([0, 0, 1, 2]), group=1, days=3)
    assert load.away.tolist() == [[0, 1], [1, 0], [0, 1]]
    assert (load.baseline.max(), load.demand.max()) == (10, 5)


def test_the_loads_and_clocks_drawn_give_the_models_own_peak():
    run = live("street", population__households=60, population__initial="equal")
    simulation, days, delta = run.model._simulation, 60, run.scenario.game.delta
    played = simulation.households.played
    loads = [episode_load(simulation.game, 0, played, group, days).demand for group in range(10)]
    discounted = np.max(loads, axis=2).mean(axis=0) @ ((1 - delta) * delta ** np.arange(days))
    assert discounted == pytest.approx(run.model.latest["peak_kw"])
    from_clocks = np.zeros(24)
    for household in range(6, 12):
        appliances = simulation.game.planner.market.appliances
        own = appliances.kw[appliances.home == household]
        for row, kw in zip(panel(run, household)["appliances"], own, strict=True):
            from_clocks[slice(*map(round, row["runs"]))] += kw
    assert from_clocks == pytest.approx(loads[1][0])


def test_the_first_limit_and_rest_points_need_no_compiled_solver(monkeypatch):
    monkeypatch.setattr(flow, "solve", None)
    theory = work_out(load_scenario(), lambda *_: None)
    assert len(theory.path["cost_low"]) == 251
    assert theory.rest_points


def test_the_status_says_who_pays():
    said = words.status(live(steps=50).frame())
    assert "more than in a twin run with no device." in said
    assert said.endswith("and ride free.")


@pytest.mark.slow
@pytest.mark.parametrize("payoffs", ["expected", "played"])
def test_a_device_that_does_nothing_is_never_said_to_cost_or_to_be_ridden_on(payoffs):
    leads = []
    for seed in range(5):
        run = live(seed=seed, game__omega=0, learning__payoffs=payoffs)
        for _ in range(40):
            run.step()
            said = words.status(run.frame())
            assert "ride free" not in said
            assert " more than in" not in said or "may be chance" in said
            leads.append(run.rows[-1]["free_riding"])
    assert np.nanmax(leads) > 0.001  # so there was something to be taken in by


@pytest.mark.slow
def test_a_run_that_drifts_from_its_twin_by_chance_is_not_said_to_gain_or_lose():
    gains = []
    for seed in range(4):
        run = live("segments", seed=seed, game__omega=0.001)
        others = replicates_of(run, 80)
        for _ in range(80):
            run.step()
            said = words.status(run.frame(), others)
            assert "about the same as" in said or "may be chance" in said
            gains.append(run.rows[-1]["entry_gain"])
    assert min(gains) < -0.02 < 0.02 < max(gains)


def test_cars_costs_are_said_in_cents():
    run = live("smart-charging", steps=1, population__households=100, adoption__share=0.5)
    assert " cents today" in words.status(run.frame())
    assert dict(panel(run, 0)["facts"])["Saving against the twin"].endswith("cents")


def test_nobody_rides_free_when_both_are_written_as_paying_the_same():
    frame = live(steps=50).frame()
    now = frame.now | {"cost_adopters": 0.994, "cost_non_adopters": 0.986}
    said = words.status(replace(frame, now=now, free_riding=Estimate(0.008)))
    assert said.endswith("The others pay 0.99.")


def test_replicates_settle_a_loss_that_one_run_leaves_in_doubt():
    run = live("one-side-adopts", steps=30)
    others = replicates_of(run, 30)
    loss = "0.07 more than in a twin run with no device"
    assert f"{loss}, which may be chance." in words.status(run.frame())
    assert f"{loss}." in words.status(run.frame(), others)


def test_a_table_that_only_one_run_has_is_one_difference():
    plain = load_scenario("smart-charging")
    fed = load_scenario(plain, {"feeder.rating_kva": 200})
    assert words.what_differs(differences(plain, fed), {}) == "feeder is added."
    assert words.what_differs(differences(fed, plain), {}) == "feeder is left out."


def test_a_comparison_tells_a_real_difference_from_chance():
    def verdict(changes):
        pinned = load_scenario("gradual-adoption", {"steps": 50, "population.households": 200})
        present = load_scenario(pinned, changes)
        assert list(differences(pinned, present)) == list(changes)
        return words.who_is_better_off(compare_runs(pinned, present, Household, lambda: None))

    assert verdict({"seed": 2}).count("not clearly affected") == 3
    gentle = verdict({"game.omega": 3})
    assert "; adopters are better off by" in gentle
    assert "non-adopters are worse off by" in gentle


@pytest.mark.parametrize("keep", [False, True])
def test_a_change_in_mid_run_leaves_a_pinned_run_as_it_was(keep):
    run = live(steps=3, adoption__share=0.5)
    before = run.model.metrics
    changed = run.changed({"adoption.fee": 0.2}, keep)
    assert (changed is run, len(run.scenario.changes)) == (not keep, not keep)
    assert changed.model.metrics.equals(before)
    changed.step()
    unchanged = live(steps=4, adoption__share=0.5)
    assert changed.rows[-1]["cost_adopters"] - unchanged.rows[-1]["cost_adopters"] == pytest.approx(
        0.2
    )


def test_changes_at_one_step_that_undo_each_other_leave_none():
    run = live(steps=2)
    for edits in ({"adoption.fee": 0.2}, {"game.omega": 3}, {"adoption.fee": 0}):
        run = run.changed(edits, keep=False)
    assert [(each.fee, each.omega) for each in run.scenario.changes] == [(None, 3)]
    assert run.changed({"game.omega": 100}, keep=False).scenario.changes == ()


def test_a_feed_sends_each_thing_once():
    feed, rows, cells = Feed(), [{"step": 0, "gain": np.nan}], [0] * 9

    def sent(**parts):
        return json.loads(feed.frame({"cells": list(cells), "word": "a"} | parts, {"run": rows}))

    assert sent()["rows"] == {"run": {"start": 0, "columns": {"step": [0], "gain": [None]}}}
    rows.append({"step": 1, "gain": 0.5})
    cells[4] = 3
    assert sent() == {
        "serial": 2,
        "parts": {},
        "patches": {"cells": [[4], [3]]},
        "rows": {"run": {"start": 1, "columns": {"step": [1], "gain": [0.5]}}},
    }
    assert feed.frame({"cells": cells, "word": "a"}, {"run": rows}) is None
    rows = rows[:1]  # another run
    assert sent(word="b")["rows"]["run"]["start"] == 0
