from functools import partial

import numpy as np
import pytest

from peakturn import load_scenario
from peakturn.app.live import LiveRun
from peakturn.app.views import view_parts, views_of
from peakturn.app.views.view import ANY_HOUSEHOLD, Scene


def parts_of(view, number, more=()):
    changes = {"feeder": {"rating_kva": 250}, "market.start": "2025-06-02"} | dict(more)
    run = LiveRun(load_scenario("solar-street", changes))
    view = views_of(run.scenario)[view]
    frame = run.frame(partial(lambda n, simulation: view.read(simulation, n), number))
    return view_parts(view, Scene(frame, number=number))


def test_the_home_shown_first_has_a_battery_and_its_parts_add_up_to_its_meter():
    parts = parts_of("A home's day", ANY_HOUSEHOLD)
    labels = {series["label"] for series in parts["layout"]["charts"][1]["series"]}
    assert {"solar", "battery"} <= labels
    total = np.sum(parts["A home's day, in kW"]["ys"], axis=0)
    assert total == pytest.approx(parts["At its meter, in kW"]["ys"][0], abs=1e-3)


def test_the_days_load_is_drawn_below_zero_too():
    parts = parts_of("Load and peak", 0)
    assert parts["bands"]["bottom"] < np.min(parts["The day's load"]["ys"]) < 0


def test_a_heat_pump_is_a_part_of_its_homes_day():
    parts = parts_of("A home's day", ANY_HOUSEHOLD, {"heat.share": 0.5, "adoption": {"share": 1}})
    assert "heat pump" in {series["label"] for series in parts["layout"]["charts"][1]["series"]}
    total = np.sum(parts["A home's day, in kW"]["ys"], axis=0)
    assert total == pytest.approx(parts["At its meter, in kW"]["ys"][0], abs=1e-3)
