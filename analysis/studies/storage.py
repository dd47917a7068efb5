"""When batteries that trade on a tariff make a new peak, and what removes it."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

import peakturn
from analysis.studies.report import COLOURS
from analysis.studies.scheduling import SHARED, estimate, models
from peakturn.report import style
from peakturn.summary.estimates import mean_interval

HOMES, REMEDIED_AT = 100, 0.5
SHARES = (0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1)
Rows = Iterator[dict[str, Any]]


def markets(data: Path, quick: bool) -> dict[tuple[str, str], peakturn.Scenario]:
    """Every home has a battery and nothing to fill it, so without the device it is idle."""
    common = {
        "steps": 1 if quick else 41,
        "replicates": 2 if quick else 4,
        "feeder": {"rating_kva": 1000},
        "market.start": "2020-11-02",
        "market.battery_share": 1,
        "market.solar_share": 0,
        "market.vehicle_share": 0,
    }
    measured = {"market.base_load": data / "homes/swiss_homes_30min_kwh.csv", "market.unit": "kWh"}
    spot = {"prices": str(data / "world/octopus-agile"), "export": 0}
    homes = {"made up": {}, "Swiss": measured}
    tariffs = {
        "night rate": {},
        "spot": {"tariffs.night": spot, "market.timezone": "Europe/London"},
    }
    return {
        (street, name): peakturn.load_scenario("solar-street", common | own | tariff)
        for street, own in homes.items()
        for name, tariff in tariffs.items()
    }


def outcomes(scenario: peakturn.Scenario, share: float, changes: dict[str, Any]) -> pd.DataFrame:
    """For each replicate: the run's highest load in kW a home, and an adopter's daily saving."""
    rows = []
    for model in models(scenario, {"adoption": {"share": share}} | changes):
        while model.running:
            model.step()
        peaks = model.metrics[["peak_kw", "twin_peak_kw"]].max() / HOMES
        rows.append(dict(peaks, saving=model.metrics["entry_gain"].mean(), adoption=share))
    return pd.DataFrame(rows).rename_axis("replicate").reset_index()


def new_peaks(curves: pd.DataFrame) -> Rows:
    for (street, tariff), rows in curves.groupby(["street", "tariff"], sort=False):
        wide = rows.pivot(index="adoption", columns="replicate")
        peak, twin = wide["peak_kw"], wide["twin_peak_kw"]
        is_higher = (peak - twin).apply(lambda row: mean_interval(row.to_numpy())[0] > 1e-6, axis=1)
        last_alike = max(peak.index[~is_higher], default=0)
        yield {
            "homes": street,
            "tariff": tariff,
            "with no device": f"{twin.to_numpy().mean():.2f}",
            "not clearly higher at": f"{last_alike:.0%}",
            "higher from": f"{peak.index[peak.index > last_alike].min():.0%}",
            "at 50%": estimate(peak.loc[REMEDIED_AT], ".2f"),
            "at 100%": estimate(peak.loc[1], ".2f"),
        }


def remedies(scenario: peakturn.Scenario, twin_kw: float) -> dict[str, dict[str, Any]]:
    """The bands and the rating are set by the street's highest load with no device, a home."""
    bands = {"limits_per_home": [0.8 * twin_kw, twin_kw], "rates": [0, 5, 30]}
    rating = {"rating_kva": HOMES * twin_kw, "power_factor": 1}
    turns = {"tariffs.night.turns": {"groups": 4, "shift": "2h"}}
    return {
        "`timer`": {},
        "a delay of up to 2 h": {"device.delay": "2h"},
        **({"4 turns, 2 h apart": turns} if scenario.tariffs["night"].periods else {}),
        "a demand charge": {"tariffs.night.demand": {"rate": 400}},
        "bands, `timer`": {"market.prices": bands},
        "bands, `selfish`": {"market.prices": bands, "device.kind": "selfish"},
        "`managed`": {"feeder": rating, "device.kind": "managed"},
    }


def remedied(cases: dict[tuple[str, str], peakturn.Scenario], curves: pd.DataFrame) -> Rows:
    for (street, tariff), scenario in cases.items():
        own = curves[(curves["street"] == street) & (curves["tariff"] == tariff)]
        for name, changes in remedies(scenario, own["twin_peak_kw"].max()).items():
            table = outcomes(scenario, REMEDIED_AT, changes)
            yield {
                "homes": street,
                "tariff": tariff,
                "remedy": name,
                "highest load": estimate(table["peak_kw"] / table["twin_peak_kw"] - 1, "+.0%"),
                "an adopter saves": estimate(table["saving"], ".0f"),
            }


def draw(curves: pd.DataFrame) -> Figure:
    streets = curves.groupby("street", sort=False)
    figure, panels = style.panels(
        "The highest load against batteries that trade", 1, 2, sharey=True
    )
    for axes, (street, rows) in zip(panels, streets, strict=True):
        for colour, (tariff, own) in zip(COLOURS, rows.groupby("tariff", sort=False), strict=False):
            style.mean_line(
                axes, own, "adoption", "peak_kw", color=colour, marker="o", label=tariff
            )
        axes.axhline(rows["twin_peak_kw"].mean(), color=style.GREY, ls="--", label="with no device")
        axes.set(title=f"{street} homes", xlabel="share of homes whose battery has a timer")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        style.legend_below(axes)
    panels[0].set(ylabel="highest load (kW a home)", ylim=(0, None))
    return figure


def show(rows: Rows) -> None:
    table = pd.DataFrame(rows)
    for row in (table.columns, ["---"] * table.shape[1], *table.to_numpy()):
        print(f"| {' | '.join(row)} |")
    print(flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small trial, too rough to quote")
    parser.add_argument("--data", type=Path, default=SHARED / "data", metavar="DIR")
    parser.add_argument("--out", type=Path, default=Path("results", "studies"), metavar="DIR")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    cases = markets(arguments.data, arguments.quick)
    curves = pd.concat(
        outcomes(scenario, share, {}).assign(street=street, tariff=tariff)
        for (street, tariff), scenario in cases.items()
        for share in ((REMEDIED_AT, 1) if arguments.quick else SHARES)
    )
    curves.to_csv(arguments.out / "storage.csv", index=False)
    draw(curves).savefig(arguments.out / "storage.png", dpi=90)
    show(new_peaks(curves))
    show(remedied(cases, curves))


if __name__ == "__main__":
    main()
