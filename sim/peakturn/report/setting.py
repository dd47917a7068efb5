"""What a scenario assumes, in plain words."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from peakturn.games.pst_away import crowd_of
from peakturn.report.words import MOST_NAMED, change_words, counted, listed, percent
from peakturn.scenario import Scenario
from peakturn.scenario.checks import is_crowd
from peakturn.scenario.derived import fleet_of, group_size, segments
from peakturn.scenario.fields import shape_of
from peakturn.scenario.fleet import FLEET_KEY
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.market import NONE, TYPICAL, BandSettings
from peakturn.scenario.population import NETWORKS, WITH_QUITTING
from peakturn.scenario.series import file_of, items_of
from peakturn.scenario.tariff_assignment import has_several_tariffs

INTRODUCTION = (
    "In this simulated market, a household either holds on to its usual times of using "
    "electricity, or gives way by moving its demand. Households copy those who seem to do better. "
    "An adopter has a device that is meant to encourage taking turns."
)
SCHEDULING_INTRODUCTION = (
    "In this simulated market, an adopter has a device that chooses when its car charges and its "
    "appliances run. The twin is the same homes on the same days, with no device."
)
DEVICES = {
    "bonus": "makes turn-taking feel cheaper than it is",
    "committed": "plays one set strategy for its household",
    "timer": "picks the cheapest times at the published prices",
    "follower": "picks the cheapest times at yesterday's real prices",
    "selfish": "picks its cheapest times, knowing everyone's load today",
    "rota": "shares the cheap times with its group's other devices, which take turns",
    "managed": "plans as a timer, and is then moved as little as keeps its group within its rating",
    "forecaster": (
        "hears only its group's total load yesterday, avoids the times that it has come to expect "
        "to be crowded, and scatters its choices"
    ),
}
_RULES = {
    "proportional": "at a rate in proportion to how much less a peer seems to pay",
    "fermi": "mostly of those who seem to pay less, and at times of those who pay more",
}


def households(scenario: Scenario) -> str:
    count, size = scenario.population.households, group_size(scenario)
    if not kind_of(scenario).has_market:
        return f"{count:,} households in {'pairs' if size == 2 else f'groups of {size:,}'}"
    if fleet := fleet_of(scenario):
        return f"{count:,} homes on {counted(len(fleet.names), 'transformer')}"
    return f"{count:,} homes {'as one group' if size == count else f'in groups of {size:,}'}"


def on_transformers(scenario: Scenario, varied: Iterable[str]) -> str:
    if {FLEET_KEY, "population.households", "game.group_size"} & set(varied):
        return "Homes on transformers"
    return households(scenario) + ", each on a transformer" * (not fleet_of(scenario))


def extent(scenario: Scenario, steps: int, replicates: int) -> str:
    length = counted(steps, "step") if kind_of(scenario).has_strategies else counted(steps + 1)
    return f"{counted(replicates, 'run')} of {length}"


def device_name(scenario: Scenario) -> str:
    kind = scenario.device.kind
    if kind == "bonus":
        return f"a bonus of Ω = {_bonus_sizes(scenario)}"
    return f"a {kind} device" if kind in DEVICES else f"the plug-in {kind}"


def devices(kinds: Iterable[Any]) -> Iterator[str]:
    """What each of these does, if it is built in."""
    yield from (f"A {kind} device {DEVICES[kind]}." for kind in kinds if kind in DEVICES)


def sources(files: Sequence[Path | str]) -> str:
    if not files:
        return "No data file is read: the homes and prices are the scenario's own assumptions."
    return f"It reads {file_names(files)}."


def runs(scenario: Scenario) -> Iterator[str]:
    length = extent(scenario, scenario.steps, scenario.replicates)
    yield f"{households(scenario)}, in {length}, with seed {scenario.seed}."
    if (network := scenario.population.network) not in NETWORKS:
        yield f"Their network is from {file_names(network)}."
    elif network != "well-mixed" or kind_of(scenario).has_strategies:
        yield f"Their network is {network}."


def stage_game(scenario: Scenario) -> Iterator[str]:
    if is_crowd(scenario):
        yield from _crowd_payoffs(scenario)
    elif costs := scenario.game.costs:
        (both_hold, holds), (gives_way, both_give_way) = costs
        yield (
            f"A day costs {both_hold:g} if both sides hold. One who gives way alone pays "
            f"{gives_way:g} and the other {holds:g}, and if both give way they pay "
            f"{both_give_way:g}."
        )
    else:
        yield (
            "A day costs 1 if both sides hold. One who gives way alone pays 1 + p and the other "
            "nothing, and if both give way they pay 2 + p."
        )
    yield "Patience δ is the weight of tomorrow against today."
    for name, share, p, delta, _ in segments(scenario):
        who = f"The segment {name} ({share:.0%})" if name else "Everyone"
        yield f"{who} has {f'p = {p:g} and ' * (not scenario.game.costs)}δ = {delta:g}."
    if mistakes := scenario.game.mistakes:
        yield f"A move comes out as its opposite {percent(mistakes)} of the time."


def _crowd_payoffs(scenario: Scenario) -> Iterator[str]:
    crowd = crowd_of(scenario)
    yield (
        f"The usual time and the other one are each dear when their load passes that of "
        f"{crowd.room:g} of a group's {crowd.size} homes. A home pays 1 if its time is dear, and "
        "1 + p more if it gave way. It sees only its own price."
    )
    if crowd.noise:
        yield (
            "Each day, other load adds to each time or takes from it, with a standard deviation "
            f"of {percent(crowd.noise)} of the group's own."
        )


def learning(scenario: Scenario) -> Iterator[str]:
    rule = scenario.learning.rule
    yield f"Households copy their peers' strategies, {_RULES.get(rule, f'by the plug-in {rule}')}."


def prices(scenario: Scenario) -> Iterator[str]:
    """The report lists what was read from any files beside this."""
    bands, tariff = scenario.market.prices, scenario.market.tariff
    if has_several_tariffs(scenario):  # which have a part of their own
        tariff = None
        if isinstance(bands, BandSettings) and not any(bands.rates):
            return
    if isinstance(bands, BandSettings):
        is_per_home = bands.limits_per_home and fleet_of(scenario)
        limits = bands.limits_for(1 if is_per_home else group_size(scenario))
        unit = "kW a home" if is_per_home else "kW"
        rates = [
            f"{r:g} up to {kw:,.10g} {unit}" for r, kw in zip(bands.rates, limits, strict=False)
        ]
        rates.append(f"{bands.rates[-1]:g}{' above that' if limits else ''}")
        by_demand = "By the group's demand, a" if limits else "Whatever the demand, a"
        yield f"{by_demand} kWh costs {', then '.join(rates)}."
    else:
        yield f"The price of a kWh, by the group's demand, is from {file_names(bands)}."
    if isinstance(tariff, dict):
        added = ", ".join(f"{price:+g} from {time}" for time, price in tariff.items())
        yield f"A tariff adds to that: {added}."
    elif tariff:
        yield f"A tariff adds to that, {by_slot_or_files(tariff)}."


def loads(scenario: Scenario) -> Iterator[str]:
    market = scenario.market
    if market.homes == TYPICAL:
        yield f"Each home has {counted(market.appliances_per_home, 'made-up appliance')}."
    elif market.inline_homes:
        yield "The homes' appliances are those written in the scenario."
    elif market.homes != NONE:
        yield f"The homes are from {file_names(market.homes)}."
    if shape_of(base := market.base_load) != "<number>":
        yield f"Each home has a load in kW that cannot move, {by_slot_or_files(base)}."
    elif base:
        yield f"Each home uses {base:g} kW that cannot move."
    if vehicles := market.vehicles:
        source = "made up" if vehicles == TYPICAL else f"from {file_names(vehicles)}"
        yield (
            f"{percent(market.vehicle_share)} of homes have a car, whose charging sessions are "
            f"{source}. Waiting an hour to charge it is as bad as paying {market.waiting_cost:g}, "
            "for the median driver."
        )


def device(scenario: Scenario) -> Iterator[str]:
    yield f"An adopter's device {_what_it_does(scenario)}."
    if opt_out := scenario.device.opt_out:
        yield f"An adopter overrides its device on {percent(opt_out)} of days."
    yield _adoption(scenario)
    for change in scenario.changes:
        yield f"After step {change.step:,}: {change_words(change)}."


def by_slot_or_files(value: Any) -> str:
    if shape_of(value) == "<list>":
        return f"from {min(value):g} to {max(value):g}, by the time of day"
    return f"as read from {file_names(value)}"


def file_names(paths: Any) -> str:
    names = [Path(file_of(item)).name for item in items_of(paths)]
    return listed(names) if len(names) <= MOST_NAMED else f"{len(names):,} files"


def _bonus_sizes(scenario: Scenario) -> str:
    return " or ".join(dict.fromkeys(f"{segment.omega:g}" for segment in segments(scenario)))


def _what_it_does(scenario: Scenario) -> str:
    device = scenario.device
    if device.kind == "bonus":
        if not any(segment.omega for segment in segments(scenario)):
            return "does nothing, as its bonus Ω is 0"
        return (
            f"makes turn-taking feel cheaper, by a bonus Ω of {_bonus_sizes(scenario)}. The bonus "
            "is never paid, and no cost here includes it"
        )
    if device.kind == "committed" and (plays := device.plays):
        sides = (
            plays if isinstance(plays, str) else f"{plays[0]} on side 1 and {plays[1]} on side 2"
        )
        return f"plays {sides} for it"
    waits = device.delay_minutes and device.can_wait
    wait = f", then waits at random for up to {device.delay}" if waits else ""
    is_own = device.plugin and not device.plugin.is_built_in
    does = f"is the plug-in {device.kind}" if is_own else DEVICES[device.kind]
    noisy = device.noise and device.is_signal
    noise = f". The load that it hears is off by about {percent(device.noise)} in each slot"
    return does + wait + (noise if noisy else "")


def _adoption(scenario: Scenario) -> str:
    adoption = scenario.adoption
    shares = adoption.share if isinstance(adoption.share, tuple) else (adoption.share,)
    share = listed([*map(percent, shares)]) + " of the two sides" * (len(shares) - 1)
    source = f", from {file_names(file)}" if isinstance(file := adoption.schedule, str) else ""
    how = {
        "fixed": f"The share of adopters is fixed at {share}",
        "schedule": f"Adoption follows a set schedule{source}",
        "bass": f"Adoption starts at {share} and follows a Bass curve, with rates of "
        f"{adoption.innovation:g} unprompted and {adoption.imitation:g} by word of mouth",
        "choice": "Households take up or drop the device by how their peers fare",
    }.get(adoption.kind, f"Adoption follows the plug-in {adoption.kind}")
    said = [f"{how}."]
    if adoption.quitting and adoption.kind in WITH_QUITTING:
        said.append(f"Adopters quit unprompted at a rate of {adoption.quitting:g}.")
    if fee := adoption.fee:
        said.append(f"Adopters {'pay a fee of' if fee > 0 else 'are paid'} {abs(fee):g} a day.")
    if incentive := adoption.incentive:
        said.append(
            f"An incentive pays each {incentive.amount:g} a day, until {percent(incentive.until)} "
            "have adopted."
        )
    return " ".join(said)
