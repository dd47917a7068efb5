"""What a release offered is still there. Each has a file, named after its commit."""

import json
from pathlib import Path

import pytest

import peakturn as pt
from tests.released import interface

RELEASES = [json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("*.json"))]
# The default cap still is 0.02 in the games. In a street's money, that refused every alternative.
CORRECTED = {("design", "max_loss", "0.02"): "None"}


def released(part):
    return [entry for release in RELEASES for entry in release[part].items()]


@pytest.mark.parametrize(("name", "before"), released("functions"))
def test_a_released_call_means_what_it_meant(name, before):
    now = interface.arguments(getattr(pt, name))
    before = [[key, kind, CORRECTED.get((name, key, usual), usual)] for key, kind, usual in before]
    by_position = [argument for argument in before if "POSITIONAL" in argument[1]]
    assert now[: len(by_position)] == by_position
    required = {name for name, _, default in before if default == "required"}
    now = [[name, kind, "required" if name in required else default] for name, kind, default in now]
    assert [argument for argument in before if argument not in now] == []
    for _, kind, default in (argument for argument in now if argument not in before):
        assert default != "required" or kind.startswith("VAR_")


def test_every_released_command_keeps_its_flags():
    assert_nothing_missing(released("commands"), interface.commands())


def test_models_households_and_scenarios_keep_their_attributes():
    inherited_too = {"Model": dir(pt.Model())}  # A later Mesa has some of the names itself.
    assert_nothing_missing(released("objects"), interface.objects() | inherited_too)


@pytest.mark.slow
@pytest.mark.parametrize("name", dict(released("results")))
def test_a_result_keeps_its_attributes_keys_columns_and_figures(name, tmp_path):
    result = interface.results(tmp_path)[name]()
    before = [part for kind, parts in released("results") if kind == name for part in parts.items()]
    assert_nothing_missing(before, now := interface.contents(result))
    # The command line looks for these names before any work, to refuse a folder that has one.
    saved = {file.name for file in pt.save(result, tmp_path / "saved", figures=False)}
    assert saved | {f"{name}.png" for name in now["figures"]} <= set(result._file_names())


def assert_nothing_missing(before, now):
    assert {
        (part, n) for part, names in before for n in names if n not in now.get(part, ())
    } == set()
