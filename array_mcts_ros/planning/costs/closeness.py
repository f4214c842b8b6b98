"""For each of the hull's discs that passes near the map's obstacles."""

import math

from array_mcts_ros.compile.arithmetic import Pair, to_map
from array_mcts_ros.maps.field import sample
from array_mcts_ros.planning.context import Context
from array_mcts_ros.planning.costs.quadratic import Quadratic, Step, hinge

_COMFORT = 1.0  # twice the cost of a second with none of the clearance that it wants
_NEEDED = 4.0  # likewise, a margin inside what it needs


def closeness(context: Context, step: Step, quadratic: Quadratic) -> float:
    scene, total = context.scene[0], 0.0
    centre = sample(context.clearance, scene.obstacles.frame, step.motion[0], step.motion[1])[0]
    most = scene.obstacles.needed + _sweep(context, step)[0] + _wanted(context, step)
    if centre < most + 0.25 * scene.body.radius:  # by which the discs may overhang
        for disc in range(int(scene.outline.count)):
            total += of_disc(context, step, quadratic, disc)
    return total


def of_disc(context: Context, step: Step, quadratic: Quadratic, disc: int) -> float:
    discs = context.scene[0].outline.discs
    arm = to_map(step.heading, discs[disc, 0], discs[disc, 1])
    return _at(context, step, quadratic, arm, discs[disc, 2])


def of_round_hull(context: Context, step: Step, quadratic: Quadratic) -> float:
    return _at(context, step, quadratic, (0.0, 0.0), 0.0)


def _wanted(context: Context, step: Step) -> float:
    obstacles = context.scene[0].obstacles
    return obstacles.comfort + obstacles.headway * step.speed + obstacles.growth * step.time


def _sweep(context: Context, step: Step) -> Pair:
    """(the clearance that may be lost between two knots, its slope for each m/s squared, twice).

    No obstacle is nearer to either knot than its clearance, so none is much nearer to the chord.
    """
    scene = context.scene[0]
    rim, half = scene.outline.swing * step.motion[5], 0.5 * scene.grid.step
    least = scene.outline.sharpest + scene.limits.margin
    root = math.sqrt(least * least + half * half * (step.speed * step.speed + rim * rim))
    return root - least, half * half / root


def _at(context: Context, step: Step, quadratic: Quadratic, arm: Pair, smaller: float) -> float:
    scene, (x, y, _, vx, vy, rate) = context.scene[0], step.motion
    obstacles, margin = scene.obstacles, scene.limits.margin
    clearance, east, north = sample(context.clearance, obstacles.frame, x + arm[0], y + arm[1])
    lost, slope = _sweep(context, step)
    lacking, wanted = obstacles.needed + lost - clearance - smaller, _wanted(context, step)
    turning, spinning = east * arm[1] - north * arm[0], slope * rate * scene.outline.swing**2
    jacobian = -east, -north, turning, slope * vx, slope * vy, spinning, 0.0
    cost = hinge(quadratic, _NEEDED * step.seconds / (margin * margin), lacking, jacobian)
    # The share of what it wants that it lacks.
    inverse = 1.0 / (wanted + margin)
    share = (lacking + wanted) * inverse
    slope = (slope + (1.0 - share) * obstacles.headway / step.speed) * inverse
    east, north, turning = inverse * east, inverse * north, inverse * turning
    jacobian = -east, -north, turning, slope * vx, slope * vy, inverse * spinning, 0.0
    return cost + hinge(quadratic, _COMFORT * scene.weights.comfort * step.seconds, share, jacobian)
