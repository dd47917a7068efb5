"""Ways to stop compiled code that does not return to Python by itself.

Python handles a signal only between calls to machine code. So a kernel that calls a function with
a loop in it runs on a thread of its own, which the main thread can leave behind.
"""

import graphlib
import logging
import re
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

looping: dict[int, str] = {}  # by address, the names of such functions
_SECONDS_TO_RETURN = 1


def has_loop(llvm: str) -> bool:
    """Whether there is a cycle among the blocks of any function in this LLVM code."""
    for function in llvm.split("\ndefine ")[1:]:
        _, *parts = re.split(r'^"?([^\s"]+?)"?:(?=\s|$)', function, flags=re.MULTILINE)
        jumps = {
            label: re.findall(r'label %"?([^\s,"\]]+)', block)
            for label, block in zip(parts[::2], parts[1::2], strict=True)
        }
        try:
            graphlib.TopologicalSorter(jumps).prepare()
        except graphlib.CycleError:
            return True
    return False


def call_stoppably(kernel: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    """Call a kernel that releases the interpreter's lock, so that a signal can end the call."""
    names = _looping_among((*arguments, *keywords.values())) if looping else []
    if not names or threading.current_thread() is not threading.main_thread():
        return kernel(*arguments, **keywords)
    outcome: Future[Any] = Future()

    def work() -> None:
        try:
            outcome.set_result(kernel(*arguments, **keywords))
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=work, daemon=True).start()
        while not wait([outcome], timeout=0.1).done:
            pass
    except KeyboardInterrupt:
        if not wait([outcome], timeout=_SECONDS_TO_RETURN).done:
            logging.getLogger(__name__).warning(
                "Stopped while waiting for the %s. Look there for a loop that never ends.",
                " or the ".join(dict.fromkeys(names)),
            )
        raise
    return outcome.result()


def _looping_among(values: tuple[Any, ...]) -> list[str]:
    if (address := getattr(values, "address", None)) in looping:
        return [looping[address]]
    return [name for value in values if isinstance(value, tuple) for name in _looping_among(value)]


def _check_signals(_typing: Any) -> Any:
    """Run Python's handlers for any signals that have come, and raise what they raise.

    This takes the interpreter's lock, so a kernel calls it only every few milliseconds.
    """

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        python, whole = context.get_python_api(builder), ir.IntType(32)
        check = get_or_insert_function(
            builder.module, ir.FunctionType(whole, []), "PyErr_CheckSignals"
        )
        lock = python.gil_ensure()
        status = builder.call(check, [])
        python.gil_release(lock)
        with builder.if_then(builder.icmp_signed("!=", status, whole(0)), likely=False):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.none(), generate


check_signals: Any = intrinsic(_check_signals)
