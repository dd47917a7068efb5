"""Random streets against plain loops, and against themselves when they are stopped and resumed.

``PEAKTURN_SEEDS=100:200`` tries that range of seeds in place of the first few.
"""

import os
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import peakturn as pt
from peakturn.execution import replicate
from peakturn.market.heat import need_kw
from tests.market import calendar_loop
from tests.street.feeders.test_ageing import finely
from tests.street.random_streets import Dice, random_street

pytestmark = pytest.mark.slow

SEEDS = range(*map(int, os.environ.get("PEAKTURN_SEEDS", "0:12").split(":")))
SIDES = "", "twin_"
ROUNDING = 1e-6


def close(expected):
    return pytest.approx(np.asarray(expected), rel=1e-9, abs=ROUNDING)


class Street:
    """A whole run, and the last replicate's part of its results.

    ``kw`` is by side, as ``[home, slot]``. ``moments`` and ``step`` are by slot.
    """

    def __init__(self, seed, folder):
        self.seed, self.folder, self.progress = seed, folder, []
        self.tables, self.phases = random_street(seed, folder)
        self.result = pt.run(
            self.tables,
            workers=1,
            loads=folder / "loads.parquet",
            progress=lambda *done: self.progress.append(done),
        )
        self.all_loads, last = (
            pd.read_parquet(folder / "loads.parquet"),
            self.tables["replicates"] - 1,
        )
        self.metrics, self.homes, self.transformers, self.loads = (
            table[table["replicate"] == last]
            for table in (
                self.result.metrics,
                self.result.homes,
                self.result.transformers,
                self.all_loads,
            )
        )
        by_home = self.loads.groupby("home")
        self.kw = {side: np.array([own[f"{side}kw"] for _, own in by_home]) for side in SIDES}
        self.market, self.size = self.tables["market"], self.tables["game"]["group_size"]
        self.hours = 24 / self.market["slots"]
        self.moments, self.step = real_slots(self.market, self.tables["steps"])

        model = pt.Model(self.tables, replicate=last)
        self.days, self.adopter = [], []
        for _ in replicate.each_step(model):
            self.days.append(model._simulation.today)
            self.adopter.append(model.households["adopter"].to_numpy(copy=True))

    def by_day(self, values):
        return [values[..., self.step == step] for step in range(len(self.days))]

    def by_group(self, kw):
        return kw.reshape(-1, self.size, kw.shape[-1]).sum(axis=1)


def real_slots(market, steps):
    """What the clock shows as each slot begins, and the step that it belongs to."""
    first = datetime.fromisoformat(f"{market['start']} {market['day_starts']}")
    zone, moments, step = ZoneInfo(market.get("timezone", "UTC")), [], []
    now = first.replace(tzinfo=zone).astimezone(UTC)
    while (shown := now.astimezone(zone).replace(tzinfo=None)) < first + timedelta(steps + 1):
        moments.append(shown)
        step.append(max([(shown - first).days, *step[-1:]]))
        now += timedelta(1 / market["slots"])
    return moments, np.array(step)


@pytest.fixture(scope="module", params=SEEDS)
def street(request, tmp_path_factory):
    return Street(request.param, tmp_path_factory.mktemp("street"))


def spread(runs, homes, slots):
    """Runs of steady power as kW by home and slot, as far as the slots reach."""
    kw = np.zeros((homes, slots))
    for home, start, duration, power in zip(*runs, strict=True):
        kw[home, start : start + duration] += power
    return kw


def planned(street, side):
    """The kW of cars and appliances, those of batteries, and the kWh that the former are owed."""
    homes, far = len(street.homes), 10 * street.market["slots"]
    outcomes = [day.twin if side else day.outcome for day in street.days]
    drawn, battery = [], []
    owed = spread(outcomes[0].before.carried, homes, far).sum(axis=1)
    owed -= spread(outcomes[-1].tomorrow.carried, homes, far).sum(axis=1)
    for step, outcome in enumerate(outcomes):
        loads, slots = outcome.plan.loads, np.count_nonzero(street.step == step)
        drawn.append(spread(loads.runs, homes, slots))
        battery.append(np.zeros((homes, slots)))
        if plans := outcome.plan.plans:
            battery[-1][street.homes["battery"]] = plans.by_slot(outcome.day.slots)[0][:, :slots]
        cars = street.days[step].inputs.sessions.blocks
        owed += np.bincount(cars.home, cars.kw * cars.duration, homes)
        if (listed := street.market["homes"]) != "none":
            owed += np.resize([own["kw"] * own["duration"] for (own,) in listed], homes)
    return np.hstack(drawn), np.hstack(battery), owed * street.hours


