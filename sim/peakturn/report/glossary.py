"""What the words in reports and figures mean, in pairs and in crowds."""

from collections.abc import Iterator, Mapping
from math import floor

import pandas as pd

from peakturn.games.pst_away import all_hold_cost, crowd_of
from peakturn.population.strategies import STATES
from peakturn.report.words import listed, percent
from peakturn.scenario import Scenario
from peakturn.scenario.checks import is_crowd

TERMS = {
    "adopter": "A household that has the device.",
    "hold, give way": "Each day a household holds on to its usual times (P), or gives way by "
    "moving its demand to other times (A).",
    "side": "Households are in two halves. Each plays against the other half, and copies its own.",
    "episode": "A long run of days with the same partners. Costs are its mean per day.",
    "cooperation": "The share of episodes that settle into taking turns to give way.",
    "time": "The clock of learning, not of days; a household meets about one peer in each unit.",
    "twin": "The same households with the same luck, but with nobody adopting.",
    "entry gain": "What adopters would pay a day if nobody had adopted, less what they do pay.",
    "free riding": "How much more non-adopters save a day than adopters, against everyone holding.",
    "break-even": "From then on, adopters pay no more than they would if nobody had adopted.",
    "noise": "A difference that the luck of which households adopted could well have made.",
}
DSLM_TERMS = {
    "cooperation": "The share of households that give way at a cost to themselves, while they and "
    "the rest of their group pay less in the long run. Not every home is able to.",
    "group": "Homes that share one price, which may rise with their total demand.",
    "dilemma": "A day on which giving way alone costs those who move more, but turns cost less.",
}
SCHEDULING_TERMS = {
    "adopter": TERMS["adopter"],
    "group": DSLM_TERMS["group"],
    "twin": "The same homes on the same days, with nobody using a device.",
    "inconvenience": "What it is worth to a home to charge or run an appliance when it prefers.",
    "noise": "A difference that chance could well have made: its 95% interval includes 0.",
}
_REPLIES = {
    "PP": "always holds",
    "PA": "copies the other's last move",
    "AP": "does the opposite of the other's last move",
    "AA": "always gives way",
}

CROWD_TERMS = {
    "side": "Households are in two halves. A group has as many from each, and each copies its own.",
    "episode": "A long run of days in the same group. Costs are its mean per day.",
    "group": "Homes that share the price of each of the two times. Each sees only its own price.",
    "cooperation": "The share of households whose episode settles into giving way at times, while "
    "they and the rest of their group pay less than if all held. A free rider does not count.",
    "noise": "In a finding, a difference that the luck of which households adopted could well have "
    "made. In the settings, the other load that makes a day's prices uncertain.",
}
REPLIES = {
    "PA": "repeats its move after a dear day, and changes it after a cheap one",
    "AP": "changes its move after a dear day, and repeats it after a cheap one",
}
SITUATIONS = (
    "on day one",
    "after holding at a dear price",
    "after holding at a cheap price",
    "after giving way at a cheap price",
    "after giving way at a dear price",
)
_LEAST_SAVING = 0.01


def explain(meanings: Mapping[str, str], *terms: str) -> str:
    """A line for each of these terms that has a meaning, for a figure's footnote."""
    known = (term for term in terms if term in meanings)
    return "\n".join(f"{term.capitalize()}: {_lowered(meanings[term])}" for term in known)


def strategy_words(name: str, scenario: Scenario) -> str:
    if (chances := scenario.game.custom.get(name)) and is_crowd(scenario):
        when = [words for words, chance in zip(SITUATIONS, chances, strict=True) if chance]
        return f"gives way only {listed(when)}" if when else _REPLIES["PP"]
    if chances:
        later = ", ".join(f"{c:.0%} after {s}" for c, s in zip(chances[1:], STATES, strict=True))
        return f"gives way {chances[0]:.0%} of the time on day one, then {later} (own move first)"
    replies = _REPLIES | (REPLIES if is_crowd(scenario) else {})
    if len(set(name)) == 1:
        return replies[name[1:]]
    return f"{'holds' if name[0] == 'P' else 'gives way'} on day one, then {replies[name[1:]]}"


def _lowered(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]


def payoffs(scenario: Scenario) -> Iterator[str]:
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


def room_to_ride_free(scenario: Scenario) -> Iterator[str]:
    """A start has won only if nearly all take turns, which a crowd need not do."""
    crowd = crowd_of(scenario)
    if 0 < (riders := 2 * floor(crowd.room) - crowd.size) < crowd.size:
        yield (
            f"{riders} of a group's {crowd.size} homes can always hold without making a time dear"
            f"{', but for the noise' * bool(crowd.noise)}. Free riders do not count as "
            "cooperating, so a market can save much and not have won. Read its cost, or lower "
            "--threshold."
        )


def half_the_saving(scenario: Scenario, curve: pd.DataFrame) -> Iterator[str]:
    """From a tipping curve, whose last row is full adoption."""
    hold, full = all_hold_cost(scenario), curve["cost"].iloc[-1]
    if hold - full < _LEAST_SAVING:
        return
    is_reached = (curve["cost"] <= (hold + full) / 2)[::-1].cummin()[::-1]
    at = curve[is_reached].iloc[0]
    who = ""
    if 0 < at["share"] < 1:
        who = (
            f" Adopters then pay {at['cost_adopters']:.3g}, and the others "
            f"{at['cost_non_adopters']:.3g}."
        )
    yield (
        f"Over all starts, a household pays {full:.3g} a day at full adoption, against {hold:.3g} "
        f"when all hold. Half of that saving is there from {percent(at['share'])} adoption on.{who}"
    )
