"""Scheduling days against ACN-Sim, and how their time and memory grow with the homes."""

import argparse
import subprocess
import sys
import time
import timeit
import warnings
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import peakturn
from peakturn.games.plans import Planner
from peakturn.market.market import build_market

CHARGER_KW, VOLTS, MIDNIGHT = 7.2, 240, datetime(2024, 1, 1)
MEMORY = """
import resource, peakturn
changes = {{"population.households": {}, "game.group_size": {!r}, "steps": 3, "replicates": 1}}
changes |= {{"adoption.kind": "fixed", "adoption.share": 1, "device.kind": {!r}}}
peakturn.run(peakturn.load_scenario("smart-charging", changes))
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def whole_slot_sessions(count: int, slots: int, seed: int) -> pd.DataFrame:
    """A day of sessions, one for each driver, that fill whole slots. Times are in slots."""
    rng = np.random.default_rng(seed)
    duration = rng.integers(1, slots // 4, count)
    arrival = rng.integers(0, slots - duration - 1)
    departure = rng.integers(arrival + duration, slots - 1, endpoint=True)
    kwh = duration * CHARGER_KW * 24 / slots
    return pd.DataFrame({"arrival": arrival, "departure": departure, "kwh": kwh})


def acn_sim_load(sessions: pd.DataFrame, slots: int) -> tuple[np.ndarray, float]:
    """Each slot's kW under ACN-Sim's uncontrolled charging, and the CPU time of its run."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from acnportal import acnsim, algorithms

        network, events = acnsim.ChargingNetwork(), acnsim.EventQueue()
        for n, arrival, departure, kwh in sessions.itertuples():
            network.register_evse(acnsim.EVSE(str(n), max_rate=1000 * CHARGER_KW / VOLTS), VOLTS, 0)
            car = acnsim.EV(
                arrival, departure, kwh, str(n), str(n), acnsim.Battery(kwh, 0, CHARGER_KW)
            )
            events.add_event(acnsim.PluginEvent(arrival, car))
        network.add_constraint(acnsim.Current(network.station_ids), 1e9, "never binds")
        rule, minutes = algorithms.UncontrolledCharging(), 24 * 60 // slots
        simulator = acnsim.Simulator(network, rule, events, MIDNIGHT, period=minutes, verbose=False)
        seconds = cpu_time(simulator.run)
        load = acnsim.aggregate_power(simulator)[:slots]
    return np.pad(load, (0, slots - len(load))), seconds


def model_of(sessions: pd.DataFrame, slots: int, folder: Path, share: float) -> peakturn.Model:
    """The same sessions, through a file, with so many of the homes on timers."""
    times = {
        name: MIDNIGHT + sessions[name] * pd.Timedelta(days=1) / slots
        for name in ("arrival", "departure")
    }
    sessions.assign(**times).to_csv(folder / "sessions.csv", index_label="driver")
    changes = {
        "population.households": len(sessions),
        "game.group_size": "all",
        "adoption": {"share": share},
        "market.slots": slots,
        "market.day_starts": "00:00",
        "market.base_load": 0,
        "market.vehicles": folder / "sessions.csv",
    }
    return peakturn.Model(peakturn.load_scenario("smart-charging", changes))


def cpu_time(work: Callable[[], object], times: int = 1) -> float:
    """The median, which a stray burst of other work on the machine does not move."""
    return float(np.median(timeit.repeat(work, timer=time.process_time, repeat=times, number=1)))


def against_acn_sim(count: int) -> None:
    print("| sessions | slots | ACN-Sim, uncontrolled | peakturn, timers and twin | ratio |")
    print("| --- | --- | --- | --- | --- |")
    for slots in (48, 288):
        sessions = whole_slot_sessions(count, slots, seed=1)
        theirs = np.median([acn_sim_load(sessions, slots)[1] for _ in range(3)])
        with TemporaryDirectory() as folder:
            model = model_of(sessions, slots, Path(folder), share=1)
        model.step()
        ours = cpu_time(model.step, 100)
        cells = f"{theirs:.2f} s | {1000 * ours:.2f} ms | {theirs / ours:,.0f}×"
        print(f"| {count:,} | {slots} | {cells} |")


