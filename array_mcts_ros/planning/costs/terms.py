"""A user's own costs and rules, made ready for the kernels."""

import contextlib
import copy
import inspect
import math
from collections.abc import Iterable
from numbers import Real
from types import FunctionType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from array_mcts_ros.compile import lane_math
from array_mcts_ros.compile.arithmetic import clamp, where, wrap
from array_mcts_ros.compile.jit import (
    Function,
    compile_for_cpu,
    exact,
    first_cause,
    is_compile_error,
    rebound,
    undefined_name,
)
from array_mcts_ros.errors import InputError
from array_mcts_ros.planning.context import Inputs
from array_mcts_ros.vehicle.dynamics import Motion

MAX_TERMS = 16
BUILT_IN = "to_go", "straying", "closeness", "limits", "traffic", "colregs", "own", "rules", "fuel"
Swaps = tuple[tuple[Any, Any], ...]  # each is (what a kernel uses, what stands in for it)

# Lanes cannot raise an error. A term that gives NaN counts as FAULT times a power of _FAULT_STEP,
# and a line that meets it earns that. So the search's best return says which term it was.
FAULT = 1e12
_FAULT_STEP = 16.0  # well over what the discount can take off
_LARGEST = 1e4  # a cost or a breach counts as no more than this
_SPARE_PARAMS = 64  # NaNs after the last of `params`, for an index that is too large to read
_TRIAL_STATE = (1.0, 2.0, 0.5, 0.1, 0.2, 0.1)


def own_costs(inputs: Inputs, motion: Motion, t: float) -> float:
    """The sum of the user's costs."""
    return type(t)(_all_costs(_on_map(inputs, motion), inputs.time + t, inputs))


def breach_of(inputs: Inputs, motion: Motion, t: float) -> float:
    """The sum of how far the user's rules are below zero."""
    return type(t)(_all_breaches(_on_map(inputs, motion), inputs.time + t, inputs))


def _on_map(inputs: Inputs, motion: Motion) -> Any:
    rates = np.float64(motion[3]), np.float64(motion[4]), np.float64(motion[5])
    return (inputs.x + motion[0], inputs.y + motion[1], np.float64(wrap(motion[2])), *rates)


def _all_costs(state: Motion, t: float, inputs: Inputs) -> float:
    """`Terms.swaps` fills in this and the next."""
    return 0.0


def _all_breaches(state: Motion, t: float, inputs: Inputs) -> float:
    return 0.0


def _as_cost(value: float, fault: float, is_strict: bool) -> float:
    cost = clamp(1.0 * value, -_LARGEST, _LARGEST)
    return where(abs(1.0 * value) < math.inf, cost, where(is_strict, fault, 0.0))


def _as_breach(value: float, fault: float, is_strict: bool) -> float:
    return where(value == value, clamp(-1.0 * value, 0.0, _LARGEST), where(is_strict, fault, 0.0))


class Term:
    def __init__(self, role: str, function: Any, params: np.ndarray) -> None:
        self.role, function = role, getattr(function, "py_func", function)
        if not isinstance(function, FunctionType):
            raise InputError(f"a {role} must be a function of (state, t, params), not {function!r}")
        code, self.name = function.__code__, function.__name__
        self._title = f"{role} {self.name} ({code.co_filename}, line {code.co_firstlineno})"
        self._try_in_python(function, params)
        self.function = term = exact(rebound(function, lane_math.SUBSTITUTES))

        def tabulate(states: Any, times: Any, params: Any, values: Any) -> None:
            for row in range(len(values)):
                s = states[row]
                values[row] = term((s[0], s[1], s[2], s[3], s[4], s[5]), times[row], params)

        self._tabulate = compile_for_cpu(tabulate)
        try:
            self._tabulate(np.zeros((0, 6)), np.zeros(0), params, np.zeros(0))
        except Exception as error:
            if not is_compile_error(error):
                raise
            cause = undefined_name(function) or first_cause(error)
            raise InputError(f"{self._title} does not compile: {cause}") from error

    def at(self, states: np.ndarray, times: np.ndarray, params: np.ndarray) -> np.ndarray:
        """[n] for float64 states [n, 6] on the map."""
        self._tabulate(states, times, params, values := np.empty(len(states)))
        return values

    def fault(self) -> InputError:
        what = "NaN" if self.role == "rule" else "NaN or infinity"
        return InputError(f"{self._title} gave {what} for a state that the planner tried")

    def _try_in_python(self, function: Function, params: np.ndarray) -> None:
        """For mistakes that compiled code would not notice."""
        try:
            inspect.signature(function).bind(_TRIAL_STATE, 0.0, params)
        except TypeError:
            raise InputError(f"{self._title} must take (state, t, params)") from None
        value: Any = 0.0
        try:
            with np.errstate(all="ignore"):
                value = function(tuple(np.array(_TRIAL_STATE)), 0.0, params.copy())
        except IndexError as error:
            sizes = f"state has 6 items and params has {len(params)}"
            raise InputError(f"{self._title} reads past the end: {sizes}") from error
        except Exception:  # the compiler will say, unless only this state was at fault
            return
        is_flag = isinstance(value, bool | np.bool_)
        if (self.role == "rule") if is_flag else not isinstance(value, Real):
            hint = ", which is negative where the state is forbidden" * (self.role == "rule")
            raise InputError(f"{self._title} must return a number{hint}, not {value!r}")


