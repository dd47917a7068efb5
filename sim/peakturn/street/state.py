"""What a run, or its twin, carries from one day to the next. No array is changed in place."""

from typing import NamedTuple

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn.market.demand import no_peaks
from peakturn.market.loads import NO_RUNS, Runs
from peakturn.market.market import Market
from peakturn.street.memory import Memories
from peakturn.street.transformers import TransformerLog, Transformers


class State(NamedTuple):
    """The state of a run, or of its twin, before a day's plans."""

    carried: Runs  # load that was planned earlier, and is still to be drawn
    busy: Ints  # [car]: see ``Sessions``
    stored: Floats  # [battery]: kWh
    stored_heat: Floats  # [heat pump]: the kWh drawn ahead that are left; empty with no stores
    peaks: Floats  # [home, rank]: see ``Demand``
    load: Floats  # [group, slot by the clock]: yesterday's kW
    yesterday: Floats  # [group, slot by the clock]: the real price on the tariffs' first row
    yesterday_rates: Floats  # [row, slot by the clock]: how much more each row paid
    debt: Floats  # [home]: how far a rota has left it behind
    memories: Memories  # of a scheduler or price signal
    log: TransformerLog


def empty_state(market: Market, transformers: Transformers) -> State:
    tariffs = market.tariffs
    return State(
        carried=NO_RUNS,
        busy=market.idle_chargers(),
        stored=np.zeros(len(market.batteries.home)),
        stored_heat=market.pumps.empty_stores() if market.pumps else np.empty(0),
        peaks=no_peaks(tariffs.demand, market.homes) if tariffs.demand else np.empty((0, 0)),
        load=np.zeros((market.groups.number, market.slots)),
        yesterday=np.zeros((market.groups.number, market.slots)),
        yesterday_rates=np.zeros((len(tariffs.standing), market.slots)),
        debt=np.zeros(market.homes),
        memories={},
        log=transformers.empty_log(),
    )
