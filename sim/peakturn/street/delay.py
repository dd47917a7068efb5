"""The random wait that a timer adds to each start."""

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn._seeds import stream
from peakturn.market.appliances import Appliances, selected
from peakturn.market.calendar import Horizon
from peakturn.market.day import TIE
from peakturn.scenario.clock import DAY
from peakturn.scenario.device import DeviceSettings

_MIXER = np.uint64(0x9E3779B97F4A7C15)  # odd, and with bits that follow no pattern


def delayed(
    appliances: Appliances,
    movable: Ints,
    starts: Ints,
    horizon: Horizon,
    seed: tuple[int, int],
    delay: float,
) -> Ints:
    """The starts of the ``movable``, after a uniform wait of up to so many slots.

    The wait ends with the window. It is rounded to whole slots at random, which gives each slot on
    average the load that the exact wait would.
    """
    own, start = selected(appliances, movable), starts[movable]
    opens = horizon.step * horizon.clock_slots + horizon.place[own.earliest]
    share, rounding = wait_draws(seed, own.home, opens, own.duration, own.kw.view(np.int64))
    wait: Floats = share * np.minimum(delay, own.latest - start)
    return np.asarray(start + (wait + rounding).astype(np.int64))


def wait_draws(seed: tuple[int, int], *names: Ints) -> list[Floats]:
    """Two uniform numbers for each load: its share of the delay, and how that is rounded."""
    keys = stream(seed[0], "delay", seed[1]).integers(2**63, size=2)
    return [_uniform(key, *names) for key in keys]


def delay_notes(device: DeviceSettings, slots: int) -> list[str]:
    minutes, slot = device.delay_minutes, DAY / slots
    if device.can_wait and minutes % slot > TIE:
        return [
            f"A delay of {minutes:g} minutes is no whole number of {slot:.4g}-minute slots, so "
            "waits are rounded up or down at random. More market.slots would show it more finely."
        ]
    return []


def _uniform(key: np.int64, *names: Ints) -> Floats:
    """A hash of what names each load, so its wait is the same wherever the days are cut."""
    bits = np.full(len(names[0]), key, np.uint64)
    for name in names:
        bits ^= name.astype(np.uint64)
        for _ in range(2):
            bits *= _MIXER
            bits ^= bits >> np.uint64(32)
    return np.asarray((bits >> np.uint64(11)) / 2.0**53)
