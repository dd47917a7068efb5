"""A user's own rules, devices and adoption processes."""

import math

import numba
import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from peakturn._numba.interrupts import looping
from peakturn.cli.frame import load_plugins
from peakturn.population.rules import copy_rates, imitation_of
from peakturn.scenario.settings import plugin_digests
from tests.population.examples import ALL_THREE

SMALL = {"population.households": 96, "steps": 8, "adoption.share": 0.3}


def metrics(changes, scenario="gradual-adoption"):
    return pt.run(pt.load_scenario(scenario, SMALL | changes)).metrics


def rates(name, options=None):
    scenario = pt.load_scenario({"learning": {"rule": name, "options": options or {}}})
    return copy_rates(imitation_of(scenario, 3), np.array([-1.0, 0.5, 2.0])).tolist()


@pytest.mark.parametrize(
    ("scenario", "changes"),
    [
        ("gradual-adoption", {}),
        ("gradual-adoption", {"learning.payoffs": "played"}),
        ("worked-example", {}),
    ],
)
def test_the_built_in_rule_and_bonus_written_as_plug_ins_give_the_same_run(scenario, changes):
    @pt.imitation_rule
    def my_rule(gain):
        return max(gain, 0.0)

    changes = changes | {"game.omega": 4, "game.delta": 0.5}
    own = changes | {"learning.rule": "my_rule", "device.kind": "thrifty"}
    pd.testing.assert_frame_equal(metrics(own, scenario), metrics(changes, scenario))


def test_options_keep_their_types_and_may_be_keywords_in_any_case():
    def squared(x):
        return x * x

    @pt.imitation_rule
    def stairs(gain, *, Count=2, on=True, height=1):
        total = 0.0
        for stair in range(Count):
            total += squared(height) * (gain > stair)
        return total if on else 0

    assert rates("Stairs") == [0, 1, 2]
    assert rates("stairs", {"count": 1, "height": 0.5}) == [0, 0.25, 0.25]
    assert rates("stairs", {"on": False}) == [0, 0, 0]


def test_a_name_defined_again_replaces_the_first_also_in_a_loaded_scenario():
    def define(slope):
        @pt.imitation_rule
        @numba.njit
        def sloping(gain):
            return slope * max(gain, 0.0)

        return sloping

    define(1.0)
    scenario = pt.load_scenario({"learning": {"rule": "sloping"}})
    first = plugin_digests(scenario)
    assert define(2.0)(1.0) == 2
    assert rates("sloping") == [0, 1, 4]
    assert plugin_digests(scenario) != first
    define(1.0)
    assert plugin_digests(scenario) == first


def test_only_a_function_with_a_loop_pays_for_a_thread_that_can_be_left_behind():
    @pt.imitation_rule
    def straight(gain):
        return math.tanh(gain) if gain > 0 else 0.0

    @pt.imitation_rule
    def halving(gain):
        count = 0
        while gain > 1:
            gain, count = gain / 2, count + 1
        return count

    assert (rates("straight")[0], rates("halving")) == (0, [0, 0, 1])
    assert "imitation rule halving" in looping.values()
    assert "imitation rule straight" not in looping.values()


def falls(gain):
    return abs(gain)


def negative(gain):
    return gain


def endless(gain):
    return math.exp(1000 * gain)


def raises(gain):
    if gain > 1:
        raise ValueError
    return 1.0


def uses_pandas(gain):
    return pd.Series([gain]).max()


def imports(gain):
    import os

    return len(os.sep)


def wordy(gain):
    return "fast"


def one_rate(share):
    return share


def unadopts(share):
    return 0.1, 0.5 - share


def priceless(cost, cooperation):
    return cost / cooperation


@pytest.mark.slow
@pytest.mark.parametrize(
    ("register", "function", "cause"),
    [
        (pt.imitation_rule, falls, "falls from"),
        (pt.imitation_rule, negative, "gives -.* not negative"),
        (pt.imitation_rule, endless, "gives inf"),
        (pt.imitation_rule, raises, "gives nan"),
        (pt.imitation_rule, uses_pandas, "cannot compile.*Series"),
        (pt.imitation_rule, imports, "cannot compile.*IMPORT"),
        (pt.imitation_rule, wordy, "must return one number"),
        (pt.adoption_process, one_rate, "must return two rates"),
        (pt.adoption_process, unadopts, "gives -.* for leaving"),
        (pt.device, priceless, "a felt cost is finite"),
    ],
)
def test_a_bad_function_is_named_with_the_cause(register, function, cause):
    register(function)
    key = {pt.imitation_rule: "learning.rule", pt.device: "device.kind"}.get(
        register, "adoption.kind"
    )
    with pytest.raises(pt.InputError, match=f"{function.__name__}.*{cause}") as refusal:
        metrics({key: function.__name__})
    assert len(str(refusal.value)) < 300


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"learning.rule": "treshold"}, "learning.rule: .*did you mean threshold.*--plugin"),
        (ALL_THREE | {"learning.options.ta": 1}, "learning.options.ta: .*no such option"),
        (ALL_THREE | {"device.options.reward": "high"}, "device.options.reward: must be a number"),
        ({"adoption.kind": "fixed", "adoption.options.x": 1}, "adoption.options.x: .*takes none"),
        ({"device.kind": "os.system"}, "device.kind: os.system is unknown"),
    ],
)
def test_a_bad_choice_is_refused_as_the_scenario_loads(changes, message):
    with pytest.raises(pt.InputError, match=message):
        pt.load_scenario({}, changes)


def test_choosing_another_function_drops_the_options_of_the_first():
    scenario = pt.load_scenario(pt.load_scenario({}, ALL_THREE), {"learning.rule": "fermi"})
    assert scenario.learning.options == {}


def test_a_built_in_name_cannot_be_taken():
    def timer(cost, cooperation):
        return cost

    with pytest.raises(pt.InputError, match="built in"):
        pt.device(timer)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = 1\n1 / 0", "line 2: ZeroDivisionError"),
        ("def f(:", "SyntaxError"),
        ("x = 1", "registers nothing"),
    ],
)
def test_a_bad_file_is_named_with_its_line(tmp_path, text, message):
    (path := tmp_path / "mine.py").write_text(text)
    with pytest.raises(pt.InputError, match=f"mine.py: .*{message}"):
        load_plugins([path])