class Terms:
    """`swaps` puts them into any kernel that calls `own_costs` or `breach_of`."""

    def __init__(self, costs: Iterable[Any], rules: Iterable[Any], params: ArrayLike) -> None:
        self.params, self._is_strict = as_params(params), True
        self.costs, self.rules = self._made("cost", costs), self._made("rule", rules)
        self.all = self.costs + self.rules
        if len(self.all) > MAX_TERMS:
            raise InputError(f"{len(self.all)} costs and rules are too many: {MAX_TERMS} at most")
        for number, term in enumerate(self.costs):
            if term.name in (*BUILT_IN, *(other.name for other in self.costs[:number])):
                term.name += f"_{number}"
        parts = (_all_costs, self.costs, _as_cost), (_all_breaches, self.rules, _as_breach)
        self.swaps = tuple((slot, self._sum(terms, bound)) for slot, terms, bound in parts if terms)

    def inputs(self, x: float, y: float, time: float) -> Inputs:
        """With `params` as they are now."""
        padded = np.full(len(self.params) + _SPARE_PARAMS, math.nan)
        padded[: len(self.params)] = self.params
        return Inputs(
            padded[: len(self.params) or 1], float(x), float(y), float(time), self._is_strict
        )

    def lenient(self) -> "Terms":
        """The same, but each counts only where it is defined."""
        terms = copy.copy(self)
        terms._is_strict = False
        return terms

    def checked(self, value: float) -> float:
        """A cost, a breach or a return, unless it shows a fault."""
        if value > 0.1 * FAULT:
            raise self.all[round(math.log(value / FAULT, _FAULT_STEP) + 0.3)].fault()
        return value

    def along(self, inputs: Inputs, motions: np.ndarray, times: np.ndarray) -> dict[str, float]:
        """Each cost, summed over a line of motions [n, 6] that are measured from the vehicle."""
        totals = {}
        for term in self.costs:
            states = motions[1:] + np.array([inputs.x, inputs.y, 0, 0, 0, 0])
            states[:, 2] = wrap(states[:, 2])
            values = term.at(states, inputs.time + times[1:].astype(float), inputs.params)
            if not (defined := np.isfinite(values)).all() and self._is_strict:
                raise term.fault()
            totals[term.name] = float(np.where(defined, values, 0.0) @ np.diff(times))
        return totals

    def _made(self, role: str, functions: Iterable[Any]) -> list[Term]:
        if not isinstance(functions, Iterable) or isinstance(functions, str):
            raise InputError(f"{role}s must be a list of functions, not {functions!r}")
        return [Term(role, function, self.params) for function in functions]

    def _sum(self, terms: list[Term], bound: Function) -> Function:
        """Written out: LLVM vectorises only a loop with no loop inside it."""
        numbered = {self.all.index(term): term.function for term in terms}
        calls = (
            f"bound(f{n}(state, t, inputs.params), {FAULT * _FAULT_STEP**n}, inputs.is_strict)"
            for n in numbered
        )
        scope: dict[str, Any] = {f"f{n}": function for n, function in numbered.items()}
        scope |= {"__name__": __name__, "bound": bound}
        exec(f"def total(state, t, inputs): return {' + '.join(calls)}", scope)
        return exact(scope["total"])


def as_params(values: ArrayLike) -> np.ndarray:
    with contextlib.suppress(TypeError, ValueError):
        if (params := np.array(values, float)).ndim == 1:
            return params
    raise InputError(f"params must be a list of numbers, not {values!r}")
