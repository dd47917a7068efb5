"""The rules, household by household and peer by peer, as the manual states them."""

from itertools import product

import numpy as np

from peakturn.games.episodes import day_costs, play_pair
from peakturn.population.adoption import adoption_of
from peakturn.population.strategies import chances_in_play
from peakturn.scenario.derived import device_plays, segments
from peakturn.scenario.plugins import arguments


def plain_moves(scenario, slope=(0.0, 0.0)):
    """A function from masses to every ``(from, to, one household's rate)``.

    ``slope`` is that of each side's schedule, which recruits from the whole side.
    """
    chances, device, parts = chances_in_play(scenario), device_plays(scenario), segments(scenario)
    learning, adoption, count = (
        scenario.learning,
        adoption_of(scenario),
        len(scenario.game.strategies),
    )
    rule = _with_options(learning.plugin, learning.options, dict(learning))
    real, felt = [], []
    for part in parts:
        cost, cooperation = play_pair(
            chances[:, None], chances, day_costs(part.p), part.delta, scenario.game.mistakes
        )
        real.append(cost)
        if not device:
            feel = _with_options(scenario.device.plugin, scenario.device.options, part._asdict())
            felt.append(np.vectorize(feel)(cost, cooperation))

    def plays(side, _, adopter, strategy):
        return device[side] if device and adopter else strategy

    def moves(mass):
        everyone, mix = list(np.ndindex(mass.shape)), np.zeros((2, len(chances)))
        for one in everyone:
            mix[one[0], plays(*one)] += mass[one]
        process = adoption.rates(np.clip(mass[:, :, 1].sum() / 2, 0, 1))
        for me in (one for one in everyone if mass[one]):
            side, segment, adopter, _ = me
            sign, own_type = 1 - 2 * adopter, mass[side, :, adopter].sum()
            flipped, pays = (side, segment, 1 - adopter, me[3]), real[segment] @ mix[1 - side]
            yield me, flipped, process[adopter] + max(sign * slope[side], 0) / own_type
            is_learning = not (device and adopter)
            for strategy in range(count * is_learning):
                yield me, (*me[:3], strategy), learning.mutation / count
            for peer in product([side], *map(range, mass.shape[1:])):
                if peer[2] != adopter:
                    gain = pays[plays(*me)] - pays[plays(*peer)] - sign * scenario.adoption.fee
                    yield me, flipped, mass[peer] * adoption.speed * max(gain, 0)
                met = (
                    mass[peer]
                    if learning.peers == "side"
                    else mass[peer] * (peer[2] == adopter) / own_type
                )
                if is_learning and plays(*peer) < count:
                    feels = felt[segment] @ mix[1 - side] if adopter else pays
                    gain = feels[me[3]] - feels[plays(*peer)]
                    yield me, (*me[:3], plays(*peer)), met * rule(gain)

    return moves


def _with_options(plugin, options, settings):
    values = arguments(plugin, options, settings)
    return lambda *inputs: plugin.function(*inputs, **values)
