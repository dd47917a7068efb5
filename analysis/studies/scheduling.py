"""What charging devices do to a feeder's peak, with real sessions, meter readings and prices."""

import argparse
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

import peakturn
from peakturn.market.day import Day, home_costs, movable_of
from peakturn.market.market import build_market
from peakturn.report import style
from peakturn.solvers.appliances.rota import joint_starts
from peakturn.solvers.appliances.selfish import selfish_starts
from peakturn.summary.estimates import mean_interval

SHARED = Path(os.environ.get("PEAKTURN_SHARED", Path(__file__).parents[3] / "shared"))
DEVICES, FEEDER = ("timer", "follower", "selfish", "rota"), 100
NIGHT_RATE = {"07:00": 25, "23:00": 10}
Rows = Iterator[dict[str, Any]]


def real_market(data: Path, quick: bool) -> peakturn.Scenario:
    """The bands are made up: a surcharge with the limits and steps of ``smart-charging``."""
    changes = {
        "steps": 1 if quick else 159,
        "replicates": 2 if quick else 6,
        "population.households": FEEDER if quick else 5 * FEEDER,
        "adoption": {"share": 1},
        "market.vehicles": data / "world/ev-sessions",
        "market.base_load": data / "ausgrid/customer12_2011-2012.csv",
        "market.tariff": data / "world/octopus-agile",
        "market.timezone": "Europe/London",
        "market.prices.rates": [0, 15, 40],
    }
    return peakturn.load_scenario("smart-charging", changes)


def models(scenario: peakturn.Scenario, changes: dict[str, Any]) -> Iterator[peakturn.Model]:
    """Each replicate at step 0. A replicate has the same sessions whatever the device."""
    for replicate in range(scenario.replicates):
        yield peakturn.Model(scenario, replicate=replicate, **changes)


def means(scenario: peakturn.Scenario, changes: dict[str, Any], since: int = 0) -> pd.DataFrame:
    """Each replicate's mean metrics, with peaks in kW a home and ``worse_off`` at the end."""
    rows = []
    for model in models(scenario, changes):
        while model.running:
            model.step()
        rows.append(dict(model.metrics[since:].mean(), worse_off=model.latest["worse_off"]))
    table = pd.DataFrame(rows)
    table[["peak_kw", "twin_peak_kw"]] /= FEEDER
    return table.assign(saving=table["twin_cost"] - table["cost"])


def estimate(values: Any, form: str) -> str:
    """The mean over replicates, and half of its 95% interval."""
    low, high = mean_interval(np.asarray(values, float))
    return f"{(low + high) / 2:{form}} ± {(high - low) / 2:{form.lstrip('+')}}"


def markets(scenario: peakturn.Scenario, data: Path) -> dict[str, peakturn.Scenario]:
    """The meter of "night load" is that of a customer on the Agile tariff."""
    changes = {
        "Agile": {},
        "night rate": {"market.tariff": NIGHT_RATE},
        "night load": {"market.base_load": data / "world/octopus-consumption"},
    }
    return {name: peakturn.load_scenario(scenario, change) for name, change in changes.items()}


def by_adoption(cases: dict[str, peakturn.Scenario], shares: np.ndarray) -> pd.DataFrame:
    return pd.concat(
        means(case, {"device.kind": device, "adoption.share": share}).assign(
            market=market, device=device
        )
        for market, case in cases.items()
        for device in DEVICES[:3]
        for share in shares
    ).round({"adoption": 9})


def crossing(curve: "pd.Series[float]") -> float:
    """The adoption from which a curve stays above 0; NaN if it ends below."""
    x, y = curve.dropna().reset_index().to_numpy().T
    last = max(np.flatnonzero(y <= 0), default=0)
    return np.nan if y[-1] <= 0 else np.interp(0, y[last : last + 2], x[last : last + 2])


def harm(curves: pd.DataFrame) -> Rows:
    for (market, device), rows in curves.groupby(["market", "device"], sort=False):
        wide = rows.pivot(index="adoption", columns="replicate")
        peak, twin = wide["peak_kw"], wide["twin_peak_kw"]
        lowest, crossings = peak.mean(axis=1).idxmin(), {}
        for name, curve in (
            ("peak above the twin's", peak - twin),
            ("adopters lose", -wide["entry_gain"]),
        ):
            found = curve.apply(crossing)
            some = "never" if found.isna().all() else f"{found.count()} of {len(found)} replicates"
            crossings[f"{name} from"] = some if found.isna().any() else estimate(found, ".1%")
        yield {
            "market": market,
            "device": f"`{device}`",
            "twin's peak": estimate(twin.loc[1], ".2f"),
            "lowest peak": f"{estimate(peak.loc[lowest], '.2f')} at {lowest:.0%}",
            "peak at 100%": estimate(peak.loc[1], ".2f"),
            **crossings,
            "saving at 100%": estimate(wide["saving"].loc[1], "+.1f"),
            "worse off at 100%": estimate(wide["worse_off"].loc[1], ".0%"),
        }


