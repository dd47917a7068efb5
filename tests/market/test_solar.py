import numpy as np
import pytest

from peakturn.market.base_load import typical_solar


def year(latitude, slots=24):
    return np.array([typical_solar(day, latitude, slots) for day in range(1, 366)])


@pytest.mark.parametrize(
    ("latitude", "least", "most"), [(60, 700, 1000), (52, 850, 1150), (-34, 1100, 1600)]
)
def test_a_year_yields_what_roofs_do(latitude, least, most):
    kw = year(latitude)
    assert least < kw.sum() < most
    assert kw.min() == 0
    assert 0.75 < kw.max() < 1


def test_the_seasons_swap_across_the_equator():
    north, south = (year(latitude).sum(axis=1) for latitude in (52, -52))
    june, december = slice(151, 181), slice(334, 365)
    assert north[june].mean() > 3 * north[december].mean()
    assert south[december].mean() > 3 * south[june].mean()


def test_the_sun_is_up_from_six_to_six_at_the_equinox():
    assert np.flatnonzero(typical_solar(81, 45, 24)).tolist() == list(range(6, 18))


def test_the_poles_have_a_night_and_a_day_without_end():
    assert not typical_solar(355, 80, 48).any()
    assert typical_solar(172, 80, 48).all()
    assert np.isfinite(year(90)).all()


@pytest.mark.parametrize("slots", [1, 7, 48, 288, 2000])
def test_the_days_energy_does_not_depend_on_the_slots(slots):
    kwh = 24 * typical_solar(100, 52, slots).mean()
    assert kwh == pytest.approx(typical_solar(100, 52, 24).sum(), rel=1e-4)
