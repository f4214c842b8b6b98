"""Choices between two numbers, each as one instruction. numba compiles a function for its own."""

import operator
from typing import Any

from numba import types
from numba.extending import intrinsic


def _selection(typing: Any, first: Any, second: Any, prefers_second: Any) -> Any:
    """(the common type, a code generator), for a choice between the last two arguments."""
    kind = typing.unify_types(first, second)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b = (
            context.cast(builder, value, given, kind)
            for value, given in zip(arguments[-2:], signature.args[-2:], strict=True)
        )
        if prefers_second is None:
            return builder.select(arguments[0], a, b)
        compare = context.get_function(prefers_second, types.boolean(kind, kind))
        return builder.select(compare(builder, (b, a)), b, a)

    return kind, generate


@intrinsic
def lesser(typing: Any, first: Any, second: Any) -> Any:
    kind, generate = _selection(typing, first, second, operator.lt)
    return kind(first, second), generate


@intrinsic
def greater(typing: Any, first: Any, second: Any) -> Any:
    kind, generate = _selection(typing, first, second, operator.gt)
    return kind(first, second), generate


@intrinsic
def select(typing: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    kind, generate = _selection(typing, chosen, otherwise, None)
    return kind(types.boolean, chosen, otherwise), generate