def delays(scenario: peakturn.Scenario, choices: tuple[str, ...]) -> Rows:
    """Everyone has a timer, and slots are of five minutes."""
    for delay in ("no timers", *choices):
        row = {"delay": delay}
        timers = {"adoption.share": 0} if delay == "no timers" else {"device.delay": delay}
        for name, tariff in (("Agile", scenario.market.tariff), ("night rate", NIGHT_RATE)):
            peaks, jumps = [], []
            for model in models(scenario, timers | {"market.slots": 288, "market.tariff": tariff}):
                loads = [day.outcome.load / FEEDER for day in played(model)]
                peaks.append(np.mean([load.max(axis=1) for load in loads]))
                jumps.append(np.mean([np.diff(load).max(axis=1) for load in loads]))
            row[f"{name}: peak"] = estimate(peaks, ".2f")
            row[f"{name}: steepest rise"] = estimate(jumps, ".2f")
        yield row


def played(model: peakturn.Model) -> Iterator[Any]:
    yield model._simulation.today
    while model.running:
        model.step()
        yield model._simulation.today


def rota_against_selfish(scenario: peakturn.Scenario, seconds: float) -> Rows:
    """The optimum is for the first feeder of the first replicate, on every tenth day."""
    for limits, waiting_cost in (([1.6, 2.2], 6), ([1.0, 1.4], 6), ([1.0, 1.4], 60)):
        changes = {"market.prices.limits_per_home": limits, "market.waiting_cost": waiting_cost}
        case = peakturn.load_scenario(scenario, changes)
        selfish, rota = (means(case, {"device.kind": device}) for device in DEVICES[2:])
        days = range(0, case.steps + 1, 10)
        best = peakturn.optimum(case, days=days, time_limit=seconds).days
        row = {
            "limits a home": "{}, {}".format(*limits),
            "waiting cost": waiting_cost,
            "`selfish` costs": estimate(selfish["cost"], ".1f"),
            "`rota` saves": estimate(1 - rota["cost"] / selfish["cost"], ".2%"),
            "and moves the peak by": estimate(rota["peak_kw"] / selfish["peak_kw"] - 1, "+.1%"),
        }
        street = build_market(case)
        costs = {"selfish": best["selfish"], "rota": [rota_cost(street.day(0, d)) for d in days]}
        for device, daily in costs.items():
            cost = np.sum(daily)
            low, high = cost / best[["optimum", "bound"]].sum() - 1
            row[f"`{device}` above the optimum"] = f"{low:.2%} to {high:.2%}"
        yield row


def rota_cost(day: Day) -> float:
    """Of a rota without debts, on the very day that the optimum is found for."""
    everyone, rng = np.ones(day.homes), np.random.default_rng(0)
    starts = joint_starts(day, movable_of(day, everyone > 0), selfish_starts(day)[0], everyone, rng)
    return home_costs(day, starts).sum()


def same_sessions(scenario: peakturn.Scenario, seed: int, cut: bool) -> dict[str, Any]:
    """A market in which every home has one of a day's real sessions, and minds waiting."""
    changes = {"seed": seed, "population.households": 10 * FEEDER, "market.waiting_cost": 60}
    cars = next(played(peakturn.Model(scenario, **changes))).day.appliances
    if cut:
        cars = cars._replace(latest=cars.latest.clip(max=48 - cars.duration).clip(cars.preferred))
    sessions = (
        pd.DataFrame(cars._asdict())
        .query("earliest < latest and earliest < 48")
        .drop(columns="home")
    )
    homes = [[session] for session in sessions[:FEEDER].to_dict("records")]
    prices = {"limits_per_home": [1.0, 1.4], "rates": [20, 35, 60]}
    return {"slots": 48, "homes": homes, "base_load": 0.5, "prices": prices}


