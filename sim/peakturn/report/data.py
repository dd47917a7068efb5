"""What ``data`` found in a user's files, and their mean day, in which a misread shows at once."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from peakturn.readers.assembly import full_key
from peakturn.readers.content import counted, some
from peakturn.report import style
from peakturn.report.topic import Topic, fitting
from peakturn.scenario.clock import clock_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from peakturn.commands.data import DataResult

_MOST_ROLES, _METERS = 12, 30
_DASHES = ("-", "--", ":", "-.")
_EXTENT = {"file", "format", "rows", "days", "first_date", "last_date"}
_FACTS = {
    "prices": "price_format market_days region median_r2 median_bands generators intervals "
    "mean_clearing_price",
    "tariff": "tariff_days tariff_for region mean_price",
    "homes": "homes meters_used mean_kwh_per_day busiest_slot",
    "vehicles": "sessions drivers session_kwh",
    "solar": "solar_series highest_solar_kw",
    "ambient": "temperature_days mean_temperature",
    "transformers": "transformers homes_served total_kva with_own_cost with_own_meters",
}


def _overview(result: DataResult) -> Iterator[str]:
    """What the files are and what a scenario can take them for, the most important first."""
    summary, tables = result.summary, result.summary["tables"]
    if len(tables) == 1:
        yield _extent(tables[0])
    else:
        formats = some(dict.fromkeys(table["format"] for table in tables), 3)
        span = {key: summary[key] for key in summary.keys() & _EXTENT - {"days"}}
        yield _extent(span | {"file": counted(summary["files"], "file"), "format": formats})
    for key in (key for key in _FACTS if summary.get(f"usable_as_{key}")):
        facts = {name: summary.get(name) for name in _FACTS[key].split()}
        if (slot := facts.get("busiest_slot")) is not None:
            facts["busiest_slot"] = f"from {clock_text(60 * result.mean_day['hour'][slot])}"
        yield f"As {full_key(key)}: {_listed(facts, summary.get('currency'))}."
    yield from _details(tables[0]) if len(tables) == 1 else ()


def _findings(result: DataResult) -> Iterator[str]:
    yield from (said for said in _overview(result) if said not in result._answer)
    if len(tables := result.summary["tables"]) > 1:
        yield from (" ".join([_extent(table), *_details(table)]) for table in tables)


def _extent(facts: Mapping[str, Any]) -> str:
    words = [facts["format"], counted(facts["rows"], "row")]
    words += [counted(facts["days"], "day")] if "days" in facts else []
    span = " to ".join(dict.fromkeys(facts.get(end, "") for end in ("first_date", "last_date")))
    return f"{facts['file']}: {', '.join(words)}{f' ({span})' * bool(span)}."


def _details(table: Mapping[str, Any]) -> Iterator[str]:
    """What each column of a table was taken for, unless its title says so, and its other facts."""
    by_role: dict[str, list[str]] = {}
    for title, role in table.get("columns", {}).items():
        by_role.setdefault(role, []).append(title)
    if any(role.lower() != titles[0].lower() for role, titles in by_role.items()):
        roles = sorted(by_role, key=lambda role: role.startswith("left out"))[:_MOST_ROLES]
        yield f"Its columns: {'; '.join(f'{some(by_role[role], 3)} → {role}' for role in roles)}."
    rest = {key: table[key] for key in table if key not in {*_EXTENT, "currency", "columns"}}
    if facts := _listed(rest, table.get("currency")):
        yield f"It has: {facts}."


def _listed(facts: Mapping[str, Any], currency: str | None) -> str:
    per_mwh = f" {currency}/MWh" if currency else " a MWh"
    return "; ".join(
        key.replace("_", " ").replace("kw", "kW").replace("mw", "MW").replace("kva", "kVA")
        + f" {_shown(value)}{per_mwh * key.endswith('_price')}"
        + " °C" * key.endswith("_temperature")
        for key, value in facts.items()
        if value is not None and _shown(value) and not isinstance(value, bool)
    )


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return some(f"{key} {_shown(item)}" for key, item in value.items())
    if isinstance(value, list):
        return some(value)
    return f"{round(value, 4):,.10g}" if isinstance(value, int | float) else str(value)


def _draw(result: DataResult) -> dict[str, Figure]:
    day, currency = result.mean_day, result.summary.get("currency")
    kinds = {
        "load_kw": "load (kW a home)",
        "price": f"price ({currency}/MWh)" if currency else "price per MWh",
        "lowest_band_rate": "lowest band (cents a kWh)",
        "demand_mw": "demand (MW)",
        "solar_kw": "solar (kW, or per unit)",
        "temperature": "temperature (°C)",
        "arrival_share": "share of charging sessions",
    }
    if not (shown := [name for name in kinds if name in day]):
        return {}
    figure, panels = style.panels("The mean day, as the files were read", len(shown), sharex=True)
    meters = result.homes.filter(like="slot_").dropna(how="all")
    kinds_of_day = result.summary.get("tariff_for", ())
    for name, axes in zip(shown, panels, strict=True):
        stairs = partial(axes.stairs, edges=np.linspace(0, 24, len(day) + 1), baseline=None)
        label = "arrivals" if name == "arrival_share" else "mean"
        stairs(day[name], color=style.BLUE, lw=2, label=label, zorder=3)
        if name == "load_kw" and len(meters) > 1:
            which = "each meter" if len(meters) <= _METERS else f"the first {_METERS} meters"
            for n, kw in enumerate(meters.to_numpy()[:_METERS]):
                stairs(kw, color=style.GREY, lw=0.6, label="" if n else which)
        if name == "price" and 1 < len(kinds_of_day) <= len(_DASHES):
            rates = result.tariff.filter(like="slot_").to_numpy()
            for days, day_rates, dashes in zip(kinds_of_day, rates, _DASHES, strict=False):
                stairs(day_rates, color=style.ORANGE, ls=dashes, label=days, zorder=4)
        if name == "arrival_share":
            if "departure_share" in day:
                stairs(day["departure_share"], color=style.ORANGE, lw=2, label="departures")
            style.in_percent(axes.yaxis)
        if len(axes.patches) > 1 or name == "arrival_share":
            axes.legend()
        axes.set_ylabel(style.literal(kinds[name]))
        axes.set_ylim(bottom=min(0, axes.get_ylim()[0]), top=max(0, 1.05 * axes.get_ylim()[1]))
    ticks = range(0, 25, 3)
    panels[-1].set_xticks(ticks, [f"{hour:02}:00" for hour in ticks])
    panels[-1].set(xlim=(0, 24), xlabel="time of day")
    return {"mean-day": figure}


DATA = Topic(
    answer=lambda result: fitting(_overview(result)),
    findings=_findings,
    draw=_draw,
    figures=("mean-day",),
)
