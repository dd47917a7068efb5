from pathlib import Path

import pytest

from analysis.benchmarks import storage as benchmark
from analysis.studies import heat
from analysis.studies import storage as study


def test_batteries_on_a_night_rate_all_charge_at_full_power_at_midnight(data):
    """The base load is then 0.4 kW, and half of the homes add 5."""
    scenario = study.markets(data, quick=True)["made up", "night rate"]
    assert study.outcomes(scenario, 0.5, {})["peak_kw"].tolist() == pytest.approx([2.9, 2.9])
    managed = study.outcomes(scenario, 0.5, study.remedies(scenario, 1.1)["`managed`"])
    assert managed["peak_kw"].max() == pytest.approx(1.1, rel=1e-5)


def test_the_manual_has_the_made_up_pumps_misses_as_the_study_finds_them(data, capsys):
    heat.compare(data)
    page = Path(__file__).parents[2] / "docs/findings/years.md"
    assert capsys.readouterr().out in page.read_text()


@pytest.mark.slow
def test_managed_keeps_a_rating_under_which_least_laxity_first_charges_every_car(data):
    free = benchmark.managed_run(benchmark.real_street(data, 1000, 3))[0]
    rating = 0.7 * free.max()
    load, sessions, _ = benchmark.managed_run(benchmark.real_street(data, rating, 3))
    short, highest, _ = benchmark.least_laxity_first(sessions, rating)
    assert short.sum() < 0.1
    assert highest == pytest.approx(rating, rel=0.01)
    assert load.max() <= rating