def heating(street, side, slot):
    """The heat pumps' kW, which keep their limits and leave no home colder than with no device."""
    kw = np.zeros_like(street.kw[side])
    if not (heat := street.tables.get("heat")):
        return kw
    need, owns = (
        need_kw(np.take(heat["temperature"], slot), heat["loss_kw"]),
        street.homes["heat_pump"],
    )
    ahead = np.zeros((owns.sum(), len(slot)))
    for step, day in enumerate(street.days):
        if heat["store_kwh"] and (plans := (day.twin if side else day.outcome).plan.plans):
            today = street.step == step
            ahead[:, today] = plans.by_slot(day.day.slots)[1][:, : today.sum()]
    kw[owns], held = need + ahead, 0
    assert not (side and ahead.any())
    assert kw == close(kw.clip(0, np.maximum(heat["pump_kw"], need)))
    for more in ahead.T:
        held = held * np.exp(-street.hours / heat["leak_hours"]) + more * street.hours
        assert held == close(held.clip(0, heat["store_kwh"]))
    return kw


def test_the_slots_are_those_of_the_clock(street):
    own = street.loads[street.loads["home"] == 0]
    assert own["time"].tolist() == street.moments
    assert own["step"].tolist() == street.step.tolist()


@pytest.mark.parametrize("side", SIDES)
def test_every_kwh_is_accounted_for(street, side):
    market, kw, first = street.market, street.kw[side], street.moments[0]
    drawn, battery, owed = planned(street, side)
    assert drawn.min() >= 0
    assert drawn.sum(axis=1) * street.hours == close(owed)

    held = np.cumsum(battery * market["battery_efficiency"] ** (np.sign(battery) / 2), axis=1)
    assert np.abs(battery).max() <= market["battery_kw"] + ROUNDING
    assert -ROUNDING <= held.min() <= held.max() <= market["battery_kwh"] / street.hours + ROUNDING

    slot = [(moment - first).seconds * market["slots"] // 86_400 for moment in street.moments]
    sun = np.outer(street.homes["solar"], np.take(market["solar"], slot)) * market["solar_kw"]
    free = np.take(market["base_load"], slot) - sun + drawn + battery + heating(street, side, slot)
    assert kw == close(free.clip(-market.get("export_limit_kw", np.inf)))
    assert not ((kw - free > ROUNDING) & (battery < -ROUNDING)).any(), "A battery gave in vain."
    if "export_limit_kw" in market:
        curtailed = [day.sum() * street.hours / len(kw) for day in street.by_day(kw - free)]
        assert street.metrics[f"{side}curtailed_kwh"].to_numpy() == close(curtailed)


def test_a_homes_totals_are_those_of_its_load(street):
    kw, homes = street.kw[""], street.homes
    assert homes["kwh"].to_numpy() == close(kw.clip(0).sum(axis=1) * street.hours)
    assert homes["export_kwh"].to_numpy() == close((-kw).clip(0).sum(axis=1) * street.hours)
    assert homes["peak_kw"].to_numpy() == close(kw.clip(0).max(axis=1))


def band_prices(street, kw):
    """By group and slot."""
    bands = street.market.get("prices", {"limits_per_home": [], "rates": [0]})
    limits = street.size * np.array(bands["limits_per_home"])
    return np.take(bands["rates"], (street.by_group(kw)[..., None] > limits + 1e-8).sum(axis=-1))


def daily_bills(street, side, home):
    kw, first, peaks = street.kw[side], street.moments[0].date(), defaultdict(dict)
    own, band = kw[home], band_prices(street, kw)[home // street.size]
    for step, adopter in enumerate(street.adopter):
        key = "twin_tariff" if side else "adopter_tariff" if adopter[home] else "tariff"
        tariff, slots = street.tables["tariffs"][street.market[key]], street.step == step
        moments = [street.moments[slot] for slot in np.flatnonzero(slots)]
        bill = calendar_loop.bill(tariff, home, moments, own[slots], street.hours, first, peaks)
        yield bill + band[slots] @ own[slots].clip(0) * street.hours


def test_bills_and_savings_are_those_of_a_plain_loop(street):
    homes, cost = street.homes, {}
    for side in SIDES:
        bills = np.array([list(daily_bills(street, side, home)) for home in homes["home"]])
        assert homes[f"{side}bill"].to_numpy() == close(bills.sum(axis=1))
        cost[side] = bills.sum(axis=1) + homes[f"{side}inconvenience"].to_numpy()
    fee = np.full(len(street.days), street.tables["adoption"]["fee"], float)
    for change in street.tables["changes"]:
        if "fee" in change:
            fee[change["step"] + 1 :] = change["fee"]
    assert homes["saved"].to_numpy() == close(cost["twin_"] - cost[""] - fee @ street.adopter)


@pytest.mark.parametrize("side", SIDES)
def test_the_transformers_figures_are_those_of_a_plain_loop(street, side):
    def column(table, name):
        return table[side + name].to_numpy()

    load, table, metrics = street.by_group(street.kw[side]), street.transformers, street.metrics
    assert column(table, "highest_kw") == close(load.max(axis=1))
    assert column(table, "lowest_kw") == close(load.min(axis=1))
    if not (feeder := street.tables.get("feeder")):
        assert "hot_spot" not in table
        return
    if street.phases is not None:
        phase = np.resize(street.phases, len(street.homes))[:, None]
        load = 3 * np.abs([street.by_group(street.kw[side] * (phase == n)) for n in range(3)]).max(
            0
        )
    loading = np.abs(load) / (feeder["rating_kva"] * feeder["power_factor"])
    assert column(metrics, "loading") == close([day.max() for day in street.by_day(loading)])

    hours = street.hours * np.array([day.sum(axis=1) for day in street.by_day(loading > 1 + 1e-9)])
    assert column(table, "hours_over") == close(hours.sum(axis=0))
    assert column(table, "days_over") == close((hours > 0).sum(axis=0))
    assert column(metrics, "hours_over_rating") == close(hours.mean(axis=1))
    others = ("hours_over_cable_rating", "hours_outside_voltage") if "network" in feeder else ()
    each = np.array([hours.mean(axis=1), *(column(metrics, name) for name in others)])
    outside = column(metrics, "hours_outside_limits")
    assert outside == close(outside.clip(each.max(axis=0), each.sum(axis=0)))
    if others:
        assert column(table, "hours_outside").mean() == close(outside.sum())

    constants = feeder["oil_minutes"], feeder["winding_minutes"], 6
    by_group = [finely(k, 60 * street.hours, feeder["ambient"], *constants, 1000) for k in loading]
    ageing, hot_spot = np.transpose(by_group, (1, 0, 2))
    assert column(table, "ageing_days") == pytest.approx(ageing.sum(axis=1), rel=0.01)
    assert column(table, "hot_spot") == pytest.approx(hot_spot.max(axis=1), abs=0.5)
    daily = [day.sum() / len(load) for day in street.by_day(ageing)]
    assert column(metrics, "ageing_days") == pytest.approx(daily, rel=0.01)
    daily = [day.max() for day in street.by_day(hot_spot)]
    assert column(metrics, "hot_spot") == pytest.approx(daily, abs=0.5)


@pytest.mark.parametrize("is_named", [False, True], ids=["unnamed", "named"])
def test_a_run_stopped_at_any_point_resumes_to_the_unbroken_one(
    street, is_named, tmp_path, monkeypatch
):
    """The points include those at which the loads are being written."""
    dice, loads = Dice((street.seed, is_named)), tmp_path / "loads.parquet"
    stop_at, checkpoint = dice.pick(*street.progress), tmp_path / "checkpoint.npz"
    monkeypatch.setattr(replicate, "_SECONDS_BETWEEN_COPIES", dice.pick(0, 1e9))

    def progress(*done):
        if done == stop_at:
            raise KeyboardInterrupt

    named = {"checkpoint": checkpoint} if is_named else {}
    with pytest.raises(KeyboardInterrupt) as stop:
        pt.run(street.tables, workers=1, loads=loads, progress=progress, **named)
    if not is_named:
        pt.save(stop.value.result, tmp_path, figures=False)
    resumed, whole = pt.run(resume=checkpoint, workers=1, loads=loads), street.result
    for name in ("metrics", "load", "bills"):
        assert_frame_equal(getattr(resumed, name), getattr(whole, name), check_exact=True)
    for name, table in whole._totals.items():
        assert_frame_equal(resumed._totals[name], table, check_exact=True)
    assert_frame_equal(pd.read_parquet(loads), street.all_loads, check_exact=True)
    assert (resumed.findings, resumed.notes) == (whole.findings, whole.notes)
