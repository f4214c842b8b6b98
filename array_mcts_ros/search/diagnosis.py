"""Finds which of a user's functions does not compile. numba's own report names the kernel."""

import inspect
from typing import Any

import numba
from numba import types

from array_mcts_ros.compile import jit
from array_mcts_ros.search.problem import ARGUMENTS, Problem


def first_mistake(problem: Problem, real: type, params: Any) -> str:
    """Empty if each function compiles on its own."""
    try:
        given = numba.typeof(params)
    except ValueError:
        return "params must be an array, or a tuple of arrays and numbers"
    number = numba.typeof(real(0))
    kinds = {
        "state": types.UniTuple(number, problem.state_dim),
        "action": types.int64,
        "noise": numba.typeof((real(0),) * problem.n_noise),
        "draw": number,
        "params": given,
    }
    for role, arguments in ARGUMENTS.items():
        function = getattr(problem, role)
        if inspect.isfunction(function := getattr(function, "py_func", function)):
            wanted = problem.state_dim if role == "step" else None
            mistake = _mistake(function, {name: kinds[name] for name in arguments}, wanted, real)
            if mistake:
                code = function.__code__
                return f"{role} ({code.co_filename}, line {code.co_firstlineno}){mistake}"
    return ""


def _mistake(function: Any, arguments: dict[str, Any], length: int | None, real: type) -> str:
    """It should return a tuple of that `length`, or a number if that is None."""
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        return f" must take ({', '.join(arguments)})"
    if name := jit.undefined_name(function):
        return f": {name}"
    try:
        kernel, given = jit.compile_for_cpu(function, real=real), tuple(arguments.values())
        kernel.compile(given)
        result = next(s.return_type for s in kernel.nopython_signatures if s.args == given)
    except Exception as error:
        if not jit.is_compile_error(error):
            raise
        return f": {jit.first_cause(error)}"
    if isinstance(result, types.Optional | types.NoneType):
        return " can end without returning anything"
    if length is None:
        return "" if _is_number(result) else f" must return a number, not {result}"
    if isinstance(result, types.BaseTuple) and [*map(_is_number, result)] == [True] * length:
        return ""
    return f": step must return a tuple of state_dim numbers, not {result}"


def _is_number(kind: Any) -> bool:
    return isinstance(kind, types.Integer | types.Float | types.Boolean)
