"""Choices between two numbers, each as one instruction. numba compiles a function for its own."""

import operator
from typing import Any

from numba import types
from numba.extending import intrinsic


def _choice(prefers_second: Any) -> Any:
    def choose(typing: Any, first: Any, second: Any) -> Any:
        kind = typing.unify_types(first, second)

        def generate(context: Any, builder: Any, _: Any, pair: Any) -> Any:
            compare = context.get_function(prefers_second, types.boolean(kind, kind))
            return builder.select(compare(builder, pair[::-1]), *pair[::-1])

        return kind(kind, kind), generate

    return intrinsic(choose)


lesser, greater = _choice(operator.lt), _choice(operator.gt)


@intrinsic
def select(typing: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    kind = typing.unify_types(chosen, otherwise)
    return kind(types.boolean, kind, kind), lambda _, builder, __, given: builder.select(*given)
