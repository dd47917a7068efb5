"""How reading grows with a file's rows, and how it compares with pandas.read_csv."""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from peakturn.readers.inputs import read_homes, read_prices, read_tariff
from peakturn.scenario.market import MarketSettings
from peakturn.scenario.paths import Described
from peakturn.scenario.series import Description

MARKET = MarketSettings(slots=48)


def tables(rows: int) -> dict[str, tuple[pd.DataFrame, str, Callable[..., object]]]:
    """By name: a table, its column of times, and what reads it. Nearly all numbers differ."""
    rng = np.random.default_rng(0)
    starts = pd.date_range("2012-01-01", periods=rows, freq="5min")
    price, demand = rng.normal(90, 40, rows).round(2), rng.uniform(5000, 12_000, rows).round(2)
    ends = (starts + pd.Timedelta(minutes=5)).strftime("%Y/%m/%d %H:%M:%S")
    aemo = {"REGION": "NSW1", "SETTLEMENTDATE": ends, "TOTALDEMAND": demand, "RRP": price}
    plain = {"time": starts, "price (EUR/MWh)": price, "demand (MW)": demand}
    local = starts.tz_localize("UTC").tz_convert("Europe/Berlin").strftime("%d.%m.%Y %H:%M")
    german = {"Zeit": local, "Preis (EUR/MWh)": price}
    homes = {
        "meter": np.arange(rows) // (per_meter := rows // 20),
        "start": starts[np.arange(rows) % per_meter],
        "kWh": rng.gamma(2, 0.03, rows).round(3),
    }
    return {
        "AEMO prices": (pd.DataFrame(aemo), "SETTLEMENTDATE", read_tariff),
        "plain prices": (pd.DataFrame(plain), "time", read_tariff),
        "plain prices, with the fit": (pd.DataFrame(plain), "time", read_prices),
        "prices in German local time": (pd.DataFrame(german), "Zeit", read_tariff),
        "20 meters": (pd.DataFrame(homes), "start", read_homes),
    }


def described(rows: int) -> dict[str, tuple[pd.DataFrame, dict[str, Any], Callable[..., object]]]:
    """By name: a table, its description, and what reads it."""
    plain = tables(rows)
    prices, german, homes = (
        plain[name][0] for name in ("plain prices", "prices in German local time", "20 meters")
    )
    local = prices["time"].dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin")
    price = {"time": ("time",), "values": ("price (EUR/MWh)",), "unit": "EUR/MWh"}
    german_keys = {"time": ("Zeit",), "values": ("Preis (EUR/MWh)",), "format": "%d.%m.%Y %H:%M"}
    meters = {"time": ("start",), "values": ("kWh",), "unit": "kWh", "id": "meter"}
    return {
        "described prices": (prices, price, read_tariff),
        "described prices, with offsets": (prices.assign(time=local), price, read_tariff),
        "described prices in German local time": (
            german,
            price | german_keys | {"timezone": "Europe/Berlin"},
            read_tariff,
        ),
        "described 20 meters": (homes, meters, read_homes),
    }


def by_pandas(path: Path, said: Description) -> None:
    table = pd.read_csv(path)
    pd.to_datetime(table[said.time[0]], format=said.format or "ISO8601", utc=True)


def seconds(
    repeats: int, read: Callable[..., object], *arguments: object, **named: object
) -> float:
    """The least CPU time of several calls."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        read(*arguments, **named)
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the rows, timed once")
    most, repeats = (100_000, 1) if parser.parse_args().quick else (1_000_000, 5)
    print(f"| File of {most:,} rows | CPU seconds | Against a tenth of the rows | Against pandas |")
    print("| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        tenths = tables(most // 10)
        for name, (table, times, read) in tables(most).items():
            tenths[name][0].to_csv(small, index=False)
            table.to_csv(large, index=False)
            read([small], MARKET)
            tenth, whole = (seconds(repeats, read, [path], MARKET) for path in (small, large))
            first = times == "Zeit"
            pandas = seconds(repeats, pd.read_csv, large, parse_dates=[times], dayfirst=first)
            print(f"| {name} | {whole:.2f} | {whole / tenth:.1f}× | {whole / pandas:.1f}× |")
        tenths = described(most // 10)
        for name, (table, keys, read) in described(most).items():
            tenths[name][0].to_csv(small, index=False)
            table.to_csv(large, index=False)
            said = Description(file="", **keys)
            tenth, whole = (
                seconds(repeats, read, [Described(path, said)], MARKET) for path in (small, large)
            )
            pandas = seconds(repeats, by_pandas, large, said)
            print(f"| {name} | {whole:.2f} | {whole / tenth:.1f}× | {whole / pandas:.1f}× |")


if __name__ == "__main__":
    main()
