"""Scenarios that combine a street's features at random, as a user would write them."""

from datetime import date, timedelta

import numpy as np

from tests.market import calendar_loop
from tests.street.feeders.networks import CABLE, TRANSFORMER, saved

DEVICES = ["managed", "timer", "follower", "selfish", "rota", "forecaster"]
# Each is near a month's end, and with a zone its clocks change.
DATES = [
    ("Europe/Berlin", date(2025, 3, 30)),
    ("America/New_York", date(2025, 11, 2)),
    ("Europe/London", date(2021, 10, 31)),
    ("Australia/Sydney", date(2023, 10, 1)),
    (None, date(2025, 1, 1)),
]


class Dice:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def chance(self, of):
        return bool(self.rng.random() < of)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def between(self, low, high):
        return float(self.rng.uniform(low, high))

    def whole(self, low, high):
        return int(self.rng.integers(low, high, endpoint=True))


def random_street(seed, folder):
    """The scenario's tables, and with flow by phase, the phase of each home of a group."""
    dice, kind = Dice(seed), DEVICES[seed % len(DEVICES)]
    steps, size, slots = dice.whole(2, 6), dice.whole(2, 6), dice.pick(24, 24, 48, 48, 96)
    market = _market(dice, slots, steps, size)
    tables = {
        "seed": seed,
        "steps": steps,
        "replicates": dice.pick(1, 1, 2),
        "game": {"kind": "scheduling", "group_size": size},
        "population": {"households": size * dice.whole(1, 2)},
        "adoption": _adoption(dice, steps),
        "device": _device(dice, kind),
        "market": market,
        "tariffs": {name: _tariff(dice, slots) for name in "abc"},
    }
    if dice.chance(0.5):
        tables["population"]["habits"] = {"arrival": 0.4, "23:00": 0.3, "timer": 0.3}
        tables["learning"] = {"speed": dice.between(0, 3), "mutation": dice.pick(0, 0.2)}
    phases = None
    if kind == "managed" or dice.chance(0.8):
        tables["feeder"], phases = _feeder(dice, size, folder)
    kinds = DEVICES["feeder" not in tables :]
    tables["changes"] = [
        {"step": step}
        | dice.pick({"fee": dice.between(-9, 9)}, {"device": _device(dice, dice.pick(*kinds))})
        for step in range(steps)
        if dice.chance(0.2)
    ]
    if dice.chance(0.6):
        tables["heat"] = _heat(dice, slots)
    return tables, phases


def _heat(dice, slots):
    return {
        "share": dice.pick(0.5, 1),
        "temperature": (dice.between(-12, 18) + dice.rng.uniform(-4, 4, slots)).tolist(),
        "loss_kw": dice.between(0.05, 0.3),
        "pump_kw": dice.between(1, 5),
        "store_kwh": dice.pick(0, 0.5, 5, 5, 12),
        "leak_hours": dice.pick(1, 10, 30, 30, 1000),
    }


def _market(dice, slots, steps, size):
    zone, day = dice.pick(*DATES)
    first_hour = dice.pick(0, 0, 2, 12, 18)
    hour = (first_hour + 24 * np.arange(slots) / slots) % 24
    market = {
        "slots": slots,
        "start": str(day - timedelta(dice.whole(1, steps))),
        "day_starts": f"{first_hour:02}:00",
        "base_load": dice.rng.uniform(0.1, 2, slots).tolist(),
        "solar": (
            np.sin((hour - 6) * np.pi / 12).clip(0) * dice.rng.uniform(0.5, 1, slots)
        ).tolist(),
        "solar_share": dice.pick(0, 0.5, 1, 1),
        "solar_kw": dice.between(2, 10),
        "battery_share": dice.pick(0, 0.5, 1),
        "battery_kwh": dice.between(2, 14),
        "battery_kw": dice.between(1, 5),
        "battery_efficiency": dice.pick(1, 0.9, 0.7),
        "homes": [[_appliance(dice, slots)] for _ in range(size)] if dice.chance(0.4) else "none",
        "tariff": "a",
        "adopter_tariff": dice.pick("a", "b", "b"),
        "twin_tariff": dice.pick("a", "a", "c"),
    }
    if zone:
        market["timezone"] = zone
    if dice.chance(0.85):
        market |= {"vehicles": "typical", "vehicle_share": dice.pick(0.5, 1)}
        market |= {"charging": dice.pick("block", "flexible"), "charger_kw": dice.pick(2.3, 7.2)}
    if dice.chance(0.5):
        market["export_limit_kw"] = dice.pick(0, dice.between(0, 2), dice.between(2, 5))
    if dice.chance(0.5):
        limits = [dice.between(0.5, 1.5), dice.between(2, 4)]
        market["prices"] = {"limits_per_home": limits, "rates": [2, 9, 30]}
    return market


