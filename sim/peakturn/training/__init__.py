"""Households that learn by policy gradient, and the environment for learners of one's own.

Torch is optional, and its settings belong to whoever else uses it.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from peakturn._errors import InputError


@contextmanager
def using_torch() -> Iterator[None]:
    """Work inside this. Networks so small run fastest on one thread, and repeat exactly there."""
    try:
        import safetensors  # noqa: F401
        import torch
    except ImportError:
        raise InputError(
            "training needs Torch and safetensors: pip install torch safetensors"
        ) from None
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.enable_grad():
            yield
    finally:
        torch.set_num_threads(threads)
