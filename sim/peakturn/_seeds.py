"""Random streams: every draw follows from the scenario's seed and what it is for."""

from zlib import crc32

import numpy as np


def stream(seed: int, purpose: str, *indices: int) -> np.random.Generator:
    """An independent generator for one purpose and, say, one replicate and step.

    A stream depends on nothing that was drawn before it. That is why the number of workers
    changes no result, and why a checkpoint needs no generator state.
    """
    key = (crc32(purpose.encode()), *indices)
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))
