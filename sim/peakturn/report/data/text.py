"""What ``data`` found in each table, and what a scenario could use the files for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from peakturn.readers.assembly import full_key
from peakturn.readers.content import counted, some
from peakturn.report.topic import Topic

if TYPE_CHECKING:
    from peakturn.commands.data import DataResult

_SHOWN_COLUMNS = 12
_FACTS = {
    "prices": "price_format market_days region median_r2 median_bands generators intervals "
    "mean_clearing_price",
    "tariff": "tariff_days tariff_for region mean_price",
    "homes": "homes meters_used mean_kwh_per_day busiest_slot",
    "vehicles": "sessions drivers session_kwh",
    "solar": "solar_series highest_solar_kw",
    "ambient": "temperature_days mean_temperature",
}


def _findings(result: DataResult) -> list[str]:
    summary = result.summary
    lines = [_table(table) for table in summary["tables"]]
    for key, names in _FACTS.items():
        if summary.get(f"usable_as_{key}"):
            facts = {name: summary.get(name) for name in names.split()}
            if (slot := facts.get("busiest_slot")) is not None:
                minutes = round(60 * result.mean_day["hour"][slot])
                facts["busiest_slot"] = f"{slot}, from {minutes // 60:02}:{minutes % 60:02}"
            lines.append(f"As {full_key(key)}: {_listed(facts, summary.get('currency'))}.")
    return lines


def _table(table: Mapping[str, Any]) -> str:
    facts = dict(table)
    file, columns = facts.pop("file"), facts.pop("columns", {})
    words = [facts.pop("format"), counted(facts.pop("rows"), "row")]
    if "days" in facts:
        span = " to ".join(dict.fromkeys([facts.pop("first_date"), facts.pop("last_date")]))
        words.append(f"{counted(facts.pop('days'), 'day')} ({span})")
    currency = facts.pop("currency", None)
    lines = [f"{file}: {', '.join(words)}", _listed(facts, currency)]
    by_role: dict[str, list[str]] = {}
    for title, role in columns.items():
        by_role.setdefault(role, []).append(title)
    if any(role.lower() != titles[0].lower() for role, titles in by_role.items()):
        roles = sorted(by_role, key=lambda role: role.startswith("left out"))[:_SHOWN_COLUMNS]
        rows = {"TAKEN FOR": "COLUMNS"} | {role: some(by_role[role], 3) for role in roles}
        width = max(map(len, rows))
        lines += [f"{role:<{width}}  {titles}" for role, titles in rows.items()]
    return "\n  ".join(filter(None, lines))


def _listed(facts: Mapping[str, Any], currency: str | None) -> str:
    per_mwh = f" {currency}/MWh" if currency else " a MWh"
    return "; ".join(
        f"{key.replace('_', ' ').replace('kw', 'kW').replace('mw', 'MW')} {_shown(value)}"
        + per_mwh * key.endswith("_price")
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


DATA = Topic(answer=_findings, figures=("mean-day",))
