"""Stored energy: plans against HiGHS, `managed` against ACN-Sim, and growth with the homes."""

import argparse
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import milp

import peakturn
from analysis.benchmarks.scheduling import MIDNIGHT, VOLTS, cells_of, cpu_time
from analysis.studies.scheduling import SHARED
from peakturn.solvers.batteries.plans import owners_of
from peakturn.solvers.batteries.quoted import plan_at_prices
from peakturn.street.simulation import SchedulingSimulation
from tests.solvers import homes as random_homes

# Winter, when batteries trade; bands for selfish and rota to answer; a rating that timers break.
STREET = {
    "market.start": "2025-01-10",
    "market.prices": {"limits_per_home": [1.2, 1.6, 2.2], "rates": [0, 5, 15, 40]},
    "feeder": {"rating_kva": 170},
    "adoption": {"share": 0.75},
}
SUNNY = {
    "game": {"kind": "scheduling", "group_size": "all"},
    "adoption": {"share": 1},
    "device": {"kind": "managed"},
    "market": {"slots": 48, "start": "2025-06-01", "base_load": 0.5, "battery_share": 1}
    | {"vehicles": "typical", "charging": "flexible", "solar": "typical", "solar_kw": 8},
    "tariffs": {"night": {"rate": 30, "periods": [{"from": "23:00", "to": "07:00", "rate": 12}]}},
}
MEMORY = """
import resource, peakturn
peakturn.run(peakturn.load_scenario("solar-street", {!r}))
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def against_highs(count: int, has_heat: bool = False) -> None:
    """HiGHS is timed on a program that is already built. Awkward prices need whole numbers."""
    title = "tariff" + ", with heat" * has_heat
    print(f"| {title} | HiGHS | planner | ratio | saving kept: mean | of the total |")
    print("| --- " * 6 + "|")
    every_share: list[float] = []
    for tariff in random_homes.TARIFFS + random_homes.AWKWARD_TARIFFS:
        houses = [random_homes.random_house(seed, tariff) for seed in range(count)]
        if has_heat:
            houses = [random_homes.with_pump(house, seed) for seed, house in enumerate(houses)]
        outlook, plans = random_homes.street_of(houses)
        owners = owners_of(plans.stores)
        plan_at_prices(outlook, plans, owners)
        ours = cpu_time(lambda: plan_at_prices(outlook, plans, owners), 5) / count  # noqa: B023
        if tariff in random_homes.AWKWARD_TARIFFS:
            print(f"| {tariff} | | {1e6 * ours:.0f} µs | | | |")
            continue
        programs = [random_homes.program_of(house)[0].arguments() for house in houses]
        began = time.process_time()
        least = np.array([milp(**program).fun for program in programs])
        theirs = (time.process_time() - began) / count
        usual, planned = (
            np.array([random_homes.cost_of(house, way(house)) for house in houses])
            for way in (random_homes.ruled, random_homes.planned)
        )
        kept, best = usual - planned, usual - least
        every_share.extend(share := kept[best > 1] / best[best > 1])
        times = f"{1e3 * theirs:.1f} ms | {1e6 * ours:.1f} µs | {theirs / ours:.0f}×"
        shares = f"{share.mean():.1%} | {kept.sum() / best.sum():.1%}"
        print(f"| {tariff} | {times} | {shares} |", flush=True)
    print(f"\nThe {len(every_share)} homes that can save a cent keep {np.mean(every_share):.1%}.")


def growth(sizes: tuple[int, ...]) -> None:
    def day_time(device: str, homes: int) -> float:
        changes = STREET | {"device.kind": device, "population.households": homes}
        model = peakturn.Model(peakturn.load_scenario("solar-street", changes))
        return cpu_time(model.step, 7 if homes < 100_000 else 1)

    print(f"\n| a day at 75% adoption | {' | '.join(f'{homes:,} homes' for homes in sizes)} |")
    print("| --- " * (len(sizes) + 1) + "|")
    for device in ("timer", "managed", "selfish", "rota"):
        tried = sizes if device in ("timer", "managed") else sizes[:-1]
        print(f"| `{device}` | {cells_of([day_time(device, n) for n in tried])} |", flush=True)


def overloaded(sizes: tuple[int, ...]) -> None:
    """One group, whose exports at midday pass its rating whatever the batteries do."""

    def day_time(homes: int) -> float:
        changes = {"population.households": homes, "feeder.rating_kva": 1.5 * homes}
        model = peakturn.Model(peakturn.load_scenario(SUNNY, changes))
        assert model.latest["loading"] > 1
        return cpu_time(model.step, 3)

    print(f"\n| a day over the rating | {' | '.join(f'{homes:,} homes' for homes in sizes)} |")
    print("| --- " * (len(sizes) + 1) + "|")
    print(f"| `managed` | {cells_of([day_time(homes) for homes in sizes])} |", flush=True)


def memory(homes: int) -> None:
    changes = STREET | {"population.households": homes, "steps": 2, "replicates": 1}
    printed = subprocess.check_output([sys.executable, "-c", MEMORY.format(changes)])
    size = int(printed) * (1 if sys.platform == "darwin" else 1024) / 1e9
    print(f"A run of {homes:,} homes with timers takes at most {size:.2f} GB.\n")


def real_street(data: Path, rating_kw: float, days: int) -> peakturn.Scenario:
    """Cars alone, on a flat price. A hundred homes share the file's drivers."""
    market = {"slots": 48, "day_starts": "12:00", "prices": {"rates": [20]}}
    market |= {"vehicles": str(data / "world/ev-sessions"), "charging": "flexible"}
    return peakturn.load_scenario(
        {
            "steps": days - 1,
            "replicates": 1,
            "population": {"households": 100},
            "game": {"kind": "scheduling"},
            "device": {"kind": "managed"},
            "adoption": {"share": 1},
            "market": market,
            "feeder": {"rating_kva": rating_kw, "power_factor": 1},
        }
    )


