"""What each device brings forward or defers in district, and whether heat pumps herd."""

import argparse

import peakturn
from analysis.studies.scheduling import estimate

TURNS = {"tariffs.night.turns": {"groups": 4, "shift": "1h"}}
BANDS = {"market.prices": {"limits_per_home": [1.6, 2.2, 2.8], "rates": [0, 5, 15, 40]}}
ALTERNATIVES = {
    "timers": {},
    "timers, staggered windows": TURNS,
    "`forecaster`": {"device.kind": "forecaster"},
    "timers, with bands": BANDS,
    "`forecaster`, with bands": BANDS | {"device.kind": "forecaster"},
    "`managed`": {"device.kind": "managed"},
}
LOADS = {
    "cars": {"market.vehicle_share": 1, "heat.share": 0},
    "heat pumps": {"market.vehicle_share": 0, "heat.share": 1},
}
TIMERS = {
    "timers": {},
    "flat tariff": {"tariffs.night": {"rate": 30}},
    "delay of up to 2 h": {"device.delay": "2h"},
    "staggered windows": TURNS,
    "`forecaster`": {"device.kind": "forecaster"},
}


def replacements(quick: bool) -> None:
    size = {"replicates": 2, "steps": 1} if quick else {}
    print("| device | due by 2035 | with no device | cost today | deferred (95% interval) |")
    print("| --- " * 5 + "|")
    for name, changes in ALTERNATIVES.items():
        found = peakturn.plan(peakturn.load_scenario("district", size | changes)).summary
        money = found["present_cost"], found["deferred"], *found["interval"]
        cells = "{:,.0f} | {:,.0f} ({:,.0f} to {:,.0f})".format(*(round(x, -3) + 0 for x in money))
        print(f"| {name} | {found['replaced']} | {found['twin_replaced']} | {cells} |", flush=True)


def herding(quick: bool) -> None:
    """A group's mean daily peak in January and February, when every home has one such load."""
    street = {"feeder": {"rating_kva": 400}, "game.group_size": 100, "population.households": 100}
    street |= {"adoption.share": 1, "steps": 2 if quick else 58, "replicates": 2 if quick else 5}
    print(f"\n| peak, kW a home | no device | {' | '.join(TIMERS)} | timers' last peak at |")
    print("| --- " * (3 + len(TIMERS)) + "|")
    for name, load in LOADS.items():
        results = [
            peakturn.run(peakturn.load_scenario("district", street | load | changes))
            for changes in TIMERS.values()
        ]
        runs = [result.metrics for result in results]
        when = results[0].load.groupby("clock")["load_kw"].mean().idxmax()
        peaks = [runs[0]["twin_peak_kw"], *(metrics["peak_kw"] for metrics in runs)]
        means = (own.groupby(runs[0]["replicate"]).mean() / 100 for own in peaks)
        print(f"| {name} | {' | '.join(estimate(own, '.2f') for own in means)} | {when} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small trial, too rough to quote")
    quick = parser.parse_args().quick
    replacements(quick)
    herding(quick)


if __name__ == "__main__":
    main()
