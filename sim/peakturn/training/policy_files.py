"""Policies on disk, as safetensors: plain arrays, so loading a file runs nothing in it.

A weight is named ``<replicate>.<policy or twin>.<name>``. Beside the weights stand ``adopters``
and the ``appliances`` that they were trained for.
"""

from itertools import count, takewhile
from pathlib import Path

import numpy as np
import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor

from peakturn._errors import InputError
from peakturn.training.group import Group
from peakturn.training.policy import Policy, Replicate, TrainedPolicies

FILE_NAME = "policies.safetensors"
FORMAT = 1
_MARK = "peakturn_policies"
_MAX_BYTES = 1_000_000_000


def write_policies(policies: TrainedPolicies, path: Path) -> None:
    tensors = {
        "adopters": torch.tensor(policies.adopters),
        "appliances": _described(policies.group),
    }
    for index, replicate in enumerate(policies.replicates):
        for role, policy in replicate._asdict().items():
            if policy:
                tensors |= policy.state_dict(prefix=f"{index}.{role}.")
    path.write_bytes(save(tensors, metadata={_MARK: str(FORMAT)}))


def read_policies(path: Path, group: Group) -> TrainedPolicies:
    """The policies in a file, or in a folder of results, which must be for this group."""
    path = path / FILE_NAME if path.is_dir() else path
    tensors = _read(path)
    try:
        if not torch.equal(tensors["appliances"], _described(group)):
            raise InputError(
                f"{path}: made for other appliances or slots; use the scenario.toml saved with it"
            )
        adopters = tensors["adopters"].bool().numpy().reshape(group.size)
        later = takewhile(lambda index: f"{index}.policy.head" in tensors, count(1))
        replicates = tuple(_replicate(tensors, index, group) for index in (0, *later))
    except InputError:
        raise
    except (KeyError, IndexError, RuntimeError, ValueError):
        raise InputError(f"{path}: weights are missing or damaged; train again") from None
    return TrainedPolicies(group, adopters, replicates)


def _read(path: Path) -> dict[str, Tensor]:
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise InputError(f"{path}: larger than the limit of {_MAX_BYTES / 1e9:g} GB")
        with safe_open(path, framework="pt") as file:
            version = (file.metadata() or {}).get(_MARK)
            if version == str(FORMAT):
                return {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error})") from None
    except SafetensorError:
        version = None
    if version is None:
        raise InputError(f"{path}: not a whole {FILE_NAME} as written by peakturn train")
    raise InputError(f"{path}: this peakturn reads format {FORMAT}, not {version[:20]}; upgrade it")


def _replicate(tensors: dict[str, Tensor], index: int, group: Group) -> Replicate:
    has_twin = f"{index}.twin.head" in tensors
    twin = _policy(tensors, f"{index}.twin.", group) if has_twin else None
    return Replicate(_policy(tensors, f"{index}.policy.", group), twin)


def _policy(tensors: dict[str, Tensor], prefix: str, group: Group) -> Policy:
    hidden = tensors[f"{prefix}head"].shape[1]
    policy = Policy(group, np.array([0]), hidden, np.random.default_rng(0))
    policy.load_state_dict({name: tensors[prefix + name] for name in policy.state_dict()})
    if policy.price_unit <= 0 or not all(w.isfinite().all() for w in policy.state_dict().values()):
        raise ValueError
    return policy


def _described(group: Group) -> Tensor:
    slots = np.full(len(group.appliances.kw), group.slots)
    return torch.tensor(np.array([*group.appliances, slots], float))
