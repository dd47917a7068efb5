"""Every column of a run's metrics and every number of its summary.

Summaries, sweeps, sentences, axes and the manual read it.
"""

from collections.abc import Callable, Iterable
from math import inf

from peakturn.metrics.declaration import DAYS_A_YEAR, Metric, Over, Unit, Where, derived
from peakturn.scenario import Scenario
from peakturn.scenario.derived import has_habits, home_types
from peakturn.scenario.fields import shape_of
from peakturn.scenario.kinds import DSLM, SCHEDULING, kind_of
from peakturn.scenario.market import NONE, TYPICAL, MarketSettings


def _has_meters(market: MarketSettings) -> bool:
    has_home_files = shape_of(market.homes) == "<text>" and market.homes not in (NONE, TYPICAL)
    return has_home_files or shape_of(market.base_load) == "<text>"


IN_EVERY_GAME = Where("in every game", lambda s: True)
WITH_STRATEGIES = Where("where households learn strategies", lambda s: kind_of(s).has_strategies)
ON_FULL_DAYS = Where("on DSLM and scheduling days", lambda s: kind_of(s).has_market)
ON_DSLM_DAYS = Where("on DSLM days", lambda s: kind_of(s) is DSLM)
ON_SCHEDULING_DAYS = Where("on scheduling days", lambda s: kind_of(s) is SCHEDULING)
WITH_METERS = Where(
    "on scheduling days with meter files",
    lambda s: kind_of(s) is SCHEDULING and _has_meters(s.market),
)
WITH_A_SUPPLIER = Where("with a supplier", lambda s: s.supplier is not None)
WITH_AN_EXPORT_LIMIT = Where("with an export limit", lambda s: s.market.export_limit_kw is not None)
WITH_A_FEEDER = Where("with a feeder", lambda s: s.feeder is not None)
WITH_A_NETWORK = Where("with a feeder's network", lambda s: bool(s.feeder and s.feeder.network))
WITH_HABITS = Where("where non-adopters have habits", has_habits)

# What a bracket can stand for, in the names that reach the summary.
FILLERS: dict[str, Callable[[Scenario], Iterable[str]]] = {
    "habit": lambda scenario: scenario.population.habits,
    "segment": lambda scenario: (segment.name for segment in scenario.population.segments),
    "type": home_types,
}

_NOT_NEGATIVE, _OF_A_DAY = (0, inf), (0, 24)

