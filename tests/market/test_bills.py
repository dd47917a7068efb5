"""Whole runs' bills against a real home's and PySAM's."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import peakturn as pt
from analysis.benchmarks import billing
from peakturn.market.loads import net_kw
from tests.market import calendar_loop

ZONE = ZoneInfo("Europe/Berlin")
NIGHT = {"from": "23:00", "to": "07:00", "rate": 12}


def street(steps, count, tariffs, adoption=0, **market):
    return {
        "steps": steps,
        "game": {"kind": "scheduling", "group_size": "all"},
        "population": {"households": count},
        "adoption": {"share": adoption},
        "tariffs": tariffs,
        "market": market,
    }


def played(scenario):
    """Each home's net kW and daily bills, in the run and in the twin; and who adopts."""
    model, kw, bills = pt.Model(scenario), [], []
    while True:
        today = model._simulation.today
        both, slots = (today.outcome, today.twin), today.inputs.horizon.today
        kw.append([net_kw(o.plan.loads, range(today.day.homes), slots) for o in both])
        bills.append([outcome.bills.amount for outcome in both])
        if not model.running:
            return np.concatenate(kw, axis=-1), np.sum(bills, axis=0), model.households["adopter"]
        model.step()


def moments(first, count, slots):
    """The clock's times at the start of so many real slots."""
    start = first.replace(tzinfo=ZONE).astimezone(UTC)
    times = (start + timedelta(n / slots) for n in range(count))
    return [time.astimezone(ZONE).replace(tzinfo=None) for time in times]


def test_a_demand_charge_with_periods_and_exports_is_pysams():
    kw = billing.net_loads(3)
    np.testing.assert_allclose(billing.with_peakturn(kw), billing.with_pysam(kw), rtol=1e-9)


TRONDHEIM = """
steps = 364
game = {{ kind = "scheduling", group_size = 1 }}
population.households = 1
market.base_load = "{file}"

[tariffs.elvia]
prices = "{file}"
columns = ["tou_nok_kwh", "spot_nok_kwh"]
demand = {{ peaks = 3, steps = [[2, 8300], [5, 14700], [10, 25200], [15, 37100], [20, 49000]] }}
"""


@pytest.mark.parametrize(
    ("tariff", "kroner"),
    [
        ({}, 25_051.67),
        ({"columns": "tou_nok_kwh", "demand": {"rate": 0}}, 8_684.94),
        ({"columns": "spot_nok_kwh", "demand": {"rate": 0}}, 13_342.74),
        ({"prices": None, "columns": None}, 3_024),
    ],
)
def test_the_trondheim_home_pays_its_known_bill_part_by_part(data, tmp_path, tariff, kroner):
    text = TRONDHEIM.format(file=data / "homes" / "trondheim_home_2022_hourly.csv")
    (path := tmp_path / "home.toml").write_text(text)
    result = pt.run(pt.load_scenario(path, {f"tariffs.elvia.{k}": v for k, v in tariff.items()}))
    assert result.metrics["cost"].sum() / 100 == pytest.approx(kroner, abs=0.005)
    assert not any("whole month" in note for note in result.notes)


