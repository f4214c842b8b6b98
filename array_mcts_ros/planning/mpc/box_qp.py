"""The least of a quadratic whose first unknowns are bounded, by principal pivoting.

A tableau [unknown, unknown + 1] begins as the Hessian and then the gradient. A pivot exchanges an
unknown with its own slope. So once the free ones have been pivoted, their rows hold the feedback
gains, and the unbounded ones' rows the Schur complement: one Riccati step.
"""

from typing import Any

from array_mcts_ros.compile.arithmetic import clamp

_SETTLED = 1e-10


def solve(tableau: Any, bounds: Any, free: Any, step: Any) -> None:
    """Writes the `step` within `bounds` [2, unknown], and 1 or 0 for whether each is `free`."""
    count = len(free)
    for index in range(count):
        free[index], step[index] = 0.0, clamp(0.0, bounds[0, index], bounds[1, index])
    for index in range(count):
        if bounds[0, index] < -_SETTLED and bounds[1, index] > _SETTLED:
            _pivot(tableau, free, index)
    for _ in range(3 * count):
        index = _worst(tableau, bounds, free, step)
        if index < 0:
            break
        step[index] = _bounded(tableau, bounds, step, index) * free[index]
        _pivot(tableau, free, index)
    for row in range(len(tableau)):
        tableau[row, len(tableau)] = _value(tableau, step, row)
    for index in range(count):
        if free[index]:
            step[index] = clamp(tableau[index, len(tableau)], bounds[0, index], bounds[1, index])


def _value(tableau: Any, held: Any, row: int) -> float:
    """That unknown if it is free, or else its slope. `held` is zero for those that are free."""
    total = tableau[row, len(tableau)]
    for index in range(len(held)):
        total += tableau[row, index] * held[index]
    return total


def _bounded(tableau: Any, bounds: Any, held: Any, row: int) -> float:
    return clamp(_value(tableau, held, row), bounds[0, row], bounds[1, row])


def _worst(tableau: Any, bounds: Any, free: Any, held: Any) -> int:
    """The unknown that is furthest past a bound, or would move furthest off one; -1 if none."""
    worst, most = -1, _SETTLED
    for index in range(len(free)):
        value, low, high = _value(tableau, held, index), bounds[0, index], bounds[1, index]
        if free[index]:
            move = max(low - value, value - high)
        else:
            move = abs(clamp(held[index] - value / tableau[index, index], low, high) - held[index])
        if move > most:
            worst, most = index, move
    return worst


def _pivot(tableau: Any, free: Any, index: int) -> None:
    """It is its own inverse."""
    size, inverse = len(tableau), 1.0 / tableau[index, index]
    tableau[index, index] = -1.0
    for column in range(size + 1):
        tableau[index, column] *= -inverse
    for row in range(size):
        if row != index:
            factor, tableau[row, index] = tableau[row, index], 0.0
            for column in range(size + 1):
                tableau[row, column] += factor * tableau[index, column]
    free[index] = 1.0 - free[index]
