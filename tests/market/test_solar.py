from datetime import date

import numpy as np
import pytest

import peakturn as pt
from peakturn.market.market import build_market
from peakturn.market.sun import solar_noon, typical_solar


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


@pytest.mark.parametrize(
    ("zone", "longitude", "day", "transit"),
    [
        ("Europe/Berlin", 13.4, "2025-06-15", 13.116),
        ("Europe/Berlin", 13.4, "2025-11-03", 11.832),
        (None, 13.4, "2025-11-03", 11.832),
        ("Europe/Berlin", None, "2025-06-15", 13.116 - 1.6 / 15),
        ("Europe/Dublin", -6.26, "2025-02-11", 12.654),
        ("Europe/Dublin", None, "2025-02-11", 12.654 - 6.26 / 15),
        ("Australia/Sydney", 151.2, "2025-01-15", 13.076),
        ("Asia/Kolkata", 72.9, "2025-04-01", 12.704),
        ("Europe/Madrid", -8.5, "2025-07-26", 14.676),
    ],
)
def test_noon_is_within_a_minute_of_pvlibs(zone, longitude, day, transit):
    """From ``sun_rise_set_transit_spa`` of pvlib 0.16.1. The sun crosses 15° an hour."""
    assert solar_noon(date.fromisoformat(day), longitude, zone) == pytest.approx(
        transit, abs=1 / 60
    )


def test_berlin_in_june_gets_a_tenth_of_its_sun_after_five():
    """For clear skies on panels at 35°, pvlib gives 9.9%."""
    berlin = {"latitude": 52.52, "longitude": 13.4, "timezone": "Europe/Berlin"}
    changes = {f"market.{key}": value for key, value in berlin.items()}
    scenario = pt.load_scenario("solar-street", changes | {"market.start": "2025-06-01"})
    kw = sum(build_market(scenario).base.sun.on(day)[0] for day in range(30))
    assert kw[len(kw) * 17 // 24 :].sum() / kw.sum() == pytest.approx(0.099, abs=0.01)
