import pickle

import pandas as pd
import pytest
from safetensors.torch import load_file, save_file

import peakturn
from tests.training.groups import SHORT


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    changes = SHORT | {"adoption.share": [0, 1], "replicates": 2, "training.hidden": 5}
    result = peakturn.train(peakturn.load_scenario("worked-example", changes))
    folder = tmp_path_factory.mktemp("trained")
    peakturn.save(result, folder)
    return result, folder


def replay(path, name="worked-example"):
    changes = {"training.policy": path, "training.solver": "none"}
    return peakturn.train(peakturn.load_scenario(name, changes))


def test_saved_policies_play_exactly_as_they_did(saved):
    result, folder = saved
    pd.testing.assert_frame_equal(replay(folder).households, result.households)


def test_policies_for_other_homes_are_refused(saved):
    with pytest.raises(peakturn.InputError, match="other appliances"):
        replay(saved[1], "four-appliances")


@pytest.mark.parametrize(
    ("version", "damage", "message"),
    [
        ("2", lambda tensors: None, "reads format 1, not 2"),
        ("1", lambda tensors: tensors.pop("1.twin.layer"), "missing or damaged"),
        ("1", lambda tensors: tensors["0.policy.head"].fill_(float("nan")), "missing or damaged"),
        ("1", lambda tensors: tensors.update(adopters=tensors["adopters"][:1]), "damaged"),
    ],
)
def test_a_newer_or_damaged_file_is_refused(saved, tmp_path, version, damage, message):
    tensors = {k: v.clone() for k, v in load_file(saved[1] / "policies.safetensors").items()}
    damage(tensors)
    save_file(tensors, tmp_path / "edited", {"peakturn_policies": version})
    with pytest.raises(peakturn.InputError, match=message):
        replay(tmp_path / "edited")


def test_what_is_no_policy_file_is_refused(saved, tmp_path):
    whole = (saved[1] / "policies.safetensors").read_bytes()
    for content in (b"", whole[:-10], pickle.dumps({"head": [1.0]})):
        (tmp_path / "file").write_bytes(content)
        with pytest.raises(peakturn.InputError, match="not a whole policies"):
            replay(tmp_path / "file")
    with pytest.raises(peakturn.InputError, match="no such file"):
        replay(tmp_path)