# fmt: off
TABLE: dict[Where, tuple[Metric, ...]] = {
    IN_EVERY_GAME: (
        Metric("adoption", "adoption", Unit.SHARE,
               "The share of households that have the device.", Over.END),
        Metric("cost", "cost", Unit.MONEY_A_DAY,
               "What a household pays, with any fee and inconvenience.", Over.END),
        Metric("cost_adopters", "adopters' cost", Unit.MONEY_A_DAY,
               "What an adopter pays.", Over.END),
        Metric("cost_non_adopters", "non-adopters' cost", Unit.MONEY_A_DAY,
               "What a household without the device pays.", Over.END),
        Metric("cost_1", "cost on side 1", Unit.MONEY_A_DAY,
               "What a household on side 1 pays; with no sides, an even home."),
        Metric("cost_2", "cost on side 2", Unit.MONEY_A_DAY,
               "What a household on side 2 pays; with no sides, an odd home."),
        Metric("twin_cost", "cost with no device", Unit.MONEY_A_DAY,
               "What a household would pay if nobody adopted.", Over.END),
        Metric("free_riding", "free riding", Unit.MONEY_A_DAY,
               "How much more non-adopters save than adopters. Savings are against all holding, "
               "or on scheduling days against the twin.", Over.MIXED),
        Metric("entry_gain", "entry gain", Unit.MONEY_A_DAY,
               "What adopters would pay if nobody had adopted, less what they do pay."),
        Metric("entry_gain_total", "gain since adopting", Unit.MONEY,
               "An adopter's entry gain, summed over the time since it last adopted."),
        Metric("adopter_loss", "worst-hit adopters' loss", Unit.MONEY_A_DAY,
               "The most that the adopters of any one side and segment pay above their cost in "
               "the twin."),
        Metric("outlay", "outlay", Unit.MONEY_A_DAY,
               "What others pay adopters, as an incentive or a negative fee, for each household."),
        derived("outlay_total", "total outlay", Unit.MONEY,
                "The outlay for each household, summed over the time after the first step."),
        derived("net_saving", "net saving", Unit.MONEY_A_DAY,
                "The mean saving less the mean outlay, as a subsidy is no saving."),
        derived("mean_saving", "mean saving", Unit.MONEY_A_DAY,
                "What a household would pay if nobody adopted, less what it does pay, averaged "
                "over the steps after the first, or over all days with `tariffs`."),
        derived("worst_loss", "worst loss", Unit.MONEY_A_DAY,
                "The most that the adopters of any one side and segment pay, at any step, above "
                "what they would if nobody adopted. On scheduling days, the most that any type of "
                "home pays above it, as a mean over the run. It is at least 0.",
                within=_NOT_NEGATIVE),
        derived("worst_entry_gain", "lowest entry gain", Unit.MONEY_A_DAY,
                "The least, at any step, that adopters gain against nobody adopting."),
        derived("worst_entry_time", "time of the lowest entry gain", Unit.TIME,
                "When adopters fare worst."),
        derived("worst_entry_adoption", "adoption at the lowest entry gain", Unit.SHARE,
                "The adoption at which adopters fare worst."),
        derived("break_even_adoption", "break-even adoption", Unit.SHARE,
                "The adoption from which adopters pay no more than if nobody adopted."),
        derived("break_even_time", "break-even time", Unit.TIME,
                "The time from which adopters pay no more than if nobody adopted."),
        derived("payback_time", "payback time", Unit.TIME,
                "The time from which adopters have won back their losses."),
        derived("peak_free_riding", "most free riding", Unit.MONEY_A_DAY,
                "The most, at any step, that non-adopters save beyond what adopters save."),
        derived("peak_free_riding_time", "time of the most free riding", Unit.TIME,
                "When non-adopters are furthest ahead."),
        derived("subsidy", "subsidy needed", Unit.MONEY_A_DAY,
                "The least payment that leaves adopters no worse off on average, at every step. "
                "Where households choose, paying it would also change who adopts."),
        derived("subsidy_over_run", "subsidy needed over the run", Unit.MONEY_A_DAY,
                "The least payment that leaves adopters no worse off, if later gains may make up "
                "for earlier losses."),
    ),
    WITH_STRATEGIES: (
        Metric("cooperation", "cooperation", Unit.SHARE,
               "The share of episodes that settle into taking turns.", Over.END),
        Metric("share_<side>_<strategy>", "share of <strategy> on side <side>", Unit.SHARE,
               "The share of a side that plays a strategy."),
        Metric("away_first_adopters", "adopters who give way first", Unit.SHARE,
               "The share of adopters that give way on an episode's first day."),
        Metric("away_first_non_adopters", "non-adopters who give way first", Unit.SHARE,
               "The share of non-adopters that give way on an episode's first day."),
        Metric("segment_<segment>_adoption", "adoption in <segment>", Unit.SHARE,
               "The share of a segment that has the device.", Over.END),
        Metric("segment_<segment>_cost", "cost in <segment>", Unit.MONEY_A_DAY,
               "What a household of a segment pays.", Over.END),
        Metric("segment_<segment>_entry_gain", "entry gain in <segment>", Unit.MONEY_A_DAY,
               "The entry gain of a segment's adopters.", Over.END),
        derived("most_cooperation", "reachable cooperation", Unit.SHARE,
                "The most cooperation that any two strategies in play reach."),
    ),
    ON_FULL_DAYS: (
        Metric("energy_cost", "bill", Unit.MONEY_A_DAY,
               "The part of the cost that is paid for energy."),
        Metric("inconvenience", "inconvenience", Unit.MONEY_A_DAY,
               "The part of the cost that comes of leaving the preferred times."),
        Metric("peak_kw", "daily peak", Unit.KW,
               "A group's highest load of the day, averaged over the groups.", Over.END),
        Metric("peak_to_average", "peak-to-average ratio", Unit.NUMBER,
               "A group's highest load of the day, over its mean load."),
    ),
    ON_DSLM_DAYS: (
        derived("dilemma_share", "share of dilemmas", Unit.SHARE,
                "The share of group-days with a dilemma."),
        derived("unmoved_share", "share of homes that never move", Unit.SHARE,
                "Of the homes that face a dilemma, those whose part in giving way is to stay as "
                "they are."),
        derived("all_hold_cost", "cost when all hold", Unit.MONEY_A_DAY,
                "What a household pays when all hold, at the end."),
        derived("all_hold_peak_kw", "daily peak when all hold", Unit.KW,
                "A group's highest load of the day when all hold, at the end."),
        derived("realised_saving", "saving", Unit.FRACTION,
                "What is saved at the end, before fees, as a share of the cost when all hold."),
        derived("realised_saving_over_run", "saving over the run", Unit.FRACTION,
                "What is saved over all steps, before fees, as a share of the cost when all hold."),
        derived("twin_saving", "saving with no device", Unit.FRACTION,
                "What is saved at the end if nobody adopts, as a share of the cost when all hold."),
        derived("possible_saving", "saving from strict turns", Unit.FRACTION,
                "What would be saved if every group with a dilemma took strict turns, and the "
                "others held. It is no upper limit: giving way can also pay with no dilemma."),
        derived("congestion_premium", "congestion premium", Unit.NUMBER,
                "The unit in which households compare their costs."),
        derived("unsettled_best_replies", "share of unsettled days", Unit.SHARE,
                "The share of group-days on which best replies still cycled after 50 rounds."),
    ),
    ON_SCHEDULING_DAYS: (
        Metric("twin_peak_kw", "daily peak with no device", Unit.KW,
               "A group's highest load of the day if nobody adopted.", Over.END),
        Metric("highest_kw", "highest load", Unit.KW,
               "The highest net load of any group.", Over.HIGHEST, twin=True),
        Metric("lowest_kw", "lowest load", Unit.KW,
               "The lowest net load of any group. Below 0, it exports.", Over.LOWEST, twin=True),
        Metric("homes_<type>", "share of homes of the type <type>", Unit.SHARE,
               "The share of homes of a type: what they own, and whether they are adopters that "
               "day, as in car_solar_adopter or plain_non_adopter."),
        Metric("bill_<type>", "bill of the type <type>", Unit.MONEY_A_DAY,
               "The bill of a home of a type.", twin=True),
        derived("bill_change_<type>", "change in the yearly bill of the type <type>", Unit.MONEY,
                "Such a home's bill less its bill in the twin, a year."),
        Metric("loss_<type>", "loss of the type <type>", Unit.MONEY_A_DAY,
               "What a home of a type pays above its cost in the twin, with any fee and "
               "inconvenience."),
        Metric("market_peak_kw", "daily peak of all groups", Unit.KW,
               "The day's highest load of all groups together.", Over.END),
        Metric("overload_hours", "time in the last price band", Unit.HOURS,
               "A group's hours a day in its last band; 0 if there is only one.", Over.END,
               within=_OF_A_DAY),
        Metric("ramping_kw", "ramping", Unit.KW,
               "The sum of a group's rises in load from slot to slot.", Over.END,
               within=_NOT_NEGATIVE),
        Metric("saving_non_adopters", "non-adopters' saving", Unit.MONEY_A_DAY,
               "What non-adopters would pay if nobody adopted, less what they do pay.", Over.MIXED),
        Metric("worse_off", "share of homes worse off", Unit.SHARE,
               "The share of homes that have so far paid more than if nobody adopted, fees "
               "included.", Over.LAST),
        derived("saving_adopters", "adopters' saving", Unit.MONEY_A_DAY,
                "Adopters' entry gain, as a mean while adoption is partial."),
        derived("saving", "saving", Unit.MONEY_A_DAY,
                "What a home would pay at the end if nobody adopted, less what it does pay."),
        derived("peak_change_kw", "change in the daily peak", Unit.KW,
                "A group's daily peak at the end, less that with no device on the same days."),
        derived("end_days", "length of the end", Unit.DAYS,
                "The last days, on which adoption stays within 2 points of its final value and "
                "nothing is changed."),
        derived("lowest_peak_adoption", "adoption at the lowest peak", Unit.SHARE,
                "Where the peak is lowest as a share of the twin's, in steps of 5% adoption."),
        derived("lowest_peak_kw", "lowest daily peak", Unit.KW,
                "A group's daily peak where it is lowest as a share of the twin's."),
        derived("lowest_peak_change", "deepest change in the peak", Unit.FRACTION,
                "The change in the peak where it is lowest, as a share of the twin's."),
        derived("harm_adoption", "adoption that raises the peak", Unit.SHARE,
                "The adoption from which the peak stays above the twin's."),
        derived("free_riding_adoption", "adoption at which free riding begins", Unit.SHARE,
                "The adoption from which non-adopters fare better than adopters."),
        derived("loss_adoption", "adoption at which adopters lose", Unit.SHARE,
                "The adoption from which adopters pay more than in the twin."),
        derived("twin_peak_drift", "drift of the twin's peak", Unit.FRACTION,
                "How far the twin's own peak moves along the way, as a share of it."),
    ),
    WITH_METERS: (
        derived("meter_kwh", "meters' energy", Unit.KWH,
                "What the meter files show a home using in a day."),
        derived("base_kwh", "base load's energy", Unit.KWH,
                "What a home's base load uses in a day, where it is made from meters."),
        derived("meter_peak_kw", "meters' highest load", Unit.KW,
                "A group's highest base load if every home followed its meter exactly."),
        derived("base_peak_kw", "highest base load", Unit.KW,
                "A group's highest base load, where it is made from meters."),
    ),
    WITH_A_SUPPLIER: (
        Metric("margin", "supplier's margin", Unit.MONEY_A_DAY,
               "A home's bill, less the supplier's costs of energy and of peak load. A day bears "
               "what it adds to the cost of the run's highest load.", Over.MEAN, twin=True),
        Metric("balanced", "balanced price", Unit.MONEY,
               "The value of the price in `supplier.balance` that keeps the twin's margin, or "
               "else the nearest.", Over.LAST),
        Metric("imbalance", "imbalance", Unit.FRACTION,
               "The whole run's margin at that value less the twin's, as a share of the twin's "
               "bills.", Over.LAST),
    ),
    WITH_AN_EXPORT_LIMIT: (
        Metric("curtailed_kwh", "curtailed energy", Unit.KWH,
               "What the export limit keeps a home from sending out, as a mean over all homes.",
               Over.A_YEAR, twin=True),
    ),
    WITH_A_FEEDER: (
        Metric("loading", "highest loading", Unit.FRACTION,
               "The highest load of any transformer, in either direction, as a share of its "
               "rating. With `phases`, it is the most loaded phase's, against a third of the "
               "rating.", Over.HIGHEST, twin=True, within=_NOT_NEGATIVE),
        Metric("hours_over_rating", "time over the rating", Unit.HOURS,
               "The hours that the mean transformer spends over its rating.",
               Over.A_YEAR, twin=True, within=_OF_A_DAY),
        Metric("days_over_rating", "days over the rating", Unit.DAYS,
               "The days on which the mean transformer passes its rating. On one day, that is the "
               "share of the transformers that do.", Over.A_YEAR, twin=True, within=(0, 1)),
        Metric("ageing_days", "ageing", Unit.DAYS,
               "How much of the mean transformer's life is used, by IEC 60076-7.",
               Over.A_YEAR, twin=True),
        Metric("hot_spot", "hottest winding", Unit.CELSIUS,
               "The highest temperature in any transformer's winding, by IEC 60076-7.",
               Over.HIGHEST, twin=True),
        Metric("hours_outside_limits", "time outside the limits", Unit.HOURS,
               "The hours in which the mean group's transformer, a cable or a home's voltage is "
               "outside its limit. With no network, only the rating counts.",
               Over.A_YEAR, twin=True, within=_OF_A_DAY),
        derived("rating_kw", "rating", Unit.KW,
                "A transformer's rating in kVA, times the power factor."),
        derived("end_hours_over_rating_a_year", "time over the rating a year, at the end",
                Unit.HOURS, "The hours over the rating in a year of days like the last ones, on "
                "which adoption has settled.", within=(0, 24 * DAYS_A_YEAR)),
    ),
    WITH_A_NETWORK: (
        Metric("lowest_voltage", "lowest voltage", Unit.PER_UNIT,
               "The lowest voltage at any home.", Over.LOWEST, twin=True),
        Metric("highest_voltage", "highest voltage", Unit.PER_UNIT,
               "The highest voltage at any home.", Over.HIGHEST, twin=True),
        Metric("cable_loading", "highest cable loading", Unit.FRACTION,
               "The highest current in any cable, as a share of its rated current.",
               Over.HIGHEST, twin=True, within=_NOT_NEGATIVE),
        Metric("hours_over_cable_rating", "time over a cable's rating", Unit.HOURS,
               "The hours in which any cable of the mean group is over its rated current.",
               Over.A_YEAR, twin=True, within=_OF_A_DAY),
        Metric("hours_outside_voltage", "time outside the voltage limits", Unit.HOURS,
               "The hours in which any home of the mean group is outside `voltage_limits`, or the "
               "flow has no solution.", Over.A_YEAR, twin=True, within=_OF_A_DAY),
        Metric("losses_kwh", "losses", Unit.KWH,
               "What a group's cables and transformer lose.", Over.A_YEAR, twin=True),
        derived("unsolved_step", "step of the first failed flow", Unit.TIME,
                "Only if a power flow had no solution. The voltages, cable loading and losses are "
                "then withheld."),
    ),
    WITH_HABITS: (
        Metric("habit_<habit>", "share with the habit <habit>", Unit.SHARE,
               "The share of non-adopters that have a habit.", Over.END, twin=True),
    ),
}
# fmt: on