@pytest.mark.parametrize("rate", [0, 30, 400])
def test_a_timer_raises_its_months_peak_only_where_that_pays(rate):
    """Two loads of 3 kW each save 54 in the one cheap hour, and both there add 3 kW.

    It sees the gain of today's loads only, and sets two days' part of the charge against that.
    """
    load = {"kw": 3, "duration": 1, "earliest": 18, "latest": 23, "inconvenience": 0.01}
    cheap = {"from": "23:00", "to": "24:00", "rate": 12}
    tariffs = {"t": {"rate": 30, "periods": [cheap], "demand": {"rate": rate}}}
    homes = [[load | {"preferred": 18}, load | {"preferred": 20}]]
    kw, bills, _ = played(street(30, 1, tariffs, 1, homes=homes))
    assert kw[0].max() == (6 if 3 * rate * 2 / 31 < 54 else 3)
    assert bills[0, 0] <= bills[1, 0] - 31 * 54 + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_no_other_start_would_have_cost_a_timer_less_with_its_demand_charge(seed):
    """On each day, by the plain loop's bill for the month so far and any one load moved.

    The demand charge counts by the part of the rest of the month that the plan can move.
    """
    rng, days = np.random.default_rng(seed), 9
    terms = {"rate": rng.uniform(3, 40), "peaks": 1 + seed % 3, "least_kw": 2.0}
    tariff = {"rate": 30, "periods": [NIGHT | {"from": "01:00", "to": "05:00"}], "demand": terms}
    loads = [
        {"kw": rng.uniform(1, 4), "duration": int(rng.integers(1, 4)), "inconvenience": 0.5}
        | {"earliest": 0, "preferred": int(rng.integers(6, 20)), "latest": 20}
        for _ in range(4)
    ]
    base, first = rng.uniform(0.1, 2, 24), date(2025, 1, 27)
    scenario = street(days, 1, {"t": tariff}, 1, homes=[loads], base_load=base, start=str(first))
    model, past, times = pt.Model(scenario), [], moments(datetime(2025, 1, 27), 24 * days, 24)

    def day_of(starts):
        kw = base.copy()
        for load, start in zip(loads, starts, strict=True):
            kw[start : start + load["duration"]] += load["kw"]
        return list(kw)

    def cost(starts):
        kw = past + day_of(starts) + list(base)  # It knows tomorrow's base load too.
        moved = sum(abs(s - load["preferred"]) for load, s in zip(loads, starts, strict=True))
        today, total = times[len(past)], 0.5 * moved
        for month, length in ((1, 31), (2, 28)):
            own = [
                (time, load) for time, load in zip(times, kw, strict=False) if time.month == month
            ]
            left = length + 1 - today.day if today.month == month else 30
            rate = terms["rate"] * min(max(terms["peaks"], 2) / left, 1)
            weighed = tariff | {"demand": terms | {"rate": rate}}
            total += calendar_loop.bill(weighed, 0, *zip(*own, strict=True), 1, first) if own else 0
        return total

    for _ in range(days - 1):
        starts = model._simulation.today.starts.tolist()
        others = ([*starts[:n], s, *starts[n + 1 :]] for n in range(4) for s in range(21))
        assert cost(starts) <= min(map(cost, others)) + 1e-6
        assert cost(starts) <= cost([load["preferred"] for load in loads]) + 1e-6
        past += day_of(starts)
        model.step()


@pytest.mark.parametrize(
    ("steps", "day_starts", "said"),
    [(30, "00:00", None), (31, "00:00", "bears 2 in 32 days"), (30, "12:00", "bears 2 in 31 days")],
)
def test_a_part_of_a_month_under_a_demand_charge_gets_a_note(steps, day_starts, said):
    tariffs = {"t": {"demand": {"rate": 100}}}
    notes = pt.Model(street(steps, 2, tariffs, day_starts=day_starts))._simulation.notes
    assert [said in note for note in notes if "whole month" in note] == [True] * bool(said)


def price_file(path, first, days, price):
    times = (datetime.fromisoformat(first) + timedelta(hours=n) for n in range(24 * days))
    path.write_text("time,price (EUR/kWh)\n" + "".join(f"{t},{price}\n" for t in times))
    return path


def test_a_list_of_files_adds_up_and_gives_the_dates_and_the_currency(tmp_path):
    files = [price_file(tmp_path / f"{n}.csv", "2021-05-01", 3, n / 10) for n in (1, 2)]
    tariffs = {"t": {"rate": 5, "prices": files}}
    result = pt.run(street(2, 1, tariffs, base_load=1))
    assert result.metrics["cost"].tolist() == pytest.approx([24 * 35] * 3)
    assert (result.load["day"][0], result.summary["prices"]["currency"]) == ("2021-05-03", "EUR")


def test_files_of_different_years_are_not_added_up_in_silence(tmp_path):
    files = [price_file(tmp_path / f"{year}.csv", f"{year}-05-01", 3, 0.1) for year in (2021, 2022)]
    with pytest.raises(pt.InputError, match=r"tariffs\.t\.prices: .* share no date"):
        pt.run(street(2, 1, {"t": {"prices": files}}, base_load=1))


def test_adopters_and_the_twin_may_have_any_form_of_tariff(tmp_path):
    scenario = street(1, 2, {"t": {"rate": 10}}, 0.5, base_load=1, tariff="t")
    forms = {"adopter_tariff": {"00:00": 1, "12:00": 3}}
    forms["twin_tariff"] = price_file(tmp_path / "spot.csv", "2021-05-01", 2, 0.07)
    row = pt.Model(scenario | {"market": scenario["market"] | forms}).latest
    costs = [row[name] / 24 for name in ("cost_non_adopters", "cost_adopters", "twin_cost")]
    assert costs == pytest.approx([10, 2, 7])


def test_a_file_of_rates_by_weekday_follows_the_calendar(data):
    """From a Friday to a Monday."""
    tariffs = {"t": {"prices": next((data / "faults").glob("tariff-weekdays*"))}}
    friday, saturday, sunday, monday = pt.run(
        street(3, 1, tariffs, base_load=1, start="2025-01-03")
    ).metrics["cost"]
    assert friday == monday != saturday == sunday
