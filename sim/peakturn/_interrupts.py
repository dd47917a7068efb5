"""Ctrl-C, SIGTERM and ``sys.exit``, handled so that what is done so far can be saved."""

import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

from peakturn._errors import InputError
from peakturn._files import WriteError

_USUAL = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
_received: list[int] = []


@contextmanager
def stoppable(*, by_sigterm: bool = True) -> Iterator[None]:
    """Either signal raises ``KeyboardInterrupt``, unless one is being dealt with already.

    A handler that the user has installed, and a signal that is ignored, are left alone.
    """
    numbers = [n for n, usual in _USUAL.items() if signal.getsignal(n) == usual]
    try:
        with _handling([n for n in numbers if by_sigterm or n == signal.SIGINT], _stop):
            yield
    finally:
        if _stop not in map(signal.getsignal, _USUAL):  # This was the outermost block.
            _received.clear()


@contextmanager
def as_interrupt() -> Iterator[None]:
    """Compiled code can turn the interrupt into some other error. This turns it back."""
    try:
        yield
    except WriteError:  # Whoever stopped the work must hear that it was not saved.
        raise
    except Exception:
        stop_if_asked()
        raise


@contextmanager
def exit_as_error() -> Iterator[None]:
    """A user's function that calls ``sys.exit()`` would make unfinished work look a success.

    A signal handler is left to exit as it likes.
    """
    try:
        yield
    except SystemExit as stop:
        calls = [(frame.f_code, line) for frame, line in traceback.walk_tb(stop.__traceback__)]
        handlers = [getattr(signal.getsignal(n), "__code__", None) for n in signal.valid_signals()]
        if any(code in handlers for code, _ in calls):
            raise
        code, line = next(
            call for call in calls[::-1] if "_sitebuiltins" not in call[0].co_filename
        )
        said = f" with {stop.code!r:.80}" if stop.code else ""
        raise InputError(
            f"{code.co_filename}: line {line}: {code.co_qualname} exits the program{said}; "
            "return, or raise an error"
        ) from stop


def stop_if_asked() -> None:
    """Raise the interrupt again, in case a callback of the compiler's swallowed it."""
    if _received:
        raise KeyboardInterrupt from None


def exit_code() -> int:
    """What a shell expects of a program that a signal stopped."""
    return 128 + (_received[0] if _received else signal.SIGINT)


@contextmanager
def undisturbed() -> Iterator[None]:
    """Make both signals wait for the end of the block."""
    waiting: list[int] = []
    numbers = [n for n in _USUAL if signal.getsignal(n) not in (None, signal.SIG_IGN)]
    with _handling(numbers, lambda number, _: waiting.append(number)):
        yield
    for number in waiting[:1]:
        signal.raise_signal(number)


def _stop(number: int, _: object) -> None:
    _received.append(number)
    error = sys.exception()
    while error and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    if not error:
        raise KeyboardInterrupt


@contextmanager
def _handling(
    numbers: list[signal.Signals], handler: Callable[[int, object], None]
) -> Iterator[None]:
    in_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handler) for number in numbers if in_main}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


@cache
def serve(parent: int) -> None:
    """In a worker process: leave Ctrl-C to the parent, and end if the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # where a process whose parent has gone is given another
        threading.Thread(target=watch, daemon=True).start()
