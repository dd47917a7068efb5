"""The model's definition as a Markov chain over single households, written from the manual.

It shares no code with the kernels, and gives the exact law of a tiny population's state.
"""

import math
from collections import Counter

import numpy as np
from scipy.sparse import dok_array
from scipy.sparse.linalg import expm_multiply
from scipy.stats import chisquare


def played_by(scenario, state, scripts):
    """What each household plays, by name. Odd households are side 2."""
    plays, names = scenario.device.plays, scenario.game.strategies
    plays = (plays, plays) if isinstance(plays, str) else plays
    by_device = [scripts.get(i) or (plays and plays[i % 2]) for i in range(len(state))]
    return tuple((adopter and by_device[i]) or names[own] for i, (own, adopter) in enumerate(state))


def felt(scenario, segment, adopter, loss, cooperation):
    if adopter and scenario.device.kind == "thrifty":
        return loss - scenario.device.options.get("reward", 2) * cooperation
    return loss - adopter * segment.omega * (1 - segment.delta) * cooperation


def copying(learning, gain):
    if learning.rule == "threshold":
        return float(gain > learning.options["at"])
    return 1 / (1 + math.exp(-learning.beta * gain)) if learning.rule == "fermi" else max(0, gain)


def moves(scenario, state, segment, near, faring, fee_loss, scripts=None):
    """Each (next state, rate). A state is a (strategy, adopter) for each household.

    ``faring(played, segment)`` gives everyone's loss and cooperation as that segment judges them.
    ``scripts`` has what some households' own devices play.
    """
    learning, adoption, names = scenario.learning, scenario.adoption, scenario.game.strategies
    played = played_by(scenario, state, scripts := scripts or {})

    def become(i, strategy, adopter):
        return (*state[:i], (strategy, adopter), *state[i + 1 :])

    for i, (own, adopter) in enumerate(state):
        loss, cooperation = faring(played, segment[i])
        peers = [j for j in near[i] if j % 2 == i % 2]
        if not (adopter and (i in scripts or scenario.device.kind == "committed")):
            for strategy in range(len(names)):
                yield become(i, strategy, adopter), learning.mutation / len(names)
            pool = [j for j in peers if learning.peers == "side" or state[j][1] == adopter]
            cost = [
                felt(scenario, segment[i], adopter, *both)
                for both in zip(loss, cooperation, strict=True)
            ]
            for j in (j for j in pool if played[j] in names):
                rate = copying(learning, cost[i] - cost[j])
                yield become(i, names.index(played[j]), adopter), rate / len(pool)
        if adoption.kind == "choice":
            yield become(i, own, 1), adoption.innovation
            for j in peers:
                gain = loss[i] + adopter * fee_loss[i] - loss[j] - state[j][1] * fee_loss[j]
                yield become(i, own, state[j][1]), adoption.speed * max(0, gain) / len(peers)
        if adoption.kind == "fad":
            share = sum(state[j][1] for j in near[i]) / len(near[i])
            yield become(i, own, 1 - adopter), 0.05 if adopter else 0.01 + 0.2 * share


def law_after(time, start, next_states):
    """The chance of each reachable state."""
    index, rates, waiting = {start: 0}, Counter(), [start]
    while waiting:
        state = waiting.pop()
        for other, rate in next_states(state):
            if other != state and rate > 0:
                if other not in index:
                    index[other] = len(index)
                    waiting.append(other)
                rates[index[other], index[state]] += rate
                rates[index[state], index[state]] -= rate
    generator = dok_array((len(index), len(index)))
    for place, rate in rates.items():
        generator[place] = rate
    chances = expm_multiply(generator.tocsc() * time, np.eye(1, len(index))[0])
    return dict(zip(index, chances, strict=True))


def p_value(law, samples):
    """Of Pearson's test, with the rarest states pooled."""
    seen = Counter(samples)
    assert set(seen) <= set(law)
    common = [state for state, chance in law.items() if chance * len(samples) >= 10]
    assert len(common) > 1
    observed = [seen[state] for state in common]
    expected = [law[state] * len(samples) for state in common]
    observed[-1] += len(samples) - sum(observed)
    expected[-1] += len(samples) - sum(expected)
    return chisquare(observed, expected).pvalue
