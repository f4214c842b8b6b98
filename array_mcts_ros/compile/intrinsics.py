"""What the CPU kernel needs and numba cannot say: vectors across a node's actions, and a clock."""

import math
import time
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_I32, _I64 = ir.IntType(32), ir.IntType(64)


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_I32, len(lanes))(lanes))


def _broadcast(builder: Any, scalar: Any, width: int) -> Any:
    vector = builder.insert_element(ir.VectorType(scalar.type, 1)(None), scalar, _I32(0))
    return _shuffle(builder, vector, [0] * width)


def _load_vector(builder: Any, pointer: Any, item: Any, width: int) -> Any:
    kind = ir.VectorType(item, width)
    return builder.load(builder.bitcast(pointer, kind.as_pointer()), align=4)


def _highest(builder: Any, vector: Any) -> Any:
    width = vector.type.count
    while width > 1:
        half = (width + 1) // 2
        low = _shuffle(builder, vector, list(range(half)))
        high = _shuffle(builder, vector, list(range(width - half, width)))
        vector, width = builder.select(builder.fcmp_ordered(">", low, high), low, high), half
    return builder.extract_element(vector, _I32(0))


def _as_bits(builder: Any, mask: Any, kind: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(mask.type.count)), kind)


def _first_set(builder: Any, mask: Any) -> Any:
    """The first true lane; the last lane if there is none, as when a score is NaN."""
    width = mask.type.count
    bits = builder.bitcast(mask, ir.IntType(width))
    if width < 64:
        bits = builder.zext(bits, _I64)
    bits = builder.or_(bits, bits.type(1 << (width - 1)))
    return builder.trunc(builder.cttz(bits, ir.IntType(1)(1)), _I64)


@intrinsic
def uct_argmax(
    _: Any, value: Any, visits: Any, uncertainty: Any, exploration: Any, tie: Any
) -> Any:
    """`selection.best_action` for contiguous rows, in portable LLVM vector instructions."""
    width = value.shape[0]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, counts, table = (
            context.make_array(kind)(context, builder, argument).data
            for kind, argument in zip(signature.args[:3], arguments, strict=False)
        )
        exploration, tie = arguments[3:]
        doubts = ir.VectorType(exploration.type, width)(None)
        for action in range(width):
            count = builder.zext(builder.load(builder.gep(counts, [_I64(action)])), _I64)
            item = builder.load(builder.gep(table, [count]))
            doubts = builder.insert_element(doubts, item, _I32(action))
        bonus = builder.fmul(_broadcast(builder, exploration, width), doubts)
        scores = builder.fadd(_load_vector(builder, values, exploration.type, width), bonus)
        top = _highest(builder, scores)
        size = builder.call(builder.module.declare_intrinsic("llvm.fabs", [top.type]), [top])
        enough = builder.fsub(top, builder.fmul(tie, builder.fadd(size, exploration)))
        mask = builder.fcmp_ordered(">=", scores, _broadcast(builder, enough, width))
        best = _first_set(builder, mask)
        lanes = ir.VectorType(_I64, width)(list(range(width)))
        others = builder.icmp_unsigned("!=", lanes, _broadcast(builder, best, width))
        lowest = _broadcast(builder, exploration.type(-math.inf), width)
        second = _highest(builder, builder.select(others, scores, lowest))
        return context.make_tuple(builder, signature.return_type, (best, second))

    result = types.Tuple((types.int64, value.dtype))
    return result(value, visits, uncertainty, value.dtype, value.dtype), generate


@intrinsic
def nth_equal(_: Any, counts: Any, wanted: Any, rank: Any) -> Any:
    """The place of that match, in a row of up to 32 uint32 with more than `rank` matches."""
    width = counts.shape[0]
    item = ir.IntType(16 if width <= 16 else 32)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        each = _load_vector(builder, row, _I32, width)
        matches = builder.icmp_unsigned("==", each, _broadcast(builder, arguments[1], width))
        bits = _broadcast(builder, _as_bits(builder, matches, item), width)
        so_far = builder.and_(bits, bits.type([(2 << place) - 1 for place in range(width)]))
        name, kind = f"llvm.ctpop.v{width}{item}", ir.FunctionType(bits.type, [bits.type])
        seen = builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [so_far])
        ranks = _broadcast(builder, builder.trunc(arguments[2], item), width)
        return builder.ctpop(_as_bits(builder, builder.icmp_signed("<=", seen, ranks), _I64))

    return types.int64(counts, types.uint32, types.int64), generate


def now_ns() -> int:
    return time.clock_gettime_ns(time.CLOCK_MONOTONIC)


@intrinsic
def monotonic_ns(_: Any) -> Any:
    """`now_ns`, without taking the GIL."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        timespec = cgutils.alloca_once(builder, _I64, size=2)
        kind = ir.FunctionType(_I32, [_I32, timespec.type])
        function = cgutils.get_or_insert_function(builder.module, kind, "clock_gettime")
        builder.call(function, [_I32(time.CLOCK_MONOTONIC), timespec])
        seconds, nanoseconds = (builder.load(builder.gep(timespec, [_I64(i)])) for i in (0, 1))
        return builder.add(builder.mul(seconds, _I64(10**9)), nanoseconds)

    return types.int64(), generate
