import json

import numpy as np
import pytest

from peakturn import InputError, load_scenario
from peakturn.street.feeders.feeder import build_feeder
from tests.street.feeders.networks import feeder

UNUSED = np.full((1, 2), np.nan)


def test_ageing_matches_the_reference_on_three_days_in_a_row(shared):
    case, built = json.loads((shared / "years.json").read_text())["ageing"], feeder(rating_kva=100)
    load, heat = 95 * np.array([case["loading"]]), UNUSED
    for expected in case["ageing_days_by_day"]:
        days, heat, hot_spot = built.transformer_day(load, 1.0, np.full(24, case["ambient"]), heat)
        assert days[0] == pytest.approx(expected, rel=0.01)
    assert hot_spot[0] == pytest.approx(case["hot_spot"], abs=0.01)
    assert np.isnan(UNUSED).all()


def finely(loading, minutes, ambient, oil_minutes, winding_minutes, doubling_degrees, parts=20_000):
    """Each slot's days of ageing and highest hot spot, with the slot cut into so many parts."""
    time, taus = np.linspace(0, minutes, parts + 1), np.array([[oil_minutes], [winding_minutes]])
    steadies = np.c_[ambient + 55 * ((1 + 5 * loading**2) / 6) ** 0.8, 23 * loading**1.6]
    heat, kept, days, hottest = steadies[0], np.exp(-time / taus), [], []
    for steady in steadies:
        path = steady[:, None] + (heat - steady)[:, None] * kept
        heat, hot_spot = path[:, -1], path.sum(axis=0)
        days.append(np.trapezoid(2 ** ((hot_spot - 98) / doubling_degrees), time) / 1440)
        hottest.append(hot_spot.max())
    return days, hottest


@pytest.mark.parametrize("minutes", [5, 30, 60, 360])
@pytest.mark.parametrize("constants", [(180, 8, 6), (20, 0.5, 6), (180, 8, 2), (10, 30, 12)])
def test_ageing_is_the_integral_to_1_percent_however_the_load_jumps(minutes, constants):
    keys = dict(zip(("oil_minutes", "winding_minutes", "doubling_degrees"), constants, strict=True))
    built, rng = feeder(rating_kva=1, power_factor=1, **keys), np.random.default_rng(0)
    for jump in np.geomspace(0.01, 1.5, 12):  # Beyond that, the rate can reach its cap.
        loading, ambient = 0.5 + jump * rng.random(4), 20 + 10 * jump * rng.random(4)
        days, _, hot_spot = built.transformer_day(loading[None], minutes / 60, ambient, UNUSED)
        expected, hottest = finely(loading, minutes, ambient, *constants)
        assert days[0] == pytest.approx(sum(expected), rel=0.01)
        assert hot_spot[0] == pytest.approx(max(hottest), abs=0.5)


@pytest.mark.parametrize(("slots", "sign"), [(46, 1), (48, -1), (50, 1)])
def test_six_degrees_over_the_rated_hot_spot_double_the_ageing_in_either_direction(slots, sign):
    load = np.full((1, slots), sign * 95.0)
    days, heat, _ = feeder(rating_kva=100).transformer_day(load, 0.5, np.full(slots, 26), UNUSED)
    assert days[0] == pytest.approx(2 * slots / 48)
    assert heat[0] == pytest.approx([26 + 55, 23])


def test_the_oil_closes_all_but_1_over_e_of_its_gap_in_one_time_constant():
    built = feeder(rating_kva=100, power_factor=1, oil_minutes=90, oil_rise=50)
    _, heat, _ = built.transformer_day(np.full((1, 3), 100.0), 0.5, np.zeros(3), np.zeros((1, 2)))
    assert heat[0, 0] == pytest.approx(50 * (1 - 1 / np.e))


def test_an_absurd_overload_still_gives_a_number():
    days, *_ = feeder(rating_kva=1).transformer_day(np.full((1, 24), 1e4), 1, np.zeros(24), UNUSED)
    assert 1e6 < days[0] < np.inf


def test_a_scenario_has_no_feeder_unless_it_asks_and_keeps_one_in_its_file(tmp_path):
    assert build_feeder(load_scenario("smart-charging")) is None
    scenario = load_scenario("smart-charging", {"feeder.network": "Typical"})
    (path := tmp_path / "saved.toml").write_text(scenario.to_toml())
    assert load_scenario(path).feeder == scenario.feeder
    assert build_feeder(scenario).rating_kw.tolist() == [237.5] * 10


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("street", {"feeder.rating_kva": 9}, "feeder: only scheduling days use this table"),
        ("smart-charging", {"feeder.ambient": 5}, "feeder.rating_kva: missing"),
        ("smart-charging", {"feeder.rating": 5}, "feeder.rating: unknown key; .* rating_kva"),
        ("smart-charging", {"feeder.rating_kva": 9, "feeder.phases": True}, "needs a feeder.net"),
        ("feeder", {"feeder": {"rating_kva": 9, "source_voltage": 1}}, "only a power flow"),
        ("feeder", {"feeder.source_voltage": 230}, "source_voltage: .*at most 1.5"),
        ("feeder", {"feeder.voltage_limits": [1.1, 0.9]}, "the lowest, then the highest"),
        ("feeder", {"feeder.voltage_limits": [0.9]}, "the lowest, then the highest"),
        ("smart-charging", {"feeder.rating_kva": 9, "feeder.ambient": 293}, "at most 70"),
    ],
)
def test_a_bad_table_is_refused(name, changes, message):
    with pytest.raises(InputError, match=message):
        load_scenario(name, changes)
