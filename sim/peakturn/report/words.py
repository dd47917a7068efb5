"""Numbers, money, settings and a scenario's keys, as sentences and axes write them."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from math import inf, isfinite, isinf, isnan
from pathlib import Path
from typing import TYPE_CHECKING, Any

from peakturn.metrics import Unit, metric
from peakturn.scenario import Scenario
from peakturn.scenario.device import ChangeSettings
from peakturn.scenario.paths import PATH_KEYS
from peakturn.scenario.series import file_of, items_of
from peakturn.summary.estimates import ROUNDING, Estimate

if TYPE_CHECKING:
    from peakturn.commands.run import RunResult


_HUNDREDTHS = {
    "EUR": "euro cents",
    "€": "euro cents",
    "GBP": "pence",
    "£": "pence",
    "$": "cents",
    "AUD": "Australian cents",
    "CAD": "Canadian cents",
    "NZD": "New Zealand cents",
    "USD": "US cents",
    "CHF": "Swiss centimes",
    "DKK": "Danish øre",
    "NOK": "Norwegian øre",
    "SEK": "Swedish öre",
}

# Any other key reads well enough as its own last words.
_KEY_LABELS = {
    "dt": "length of a step",
    "adoption.fee": "daily fee",
    "adoption.imitation": "rate of word of mouth",
    "adoption.incentive.amount": "daily incentive",
    "adoption.incentive.until": "adoption at which the incentive stops",
    "adoption.quitting": "rate of quitting",
    "adoption.innovation": "rate of unprompted adoption",
    "adoption.kind": "kind of adoption",
    "adoption.share": "share of adopters",
    "device.delay": "random delay",
    "device.kind": "device",
    "device.noise": "noise in the load heard",
    "device.opt_out": "share of days opted out",
    "device.plays": "device's strategy",
    "feeder.rating_kva": "transformer rating in kVA",
    "feeder.transformers": "fleet",
    "game.delta": "patience δ",
    "game.kind": "game",
    "game.mistakes": "chance of a mistake",
    "game.omega": "bonus Ω",
    "game.p": "cost of giving way",
    "learning.beta": "steepness β",
    "learning.rule": "imitation rule",
    "market.charger_kw": "charger power in kW",
    "market.vehicle_share": "share of homes with a car",
    "heat.share": "share of homes with a heat pump",
    "population.households": "number of households",
    "population.initial": "starting strategies",
}
MOST_OF_A_YEAR = 330  # days; fewer lack a season
_SHARE_KEYS = ("share", "opt_out", "mistakes", "rewiring")
# A file that heads a note may have any name. Further on, it is known by its extension.
_FILE = re.compile(
    r"^(?:[A-Za-z]:)?[^:]*(?:[/\\][^:/\\ ]+|\.\w{2,7})(?=: )"
    r"|[^\s(]+\.(?:csv|tsv|txt|json|xlsx?|xml|parquet|zip|gz)\b",
    re.IGNORECASE,
)
MOST_NAMED = 3  # files


def money_unit(facts: Mapping[str, Any] | None) -> str | None:
    """What costs are counted in, from the facts of the price files. Made-up prices have none."""
    if not facts:
        return None
    if not (currency := facts.get("currency")):
        return "cents"
    return _HUNDREDTHS.get(currency, f"hundredths of {currency}")


def cost_unit(scenario: Scenario, summary: Mapping[str, Any]) -> str | None:
    """That of the price files. Made-up prices have none, unless cars or named tariffs set it."""
    return money_unit(summary.get("prices")) or (
        "cents" if scenario.market.vehicles or scenario.tariffs else None
    )


def money_of(result: "RunResult") -> str | None:
    return cost_unit(result.scenario, result.summary)


def large_unit(result: "RunResult") -> tuple[float, str | None]:
    """What to multiply a year's money by, and its unit: whole currency, if costs have a unit."""
    currency = (result.summary.get("prices") or {}).get("currency")
    return (0.01, currency or "currency units") if money_of(result) else (1.0, None)


def scaled_up(days: int) -> str:
    """The words that follow a figure a year, if it comes from so few days."""
    return f", scaled up from {counted(days)}" * (days < MOST_OF_A_YEAR)


def amount(value: float, unit: str | None = None, digits: int = 3) -> str:
    value = round(float(f"{value:.{digits}g}"), 9) + 0.0
    text = f"{value:.9f}".rstrip("0") if 0 < abs(value) < 1e-4 else f"{value:,.10g}"
    return f"{text} {unit or ''}".strip()


def percent(share: float) -> str:
    return f"{100 * round(share, 10) + 0.0:.3g}%"


def whole_percent(share: float) -> str:
    """A share with no decimals, unless it would then read as none or as all."""
    if abs(share) <= 0.005:
        return percent(float(f"{share:.1g}"))
    return percent(share) if 0.995 <= share < 1 else f"{share:.0%}"


