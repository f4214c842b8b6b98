"""From a wrench to a force for each thruster, always within its limits."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.vehicle.model import Vehicle

_EFFORT_WEIGHT = 1e-6  # small: effort only settles ties between ways of giving the wrench
_TORQUE_PRIORITY = 2.0
_ITERATIONS = 30


class Allocator:
    """Finds the least-effort forces that come nearest to each wrench."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._limits = vehicle.limits
        self._unit = np.abs(vehicle.limits).max()
        arm = max(np.abs(vehicle.effects[2]).max(), 1e-3 * vehicle.radius)
        self._weights = np.array([1.0, 1.0, _TORQUE_PRIORITY / arm])
        self._effects = vehicle.effects * self._weights[:, None]

    def forces(self, wrenches: ArrayLike) -> np.ndarray:
        """[n, thruster] for wrenches [n, 3]. These are mean forces: see `pulses`."""
        targets = np.ascontiguousarray(wrenches, float) * (self._weights / self._unit)
        forces = np.zeros((len(targets), self._limits.shape[1]))
        compiled(_allocate_rows)(self._effects, self._limits / self._unit, targets, forces)
        return np.clip(forces * self._unit, *self._limits)


def _allocate_rows(effects: Any, limits: Any, targets: np.ndarray, forces: np.ndarray) -> None:
    for row in range(len(targets)):
        _allocate(effects, limits, targets[row], forces[row])


def _allocate(effects: Any, limits: Any, target: np.ndarray, forces: np.ndarray) -> None:
    """Newton's method on the dual of bounded least squares, which has three unknowns.

    For any dual vector, each force is its effect times that vector, held to its limits.
    """
    dual = (0.0, 0.0, 0.0)
    for _ in range(_ITERATIONS):
        slope = _shortfall(effects, limits, target, dual, forces)
        if _dot(slope, slope) < 1e-18:
            return
        step = _newton_step(effects, limits, dual, slope)
        length = 1.0
        if (
            _dot(_shortfall(effects, limits, target, _moved(dual, step, 1.0), forces), step)
            < -1e-18
        ):
            short = 0.0  # it overshot: bisect for the top of the concave dual along the step
            for _ in range(32):
                middle = 0.5 * (short + length)
                trial = _shortfall(effects, limits, target, _moved(dual, step, middle), forces)
                short, length = (middle, length) if _dot(trial, step) > 0 else (short, middle)
        dual = _moved(dual, step, length)
    _shortfall(effects, limits, target, dual, forces)


def _shortfall(effects: Any, limits: Any, target: Any, dual: Any, forces: Any) -> Any:
    """Writes the forces for `dual`, and returns the dual's gradient."""
    missing = _moved((target[0], target[1], target[2]), dual, -_EFFORT_WEIGHT)
    for index in range(len(forces)):
        effect = effects[0, index], effects[1, index], effects[2, index]
        forces[index] = min(max(_dot(effect, dual), limits[0, index]), limits[1, index])
        missing = _moved(missing, effect, -forces[index])
    return missing


def _newton_step(effects: Any, limits: Any, dual: Any, slope: Any) -> Any:
    a, b, c = (_EFFORT_WEIGHT, 0.0, 0.0), (0.0, _EFFORT_WEIGHT, 0.0), (0.0, 0.0, _EFFORT_WEIGHT)
    for index in range(effects.shape[1]):
        effect = effects[0, index], effects[1, index], effects[2, index]
        low, high = limits[0, index], limits[1, index]
        if low < high and low <= _dot(effect, dual) <= high:
            a = _moved(a, effect, effect[0])
            b = _moved(b, effect, effect[1])
            c = _moved(c, effect, effect[2])
    bc, ca, ab = _cross(b, c), _cross(c, a), _cross(a, b)
    volume = _dot(a, bc)
    return _dot(slope, bc) / volume, _dot(slope, ca) / volume, _dot(slope, ab) / volume


def _dot(a: Any, b: Any) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _cross(a: Any, b: Any) -> Any:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def _moved(start: Any, step: Any, length: float) -> Any:
    return start[0] + length * step[0], start[1] + length * step[1], start[2] + length * step[2]
