"""Reads the four nodes round a cell of a field, which is a third of the search's model."""

import sys
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from array_mcts_ros.compile.jit import cpu_form

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_SHIFTS = (0, 32) if sys.byteorder == "little" else (32, 0)
_LAST_INDEX = 2**29  # past the largest field


def _bounded(builder: Any, index: Any) -> Any:
    """`index`, through a branch that is marked as too rare to be optimised away.

    Where a processor has no quick gather, LLVM takes every sum that leads to an address out of
    the vector, which here is the whole model. It stops looking where two branches meet.
    """
    usual = builder.block
    with builder.if_then(builder.icmp_unsigned(">", index, _I32(_LAST_INDEX)), likely=False):
        rare = builder.block
    usual.terminator.set_weights([1, 10_000])
    bounded = builder.phi(_I32)
    bounded.add_incoming(index, usual)
    bounded.add_incoming(_I32(0), rare)
    return bounded


@intrinsic
def _paired_corners(_: Any, values: Any, row: Any, column: Any) -> Any:
    """Two neighbours come in one 64-bit read."""
    if (values.dtype, values.ndim, values.layout) != (types.float32, 2, "C"):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(values)(context, builder, arguments[0])
        width = builder.trunc(builder.extract_value(array.shape, 1), _I32)
        index = _bounded(builder, builder.add(builder.mul(arguments[1], width), arguments[2]))
        items = []
        for start in (array.data, builder.gep(array.data, [width], inbounds=True)):
            address = builder.gep(start, [index], inbounds=True)
            pair = builder.load(builder.bitcast(address, _I64.as_pointer()), align=4)
            halves = (builder.trunc(builder.lshr(pair, _I64(shift)), _I32) for shift in _SHIFTS)
            items += [builder.bitcast(half, ir.FloatType()) for half in halves]
        return context.make_tuple(builder, signature.return_type, items)

    return types.UniTuple(types.float32, 4)(values, types.uint32, types.uint32), generate


@cpu_form(_paired_corners)
def corners(values: np.ndarray, row: Any, column: Any) -> tuple[float, float, float, float]:
    """The lower two, then the upper two."""
    low = values[row, column], values[row, column + 1]
    return (*low, values[row + 1, column], values[row + 1, column + 1])
