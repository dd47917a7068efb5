"""The page's view of tariffs, without a browser."""

import json

import pytest

import peakturn as pt
from peakturn.app.live import LiveRun
from peakturn.app.views import view_parts, views_of
from peakturn.app.views.view import Scene

SMALL = {"steps": 5, "replicates": 1, "population.households": 20, "game.group_size": 20}


def test_the_view_shows_a_homes_own_turn_and_the_runs_bills():
    scenario = pt.load_scenario("tariffs", SMALL | {"tariffs.night.turns.groups": 3})
    run, view = LiveRun(scenario), views_of(scenario)["Tariffs"]
    for _ in range(5):
        run.step()
    parts = view_parts(view, Scene(run.frame(read=lambda days: view.read(days, 2)), number=2))
    json.dumps(parts, allow_nan=False)
    result = pt.run(scenario)
    rate = result.summary["balanced"]
    others, adopters = parts["Today's prices"]["ys"]
    assert (others, adopters) == ([25] * 24, pytest.approx([rate] + [12] * 8 + [rate] * 15))
    for drawn, column in zip(
        parts["Winners and losers"], ("bill_change", "inconvenience"), strict=True
    ):
        assert drawn == pytest.approx(list(result.bills[column] / 100), abs=1e-4)
    assert f"tariffs.night.rate at {rate:.4g}" in json.dumps(parts["layout"])


def test_one_plain_tariff_for_all_has_no_such_view():
    assert "Tariffs" not in views_of(pt.load_scenario("smart-charging"))
