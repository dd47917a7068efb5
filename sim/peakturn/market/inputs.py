"""What ``[market]`` and the tariffs say or name, read once. Its days run from midnight."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn.market.appliances import Appliances, listed, no_appliances, typical_load
from peakturn.market.bands import MarketDay, price_table
from peakturn.market.calendar import Clocks
from peakturn.market.daily import SEASON_DAYS, FileDates
from peakturn.market.drivers import Record, record_of
from peakturn.market.groups import Groups
from peakturn.market.meters import MeterColumns, MeterDeal, deal_meters, side_by_side
from peakturn.scenario import Scenario
from peakturn.scenario.clock import ClockChange
from peakturn.scenario.derived import fleet_of, mean_group_size
from peakturn.scenario.fields import shape_of
from peakturn.scenario.fleet import FLEET_KEY
from peakturn.scenario.market import NONE, TYPICAL, BandSettings, MarketSettings
from peakturn.scenario.paths import Source, file_stamps, sources, stamps_of
from peakturn.scenario.series import Series, items_of
from peakturn.scenario.settings import setting_error
from peakturn.scenario.tariff_assignment import tariff_assignment
from peakturn.scenario.tariffs import TARIFF_KEYS

if TYPE_CHECKING:
    from peakturn.readers.dated import Dated, Weekly


SUPPLIER_KEY = "supplier.energy_cost"
EXPORTS = ".export_prices"  # how the key of a tariff's export prices ends

EVERY_DAY = "every day"
MOST_HOME_KWH = 200  # a day; more gets a note


class PriceFile(NamedTuple):
    key: str  # of the scenario. The prices of one key add up.
    prices: "Dated | Weekly"

    @property
    def dates(self) -> tuple[str, ...]:
        return getattr(self.prices, "dates", ())


def price_files(scenario: Scenario, market: MarketSettings) -> list[PriceFile]:
    """Read as ``market`` says. Tariffs that nobody pays count too, as they may set the dates."""
    files = []
    for key, paths, column in _sources(scenario):
        try:
            prices = _read_prices(paths, column, key.endswith(EXPORTS), market, stamps_of(paths))
            files.append(PriceFile(key, prices))
        except InputError as error:
            raise InputError(f"{key}: {str(error).removeprefix('market.tariff: ')}") from None
    for key in dict.fromkeys(file.key for file in files):
        dates = [set(file.dates) for file in files if file.key == key and file.dates]
        if dates and not set.intersection(*dates):
            cause = "a list's prices add up, but these share no date; to join files, give a glob"
            raise setting_error(scenario, key, cause)
    return files


def _sources(scenario: Scenario) -> Iterator[tuple[str, Series, str | None]]:
    if (supplier := scenario.supplier) and shape_of(supplier.energy_cost) == "<text>":
        yield from _addends(SUPPLIER_KEY, cast(Series, supplier.energy_cost), supplier.columns)
    for name, tariff in (scenario.tariffs or {}).items():
        yield from _addends(f"tariffs.{name}.prices", tariff.prices or (), tariff.columns)
        exports = tariff.export_prices or ()
        yield from _addends(f"tariffs.{name}{EXPORTS}", exports, tariff.export_columns)
    for key, given, named in tariff_assignment(scenario):
        if key != "tariff" and not named and shape_of(given) == "<text>":
            yield f"market.{key}", given, None


def _addends(
    key: str, paths: Series, columns: tuple[str, ...] | None
) -> Iterator[tuple[str, Series, str | None]]:
    for path in items_of(paths):
        yield from ((key, path, column) for column in columns or (None,))


@lru_cache(maxsize=16)
def _read_prices(
    paths: Series, column: str | None, of_exports: bool, market: MarketSettings, _stamps: object
) -> "Dated | Weekly":
    from peakturn.readers.inputs import read_tariff

    return read_tariff(sources(paths), market, column, of_exports)


class MarketInputs(NamedTuple):
    days: tuple[MarketDay, ...]  # the bands of each market day
    dates: tuple[str, ...]  # theirs, if any file has dates
    clocks: Clocks
    price_files: tuple[PriceFile, ...]
    homes: Appliances | Floats  # or mean kW as [meter, slot], to generate them from
    meters: "Dated | None"  # in kW a home
    solar: "Dated | None"  # in kW for each kW installed
    sessions: Record | None
    facts: dict[str, Any]
    notes: tuple[str, ...]
    meter_columns: MeterColumns
    pumps: "Dated | None" = None  # the heat pumps' meters, in kW

    @property
    def price_facts(self) -> dict[str, Any]:
        return {key: value for key, value in self.facts.items() if key != "tariff"}


def market_inputs(scenario: Scenario) -> MarketInputs:
    """Replicates and sweeps meet the same files again and again, so the latest are kept."""
    unread = TARIFF_KEYS if tariff_assignment(scenario).others.named else TARIFF_KEYS[1:]
    market = scenario.market.model_copy(update=dict.fromkeys(unread))
    fleet = fleet_of(scenario)
    own = tuple(paths for paths in dict.fromkeys(fleet.meters if fleet else ()) if paths)
    named = {"transformers": scenario.feeder.transformers if scenario.feeder and own else None}
    stamps = file_stamps({"market": dict(market), "feeder": named})
    inputs = _read(market, mean_group_size(scenario), own, stamps)
    inputs = _with_price_files(inputs, market, price_files(scenario, market))
    if scenario.heat:
        inputs = _with_heat_files(inputs, scenario)
    if market.dates and not inputs.dates:
        cause = "no file has dates to pick from; market.start gives the date of day 0"
        raise setting_error(scenario, "market.dates", cause)
    return inputs


def meters_dealt(
    scenario: Scenario, inputs: MarketInputs, groups: Groups
) -> tuple["Dated | None", MeterDeal]:
    """The meters, and which of them the homes of these first groups take."""
    paths = fleet.meters[: groups.number] if (fleet := fleet_of(scenario)) else ()
    deal = deal_meters(inputs.meter_columns, groups, paths)
    if scenario.market.meter_covers not in (None, 1):  # A sum of homes is smooth already.
        deal = deal._replace(turn=deal.turn * (deal.meter >= len(inputs.meter_columns[()])))
    return inputs.meters, deal


def _with_price_files(
    inputs: MarketInputs, market: MarketSettings, files: list[PriceFile]
) -> MarketInputs:
    """These give the dates only if no other file does, so that all tariffs meet the same days."""
    notes, facts = list(inputs.notes), dict(inputs.facts)
    if not inputs.dates and (first := next((file for file in files if file.dates), None)):
        inputs = _on_dates_of(cast("Dated", first.prices), inputs, market)
        notes += _start_notes(market, inputs.dates)
    for file in files:
        notes += file.prices.notes
        notes += lining_up_notes(file.key, file.dates, list(inputs.dates)) if file.dates else []
        currency, own = facts.get("currency"), file.prices.facts.get("currency")
        if currency and own and currency != own and not market.currency:
            notes.append(
                f"{file.key} is in {own} and other prices in {currency}; none is converted."
            )
        facts["currency"] = currency or own
    if market.currency:
        found = inputs.facts, *(file.prices.facts for file in (*inputs.price_files, *files))
        notes += [
            f"Some price files are in {own}. They are taken as {market.currency}, not converted."
            for own in (each.get("currency") or "" for each in found)
            if own.isalpha() and own != market.currency  # A sign such as $ fits many.
        ]
        facts["currency"] = market.currency
    read = (*inputs.price_files, *files)
    return inputs._replace(price_files=read, facts=facts, notes=tuple(dict.fromkeys(notes)))


def _on_dates_of(file: "Dated", inputs: MarketInputs, market: MarketSettings) -> MarketInputs:
    days = _picked(market, tuple(inputs.days[0]._replace(label=day) for day in file.dates))
    dates = tuple(day.label for day in days)
    return inputs._replace(days=days, dates=dates, clocks=Clocks(file.clock_changes))


def _with_heat_files(inputs: MarketInputs, scenario: Scenario) -> MarketInputs:
    """These give the dates if no file of the market or of a tariff does."""
    market, notes = scenario.market, list(inputs.notes)
    files = {key: file for key in ("pumps", "temperature") if (file := heat_file(scenario, key))}
    for key, file in files.items():
        if not inputs.dates:
            inputs = _on_dates_of(file, inputs, market)
            notes += _start_notes(market, inputs.dates)
        notes += file.notes
        if not (market.replay and key == "pumps"):
            notes += lining_up_notes(f"heat.{key}", file.dates, list(inputs.dates))
    if (pumps := files.get("pumps")) and (most := _most_kwh(pumps)) > MOST_HOME_KWH:
        notes.append(
            f"A meter in heat.pumps uses {most:,.0f} kWh a day, and is taken for one pump."
        )
    return inputs._replace(pumps=pumps, notes=tuple(dict.fromkeys(notes)))


def heat_file(scenario: Scenario, key: str) -> "Dated | None":
    """What ``heat.pumps`` or ``heat.temperature`` holds, if it names files."""
    if shape_of(given := getattr(scenario.heat, key)) != "<text>" or given == TYPICAL:
        return None
    try:
        return _read_heat(given, key == "temperature", scenario.market, stamps_of(given))
    except InputError as error:
        cause = str(error).removeprefix("market.base_load: ").removeprefix("feeder.ambient: ")
        raise InputError(f"heat.{key}: {cause}") from None


@lru_cache(maxsize=3)
def _read_heat(paths: Series, is_air: bool, market: MarketSettings, _stamps: object) -> "Dated":
    """The °C of weather files, or else the kW of meter files."""
    from peakturn.readers.inputs import read_pumps, read_temperature

    return (read_temperature if is_air else read_pumps)(sources(paths), market)


def _most_kwh(meters: "Dated") -> float:
    """The mean day's energy on the meter that uses most."""
    return float(24 * np.nanmax(np.nanmean(meters.values, axis=(1, 2))))