def managed_run(scenario: peakturn.Scenario) -> tuple[np.ndarray, pd.DataFrame, float]:
    """The street's kW in each slot, the sessions that it planned, and the CPU time."""
    began, simulation = time.process_time(), SchedulingSimulation(scenario)
    loads, sessions = [], []
    for _ in range(scenario.steps + 1):
        played, now = simulation.today, sum(map(len, loads))
        day = pd.DataFrame(played.inputs.stores._asdict())
        sessions.append(day.assign(start=day["start"] + now, end=day["end"] + now))
        loads.append(played.outcome.load[0])
        simulation.step()
    return np.concatenate(loads), pd.concat(sessions), time.process_time() - began


def least_laxity_first(sessions: pd.DataFrame, rating_kw: float) -> tuple[pd.Series, float, float]:
    """Under ACN-Sim: the kWh that each car left without, the highest kW, and the CPU time."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from acnportal import acnsim, algorithms

        network, events, cars = acnsim.ChargingNetwork(), acnsim.EventQueue(), []
        for home, kw in sessions.groupby("home")["charge_kw"].max().items():
            network.register_evse(acnsim.EVSE(str(home), max_rate=1000 * kw / VOLTS), VOLTS, 0)
        for n, car in enumerate(sessions.itertuples()):
            battery = acnsim.Battery(car.needed, 0, car.charge_kw)
            cars.append(acnsim.EV(car.start, car.end, car.needed, str(car.home), str(n), battery))
            events.add_event(acnsim.PluginEvent(car.start, cars[-1]))
        network.add_constraint(acnsim.Current(network.station_ids), 1000 * rating_kw / VOLTS, "all")
        rule = algorithms.SortedSchedulingAlgo(algorithms.least_laxity_first)
        simulator = acnsim.Simulator(network, rule, events, MIDNIGHT, period=30, verbose=False)
        seconds = cpu_time(simulator.run)
    short = pd.Series([car.remaining_demand for car in cars]).clip(0)
    return short, acnsim.aggregate_power(simulator).max(), seconds


def against_acn_sim(data: Path, ratings: tuple[float, ...], days: int) -> None:
    """One keeps the rating and may leave cars short; the other charges all and may exceed it."""
    print("\n| rating | least laxity first: kWh short | cars short | `managed`: kWh over ", end="")
    print("| highest kW | time, against ACN-Sim's |\n" + "| --- " * 6 + "|")
    managed_run(real_street(data, ratings[-1], 2))
    for rating in ratings:
        load, sessions, ours = managed_run(real_street(data, rating, days))
        short, _, theirs = least_laxity_first(sessions, rating)
        over = (load - rating).clip(0).sum() / 2
        theirs_cells = f"{short.sum():.1f} | {(short > 0.05).sum()}"
        ours_cells = f"{over:.1f} | {load.max():.1f} | 1/{theirs / ours:.0f}"
        print(f"| {rating:g} kW | {theirs_cells} | {ours_cells} |", flush=True)
    print(f"\n{len(sessions):,} sessions took {sessions['needed'].sum():,.0f} kWh in {days} days.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small trial, too short to quote")
    parser.add_argument("--data", type=Path, default=SHARED / "data", metavar="DIR")
    arguments = parser.parse_args()
    quick = arguments.quick
    memory(1000 if quick else 1_000_000)  # first, since a child starts from its parent's peak
    for has_heat in (False, True):
        against_highs(5 if quick else 300, has_heat)
    growth((100, 1000) if quick else (1000, 10_000, 100_000, 1_000_000))
    overloaded((5, 50) if quick else (50, 500, 5000))
    if arguments.data.is_dir():
        against_acn_sim(arguments.data, (40,) if quick else (60, 45, 35, 30), 2 if quick else 14)


if __name__ == "__main__":
    main()
