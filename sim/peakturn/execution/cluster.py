"""Work on a Dask cluster."""

import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any
from uuid import uuid4

from peakturn._errors import InputError

SECONDS_TO_CONNECT = 10
_QUEUED = 5000
_CLIENT_LOGS = ("distributed.client", "distributed.core", "distributed.batched", "distributed.comm")
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[tuple[int, Any]]]


@dataclass(frozen=True)
class Lost:
    """In place of a result that no worker could give."""

    cause: str = "the scheduler was lost, or cancelled the run"


@contextmanager
def connected(address: str) -> Iterator[Mapper]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("scheduler: needs Dask; pip install 'dask[distributed]'") from None
    if not isinstance(address, str) or not address.rpartition(":")[2].isdecimal():
        raise InputError(f"scheduler: {address!r} is no address; write tcp://HOST:PORT")
    try:
        client = Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError, OverflowError) as error:
        raise InputError(f"scheduler: cannot reach Dask at {address} ({error})") from None
    with _quiet_once_lost(client), client:
        try:
            has_workers = bool(client.nthreads())
        except (OSError, CancelledError) as error:
            raise InputError(f"scheduler: lost Dask at {address} ({error})") from None
        if not has_workers:
            logging.getLogger(__name__).warning("Waiting for a worker to join %s", address)
        yield partial(_on_cluster, client)


@contextmanager
def _quiet_once_lost(client: Any) -> Iterator[None]:
    """Dask logs a traceback for each try to reconnect. The runs that are lost say it better."""

    def is_connected(_: logging.LogRecord) -> bool:
        return bool(client.status == "running")

    with ExitStack() as stack:
        for log in map(logging.getLogger, _CLIENT_LOGS):
            log.addFilter(is_connected)
            stack.callback(log.removeFilter, is_connected)
        yield


def _on_cluster(
    client: Any, function: Callable[[Any], Any], items: Sequence[Any]
) -> Iterator[tuple[int, Any]]:
    import cloudpickle
    from distributed import as_completed

    waiting, ending = enumerate(items), as_completed(loop=client.loop)
    name = f"peakturn-{uuid4().hex}"
    unsent: list[int] = []

    def submit(count: int) -> None:
        for place, item in islice(waiting, count if client.status == "running" else 0):
            # As bytes, so that the scheduler loads no plug-in and no class of the user's.
            work = cloudpickle.dumps(partial(function, item))
            try:
                ending.add(client.submit(_call, work, key=(name, place)))
            except Exception:
                if client.status == "running":
                    raise
                unsent.append(place)
                break

    submit(_QUEUED)
    for future in ending:
        try:
            result = future.result()
        except CancelledError:
            result = Lost()
        except Exception as error:
            result = Lost(" ".join(f"{type(error).__name__}: {error}".split()))
        # Dask would do the work again if it lost a worker that held a result still wanted.
        future.release()
        yield future.key[1], result
        submit(1)
    yield from ((place, Lost()) for place in (*unsent, *dict(waiting)))


def _call(work: bytes) -> Any:
    import cloudpickle

    return cloudpickle.loads(work)()