def _picked(market: MarketSettings, days: tuple[MarketDay, ...]) -> tuple[MarketDay, ...]:
    """Those within ``market.dates``, if they have dates."""
    if not market.dates or days[0].label == EVERY_DAY:
        return days
    first, last = market.dates
    if picked := tuple(day for day in days if first <= day.label <= last):
        return picked
    known = f"theirs are from {days[0].label} to {days[-1].label}"
    raise InputError(f"market.dates: the files have no date from {first} to {last}; {known}")


def _start_notes(market: MarketSettings, dates: tuple[str, ...]) -> list[str]:
    if not dates or market.start == MarketSettings.model_fields["start"].default:
        return []
    return [f"The files have dates, so day 0 is {dates[0]} and not market.start."]


@lru_cache(maxsize=1)
def _read(
    market: MarketSettings, size: float, own_meters: tuple[tuple[str, ...], ...], _stamps: object
) -> MarketInputs:
    """``size`` is the mean group's, and ``own_meters`` are the paths that a fleet names."""
    facts: dict[str, Any] = {}
    notes: list[str] = []
    days, changes = _price_days(market, size, facts, notes)
    tariff = _tariff(market, facts, notes)
    homes = _homes(market, notes)
    (meters, columns), solar = _meters(market, own_meters, notes), _solar(market, notes)
    record = _sessions(market, notes)
    files = {"tariff": tariff, "base_load": meters, "vehicles": record, "solar": solar}
    dated = {key: file for key, file in files.items() if hasattr(file, "dates")}
    own_dates = {key: cast(Record, file).dates for key, file in dated.items()}
    days = _market_days(market, days, own_dates, notes)
    dates = tuple(day.label for day in days if day.label != EVERY_DAY)
    notes += _start_notes(market, dates)
    for file in dated.values():
        changes = getattr(file, "clock_changes", {}) | changes
    # A file with a value for every slot shows its own changes of clock, or that it has none.
    has_slots = dates and (dated.keys() - {"vehicles"} or shape_of(market.prices) == "<text>")
    clocks = Clocks(changes, None if has_slots else market.timezone)
    prices = (PriceFile("market.tariff", tariff),) if tariff else ()
    return MarketInputs(
        days, dates, clocks, prices, homes, meters, solar, record, facts, tuple(notes), columns
    )


