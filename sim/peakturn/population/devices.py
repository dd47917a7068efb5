"""What an episode feels like to each class of household. Nothing below this knows of a bonus."""

import numpy as np

from peakturn._arrays import Floats
from peakturn.population.compiled import Compiled, compile_plugin, evaluate
from peakturn.population.state import COOPERATION, LOSS
from peakturn.scenario import Scenario
from peakturn.scenario.derived import Segment, segments
from peakturn.scenario.plugins import arguments, find
from peakturn.scenario.settings import setting_error


def device_of(scenario: Scenario, segment: Segment) -> Compiled:
    """An adopter's felt cost from its loss and cooperation. A committed one feels no bonus."""
    if plugin := scenario.device.plugin:
        return compile_plugin(plugin, arguments(plugin, scenario.device.options, segment._asdict()))
    plugin = find("device", "bonus")
    assert plugin
    return compile_plugin(plugin, arguments(plugin, {"omega": 0.0}))


def felt_by_adopter(
    scenario: Scenario, segment: Segment, loss: Floats, cooperation: Floats
) -> Floats:
    device = device_of(scenario, segment)
    felt = evaluate(device, loss, cooperation)
    if len(bad := np.argwhere(~np.isfinite(felt))):
        at = [np.broadcast_to(array, felt.shape)[*bad[0]] for array in (felt, loss, cooperation)]
        cause = "gives {:g} at a cost of {:.4g} and cooperation {:.4g}; a felt cost is finite"
        raise setting_error(scenario, "device.kind", f"{device.plugin} {cause.format(*at)}")
    return felt


def felt_costs(scenario: Scenario, outcomes: Floats) -> Floats:
    """``[side, segment, adopter, own, other]``, from ``[side, segment, own, other, measure]``."""
    loss, cooperation = outcomes[..., LOSS], outcomes[..., COOPERATION]
    felt = np.stack([loss, loss], axis=2)
    for g, segment in enumerate(segments(scenario)):
        felt[:, g, 1] = felt_by_adopter(scenario, segment, loss[:, g], cooperation[:, g])
    return felt
