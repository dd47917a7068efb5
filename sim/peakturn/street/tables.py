"""The tables of a run on scheduling days: the load, the homes, one home's day and the feeders."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from peakturn._arrays import Floats, Ints
from peakturn.market.bands import PriceTable, prices_at
from peakturn.market.calendar import Calendar
from peakturn.market.loads import net_kw
from peakturn.market.market import Market
from peakturn.scenario.clock import DAY, clock_text
from peakturn.scenario.derived import BATTERY, CAR, EQUIPMENT, HEAT_PUMP, SOLAR
from peakturn.scenario.fleet import Fleet
from peakturn.street.day import Outcome, PlayedDay
from peakturn.street.ledger import Ledger
from peakturn.street.transformers import TransformerLog, blocks, duration_curve

_MOST_BANDS_SHOWN = 16


def load_table(market: Market, played: PlayedDay) -> pd.DataFrame:
    """Today's mean over the groups: the load, the twin's, and each band's limit and rate."""
    load, twin, prices = played.loads(row=market.tariffs.adopters_row)
    horizon = played.inputs.horizon
    limits, rates = _few_bands(prices, 1.25 * max(load.max(), twin.max()))
    return pd.DataFrame(
        {
            "step": horizon.step,
            "day": market.calendar.date(horizon.step).isoformat(),
            "slot": range(horizon.today),
            "clock": [clock_text(n * DAY / market.slots) for n in horizon.place[: len(load)]],
            "load_kw": load,
            "twin_load_kw": twin,
            **{f"limit_{n}_kw": column for n, column in enumerate(limits.T[:-1], start=1)},
            **{f"rate_{n}": column for n, column in enumerate(rates.T, start=1)},
        }
    )


def homes_table(
    market: Market, ledger: Ledger, played: PlayedDay, fleet: Fleet | None
) -> pd.DataFrame:
    """``ledger`` includes today."""
    home = np.arange(market.homes, dtype=np.int32)
    totals = {name: column for name, column in ledger._asdict().items() if name != "adopted"}
    items = [item for item in EQUIPMENT if item != HEAT_PUMP or market.pumps]
    voltages, group = _beside_the_twin(played, "voltage"), market.groups.of.astype(np.int32)
    named = (
        {"transformer": pd.Categorical.from_codes(group, pd.Index(fleet.names))} if fleet else {}
    )
    return pd.DataFrame(
        {
            "home": home,
            "group": group,
            **named,
            **{EQUIPMENT[item]: market.owns & item > 0 for item in items},
            "adopted": pd.arrays.IntegerArray(ledger.adopted, ledger.adopted < 0),
            **totals,
            **voltages,
        },
        copy=False,
    )


def transformers_table(market: Market, played: PlayedDay, fleet: Fleet | None) -> pd.DataFrame:
    names = ["highest_kw", "highest_day", "lowest_kw"]
    names += ["hours_over", "hours_outside", "days_over", "ageing_days", "hot_spot"]
    columns: dict[str, Any] = {}
    for name, column in _beside_the_twin(played, *names).items():
        is_time = name.endswith("_day")
        columns[name.replace("_day", "_time") if is_time else name] = (
            clock_times(market.calendar, column) if is_time else column
        )
    groups, named = (
        market.groups,
        {"name": fleet.names, "rating_kva": fleet.rating_kva} if fleet else {},
    )
    counts = {"homes": groups.sizes, "cars": groups.sums(market.owns & CAR).astype(int)}
    return pd.DataFrame({"group": range(groups.number), **named, **counts, **columns})


def loads_tables(market: Market, played: PlayedDay, replicate: int) -> Iterator[pd.DataFrame]:
    """Today's net kW of every home in every slot, for some homes at a time."""
    horizon, slots = played.inputs.horizon, played.inputs.horizon.today
    time = clock_times(market.calendar, horizon.step + horizon.place[:slots] / market.slots)
    for homes in blocks(market.homes):
        yield pd.DataFrame(
            {
                "replicate": np.int32(replicate),
                "step": np.int32(horizon.step),
                "home": np.array(homes, np.int32).repeat(slots),
                "time": np.tile(time, len(homes)),
                "kw": net_kw(played.outcome.plan.loads, homes, slots).ravel(),
                "twin_kw": net_kw(played.twin.plan.loads, homes, slots).ravel(),
            }
        )


def clock_times(calendar: Calendar, days: Floats) -> Any:
    """The dates and times of calendar days with shares of a day."""
    day, seconds = np.divmod(np.rint(days * 86_400).astype(np.int64), 86_400)
    distinct, place = np.unique(day, return_inverse=True)
    dates = np.array([calendar.date(n) for n in distinct.tolist()], "datetime64[s]")
    return dates[place] + seconds.astype("timedelta64[s]")


def _beside_the_twin(played: PlayedDay, *names: str) -> dict[str, Floats]:
    """Those parts of the logs that the scenario has."""
    logs = {"": played.outcome.tomorrow.log, "twin_": played.twin.tomorrow.log}
    columns = {side + name: getattr(log, name) for name in names for side, log in logs.items()}
    return {name: column for name, column in columns.items() if len(column)}


