"""What the terms and strategies in reports and figures mean, for each kind of game."""

from collections.abc import Mapping

from peakturn.population.strategies import STATES
from peakturn.report.words import listed
from peakturn.scenario import Scenario
from peakturn.scenario.checks import is_crowd
from peakturn.scenario.kinds import kind_of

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
CROWD_TERMS = {
    "side": "Households are in two halves. A group has as many from each, and each copies its own.",
    "episode": "A long run of days in the same group. Costs are its mean per day.",
    "group": "Homes that share the price of each of the two times. Each sees only its own price.",
    "cooperation": "The share of households whose episode settles into giving way at times, while "
    "they and the rest of their group pay less than if all held. A free rider does not count.",
    "noise": "In a finding, a difference that the luck of which households adopted could well have "
    "made. In the settings, the other load that makes a day's prices uncertain.",
}
_REPLIES = {
    "PP": "always holds",
    "PA": "copies the other's last move",
    "AP": "does the opposite of the other's last move",
    "AA": "always gives way",
}
_CROWD_REPLIES = {
    "PA": "repeats its move after a dear day, and changes it after a cheap one",
    "AP": "changes its move after a dear day, and repeats it after a cheap one",
}
CROWD_SITUATIONS = (
    "on day one",
    "after holding at a dear price",
    "after holding at a cheap price",
    "after giving way at a cheap price",
    "after giving way at a dear price",
)


def terms_of(scenario: Scenario) -> dict[str, str]:
    """The terms of the scenario's kind of game."""
    if not kind_of(scenario).has_strategies:
        return dict(SCHEDULING_TERMS)
    if kind_of(scenario).has_market:
        return TERMS | DSLM_TERMS
    return TERMS | (CROWD_TERMS if is_crowd(scenario) else {})


def explain(meanings: Mapping[str, str], *terms: str) -> str:
    """A line for each of these terms that has a meaning, for a figure's footnote."""
    known = ((term.capitalize(), meanings[term]) for term in terms if term in meanings)
    return "\n".join(f"{term}: {meaning[0].lower()}{meaning[1:]}" for term, meaning in known)


def strategy_words(name: str, scenario: Scenario) -> str:
    if (chances := scenario.game.custom.get(name)) and is_crowd(scenario):
        when = [words for words, chance in zip(CROWD_SITUATIONS, chances, strict=True) if chance]
        return f"gives way only {listed(when)}" if when else _REPLIES["PP"]
    if chances:
        later = ", ".join(f"{c:.0%} after {s}" for c, s in zip(chances[1:], STATES, strict=True))
        return f"gives way {chances[0]:.0%} of the time on day one, then {later} (own move first)"
    replies = _REPLIES | (_CROWD_REPLIES if is_crowd(scenario) else {})
    if len(set(name)) == 1:
        return replies[name[1:]]
    return f"{'holds' if name[0] == 'P' else 'gives way'} on day one, then {replies[name[1:]]}"
