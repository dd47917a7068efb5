"""How close does forecaster come to selfish devices, and would one home leave it for a timer?"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import peakturn
from analysis.studies.scheduling import FEEDER, SHARED, estimate, models, real_market
from peakturn.built_in import forecaster

SEED = 2025  # forecaster's defaults were chosen on another
DEAF = {"weight": 0, "margin": 0, "crowding": 0}
DEVICES: dict[str, dict[str, Any]] = {
    "timer": {"kind": "timer"},
    "selfish": {"kind": "selfish"},
    "follower": {"kind": "follower"},
    "forecaster": {"kind": "forecaster"},
    "noise 0.2": {"kind": "forecaster", "noise": 0.2},
    "no scatter": {"kind": "forecaster", "options": {"scatter": 0}},
    "scatter alone": {"kind": "forecaster", "options": DEAF},
}
CONTROLS = ("follower", "no scatter", "scatter alone")  # in the bundled scenarios only
Cases = dict[str, peakturn.Scenario]


def all_adopt(name: str, quick: bool) -> peakturn.Scenario:
    size = {"steps": 3, "replicates": 2} if quick else {"steps": 119, "replicates": 4}
    homes = {"population.households": 2 * FEEDER, "adoption": {"share": 1}, "seed": SEED}
    return peakturn.load_scenario(name, size | homes)


def markets(data: Path, quick: bool) -> Cases:
    smart, flexible = all_adopt("smart-charging", quick), {"market.charging": "flexible"}
    changes = {
        "smart-charging": {},
        "Norwegian sessions": {"market.vehicles": data / "world/ev-sessions"},
        "flexible cars": flexible,
        "and 30% with batteries": flexible | {"market.battery_share": 0.3},
    }
    cases = {name: peakturn.load_scenario(smart, change) for name, change in changes.items()}
    cases["hybrid-street"] = all_adopt("hybrid-street", quick)
    size = {"steps": smart.steps, "replicates": smart.replicates, "seed": SEED}
    size |= {"population.households": 2 * FEEDER}
    cases["Norwegian sessions on Agile"] = peakturn.load_scenario(real_market(data, quick), size)
    return cases


def likeness_to_yesterday(loads: np.ndarray) -> float:
    """How a slot's load about its own mean goes with yesterday's. Swings make it negative."""
    swing = loads - loads.mean(axis=0)
    return float((swing[1:] * swing[:-1]).mean() / (swing**2).mean())


def measured(model: peakturn.Model) -> dict[str, float]:
    """Over all the days, so with those on which a device has yet to learn."""
    loads = []
    while model.running:
        model.step()
        today = model._simulation.today
        loads.append(today.inputs.horizon.by_clock(today.outcome.load))
    mean = model.metrics.mean()
    return {
        "cost": mean["cost"],
        "twin_cost": mean["twin_cost"],
        "peak": mean["peak_kw"] / FEEDER,
        "twin_peak": mean["twin_peak_kw"] / FEEDER,
        "likeness": likeness_to_yesterday(np.array(loads)),
    }


def devices(cases: Cases) -> pd.DataFrame:
    rows = [
        {"market": market, "device": name, "replicate": replicate, **measured(model)}
        for market, case in cases.items()
        for name, device in DEVICES.items()
        if name not in CONTROLS or market == case.name
        for replicate, model in enumerate(models(case, {"device": device}))
    ]
    table = pd.DataFrame(rows).set_index(["device", "market", "replicate"])
    timer, selfish = table["cost"]["timer"], table["cost"]["selfish"]
    table = table.reset_index("device")
    saved = timer[table.index].to_numpy() - table["cost"].to_numpy()
    gap = (timer - selfish).where(timer > selfish)[table.index].to_numpy()
    return table.assign(below_timer=saved, closed=100 * saved / gap).reset_index()


@peakturn.price_signal
def one_timer(day: Any) -> np.ndarray:
    """Each group's first home has a timer. The rest scatter exactly as they would have."""
    prices = forecaster(day)
    prices[0] = day.prices
    return prices


def switching(cases: Cases, quick: bool) -> pd.DataFrame:
    """What a group's first home gains a day by a timer, and what the others lose in all."""
    rows = []
    for market, case in cases.items():
        size = {"population.households": 10 * FEEDER, "replicates": 2 if quick else 8}
        before, after = (
            peakturn.run(peakturn.load_scenario(case, size | {"device.kind": kind})).homes
            for kind in ("forecaster", "one_timer")
        )
        parts = ["bill", "inconvenience"]
        gain = (before[parts] - after[parts]) / (case.steps + 1)
        is_first, replicate = before["home"] % FEEDER == 0, before["replicate"]
        own = gain[is_first].groupby(replicate).mean()
        others = gain[~is_first].sum(axis=1).groupby(replicate).mean() * (FEEDER - 1)
        rows.append(own.assign(market=market, gain=own.sum(axis=1), others=others))
    return pd.concat(rows).reset_index()


def show(table: pd.DataFrame, rows: str, forms: dict[str, str]) -> None:
    """As Markdown, with 95% intervals over the replicates."""
    print(f"\n| {rows} | {' | '.join(forms)} |\n{'| --- ' * (len(forms) + 1)}|")
    for name, own in table.groupby(rows, sort=False):
        print(f"| {name} | {' | '.join(estimate(own[c], form) for c, form in forms.items())} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small trial, too rough to quote")
    parser.add_argument("--data", type=Path, default=SHARED / "data", metavar="DIR")
    parser.add_argument("--out", type=Path, default=Path("results", "studies"), metavar="DIR")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    cases = markets(arguments.data, arguments.quick)

    names = "smart-charging", "Norwegian sessions", "hybrid-street"
    table = switching({name: cases[name] for name in names}, arguments.quick)
    table.to_csv(arguments.out / "signals-switching.csv", index=False)
    show(table, "market", dict.fromkeys(("gain", "bill", "inconvenience", "others"), "+.1f"))

    table = devices(cases)
    table.to_csv(arguments.out / "signals.csv", index=False)
    forms = {"cost": ".1f", "twin_cost": ".1f", "peak": ".2f", "twin_peak": ".2f"}
    for market, own in table.groupby("market", sort=False):
        print(f"\n{market}")
        show(own, "device", forms | {"below_timer": "+.1f", "closed": ".0f", "likeness": "+.2f"})


if __name__ == "__main__":
    main()
