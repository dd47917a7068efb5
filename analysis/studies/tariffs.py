"""Six tariffs at one margin, on real meters and sessions: the load, and who pays."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

import peakturn
from analysis.studies.scheduling import SHARED, estimate
from peakturn.commands.run import RunResult

GROUPS, A_YEAR = 4, 365 / 30 / 100  # from November's pence to pounds a year
MOST_KWH = 30  # a day; a home that uses more is taken to have electric heat
NIGHT = {"rate": 30, "periods": [{"from": "23:00", "to": "07:00", "rate": 12}]}
TURNS = {"groups": GROUPS, "shift": "1h"}
DEMAND = {"rate": 20, "demand": {"rate": 400}}
TYPES = ("car_adopter", "plain_adopter", "car_non_adopter", "plain_non_adopter")


def alternatives(spot: Path) -> dict[str, dict[str, Any]]:
    """Changes to the street. Unless they say otherwise, the adopters' own rate is balanced."""
    return {
        "flat": {"tariffs.new": {"rate": 25}},
        "night": {"tariffs.new": NIGHT},
        "staggered": {"tariffs.new": NIGHT | {"turns": TURNS}},
        "rotating": {"tariffs.new": NIGHT | {"turns": TURNS | {"rotate": True}}},
        "demand": {"tariffs.new": DEMAND},
        "demand, flexible cars": {"tariffs.new": DEMAND, "market.charging": "flexible"},
        "spot": {"tariffs.new": {"rate": 10, "prices": spot}},
        "cheap night, others' rate balanced": {
            "tariffs.new": NIGHT | {"rate": 25},
            "supplier.balance": "tariffs.flat.rate",
        },
    }


def november(data: Path, folder: Path, night_users: bool) -> Path:
    """The one whole month of the Swiss meters, without the homes that have electric heat.

    Many of the rest use most at night, as a water heater on a time switch does.
    """
    kwh = pd.read_csv(data / "homes/swiss_homes_30min_kwh.csv", index_col="time")
    kwh = kwh[kwh.index.str.startswith("2018-11")]
    by_hour = kwh.groupby(pd.to_datetime(kwh.index).hour).mean()
    peaks_by_day = by_hour.loc[18:20].mean() > by_hour.loc[0:4].mean()
    kept = (48 * kwh.mean() <= MOST_KWH) & (peaks_by_day | night_users)
    kwh.loc[:, kept].to_csv(path := folder / "november.csv")
    return path


def street(data: Path, meters: Path, spot: Path, quick: bool) -> peakturn.Scenario:
    return peakturn.load_scenario(
        {
            "steps": 2 if quick else 29,
            "replicates": 2 if quick else 20,
            "game": {"kind": "scheduling", "group_size": 100},
            "population": {"households": 100 if quick else 200},
            "adoption": {"share": 0.5},
            "market": {
                "slots": 48,
                "base_load": meters,
                "unit": "kWh",
                "vehicles": data / "world/ev-sessions",
                "vehicle_share": 0.6,
                "timezone": "Europe/London",
                "tariff": "flat",
                "adopter_tariff": "new",
            },
            "tariffs": {"flat": {"rate": 25}, "new": {"rate": 25}},
            "supplier": {"energy_cost": spot, "peak_cost": 10_000, "balance": "rate"},
            "feeder": {"rating_kva": 160},
        }
    )


def by_replicate(result: RunResult) -> pd.DataFrame:
    """Money in pounds a home a year, against the twin."""
    assert result.homes is not None
    assert result.transformers is not None
    metrics, homes = result.metrics.groupby("replicate"), result.homes
    feeders = result.transformers.groupby("replicate")
    kind = homes["car"].map({True: "car", False: "plain"})
    kind += homes["adopted"].notna().map({True: "_adopter", False: "_non_adopter"})
    money = homes.assign(change=homes["bill"] - homes["twin_bill"]).groupby(["replicate", kind])
    return (A_YEAR * money["change"].mean().unstack()).assign(
        highest=feeders["highest_kw"].mean(),
        hours=feeders["hours_over"].mean(),
        price=metrics["balanced"].first(),
        imbalance=metrics["imbalance"].first(),
        inconvenience=A_YEAR * money["inconvenience"].mean().unstack()["car_adopter"],
        saving=A_YEAR * homes.groupby("replicate")["saved"].mean(),
    )


def by_turn(result: RunResult, night: RunResult) -> pd.DataFrame:
    """What each adopter with a car pays above its own cost under one night for all."""
    assert result.homes is not None
    assert night.homes is not None
    homes = result.homes.assign(more=A_YEAR * (night.homes["saved"] - result.homes["saved"]))
    homes = homes[homes["car"] & homes["adopted"].notna()]
    turns = homes.groupby(["replicate", homes["home"] % GROUPS])["more"].mean().unstack()
    return turns.assign(
        last_less_first=turns[GROUPS - 1] - turns[0],
        spread=homes.groupby("replicate")["more"].std(),
    )


def tables(results: dict[str, RunResult]) -> Iterator[pd.DataFrame]:
    each = {name: by_replicate(result) for name, result in results.items()}
    load = {"highest": ".0f", "hours": ".1f", "price": ".1f", "saving": "+.1f"}
    money = dict.fromkeys((*TYPES, "inconvenience"), "+.0f")
    for forms in (load, money):
        rows = {n: {c: estimate(own[c], f) for c, f in forms.items()} for n, own in each.items()}
        yield pd.DataFrame(rows).T
    turns = {name: by_turn(results[name], results["night"]) for name in ("staggered", "rotating")}
    turns["rotating less staggered"] = turns["rotating"] - turns["staggered"]
    yield pd.DataFrame({n: own.apply(estimate, form="+.1f") for n, own in turns.items()}).T
    pairs = [("night", "flat"), ("staggered", "night"), ("rotating", "staggered"), ("spot", "flat")]
    gaps = {f"{a} less {b}": (each[a] - each[b])[["highest", "hours", "saving"]] for a, b in pairs}
    yield pd.DataFrame({n: own.apply(estimate, form="+.1f") for n, own in gaps.items()}).T
    worst = {name: f"{own['imbalance'].abs().max():.3%}" for name, own in each.items()}
    yield pd.DataFrame({"largest imbalance": worst})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small trial, too rough to quote")
    parser.add_argument("--night-users", action="store_true", help="keep homes that peak at night")
    arguments, data = parser.parse_args(), SHARED / "data"
    spot = data / "world/octopus-agile"
    with TemporaryDirectory() as folder:
        meters = november(data, Path(folder), arguments.night_users)
        scenario = street(data, meters, spot, arguments.quick)
        results = {
            name: peakturn.run(peakturn.load_scenario(scenario, changes))
            for name, changes in alternatives(spot).items()
        }
    for table in tables(results):
        rows = (("", *table), ["---"] * (1 + table.shape[1]), *table.itertuples())
        print("".join(f"| {' | '.join(map(str, row))} |\n" for row in rows))
    print(*results["night"].notes, sep="\n")


if __name__ == "__main__":
    main()