def turns(scenario: peakturn.Scenario, days: int, seeds: range) -> Rows:
    """What each home pays in a rota above ``selfish``, when every day is the same."""
    prices = {"limits_per_home": [0.15, 0.3], "rates": [20, 35, 60]}
    unequal = {"homes": "typical", "appliances_per_home": 1, "prices": prices}
    for name in ("real sessions", "the same, cut at the day's end", "one appliance each"):
        excess = []
        for seed in seeds:
            tables = {
                "seed": seed,
                "steps": days - 1,
                "game": {"kind": "scheduling", "group_size": 20},
                "population": {"households": FEEDER},
                "adoption": {"share": 1},
                "market": unequal
                if "appliance" in name
                else same_sessions(scenario, seed, "cut" in name),
            }
            selfish, rota = (
                sum(day.outcome.cost for day in played(peakturn.Model(tables, device={"kind": d})))
                for d in DEVICES[2:]
            )
            excess += list(rota / selfish - 1)
        over = f"{(np.array(excess) > 0.01).sum()} of {len(excess)}"
        yield {"homes": name, "over 1% above `selfish`": over, "the worst": f"{max(excess):+.2%}"}


def stall(scenario: peakturn.Scenario, device: str, fee: float, rounds: int) -> str:
    """The mean adoption over the last round of market days, from a low start and a high one."""
    days, ends = scenario.steps + 1, []
    for start in (0.05, 0.95):
        adoption = {"kind": "choice", "share": start, "fee": fee}
        changes = {"device.kind": device, "adoption": adoption, "steps": rounds * days - 1}
        ends.append(estimate(means(scenario, changes, (rounds - 1) * days)["adoption"], ".0%"))
    return ", ".join(ends)


def stalls(cases: dict[str, peakturn.Scenario], rounds: int) -> Rows:
    for market, case in cases.items():
        for device in ("timer", "selfish") if market == "Agile" else ("timer",):
            ends = {f"fee {fee}": stall(case, device, fee, rounds) for fee in (0, 10, 20)}
            yield {"market": market, "device": f"`{device}`", **ends}


def draw(curves: pd.DataFrame) -> Figure:
    title = "A feeder's daily peak against the twin's, with real charging sessions"
    figure, panels = style.panels(title, columns=curves["market"].nunique(), sharey=True)
    figure.set_size_inches(11, 4)
    curves = curves.assign(change=curves["peak_kw"] / curves["twin_peak_kw"] - 1)
    for axes, (market, devices) in zip(panels, curves.groupby("market", sort=False), strict=True):
        axes.axhline(0, color=style.GREY, ls=":")
        for n, (device, rows) in enumerate(devices.groupby("device", sort=False)):
            style.mean_line(axes, rows, "adoption", "change", color=style.PALETTE[n], label=device)
        axes.set(title=market, xlabel="share of homes with the device")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    panels[0].set_ylabel("change in the peak")
    panels[0].legend(loc="upper left")
    return figure


def publish(rows: Rows, path: Path) -> None:
    table = pd.DataFrame(rows)
    table.to_csv(path, index=False)
    for row in (table.columns, ["---"] * table.shape[1], *table.to_numpy()):
        print(f"| {' | '.join(map(str, row))} |")
    print(flush=True)


def harm_and_figure(cases: dict[str, peakturn.Scenario], shares: np.ndarray, out: Path) -> Rows:
    curves = by_adoption(cases, shares)
    curves.to_csv(out / "scheduling.csv", index=False)
    with style.styled():
        draw(curves).savefig(out / "scheduling.png", dpi=90)
    yield from harm(curves)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small trial, too rough to quote")
    parser.add_argument("--data", type=Path, default=SHARED / "data", metavar="DIR")
    parser.add_argument("--out", type=Path, default=Path("results", "studies"), metavar="DIR")
    parser.add_argument(
        "--only", nargs="+", metavar="PART", help="harm, delay, rota, turns, choice"
    )
    arguments = parser.parse_args()
    quick, out = arguments.quick, arguments.out
    scenario = real_market(arguments.data, quick)
    out.mkdir(parents=True, exist_ok=True)
    cases = markets(scenario, arguments.data)
    waits = ("10min",) if quick else ("0min", "10min", "30min", "1h", "2h", "4h")
    days, seeds = (3, range(1, 2)) if quick else (90, range(1, 6))
    parts = {
        "harm": harm_and_figure(cases, np.linspace(0, 1, 3 if quick else 11), out),
        "delay": delays(scenario, waits),
        "rota": rota_against_selfish(scenario, 0.5 if quick else 3),
        "turns": turns(scenario, days, seeds),
        "choice": stalls(cases, 1 if quick else 3),
    }
    for name in arguments.only or parts:
        publish(parts[name], out / f"scheduling-{name}.csv")


if __name__ == "__main__":
    main()