def day_time(device: str, homes: int, size: int | str, days: int, **more: object) -> float:
    changes = {"device.kind": device, "population.households": homes, "game.group_size": size}
    changes |= {"adoption": {"share": 0.75}} | more
    model = peakturn.Model(peakturn.load_scenario("smart-charging", changes))
    model.step()
    return cpu_time(model.step, days)


def growth(sizes: tuple[int, ...]) -> None:
    print(f"\n| a day at 75% adoption | {' | '.join(f'{homes:,} homes' for homes in sizes)} |")
    print("| --- " * (len(sizes) + 1) + "|")
    for device in ("timer", "follower", "selfish", "rota"):
        for size, name in ((100, "in feeders"), ("all", "as one market")):
            least, most = (3, 10) if device == "rota" else (7, 50)
            days = [np.clip(least * sizes[-1] // homes, least, most) for homes in sizes]
            times = [day_time(device, n, size, count) for n, count in zip(sizes, days, strict=True)]
            print(f"| `{device}` {name} | {cells_of(times)} |", flush=True)


def habits(sizes: tuple[int, ...]) -> None:
    three = {"population.habits": {"arrival": 0.4, "23:00": 0.3, "timer": 0.3}}
    days = [np.clip(5 * sizes[-1] // homes, 5, 50) for homes in sizes]
    plain, learning = (
        [day_time("timer", n, 100, count, **more) for n, count in zip(sizes, days, strict=True)]
        for more in ({}, three)
    )
    print(f"| `timer`, among three habits | {cells_of(learning)} |")
    print(f"| over timers alone | {' | '.join(f'{r:.1f}×' for r in np.divide(learning, plain))} |")


def forecaster(sizes: tuple[int, ...]) -> None:
    days = [np.clip(5 * sizes[-1] // homes, 5, 50) for homes in sizes]
    for size, name in ((100, "in feeders"), ("all", "as one market")):
        pairs = [
            [day_time(device, n, size, count) for device in ("timer", "forecaster")]
            for n, count in zip(sizes, days, strict=True)
        ]
        print(f"| `forecaster` {name} | {cells_of([ours for _, ours in pairs])} |")
        print(f"| over timers | {' | '.join(f'{ours / timer:.1f}×' for timer, ours in pairs)} |")


def planning(sizes: tuple[int, ...]) -> None:
    def seconds(homes: int) -> float:
        prices = {"limits_per_home": [0.7, 1.2, 1.7, 2.3], "rates": [10, 16, 26, 42, 68]}
        changes = {
            "population.households": homes,
            "game.group_size": "all",
            "market.prices": prices,
        }
        street = build_market(peakturn.load_scenario("street", changes))
        return cpu_time(lambda: Planner(street, selfish=True, seed=1).plans(0), sizes[-1] // homes)

    seconds(sizes[0])
    print(f"\n| DSLM | {' | '.join(f'a group of {homes:,}' for homes in sizes)} |")
    print("| --- " * (len(sizes) + 1) + "|")
    print(f"| planning Hold and Away | {cells_of([seconds(homes) for homes in sizes])} |")


def cells_of(times: list[float]) -> str:
    ratios = ["", *(f" ({ratio:.1f}×)" for ratio in np.divide(times[1:], times[:-1]))]
    return " | ".join(f"{1000 * t:,.1f} ms{r}" for t, r in zip(times, ratios, strict=True))


def memory(homes: int) -> None:
    print(f"\n| a run of {homes:,} homes | most memory |\n| --- | --- |")
    for size, name in ((100, "in feeders"), ("all", "as one market")):
        for device in ("timer", "forecaster"):
            program = MEMORY.format(homes, size, device)
            most = int(subprocess.check_output([sys.executable, "-c", program]))
            gigabytes = most * (1 if sys.platform == "darwin" else 1024) / 1e9
            print(f"| `{device}` {name} | {gigabytes:.2f} GB |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small trial, too short to quote")
    quick = parser.parse_args().quick
    memory(1000 if quick else 1_000_000)  # first, since a child starts from its parent's peak
    print()
    against_acn_sim(20 if quick else 1000)
    growth((100, 1000) if quick else (1000, 10_000, 100_000, 1_000_000))
    habits((100, 1000) if quick else (1000, 10_000, 100_000, 1_000_000))
    forecaster((100, 1000) if quick else (1000, 10_000, 100_000, 1_000_000))
    planning((10, 40) if quick else (100, 400, 1600, 6400))


if __name__ == "__main__":
    main()