def _appliance(dice, slots):
    earliest, latest = dice.whole(0, slots // 2), dice.whole(slots // 2, slots - 4)
    times = {"earliest": earliest, "preferred": dice.whole(earliest, latest), "latest": latest}
    size = {"kw": dice.between(0.5, 4), "duration": dice.whole(1, 4)}
    return times | size | {"inconvenience": dice.between(0, 3)}


def _tariff(dice, slots):
    tariff = calendar_loop.random_tariff(dice.rng, slots)
    if dice.chance(0.3):  # Exports that are worth emptying a battery for.
        tariff["periods"][-1]["export"] = 70
    if demand := tariff.get("demand"):
        if dice.chance(0.6):
            demand["interval"] = f"{dice.pick(60, 120, 1440 // slots)}min"
        if dice.chance(0.5):
            demand |= {edge: f"{2 * dice.whole(0, 11):02}:00" for edge in ("from", "to")}
        if dice.chance(0.3):
            demand["days"] = dice.pick(*calendar_loop.DAYS)
        if dice.chance(0.3):
            demand["months"] = dice.pick([3, 10, 12], [1, 4, 9, 11])
    return tariff


def _adoption(dice, steps):
    share, schedule = dice.between(0, 1), [[0, 0], [steps - 1, 1], [steps, 0.4]]
    return {"fee": dice.pick(0, 5)} | dice.pick(
        {"share": 1},
        {"share": share},
        {"kind": "schedule", "schedule": schedule},
        {"kind": "bass", "share": share, "innovation": 0.3, "quitting": 0.2},
        {"kind": "choice", "share": share, "innovation": 0.2},
    )


def _device(dice, kind):
    device = {"kind": kind, "opt_out": dice.pick(0, 0, 0.3)}
    return device | ({"delay": dice.pick("40min", "2h")} if dice.chance(0.3) else {})


def _feeder(dice, size, folder):
    feeder = {
        "rating_kva": size * dice.between(1.8, 5),
        "power_factor": dice.pick(1, 0.95, 0.9),
        "ambient": dice.between(-10, 35),
        "oil_minutes": dice.pick(180, 60),
        "winding_minutes": dice.pick(8, 4),
    }
    if dice.chance(0.65):
        return feeder, None
    phases = dice.rng.integers(3, size=size) if dice.chance(0.6) else None
    cable = CABLE | {"length_km": 0.02, "r0_ohm_per_km": 1.6, "x0_ohm_per_km": 0.32}
    net = {
        "bus": [{"vn_kv": kv} for kv in [10] + [0.4] * (size + 1)],
        "ext_grid": [{"bus": 0, "vm_pu": 1.0}],
        "trafo": [TRANSFORMER | {"hv_bus": 0, "lv_bus": 1}],
        "line": [cable | {"from_bus": n + 1, "to_bus": n + 2} for n in range(size)],
    }
    if phases is None:
        net["load"] = [{"bus": n + 2} for n in range(size)]
    else:
        net["asymmetric_load"] = [
            {"bus": n + 2, f"p_{'abc'[phase]}_mw": 0.001} for n, phase in enumerate(phases)
        ]
        feeder |= {"phases": True, "rating_kva": 2 * feeder["rating_kva"]}
    return feeder | {"network": str(saved(net, folder / "net.json"))}, phases
