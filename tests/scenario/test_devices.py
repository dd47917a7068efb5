"""Custom strategies, mistakes, segments and devices, as they are written down."""

import tomllib

import pytest

import peakturn as pt
from peakturn.scenario.loading import parse_changes, with_change

TWO = [{"name": "flexible", "share": 0.6, "p": 0.2}, {"name": "rigid", "share": 0.4}]
COMMITTED = {"device.kind": "committed"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"population.segments": TWO[:1]}, "population.segments: shares sum to 0.6, not 1"),
        ({"population.segments": [TWO[0], TWO[1] | {"name": "Flexible"}]}, "is used twice"),
        ({"population.segments": [TWO[0] | {"detla": 1}]}, "did you mean delta"),
        ({"population.segments": [{"name": "=A1", "share": 1}]}, r"segments\[0\].name: a name has"),
        (
            {"population.segments": [{"name": f"s{n}", "share": 1 / 17} for n in range(17)]},
            "limit is 16",
        ),
        ({"adoption.seeding": "segments"}, "adoption.seeding: there are no"),
        ({"game.custom.X": [0, 1.2, 0, 0, 0]}, r"game.custom.X\[1\]: must be at most 1"),
        ({"game.custom.X": [0, 1]}, "game.custom.X: give five chances"),
        ({"game.custom.PPA": [0] * 5}, "game.custom.PPA: that name is built in"),
        ({"game.custom": {"x": [0] * 5, "X": [1] * 5}}, "given twice"),
        ({"game.strategies": [f"S{n}" for n in range(65)]}, "limit is 64"),
        ({"game.mistakes": 0.6}, "game.mistakes: must be at most 0.5"),
        (COMMITTED | {"device.plays": "PPA, APA, PPP"}, "device.plays: give one strategy"),
        (COMMITTED | {"device.plays": ["PPA", "LEAD"]}, "device.plays: LEAD is no strategy"),
        ({"device.kind": "timer"}, 'device.kind: the game "pst-away" has no timer'),
        ({"game.kind": "dslm", "game.mistakes": 0.1}, "three-letter strategies and no mistakes"),
        ({"game.kind": "dslm", "population.segments": TWO}, "only PST/Away"),
        (
            {"game.kind": "scheduling", "device.delay": 30},
            "device.delay: give a time with its unit",
        ),
        ({"changes": [{"step": 5, "fee": 1}, {"step": 2, "fee": 0}]}, r"changes\[1\].step: list"),
    ],
)
def test_bad_input_names_the_key_and_the_cause(changes, message):
    with pytest.raises(pt.InputError, match=message):
        pt.load_scenario({}, changes)


def test_a_written_scenario_loads_as_it_was():
    changes = {
        "population.segments": TWO,
        "game.custom.lead": [1, 0.2, 1, 0, 0],
        "game.mistakes": 0.02,
    }
    changes |= {"changes": [{"step": 3, "device": {"kind": "committed", "plays": ["PPA", "lead"]}}]}
    scenario = pt.load_scenario({}, changes | {"learning.payoffs": "played"})
    again = pt.load_scenario(tomllib.loads(scenario.to_toml()))
    assert again.model_dump() == scenario.model_dump()
    assert hash(again) == hash(scenario)


def test_a_segment_is_set_by_name_or_place_and_a_share_as_a_percentage():
    typed = ["population.segments.Rigid.p=0.9", "population.segments[0].p=0.1", "adoption.share=7%"]
    scenario = pt.load_scenario({"population": {"segments": TWO}}, parse_changes(typed))
    assert [segment.p for segment in scenario.population.segments] == [0.1, 0.9]
    assert scenario.adoption.share == 0.07


@pytest.mark.parametrize(
    ("text", "minutes"), [("30min", 30), ("2h", 120), ("1 h 30 m", 90), (0, 0)]
)
def test_a_delay_is_read_with_its_unit(text, minutes):
    scenario = pt.load_scenario({}, {"game.kind": "scheduling", "device.delay": text})
    assert scenario.device.delay_minutes == minutes


def test_a_committed_device_takes_turns_unless_it_is_told_what_to_play():
    assert pt.load_scenario({}, COMMITTED).device.committed_to == ("PPA", "APA")
    later = pt.load_scenario({"changes": [{"step": 1, "device": {"kind": "Committed"}}]})
    assert later.changes[0].device.committed_to == ("PPA", "APA")
    assert with_change(pt.load_scenario({}), 1, COMMITTED).changes == later.changes


def test_strategies_can_be_typed_with_commas_and_no_brackets():
    typed = parse_changes(["device.plays=apa, PPA", "game.strategies=PPP,AAA"])
    scenario = pt.load_scenario({}, COMMITTED | typed)
    assert (scenario.device.plays, scenario.game.strategies) == (("APA", "PPA"), ("PPP", "AAA"))