def counted(count: int, thing: str = "day") -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def listed(words: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def interval(ends: Sequence[float] | None, write: Callable[[float], str] = amount) -> str:
    """To follow an estimate, unless too narrow to show. An end that is NaN stands for never."""
    if not ends or not isfinite(ends[0]) or isinf(ends[1]):
        return ""
    low, high = write(ends[0]), "never" if isnan(ends[1]) else write(ends[1])
    return "" if low == high else f" (95% interval {low} to {high})"


def supported(estimate: Estimate, bounds: tuple[float, float] = (-inf, inf)) -> Estimate:
    """The estimate, rounded to what its interval supports, but never to 0 or out of its bounds.

    A value that is smaller than its margin keeps two digits, or 69% could read as 100%.
    """

    def kept(exact: float, rounded: float) -> float:
        if not rounded and abs(exact) > ROUNDING:
            return float(f"{exact:.1g}")
        return (
            min(max(rounded, bounds[0]), bounds[1]) if bounds[0] <= exact <= bounds[1] else rounded
        )

    value, ends = estimate.rounded()
    if not (ends and estimate.interval):
        return estimate
    if abs(estimate.value) < estimate.margin < inf:
        value = float(f"{estimate.value:.2g}")
    low, high = map(kept, estimate.interval, ends)
    if bounds[0] == 0:  # Of what cannot be negative, it says nothing that 0 is left out.
        low = max(ends[0], 0.0)
    return Estimate(kept(estimate.value, value), (low, high))


def a_day(estimate: Estimate, money: str | None = None, digits: int = 3) -> str:
    value, ends = supported(estimate)
    return f"{amount(value, money, digits)} a day{interval(ends, partial(amount, digits=digits))}"


def about(estimate: Estimate, write: Callable[[float], str] = amount) -> str:
    """An estimate in a sentence that leaves its interval to a table or a figure."""
    if not estimate.margin > ROUNDING:
        return write(estimate.value)
    value = supported(estimate).value
    two_digits = float(f"{estimate.value:.2g}")
    return f"about {write(value if value == float(f'{value:.2g}') else two_digits)}"


def in_brackets(estimate: Estimate, write: Callable[[float], str] = amount) -> str:
    """A cell of a table whose title says that brackets hold 95% intervals."""
    return write(estimate.value) + interval(estimate.interval, write).replace("95% interval ", "")


def from_adoption(share: Estimate) -> str:
    return f"from {share.value:.0%} adoption on{interval(share.interval, '{:.0%}'.format)}"


def _unit_words(unit: Unit, money: str | None = None) -> str:
    """What follows a number. Percentages carry their own sign."""
    words = {Unit.MONEY_A_DAY: f"{money or ''} a day".strip(), Unit.MONEY: money or ""}
    is_bare = unit.is_percentage or unit in (Unit.TIME, Unit.NUMBER)
    return "" if is_bare else words.get(unit, unit.value)


def number(name: str, value: float) -> str:
    """A value of that metric, without a unit that can stand apart."""
    if isnan(value):
        return "–"
    return percent(value) if metric(name).unit.is_percentage else amount(value, digits=4)


def quantity(name: str, estimate: Estimate, money: str | None = None) -> str:
    """A value of that metric, with its unit and any interval."""
    unit = metric(name).unit
    write = percent if unit.is_percentage else amount
    estimate = supported(estimate, metric(name).bounds)
    size = f"{write(estimate.value)} {_unit_words(unit, money)}".strip()
    size = size.removesuffix("s") if size in ("1 hours", "1 days") else size
    return size + interval(estimate.interval, write)


def with_unit(name: str, money: str | None = None) -> str:
    """That metric's label, for an axis or the head of a column."""
    label, unit = metric(name).label, _unit_words(metric(name).unit, money)
    return f"{label} {unit}" if unit == "a day" else f"{label} ({unit})" if unit else label


def change_words(change: ChangeSettings) -> str:
    parts = [] if change.fee is None else [f"fee {change.fee:g}"]
    parts += [] if change.omega is None else [f"Ω = {change.omega:g}"]
    return ", ".join([*parts, f"device {change.device.kind}"] if change.device else parts)


def key_label(key: str) -> str:
    table, _, rest = key.partition(".")
    if key.startswith("population.segments.") and key.count(".") == 3:
        segment, name = key.split(".")[2:]
        return f"{_KEY_LABELS.get(f'game.{name}', name)} in {segment}"
    # A reader knows periods[0] as period 1.
    rest = re.sub(r"s?\[(\d+)]", lambda place: f" {int(place[1]) + 1}", rest or table)
    words = rest.removeprefix("options.").replace(".", " ").replace("_", " ")
    return _KEY_LABELS.get(key, words.replace(" kwh", " in kWh").replace(" kw", " in kW"))


def is_share(key: str) -> bool:
    return key.endswith(_SHARE_KEYS)


def value_words(key: str, value: Any) -> str:
    """A value that a sweep varied. Of a path, only the file's name is a reader's concern."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float) and is_share(key):
        return percent(value)
    if isinstance(value, int | float):
        return f"{value:,.0f}" if value % 1 == 0 else f"{value:.6g}"
    if key in PATH_KEYS:
        with suppress(ValueError):  # A list is labelled in JSON.
            paths = json.loads(value) if value.startswith(("[", "{")) else [value]
            paths = [file_of(item) for item in items_of(paths)]
            if all(isinstance(path, str) for path in paths):
                return listed([Path(path).name for path in paths])
    return str(value)


def settings_words(values: Mapping[str, Any]) -> str:
    """As in "the device is timer and the share of adopters is 40%"."""
    return listed([f"the {key_label(k)} is {value_words(k, value)}" for k, value in values.items()])


def merged_notes(notes: Iterable[str]) -> tuple[str, ...]:
    """Each note once, and those that differ only in a file's name as one."""
    files: dict[tuple[str, str], list[str]] = {}
    for note in dict.fromkeys(notes):
        start, end = file.span() if (file := _FILE.search(note)) else (0, 0)
        files.setdefault((note[:start], note[end:]), []).append(note[start:end])
    for names in files.values():
        if len(names) > MOST_NAMED:
            names[1:] = [f"{len(names) - 1:,} more files"]
    return tuple(f"{before}{listed(names)}{after}" for (before, after), names in files.items())


def outlay_words(total: Estimate, money: str | None) -> Iterator[str]:
    total = supported(total)
    if total.value:
        yield (
            f"In all, others paid adopters {amount(total.value, money)}{interval(total.interval)} "
            "for each household: that lowers the costs given here, but it is no saving."
        )
