"""Where a fleet's meters do not fit its homes or the run's days. Each note names a transformer."""

from collections.abc import Iterator

import numpy as np

from peakturn._arrays import Flags
from peakturn.market.base_load import BaseLoad
from peakturn.market.groups import Groups
from peakturn.market.inputs import MarketInputs
from peakturn.scenario import Scenario
from peakturn.scenario.derived import fleet_of


def sharing_words(base: BaseLoad) -> str:
    how = "borrow the shapes of its nearby days" if base.is_borrowed else "all follow it"
    return f"homes share a meter and {how}. The base load is less diverse than a real one."


def fleet_notes(
    scenario: Scenario, inputs: MarketInputs, base: BaseLoad, groups: Groups
) -> Iterator[str]:
    if not (fleet := fleet_of(scenario)):
        return
    yield from fleet.notes
    if not base.meters:
        return

    def say(concerned: Flags, fault: str) -> Iterator[str]:
        if count := int(concerned.sum()):
            others = f" and {count - 1:,} more" * (count > 1)
            yield f"On {fleet.names[concerned.argmax()]}{others}, {fault}"

    deal, market = base.deal, scenario.market
    yield from say(
        groups.sums(deal.turn) > 0, f"there are more homes than meters, so {sharing_words(base)}"
    )
    if not np.any(np.array(market.base_load, object)):
        bare = "the homes have no base load, as no meters are named. Give market.base_load."
        yield from say(groups.sums(~deal.has_meter) > 0, bare)
    if market.replay:  # which has notes of its own
        return
    is_taken = np.isin(np.arange(len(base.meters.has)), deal.meter)
    has_spare = {paths: not is_taken[own].all() for paths, own in inputs.meter_columns.items()}
    spare = np.array([bool(paths) and has_spare[paths] for paths in fleet.meters])
    yield from say(spare, "there are more meters than homes, and only the first are played.")
    is_played = np.isin(base.meters.file.dates, inputs.dates[: scenario.steps + 1])
    is_absent = np.asarray(~base.meters.has[:, is_played].all(axis=1))
    yield from say(
        groups.sums(is_absent[deal.meter] & deal.has_meter) > 0,
        "meters lack some of the run's dates. Their nearest days by season and weekday stand in.",
    )
