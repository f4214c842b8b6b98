"""What the terms share: the step that they judge, and the sum of their derivatives."""

from collections.abc import Callable
from typing import Any, NamedTuple

from array_mcts_ros.compile.arithmetic import Pair
from array_mcts_ros.compile.jit import cpu_form
from array_mcts_ros.planning.context import Context
from array_mcts_ros.vehicle.dynamics import Motion

VARIABLES = 7  # a motion, and the progress along the guide
Quadratic = Any  # [VARIABLES, VARIABLES + 1] the Hessian, and then the gradient; or None
Jacobian = tuple[float, float, float, float, float, float, float]


class Step(NamedTuple):
    """As it ends."""

    motion: Motion
    heading: Pair  # the cosine and sine of its yaw
    speed: float
    time: float
    seconds: float
    is_last: float  # 1 or 0


Part = Callable[[Context, Step, Quadratic, int], float]


def add(quadratic: Quadratic, slope: float, curvature: float, jacobian: Jacobian) -> None:
    """For a cost with that slope and curvature in a residual."""
    if quadratic is not None:
        for row in range(VARIABLES):
            if jacobian[row] != 0.0:
                for column in range(VARIABLES):
                    quadratic[row, column] += curvature * jacobian[row] * jacobian[column]
                quadratic[row, VARIABLES] += slope * jacobian[row]


def square(quadratic: Quadratic, weight: float, residual: float, jacobian: Jacobian) -> float:
    add(quadratic, weight * residual, weight, jacobian)
    return 0.5 * weight * residual * residual


def hinge(quadratic: Quadratic, weight: float, residual: float, jacobian: Jacobian) -> float:
    """`square`, where the residual is positive."""
    if quadratic is not None:  # noqa: SIM102 (numba prunes only a bare test)
        if residual > 0.0:
            add(quadratic, weight * residual, weight, jacobian)
    excess = max(residual, 0.0)
    return 0.5 * weight * excess * excess


def unrolled_sum(part: Part, count: int) -> Callable[[Context, Step, Quadratic], float]:
    """Of 4 or 12 parts, for the tree.

    LLVM vectorises only a loop with no loop inside it; a GPU has few registers.
    """

    def four(context: Context, step: Step, quadratic: Quadratic, first: int) -> float:
        pair = part(context, step, quadratic, first) + part(context, step, quadratic, first + 1)
        third = part(context, step, quadratic, first + 2)
        return pair + third + part(context, step, quadratic, first + 3)

    def first_four(context: Context, step: Step, quadratic: Quadratic) -> float:
        return four(context, step, quadratic, 0)

    def twelve(context: Context, step: Step, quadratic: Quadratic) -> float:
        eight = four(context, step, quadratic, 0) + four(context, step, quadratic, 4)
        return eight + four(context, step, quadratic, 8)

    @cpu_form({4: first_four, 12: twelve}[count])
    def looped(context: Context, step: Step, quadratic: Quadratic) -> float:
        total = 0.0
        for number in range(count):
            total += part(context, step, quadratic, number)
        return total

    return looped