def _few_bands(prices: PriceTable, top: float) -> PriceTable:
    """A merit order of hundreds of bands, as the prices at even steps of load up to ``top``."""
    if prices.rates.shape[1] <= _MOST_BANDS_SHOWN:
        return prices
    edges = np.linspace(0, top, _MOST_BANDS_SHOWN + 1)
    middles = np.tile((edges[:-1] + edges[1:])[:, None] / 2, len(prices.rates))
    rates = prices_at(prices, np.ones(len(middles)), middles).T
    return PriceTable(np.tile(np.append(edges[1:-1], np.inf), (len(rates), 1)), rates)


def home_day_table(market: Market, played: PlayedDay, adopter: Ints, home: int) -> pd.DataFrame:
    """By slot. ``moved_kw`` is the car's and the appliances', and ``stored_kwh`` is at its end."""
    run, horizon, base = played.outcome, played.inputs.horizon, market.base
    loads, rates, slots = run.plan.loads, run.day.rates, horizon.today
    profile, row, none = base.profile[home], rates.row[home], np.zeros(slots)
    net, twin = (net_kw(o.plan.loads, range(home, home + 1), slots)[0] for o in (run, played.twin))
    solar = base.solar_kw(base.sun.over(horizon))[profile, :slots] if base.sun else none
    use, limited = (
        run.day.fixed.base[profile, :slots] + solar,
        loads.base[loads.profile[home], :slots],
    )
    if market.export_kw < np.inf:
        solar = (use - limited).clip(0)  # less what is curtailed
    battery = stored = none
    ahead, heat = _heat_columns(market, run, home)
    if run.plan.plans and market.owns[home] & BATTERY:
        battery = run.plan.plans.by_slot(horizon.slots)[0][loads.battery[home], :slots]
        gain = run.day.hours * battery * np.sqrt(market.batteries.round_trip) ** np.sign(battery)
        stored = run.tomorrow.stored[loads.battery[home]] - gain.sum() + gain.cumsum()
    return pd.DataFrame(
        {
            "home": home,
            "owns": market.owns[home],
            "adopter": bool(adopter[home]),
            "day": market.calendar.date(horizon.step).isoformat(),
            "hour": horizon.place[:slots] * run.day.hours,
            "base_kw": limited + solar - (heat.get("heat_kw", none) - ahead),
            "solar_kw": solar,
            "moved_kw": (net - limited - battery - ahead).round(9) + 0.0,
            "battery_kw": battery,
            "net_kw": net,
            "twin_net_kw": twin,
            "stored_kwh": stored.clip(0),
            "price": run.price[market.groups.of[home]] + rates.imports[row, :slots],
            "export_price": rates.exports[row, :slots],
            **heat,
        }
    )


def _heat_columns(market: Market, run: Outcome, home: int) -> tuple[Floats, dict[str, Floats]]:
    """What a home's heat pump draws beyond its need today; and the columns of a street with any."""
    pumps, slots = market.pumps, run.inputs.horizon.today
    need, ahead, stored = np.zeros((3, slots))
    if not pumps:
        return ahead, {}
    if market.owns[home] & HEAT_PUMP:
        pump = pumps.home.searchsorted(home)
        need = run.inputs.need[pumps.row[pump], :slots]
        if run.plan.plans and len(run.before.stored_heat):
            ahead = run.plan.plans.by_slot(run.day.slots)[1][pump, :slots]
            held = run.before.stored_heat[pump]
            for slot, kw in enumerate(ahead):
                stored[slot] = held = max(held * pumps.keep + kw * run.day.hours, 0)
    return ahead, {"heat_kw": need + ahead, "heat_need_kw": need, "stored_heat_kwh": stored}


def sample_home(market: Market, played: PlayedDay, adopter: Ints) -> int:
    """The first that has most to show: equipment, the device and a load that runs today."""
    runs = played.outcome.plan.loads.runs
    is_busy = np.bincount(runs.home[runs.start < played.inputs.horizon.today], None, market.homes)
    equipment = market.owns & (HEAT_PUMP | BATTERY | SOLAR)
    return int(np.argmax(2 * equipment + 2 * adopter + (is_busy > 0)))


def feeder_tables(calendar: Calendar, played: PlayedDay, has_twin: bool) -> dict[str, pd.DataFrame]:
    """The worst day and the load duration curve so far. Without a feeder there are none."""
    logs = [played.outcome.tomorrow.log, played.twin.tomorrow.log][: 1 + has_twin]
    if not len(logs[0].worst):
        return {}
    days = played.inputs.horizon.step + 1
    tables = {
        "_worst_day": [_worst_day(calendar, log) for log in logs],
        "_duration": [_duration(log, days) for log in logs],
    }
    return {
        name: pd.concat([each.assign(is_twin=n > 0) for n, each in enumerate(own)])
        for name, own in tables.items()
    }


def _worst_day(calendar: Calendar, log: TransformerLog) -> pd.DataFrame:
    step, group, _ = log.worst
    where = {"day": calendar.date(int(step)).isoformat(), "group": int(group)}
    return pd.DataFrame({**where, "slot": np.arange(calendar.slots), "kw": log.worst_day_kw})


def _duration(log: TransformerLog, days: int) -> pd.DataFrame:
    """``hours`` are those of the mean transformer, a day."""
    loading, hours = duration_curve(log.hours_by_loading)
    return pd.DataFrame({"loading": loading, "hours": hours / days})
