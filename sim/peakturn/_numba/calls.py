"""Quick ways into compiled code: a function by its address, and a random generator by its type."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic


class KernelGenerator(np.random.Generator):
    """One takes each stream's state in turn, since handing Numba a new generator is slow.

    It names its type, which Numba would otherwise work out in Python at every call.
    """

    _numba_type_ = numba.typeof(np.random.default_rng(0))


@intrinsic  # type: ignore[untyped-decorator,unused-ignore]
def call_address(_: Any, address: Any, first: Any, second: Any, options: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, double = (
            context.make_array(options)(context, builder, values[3]).data,
            ir.DoubleType(),
        )
        pointer = ir.PointerType(ir.FunctionType(double, [double, double, data.type]))
        return builder.call(builder.inttoptr(values[0], pointer), [*values[1:3], data])

    return types.float64(types.int64, types.float64, types.float64, options), generate
