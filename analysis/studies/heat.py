"""The made-up heat pump against the meters of 22 homes in Hamelin. Nothing is fitted."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.studies.scheduling import SHARED
from peakturn.market.heat import need_kw, typical_temperature
from peakturn.scenario.heat import HeatSettings

HOMES, LATITUDE = 22, 52.1


def hourly_kw(data: Path) -> tuple[pd.DataFrame, pd.Series]:
    """A home's kW as measured, and as made up from either air; and the measured °C."""
    table = pd.read_csv(data / "heat/wpuq_hourly.csv", index_col="time_utc", parse_dates=True)
    air, clock = table["temperature_c"], table.index.tz_convert("Etc/GMT-1")
    year = np.array([typical_temperature(day, LATITUDE, 24) for day in range(367)])
    loss_kw = HeatSettings().loss_kw
    kw = {
        "measured": table["heat_pumps_w"] / 1000 / HOMES,
        "real air": need_kw(air.to_numpy(), loss_kw),
        "made-up air": need_kw(year[clock.day_of_year, clock.hour], loss_kw),
    }
    return pd.DataFrame(kw).dropna(), air


def compare(data: Path) -> None:
    kw, air = hourly_kw(data)
    print("| a home | measured | made up, from the real air | from the made-up year |")
    print("| --- " * 4 + "|")
    for year, own in kw.groupby(kw.index.year):
        days = own.resample("D").sum(min_count=24).dropna()
        coldest = air.resample("D").mean()[days.index].idxmin()
        # The made-up year has its own coldest day, on which it draws most.
        cold = days.loc[coldest].copy()
        cold["made-up air"] = days["made-up air"].max()
        for name, values, form in (
            ("kWh", own.sum(), ",.0f"),
            ("kWh on the coldest day", cold, ".1f"),
            ("kW in the highest hour", own.max(), ".2f"),
        ):
            real, *others = values
            cells = " | ".join(f"{each:{form}} ({each / real - 1:+.0%})" for each in others)
            print(f"| {year}: {name} | {real:{form}} | {cells} |".replace("(-", "(−"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=SHARED / "data", metavar="DIR")
    compare(parser.parse_args().data)


if __name__ == "__main__":
    main()
