"""What a run, or its twin, carries from one day to the next. No array is changed in place."""

from typing import NamedTuple

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn.homes.loads import NO_RUNS, Runs
from peakturn.prices.demand import no_peaks
from peakturn.scheduling.memory import Memories
from peakturn.scheduling.transformers import TransformerLog, Transformers
from peakturn.street.street import Street


class State(NamedTuple):
    """As it stands in the morning."""

    carried: Runs  # load that was planned earlier, and is still to be drawn
    busy: Ints  # [car]: see ``Sessions``
    stored: Floats  # [battery]: kWh
    peaks: Floats  # [home, rank]: see ``Demand``
    load: Floats  # [group, slot by the clock]: yesterday's kW
    yesterday: Floats  # [group, slot by the clock]: the real price on the tariffs' first row
    yesterday_rates: Floats  # [row, slot by the clock]: how much more each row paid
    debt: Floats  # [home]: how far a rota has left it behind
    memories: Memories  # of a scheduler or price signal
    log: TransformerLog


def empty_state(street: Street, transformers: Transformers) -> State:
    tariffs = street.tariffs
    return State(
        carried=NO_RUNS,
        busy=street.idle_chargers(),
        stored=np.zeros(len(street.batteries.home)),
        peaks=no_peaks(tariffs.demand, street.homes) if tariffs.demand else np.empty((0, 0)),
        load=np.zeros((street.groups, street.slots)),
        yesterday=np.zeros((street.groups, street.slots)),
        yesterday_rates=np.zeros((len(tariffs.standing), street.slots)),
        debt=np.zeros(street.homes),
        memories={},
        log=transformers.empty_log(),
    )
