"""For using a thruster: a square, which keeps noise out, and the fuel that a user has priced."""

from array_mcts_ros.compile.arithmetic import TINY, length
from array_mcts_ros.planning.context import Weights


def fuel(weights: Weights, force: float, rounding: float) -> tuple[float, float, float]:
    """(the cost of a second, its slope, its curvature).

    `rounding` is the newtons over which the kink is smoothed, for a thruster that reverses.
    """
    root = length(force, rounding) + TINY * TINY
    cost = 0.5 * weights.effort * force * force + weights.fuel * (root - rounding)
    slope = (weights.effort + weights.fuel / root) * force
    return cost, slope, weights.effort + (weights.fuel / root if rounding > 0.0 else 0.0)
