"""Small streets whose right answers were worked out apart from peakturn, run from their files."""

import re

import numpy as np
import pytest

import peakturn as pt
from tests.commands.test_run_resumed import resumed_after
from tests.market.test_bills import played
from tests.report.test_true_words import page_of, words_before

pytestmark = pytest.mark.slow


@pytest.fixture
def case(shared):
    def load(name, changes=None):
        return pt.load_scenario(shared / "cases/street" / name / "case.toml", changes or {})

    return load


@pytest.mark.parametrize(
    ("name", "changes", "key", "right", "digits"),
    [
        ("one-phase-overloaded", {}, "loading", 1.26, 2),
        ("derated-transformer", {}, "loading", 1.52, 2),
        ("hot-hour", {}, "ageing_days_a_year", 159, 0),
        ("hot-hour", {}, "hot_spot", 130, 0),
        ("exports-raise-voltage", {}, "highest_voltage", 1.056, 3),
        (
            "exports-raise-voltage",
            {"feeder.export_power_factor": 0.95},
            "highest_voltage",
            1.036,
            3,
        ),
        ("tap-table", {}, "lowest_voltage", 0.885, 3),
        ("second-tap", {}, "lowest_voltage", 0.885, 3),
    ],
)
def test_a_feeder_has_its_known_figure(case, name, changes, key, right, digits):
    assert round(pt.run(case(name, changes)).summary[key], digits) == right


def test_a_cable_binds_before_a_large_transformer(case):
    assert pt.hosting(case("hosting-ignores-voltage"), workers=1).summary["binding"] == "cable"


def test_a_change_that_names_no_kind_of_device_brings_a_timer(case):
    timer = case("change-device-default", {"changes[0].device.kind": "timer"})
    unchanged = case("change-device-default", {"changes": []})
    kw = played(case("change-device-default"))[0]
    assert (kw == played(timer)[0]).all()
    assert (kw != played(unchanged)[0]).any()


def test_where_the_days_are_cut_moves_load_only_under_a_demand_charge(case):
    def moved(**changes):
        midnight, afternoon = (
            played(case("day-starts-demand", changes | {"market.day_starts": starts}))[0]
            for starts in ("00:00", "13:00")
        )
        return np.abs(midnight[..., 13:] - afternoon[..., :-13]).max()

    assert moved(**{"tariffs.b.demand": None}) < 1e-9 < moved()


def test_more_cars_lower_no_replicates_peak(case):
    peaks = [
        pt.run(
            case("more-cars-lower-peak", {"market.vehicle_share": n / 10}), workers=1
        ).transformers["highest_kw"]
        for n in range(1, 11)
    ]
    assert np.diff(peaks, axis=0).min() >= -1e-9


def test_replayed_sessions_draw_their_files_energy(case):
    repeated, once = (
        pt.run(case("sessions-replayed-silently", {"market.replay": replay}))
        for replay in (False, True)
    )
    assert "Sessions are repeated" in " ".join(repeated.notes)
    assert once.homes["kwh"].sum() == pytest.approx(1500)


def test_a_run_stopped_in_its_last_replicate_keeps_the_highest_load_of_an_earlier_one(
    case, tmp_path
):
    result = resumed_after((400, 450), tmp_path, case("resume-drops-replicates"), workers=1)
    assert round(result.transformers["highest_kw"].max(), 1) == 22.1
    assert set(result.homes["replicate"]) == {0, 1, 2}


def test_a_rounding_error_is_no_reverse_flow(case):
    result = pt.run(case("rounding-reverse-flow"))
    assert -1e-12 < result.summary["lowest_kw"] < 0
    assert not re.search(r"flowed back|\de-\d", words_before(page_of(result), "To repeat it"))


def test_a_report_has_one_currency(case):
    text = words_before(page_of(pt.run(case("waiting-cost-in-cents"))), "To repeat it")
    assert "øre" in text
    assert "cents" not in text
