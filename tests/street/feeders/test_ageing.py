import numpy as np
import pytest

from peakturn import InputError, load_scenario
from peakturn.street.feeders.feeder import build_feeder
from tests.street.feeders.networks import feeder

UNUSED = np.full((1, 2), np.nan)


def test_ageing_matches_the_reference_on_two_days_in_a_row(known):
    built = feeder(rating_kva=250)
    for case in known["ageing"]:
        load, heat = 237.5 * np.array([case["loading_by_hour"]]), UNUSED
        for expected in case["ageing_days_on_days_0_and_1"]:
            days, heat = built.transformer_day(load, 1.0, np.full(24, case["ambient"]), heat)
            assert days[0] == pytest.approx(expected, abs=1e-6)
    assert np.isnan(UNUSED).all()


@pytest.mark.parametrize(("slots", "sign"), [(46, 1), (48, -1), (50, 1)])
def test_six_degrees_over_the_rated_hot_spot_double_the_ageing_in_either_direction(slots, sign):
    load = np.full((1, slots), sign * 95.0)
    days, heat = feeder(rating_kva=100).transformer_day(load, 0.5, np.full(slots, 26), UNUSED)
    assert days[0] == pytest.approx(2 * slots / 48)
    assert heat[0] == pytest.approx([26 + 55, 23])


def test_the_oil_closes_all_but_1_over_e_of_its_gap_in_one_time_constant():
    built = feeder(rating_kva=100, power_factor=1, oil_minutes=90, oil_rise=50)
    _, heat = built.transformer_day(np.full((1, 3), 100.0), 0.5, np.zeros(3), np.zeros((1, 2)))
    assert heat[0, 0] == pytest.approx(50 * (1 - 1 / np.e))


def test_an_absurd_overload_still_gives_a_number():
    days, _ = feeder(rating_kva=1).transformer_day(np.full((1, 24), 1e4), 1, np.zeros(24), UNUSED)
    assert 1e6 < days[0] < np.inf


def test_a_scenario_has_no_feeder_unless_it_asks_and_keeps_one_in_its_file(tmp_path):
    assert build_feeder(load_scenario("smart-charging")) is None
    scenario = load_scenario("smart-charging", {"feeder.network": "Typical"})
    (path := tmp_path / "saved.toml").write_text(scenario.to_toml())
    assert load_scenario(path).feeder == scenario.feeder
    assert build_feeder(scenario).rating_kw == 237.5


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("street", {"feeder.rating_kva": 9}, "feeder: only scheduling days use this table"),
        ("smart-charging", {"feeder.ambient": 5}, "feeder.rating_kva: missing"),
        ("smart-charging", {"feeder.rating": 5}, "feeder.rating: unknown key; .* rating_kva"),
        ("smart-charging", {"feeder.rating_kva": 9, "feeder.phases": True}, "needs a feeder.net"),
        ("smart-charging", {"feeder.rating_kva": 9, "feeder.ambient": 293}, "at most 70"),
    ],
)
def test_a_bad_table_is_refused(name, changes, message):
    with pytest.raises(InputError, match=message):
        load_scenario(name, changes)
