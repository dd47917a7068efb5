"""A scenario's homes, groups and days, and how large they may be."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn._seeds import stream
from peakturn.market.appliances import (
    Appliances,
    daily_kwh,
    ending_within,
    generate_homes,
    home_count,
    immovable,
    joined,
    repeated,
    selected,
    some_homes,
)
from peakturn.market.bands import MarketDay, PriceTable
from peakturn.market.base_load import BaseLoad
from peakturn.market.bills import Rates, no_rates
from peakturn.market.calendar import Calendar, Horizon
from peakturn.market.daily import Bands
from peakturn.market.day import Day, one_group
from peakturn.market.fleet_notes import fleet_notes, sharing_words
from peakturn.market.groups import Groups, groups_of
from peakturn.market.heat import HeatPumps
from peakturn.market.inputs import MarketInputs, market_inputs, meters_dealt
from peakturn.market.loads import NO_RUNS, Loads, group_kw, left_after, merged, runs_of
from peakturn.market.replay import replay_notes
from peakturn.market.storage_units import NO_NEED, Batteries, StorageUnits
from peakturn.market.tariffs import Tariffs, interval_notes
from peakturn.market.vehicles import NO_SESSIONS, Sessions, Vehicles, flexible_sessions
from peakturn.scenario import Scenario
from peakturn.scenario.checks import stores_heat
from peakturn.scenario.derived import (
    BATTERY,
    CAR,
    HEAT_PUMP,
    SOLAR,
    fleet_of,
    group_size,
    heat_share,
    mean_group_size,
)
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.market import TYPICAL, MarketSettings
from peakturn.scenario.settings import setting_error

# Made-up cars never repeat. With undated prices, so many of their days count as market days.
SAMPLE_DAYS = 7
_TIMES = ("earliest", "preferred", "latest")

# Households × slots on DSLM days; groups × slots, and appliances, on scheduling days.
MAX_HOME_SLOTS = MAX_GROUP_SLOTS = 30_000_000
MAX_BATTERY_SLOTS = 50_000_000
MAX_APPLIANCES = 20_000_000
MAX_SCHEDULING_HOMES = 2_000_000


class DayInputs(NamedTuple):
    """What a step brings, whatever anyone did before it."""

    horizon: Horizon
    day: Day  # on the twin's tariffs, with nothing carried over; its appliances include the cars
    sessions: Sessions
    stores: StorageUnits | None = None  # flexible cars; after ``with_state``, all stores
    need: Floats = NO_NEED  # [row, slot]: the heat pumps' kW with no device


@dataclass(frozen=True, eq=False, kw_only=True)
class Market:
    """The distinct groups of a population, which repeat to fill it, and the days they meet.

    ``appliances`` are those that run every day. Each step looks at so many ``days_ahead``, its own
    included.
    """

    appliances: Appliances
    owns: Ints  # [home]: the sum of CAR, SOLAR, BATTERY and HEAT_PUMP
    groups: Groups
    limit_scale: Floats  # [group]: where the bands' limits go by the home, its size over the mean
    days: tuple[MarketDay, ...]
    days_ahead: int
    calendar: Calendar
    bands: Bands
    tariffs: Tariffs
    base: BaseLoad
    vehicles: Vehicles | None
    is_flexible: bool  # whether its cars are stores
    batteries: Batteries
    pumps: HeatPumps | None  # with a [heat] table, even if no home has one
    export_kw: float  # the limit for each home
    facts: dict[str, Any]
    notes: tuple[str, ...]

    @property
    def slots(self) -> int:
        """Of a day, by the clock."""
        return self.calendar.slots

    @property
    def homes(self) -> int:
        return len(self.owns)

    @cached_property
    def kwh(self) -> Floats:
        """Each home's energy on an average day, without its car."""
        return daily_kwh(self.appliances, self.slots, self.homes) + self.base.mean_kwh()

    @cached_property
    def lead_in(self) -> int:
        """For how many days the load that was planned on one day can go on."""
        overnight = (self.appliances.latest + self.appliances.duration > self.slots).any()
        return max(self.vehicles.longest_charge_days if self.vehicles else 0, int(overnight))

    def idle_chargers(self) -> Ints:
        return np.zeros(len(self.vehicles.cars.home) if self.vehicles else 0, np.int32)

    def on(self, step: int, busy: Ints) -> DayInputs:
        """``busy`` is that of the day before's sessions."""
        horizon = self.calendar.horizon(step, self.days_ahead)
        sessions = self.vehicles.on(horizon, busy) if self.vehicles else NO_SESSIONS
        wanted = joined(self._daily(horizon), sessions.blocks)
        appliances, cars = wanted, None
        if self.is_flexible:
            cars, too_long = flexible_sessions(sessions, horizon.slots, 24 / self.slots)
            appliances = joined(self._daily(horizon), too_long)
        imports, exports = self.tariffs.over(horizon)
        day = Day(
            appliances=ending_within(appliances, horizon.slots),
            fixed=Loads(self.base.over(horizon), self.base.profile, export_kw=self.export_kw),
            groups=self.groups,
            prices=self.bands.table(horizon),
            limit_scale=self._limit_scale(horizon, wanted),
            hours=24 / self.slots,
            rates=Rates(self.tariffs.twin_rows, imports, exports, self.tariffs.standing),
        )
        need = self.base.heat.over(horizon) if self.base.heat else NO_NEED
        return DayInputs(horizon, day, sessions, cars, need)

    def single_day(self, step: int) -> Day:
        """Every group on a day that stands alone, with the tariff in the bands' rates.

        What would run past its end cannot wait, and is carried into the next.
        """
        busy, carried = self.idle_chargers(), NO_RUNS
        for earlier in range(step - self.lead_in, step):
            horizon, day, sessions, *_ = self.on(earlier, busy)
            runs = merged(carried, runs_of(day.appliances, day.appliances.preferred))
            busy, carried = sessions.busy, left_after(runs, horizon.today)
        day = self.on(step, busy).day
        loads = joined(immovable(carried.home, carried.kw, *carried[1:3]), day.appliances)
        loads = loads._replace(duration=np.minimum(loads.duration, day.slots - loads.preferred))
        return day._replace(
            appliances=selected(loads, loads.duration > 0),
            prices=day.prices._replace(rates=day.prices.rates + day.rates.imports[0, :, None]),
            rates=no_rates(self.homes, day.slots),
        )

    def day(self, group: int, day: int) -> Day:
        """One group of a ``single_day``, with its base load as appliances that cannot move."""
        everyone = self.single_day(day)
        limits, rates = everyone.prices
        prices = PriceTable(limits * everyone.limit_scale[group], rates)
        return one_group(joined(*self._loads(everyone, group)), prices)

    def is_base(self, group: int, day: int) -> Flags:
        """Which of the appliances in ``day(group, day)`` stand for base load."""
        own, base = self._loads(self.single_day(day), group)
        return np.argsort(np.append(own.home, base.home), kind="stable") >= len(own.home)

    def _loads(self, day: Day, group: int) -> tuple[Appliances, Appliances]:
        first, size = (homes := self.groups.homes(group)).start, len(homes)
        own = some_homes(day.appliances, first, size)
        kw = day.fixed.base[day.fixed.profile[first:][:size]]
        if self.base.is_steady and not np.ptp(kw):
            has_every_home = len(own.home) and home_count(own) == size
            kw = kw[:, : int(kw.any() or not has_every_home)]
        home, start = np.indices(kw.shape).reshape(2, -1)
        duration = np.full(len(home), self.slots // max(kw.shape[1], 1))
        return own, immovable(home, kw.ravel(), start, duration)

    def _daily(self, horizon: Horizon) -> Appliances:
        daily = self.appliances
        if horizon.is_regular:
            return daily
        earliest, preferred, latest = (horizon.real(getattr(daily, name)) for name in _TIMES)
        return daily._replace(earliest=earliest, preferred=preferred, latest=latest)

    def _limit_scale(self, horizon: Horizon, appliances: Appliances) -> Floats:
        """Under a region's prices, the kWh that each group asks for today."""
        if not self.days[horizon.step % len(self.days)].per_kwh:
            return self.limit_scale
        use = Loads(self.base.use.over(horizon), self.base.use_of[self.base.profile])
        if self.base.heat:
            heat_kw = self.base.heat_kw(self.base.heat.over(horizon))
            use = Loads(use.base[self.base.use_of] + heat_kw, self.base.profile)
        base = group_kw(use, self.groups, horizon.today).sum(axis=1) * 24 / self.slots
        kwh = self.groups.sums(daily_kwh(appliances, self.slots, self.homes))
        return np.asarray(base + kwh).clip(1e-9)


def build_market(
    scenario: Scenario, replicate: int = 0, whole_stays: bool = False, is_nested: bool = True
) -> Market:
    """Read or generate a scenario's market. Replicates differ only in who owns what.

    With ``whole_stays``, a step looks at tomorrow too, and clocks change. Without, every day has
    24 hours and stands alone, as DSLM days and the solvers need. Without ``is_nested``, drivers and
    roofs are dealt as they were in the checkpoints of earlier releases.
    """
    if not kind_of(scenario).has_market:
        cause = 'this needs "dslm" or "scheduling"; try worked-example, street or smart-charging'
        raise setting_error(scenario, "game.kind", cause)
    refuse_oversize(scenario)
    market, inputs = scenario.market, market_inputs(scenario)
    appliances, homes = _appliances(scenario, inputs)
    groups = groups_of(scenario, homes)
    calendar = Calendar(market, inputs.dates, inputs.clocks if whole_stays else None)
    notes = inputs.notes + (replay_notes(scenario, inputs) if market.replay else ())
    vehicles = None
    if market.vehicles:
        vehicles = Vehicles(scenario, replicate, calendar, inputs.sessions, is_nested)
        notes += vehicles.notes
    owns = _owners(scenario, replicate, homes, vehicles)
    pumps = None
    if heat := scenario.heat:
        pumps = HeatPumps(scenario, heat, calendar, inputs, np.flatnonzero(owns & HEAT_PUMP))
        notes += _heat_notes(scenario, inputs, whole_stays)
    meters = meters_dealt(scenario, inputs, groups)
    base = BaseLoad(calendar, market, meters, inputs.solar, owns & SOLAR > 0, is_nested, pumps)
    is_per_home = bool(getattr(market.prices, "limits_per_home", None))
    if not (len(appliances.home) or inputs.meters or base.on(0).any() or vehicles or pumps):
        cause = "the homes use nothing; give appliances, market.base_load or market.vehicles"
        raise setting_error(scenario, "market.homes", cause)
    days, tariffs = inputs.days, Tariffs(calendar, scenario, inputs.price_files, homes)
    if vehicles and not inputs.dates:
        count = min(SAMPLE_DAYS, scenario.steps + 1)
        days = tuple(days[0]._replace(label=f"day {n}") for n in range(count))
    return Market(
        appliances=appliances,
        owns=owns,
        groups=groups,
        limit_scale=(groups.sizes / mean_group_size(scenario)) ** is_per_home,
        days=days,
        days_ahead=2 if whole_stays else 1,
        calendar=calendar,
        bands=Bands(calendar, days),
        tariffs=tariffs,
        base=base,
        vehicles=vehicles,
        is_flexible=whole_stays and vehicles is not None and market.charging == "flexible",
        batteries=Batteries(
            np.flatnonzero(owns & BATTERY),
            market.battery_kwh,
            market.battery_kw,
            market.battery_efficiency,
        ),
        pumps=pumps,
        export_kw=np.inf if market.export_limit_kw is None else float(market.export_limit_kw),
        facts=inputs.facts,
        notes=notes
        + tariffs.notes
        + interval_notes(scenario, inputs.meters)
        + _notes(scenario, base)
        + _made_up_energy_notes(scenario, inputs, appliances, homes)
        + tuple(fleet_notes(scenario, inputs, base, groups)),
    )


def _appliances(scenario: Scenario, inputs: MarketInputs) -> tuple[Appliances, int]:
    """Those that run every day, and how many distinct homes there are.

    In episodes, the groups of listed homes are all alike unless they have meters.
    """
    market, households, given = scenario.market, scenario.population.households, inputs.homes
    in_episodes = kind_of(scenario).has_strategies
    all_differ = not in_episodes or inputs.meters is not None
    if not isinstance(given, Appliances):
        refuse_appliances(scenario, market.appliances_per_home * all_differ)
        # A made-up window lies within an episode's day, or else within a date.
        first = market.first_slot if in_episodes else 0
        rng, load = stream(scenario.seed, "homes"), np.roll(given, -first, axis=1)
        made = generate_homes(market, load, households, rng)
        return _from_slot(made, market.first_slot - first, market.slots), households
    if not len(given.home):
        return given, households
    count = home_count(given)
    refuse_appliances(scenario, len(given.home) / count * all_differ)
    refuse_misfits(scenario, given)
    return (repeated(given, households // count), households) if all_differ else (given, count)


def _from_slot(appliances: Appliances, first: int, slots: int) -> Appliances:
    """The same times of day, counted from a later slot."""
    shift = (appliances.earliest - first) % slots - appliances.earliest
    return appliances._replace(**{name: getattr(appliances, name) + shift for name in _TIMES})


def _owners(scenario: Scenario, replicate: int, homes: int, vehicles: Vehicles | None) -> Ints:
    owns = np.zeros(homes, np.int8)
    if vehicles:
        owns[vehicles.cars.home] += CAR
    shares = {SOLAR: scenario.market.share_with_solar, BATTERY: scenario.market.battery_share}
    if any(shares.values()):
        order = stream(scenario.seed, "solar", replicate).permutation(homes)
        for item, share in shares.items():
            owns[order[: round(share * homes)]] += item
    if share := heat_share(scenario):
        order = stream(scenario.seed, "heat pumps", replicate).permutation(homes)
        owns[order[: round(share * homes)]] += HEAT_PUMP
    return owns


def _heat_notes(scenario: Scenario, inputs: MarketInputs, whole_stays: bool) -> tuple[str, ...]:
    size, notes = group_size(scenario), []
    if inputs.pumps and size > (meters := len(inputs.pumps.values)):
        notes.append(
            f"{_a_group(scenario)} has more homes ({size:,}) than heat.pumps has meters "
            f"({meters:,}), so "
            "pumps share a meter and all follow it. Their load is less diverse than a real one."
        )
    if stores_heat(scenario) and not whole_stays:
        notes.append("Heat pumps are fixed load here: each draws its need, and none heats ahead.")
    return tuple(notes)


def _a_group(scenario: Scenario) -> str:
    return "The largest group" if fleet_of(scenario) else "Each group"


def _notes(scenario: Scenario, base: BaseLoad) -> tuple[str, ...]:
    market, size, notes = scenario.market, group_size(scenario), []
    if base.meters and base.deal.turn.any() and not (market.meter_covers or fleet_of(scenario)):
        notes.append(
            f"Each group has more homes ({size:,}) than there are meters "
            f"({len(base.meters.has):,}), so {sharing_words(base)}"
        )
    if (market.tariff or market.vehicles) and size > 2 and market.prices == MarketSettings().prices:
        notes.append(
            "market.prices is the worked example's: a kWh costs 5 up to 5 kW for the whole group, "
            "and 10 above. Give your own bands, or { rates = [0] } for a tariff alone."
        )
    return tuple(notes)


def _made_up_energy_notes(
    scenario: Scenario, inputs: MarketInputs, appliances: Appliances, homes: int
) -> tuple[str, ...]:
    if isinstance(inputs.homes, Appliances) or scenario.market.homes == TYPICAL:
        return ()
    made_up = daily_kwh(appliances, scenario.market.slots, homes).mean()
    return (
        "The meters in market.homes give only the times of made-up appliances, which use "
        f"{made_up:,.1f} kWh a day a home. The meters show {24 * inputs.homes.mean():,.1f}; to "
        "play their own load, give them as market.base_load.",
    )


def refuse_oversize(scenario: Scenario) -> None:
    slots, size = scenario.market.slots, mean_group_size(scenario)
    most, where = MAX_HOME_SLOTS // slots, ""
    if not kind_of(scenario).has_strategies:
        most = min(round(MAX_GROUP_SLOTS // slots * size), MAX_SCHEDULING_HOMES)
        where = f" in groups of {size:,.0f}" * (most < MAX_SCHEDULING_HOMES)
    if scenario.market.export_limit_kw is not None and most > MAX_BATTERY_SLOTS // slots:
        most, where = MAX_BATTERY_SLOTS // slots, " with an export limit"
    for key, share, name in (
        ("market.battery_share", scenario.market.battery_share, "batteries"),
        ("heat.share", heat_share(scenario), "heat pumps"),
    ):
        if (count := round(share * scenario.population.households)) > MAX_BATTERY_SLOTS // slots:
            cause = f"that is {count:,} {name}; days of {slots} slots take at most "
            raise setting_error(scenario, key, f"{cause}{MAX_BATTERY_SLOTS // slots:,}")
    if scenario.population.households > most:
        cause = f"days of {slots} slots take at most {most:,}{where}"
        raise setting_error(scenario, "population.households", cause)


def refuse_appliances(scenario: Scenario, each: float) -> None:
    """With so many in ``each`` home."""
    if (total := each * scenario.population.households) > MAX_APPLIANCES:
        cause = f"they have {total:,.0f} appliances, and the limit is {MAX_APPLIANCES:,}"
        raise setting_error(scenario, "population.households", cause)


def refuse_misfits(scenario: Scenario, listed: Appliances) -> None:
    households, size = scenario.population.households, group_size(scenario)
    count, slots = home_count(listed), scenario.market.slots
    if kind_of(scenario).has_strategies:
        for a in (listed.latest + listed.duration > slots).nonzero()[0]:
            raise setting_error(
                scenario,
                "market.homes",
                f"{scenario.market.homes}: in home {listed.home[a]} (from 0, by name), the "
                f"appliance of {listed.kw[a]:g} kW with duration = {listed.duration[a]} runs past "
                f"the day's {slots} slots, and DSLM days have no tomorrow; use latest <= "
                f"{slots - listed.duration[a]}, or set market.slots or market.day_starts",
            )
        if count % size or households % count:
            raise setting_error(
                scenario,
                "market.homes",
                f"its {count} homes must make whole groups of {size} and repeat to fill "
                f"{households} households; change game.group_size or population.households",
            )
    if households % count:
        cause = f"its {count} homes must repeat to fill {households} households"
        mend = 'use "typical" or "none"' if fleet_of(scenario) else "change population.households"
        raise setting_error(scenario, "market.homes", f"{cause}; {mend}")