def _files(market: MarketSettings, key: str) -> list[Source]:
    """The files that a key names. The readers take long to import, so only these load them."""
    names_files = shape_of(given := getattr(market, key)) == "<text>"
    return sources(given) if names_files and given not in (TYPICAL, NONE) else []


def _sessions(market: MarketSettings, notes: list[str]) -> Record | None:
    if not (files := _files(market, "vehicles")):
        return None
    from peakturn.readers.inputs import read_sessions

    notes += (sessions := read_sessions(files, market)).notes
    return record_of(sessions.table, market, notes)


def _price_days(
    market: MarketSettings, size: float, facts: dict[str, Any], notes: list[str]
) -> tuple[tuple[MarketDay, ...], dict[str, ClockChange]]:
    if isinstance(bands := market.prices, BandSettings):
        table = price_table([bands.limits_for(size)] * market.slots, [bands.rates] * market.slots)
        return (MarketDay(EVERY_DAY, table, per_kwh=False),), {}
    from peakturn.readers.inputs import read_prices

    notes += (prices := read_prices(_files(market, "prices"), market)).notes
    facts |= prices.facts
    return prices.days, prices.clock_changes


def _tariff(
    market: MarketSettings, facts: dict[str, Any], notes: list[str]
) -> "Dated | Weekly | None":
    if not (files := _files(market, "tariff")):
        return None
    from peakturn.readers.inputs import read_tariff

    notes += (tariff := read_tariff(files, market)).notes
    currency, own = facts.get("currency"), tariff.facts.get("currency")
    if currency and own and currency != own:
        notes.append(f"market.prices are in {currency} and market.tariff in {own}; both are added.")
    facts |= {"currency": currency or own, "tariff": tariff.facts}
    return tariff


