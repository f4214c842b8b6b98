"""Loops that LLVM turns into vector instructions, on any processor that has them."""

from typing import Any

from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic

# Past 250 reads in a loop, LLVM takes them all to overlap. A hull among traffic has more.
binding.set_option("", "-alias-set-saturation-threshold=1000")
_FEATURES = config.CPU_FEATURES
if _FEATURES is None:
    _FEATURES = binding.get_host_cpu_features().flatten() * bool(config.ENABLE_AVX)
# The lanes that are stepped at once. Two registers of float32 hide each other's waits; more spill.
VECTOR = 32 if "+avx512f" in _FEATURES else 16

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_MOST_LANES = 1 << 16  # a bound lets LLVM see that no index wraps round
_MOST_SWITCHES = 2  # each doubles the code
_WIDTH_HINT = "llvm.loop.vectorize.width"


def padded(lanes: int) -> int:
    """The length of an array for so many lanes: whole vectors, which may be short ones.

    There are two at the least, or LLVM would fear that a vector reaches into the next array.
    """
    width = min(1 << (lanes - 1).bit_length(), VECTOR)
    return max(-(-lanes // width), 2) * width


@intrinsic
def in_lanes(typing: Any, function: Any, lanes: Any, count: Any, others: Any) -> Any:
    """`function(lanes, lane, *others)` for each lane, in vectors if LLVM can do that.

    `count` is rounded up to whole vectors, and to one at the least. `lanes` is a record of `padded`
    arrays, and the caller's argument of that name: nothing else there may reach its memory.

    The first two bools in tuples among `others` are switches. The loop is compiled for each of
    their values, since lanes would otherwise work out both sides of every `if` on them.
    """
    call = typing.resolve_function_type(function, (lanes, types.uint64, *others), {})
    width = min(lanes.members[0][1].shape[-1] // 2, VECTOR)
    switches = _bools_in(others)[:_MOST_SWITCHES]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _, record, wanted, rest = arguments
        (named,) = (argument for argument in builder.function.args if argument.name == "arg.lanes")
        named.add_attribute("noalias")
        last = builder.sub(context.cast(builder, wanted, count, types.int64), _I64(1))
        last = builder.select(builder.icmp_signed("<", last, _I64(0)), _I64(0), last)
        total = builder.add(builder.and_(last, _I64(_MOST_LANES - width)), _I64(width))
        others = cgutils.unpack_tuple(builder, rest)

        def loop_over_lanes() -> None:
            before, loop = builder.block, builder.append_basic_block("lanes")
            builder.branch(loop)
            builder.position_at_end(loop)
            lane = builder.phi(_I64)
            context.get_function(function, call)(builder, [record, lane, *others])
            following = builder.add(lane, _I64(1), flags=("nuw", "nsw"))
            lane.add_incoming(_I64(0), before)
            lane.add_incoming(following, builder.block)
            after = builder.append_basic_block("lanes.done")
            latch = builder.cbranch(builder.icmp_unsigned("!=", following, total), loop, after)
            latch.set_metadata("llvm.loop", _hints(builder.module, width))
            builder.position_at_end(after)

        def for_each_value(left: list[tuple[int, int]]) -> None:
            if not left:
                return loop_over_lanes()
            holder, place = others[number := left[0][0]], left[0][1]
            with builder.if_else(builder.extract_value(holder, place)) as branches:
                for value, branch in zip((1, 0), branches, strict=True):
                    with branch:
                        others[number] = builder.insert_value(holder, ir.IntType(1)(value), place)
                        for_each_value(left[1:])

        for_each_value(switches)
        return context.get_dummy_value()

    return types.none(function, lanes, count, others), generate


def _bools_in(kinds: Any) -> list[tuple[int, int]]:
    """(which of `kinds` is the tuple that holds it, its place there) for each."""
    tuples = ((n, kind) for n, kind in enumerate(kinds) if isinstance(kind, types.BaseTuple))
    return [(n, i) for n, kind in tuples for i, item in enumerate(kind) if item == types.boolean]


def _hints(module: Any, width: int) -> Any:
    """LLVM's own estimate of cost often picks too narrow a vector, or none."""
    hints = [_WIDTH_HINT, _I32(width)], ["llvm.loop.unroll.disable"]
    node = module.add_metadata([f"lanes {len(module.metadata)}", *map(module.add_metadata, hints)])
    node.operands = (node, *node.operands[1:])  # a loop's metadata must begin with itself
    return node


def optimised_ir(dispatcher: Any) -> str:
    """`inspect_llvm` is empty for code from the disk cache, but this copy is kept there."""
    return "".join(
        str(result.library._get_module_for_linking()) for result in dispatcher.overloads.values()
    )


def is_vectorised(dispatcher: Any) -> bool:
    """Whether every `in_lanes` loop was. LLVM removes the hint from those."""
    return _WIDTH_HINT not in optimised_ir(dispatcher)


@intrinsic
def prefetch(_: Any, record: Any) -> Any:
    """Starts to load a record into the cache."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(arguments[0], cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, _I32, _I32, _I32])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        for offset in range(0, min(record.size, 256), 64):
            builder.call(
                function, [builder.gep(address, [_I64(offset)]), _I32(0), _I32(3), _I32(1)]
            )
        return context.get_dummy_value()

    return types.none(record), generate
