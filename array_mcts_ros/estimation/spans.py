"""A span is the time between two states. This works out what the thrusters gave in it."""

import math
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.estimation.unknowns import LEVER, write
from array_mcts_ros.vehicle.dynamics import (
    Motion,
    damping,
    drift,
    heading_over,
    shifted,
    through_water,
    to_body,
)

_SOLVING_STEPS, _SPAN_STEPS = 4, 10
_ROUGH_STEPS = 2, 2  # in their place, where only differences count


class Spans(NamedTuple):
    """One after another."""

    times: np.ndarray  # [span + 1]
    motions: np.ndarray  # [span + 1, 6] with a yaw that does not wrap

    def last(self, spans: int) -> "Spans":
        return Spans(self.times[-spans - 1 :], self.motions[-spans - 1 :])


class Felt(NamedTuple):
    """Each is [axis, span], in the body frame."""

    wrench: np.ndarray  # that must have acted, besides those of the water
    drag: np.ndarray
    impact: np.ndarray  # the wrench that one unit of error in a rate stands for


def felt_over(stretch: Spans, model: np.ndarray, lever: float = 0.0) -> Felt:
    """`model` is a [1] `Body` with no push and a gain of one. Its centre is `lever` ahead."""
    table = np.empty((3, 3, len(stretch.times) - 1))
    compiled(_solve_all)(model, *stretch, lever, (_SOLVING_STEPS, _SPAN_STEPS), table)
    return Felt(*table)


def felt_under(stretch: Spans, model: np.ndarray, figures: np.ndarray, trials: np.ndarray) -> Any:
    """[axis, span, trial] roughly the wrenches, for each row of estimates in `trials`."""
    tables = np.empty((len(trials), 3, 3, len(stretch.times) - 1))
    compiled(_solve_each)(model, *stretch, figures, trials, tables)
    return tables[:, 0].transpose(1, 2, 0)


def believe(model: np.ndarray, estimates: np.ndarray, figures: np.ndarray) -> float:
    """Writes them as `felt_over` needs, and returns the lever."""
    write(model, estimates, figures)
    body = model[0]
    body.push[0] = body.push[1] = body.push[2] = 0.0
    body.gain[0] = body.gain[1] = 1.0
    return estimates[LEVER] * body.radius


def _solve_each(
    model: Any, times: Any, motions: Any, figures: Any, trials: Any, tables: Any
) -> None:
    for trial in range(len(trials)):
        lever = believe(model, trials[trial], figures)
        _solve_all(model, times, motions, lever, _ROUGH_STEPS, tables[trial])


def _solve_all(model: Any, times: Any, motions: Any, lever: float, steps: Any, table: Any) -> None:
    for span in range(len(times) - 1):
        start, end = _centre(motions[span], lever), _centre(motions[span + 1], lever)
        solved = _solve(model, start, end, times[span + 1] - times[span], steps)
        for part, values in enumerate(solved):
            table[part, 0, span], table[part, 1, span], table[part, 2, span] = values


def _centre(row: np.ndarray, lever: float) -> Motion:
    return shifted((row[0], row[1], row[2], row[3], row[4], row[5]), lever, 0.0)


def _solve(model: Any, start: Motion, end: Motion, seconds: float, steps: Any) -> Any:
    """Newton's method for the steady wrench that leads from one motion's rates to the other's."""
    body, heading = model[0], heading_over(start, seconds)
    before = *through_water(body, heading, start[3], start[4]), start[5]
    after = *through_water(body, heading, end[3], end[4]), end[5]
    surge = _along(body, 0, before[0], after[0], seconds)
    sway = _along(body, 1, before[1], after[1], seconds)
    turn = _along(body, 2, before[2], after[2], seconds)
    wrench = surge[0], sway[0], turn[0]
    for _ in range(steps[0]):
        reached = drift(body, start, wrench, seconds, seconds / steps[1])
        ahead, aside = to_body(heading, end[3] - reached[3], end[4] - reached[4])
        torque = wrench[2] + turn[2] * (end[5] - reached[5])
        wrench = wrench[0] + surge[2] * ahead, wrench[1] + sway[2] * aside, torque
    return wrench, (surge[1], sway[1], turn[1]), (surge[2], sway[2], turn[2])


def _along(body: Any, axis: int, before: float, after: float, seconds: float) -> Any:
    """About (the force, the drag, the force for each unit of the final speed) on one axis."""
    inertia = (body.mass, body.sway_mass, body.inertia)[axis] / seconds
    drag = 0.5 * (damping(body, axis, before) * before + damping(body, axis, after) * after)
    stiffness = damping(body, axis, 2.0 * after)
    impact = math.sqrt(inertia * inertia + inertia * stiffness + stiffness * stiffness)
    return inertia * (after - before) + drag, drag, impact
