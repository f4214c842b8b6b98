"""A GPU's own clock. numba's CUDA simulator cannot import this."""

from typing import Any

from llvmlite import ir
from numba.cuda import types
from numba.cuda.extending import intrinsic


@intrinsic
def global_timer(_: Any) -> Any:
    """Nanoseconds, the same on every multiprocessor."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(64), [])
        return builder.asm(kind, "mov.u64 $0, %globaltimer;", "=l", [], side_effect=True)

    return types.int64(), generate
