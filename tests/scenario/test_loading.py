import tomllib

import numpy as np
import pytest
from pydantic import ValidationError

import peakturn as pt
from peakturn.scenario.loading import parse_value

TEXT = '# Zoë\'s street\nseed = 7\n[game]\ndelta = 0.6\n[learning]\nrule = "fermi"\n'


@pytest.mark.parametrize("name", pt.scenarios()["name"])
def test_a_resolved_scenario_loads_back_unchanged(name):
    text = pt.load_scenario(name).to_toml()
    assert pt.load_scenario(tomllib.loads(text)).to_toml() == text


@pytest.mark.parametrize(
    "raw",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.upper().encode(),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, raw):
    (path := tmp_path / "scenario.toml").write_bytes(raw)
    assert pt.load_scenario(path).to_toml() == pt.load_scenario(tomllib.loads(TEXT)).to_toml()


def test_paths_start_at_the_file_and_changed_ones_at_the_working_directory(tmp_path, monkeypatch):
    (folder := tmp_path / "study").mkdir()
    (folder / "s.toml").write_text('[game]\nkind = "dslm"\n[market]\nprices = "p/*.csv"\n')
    monkeypatch.chdir(tmp_path)
    market = pt.load_scenario("study/s.toml", {"market.homes": "load.csv"}).market
    assert market.prices == str(folder / "p" / "*.csv")
    assert market.homes == str(tmp_path / "load.csv")


def test_changes_take_numpy_values_and_leave_the_original_alone():
    original = pt.load_scenario("gradual-adoption")
    changed = pt.load_scenario(
        original, {"seed": np.int64(3), "adoption.share": np.array([0, 1.0])}
    )
    assert (changed.seed, changed.adoption.share, original.seed) == (3, (0, 1), 1)
    with pytest.raises(ValidationError, match="frozen"):
        original.seed = 2


def test_choosing_the_other_game_forgets_the_first_ones_keys():
    assert pt.load_scenario("gradual-adoption", {"game.kind": "dslm"}).game.group_size == 2
    assert "market" not in pt.load_scenario("street", {"game.kind": "pst-away"}).to_toml()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (".5", 0.5),
        ("1e5", 1e5),
        ("False", False),
        ("[PPP, APA]", ["PPP", "APA"]),
        ("a b.csv", "a b.csv"),
    ],
)
def test_values_as_people_type_them(text, value):
    assert parse_value(text) == value


@pytest.mark.parametrize(("game", "kind"), [("scheduling", "timer"), ("pst-away", "bonus")])
def test_the_device_of_a_change_has_the_games_default_kind(game, kind):
    scenario = pt.load_scenario({"game": {"kind": game}, "changes": [{"step": 2, "device": {}}]})
    assert scenario.changes[0].device.kind == scenario.device.kind == kind