def _market_days(
    market: MarketSettings,
    days: tuple[MarketDay, ...],
    files: Mapping[str, tuple[str, ...]],
    notes: list[str],
) -> tuple[MarketDay, ...]:
    """The dates that the bands and the tariff share, or else those of the first dated file."""
    if days[0].label == EVERY_DAY and files:
        days = tuple(days[0]._replace(label=day) for day in next(iter(files.values())))
    priced = set(files.get("tariff", ()))
    if shared := tuple(day for day in days if day.label in priced):
        if len(shared) < max(len(days), len(priced)) and not market.dates:
            notes.append(f"Only the {len(shared):,} days with both prices and a tariff are used.")
        days = shared
    days = _picked(market, days)
    for key, dates in files.items():
        if not (market.replay and key in ("base_load", "vehicles")):
            notes += lining_up_notes(f"market.{key}", dates, [day.label for day in days])
    return days


def lining_up_notes(key: str, own: tuple[str, ...], wanted: list[str]) -> list[str]:
    """What stands in for the dates that a file lacks."""
    file = FileDates(own)
    if not (missed := [day for day in map(date.fromisoformat, wanted) if day not in file]):
        return []
    some = "all" if len(missed) == len(wanted) else f"{len(missed):,} of the {len(wanted):,}"
    note = f"{key} lacks {some} market days' dates; for those, its own days are "
    if len(file) < 7:
        return [f"{note}taken in order."]
    note += "lined up by season and weekday."
    if far := sum(file.days_off_season(day).min() > SEASON_DAYS for day in missed):
        note += f" For {far:,} days it has none of that season, and its nearest weeks stand in."
    return [note]


def _homes(market: MarketSettings, notes: list[str]) -> Appliances | Floats:
    if inline := market.inline_homes:
        return listed(inline)
    if not (files := _files(market, "homes")):
        return no_appliances() if market.homes == NONE else typical_load(market.slots)
    from peakturn.readers.inputs import read_homes

    notes += (homes := read_homes(files, market)).notes
    return homes.source


def _meters(
    market: MarketSettings, own: tuple[tuple[str, ...], ...], notes: list[str]
) -> tuple["Dated | None", MeterColumns]:
    """Those of ``market.base_load``, and then each transformer's ``own``."""
    files, columns, count = [], {}, 0
    for paths in ((), *own):
        if given := (sources(paths) if paths else _files(market, "base_load")):
            files.append(_meter_files(given, market, bool(paths), notes))
        columns[paths] = range(count, count := count + (len(files[-1].values) if given else 0))
    return side_by_side(files) if files else None, columns


def _meter_files(
    files: list[Source], market: MarketSettings, is_own: bool, notes: list[str]
) -> "Dated":
    from peakturn.readers.inputs import read_base_load

    key = FLEET_KEY if is_own else "market.base_load"
    try:
        notes += (meters := read_base_load(files, market, market.net_meters)).notes
    except InputError as error:
        raise InputError(str(error).replace("market.base_load: ", f"{key}: ", 1)) from None
    if isinstance(market.meter_covers, int) and not is_own:
        meters = meters.divided(market.meter_covers)
    if (most := _most_kwh(meters)) > MOST_HOME_KWH:
        said = f"A meter in {key} uses {most:,.0f} kWh a day, and is taken for one home."
        mend = " If it is the sum of many homes, give their number as market.meter_covers."
        notes.append(said if is_own else said + mend)
    return meters


def _solar(market: MarketSettings, notes: list[str]) -> "Dated | None":
    if not (files := _files(market, "solar")):
        return None
    from peakturn.readers.inputs import read_solar

    notes += (solar := read_solar(files, market)).notes
    installed = np.array(solar.facts["installed_kw"])
    again = {day: kw / installed[:, None] for day, kw in solar.second_pass.items()}
    return solar._replace(values=solar.values / installed[:, None, None], second_pass=again)
