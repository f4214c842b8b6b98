"""For passing near moving obstacles, or a target. `threats.py` gives each its weights."""

from array_mcts_ros.compile.arithmetic import TINY, Pair, clamp, length, to_map
from array_mcts_ros.planning.context import Context
from array_mcts_ros.planning.costs.quadratic import Quadratic, Step, hinge

# The columns of `Threats.rows`.
X, Y, VX, VY, REACH, BUFFER, GROWTH, NEAR_WEIGHT, DISCOUNT, LEAD, INVERSE_ZONE, EXPOSURE = range(12)
_HIT = 1200.0  # twice the cost of a second at an obstacle's centre
_ONWARD = 0.27  # of the lead: an obstacle that turns has first gone on for about this long


def traffic(context: Context, step: Step, quadratic: Quadratic) -> float:
    total = 0.0
    for number in range(int(context.scene[0].threats.count)):
        total += of_threat(context, step, quadratic, number)
    return total


def nearest_on_spine(context: Context, step: Step, x: float, y: float) -> Pair:
    """The point of the hull's spine that is nearest an obstacle. The centre is (x, y) from that."""
    spine = context.scene[0].outline.spine
    middle, way = to_map(step.heading, spine[0], spine[1]), to_map(step.heading, spine[2], spine[3])
    reach = clamp((x + middle[0]) * way[0] + (y + middle[1]) * way[1], -spine[4], spine[4])
    return middle[0] - reach * way[0], middle[1] - reach * way[1]


def centre_of_disc(context: Context, step: Step, x: float, y: float) -> Pair:
    return 0.0, 0.0


def of_threat(context: Context, step: Step, quadratic: Quadratic, number: int) -> float:
    rows, t, (x, y, _, vx, vy, _) = context.scene[0].threats.rows, step.time, step.motion
    their_vx, their_vy = rows[number, VX], rows[number, VY]
    x, y = x - rows[number, X] - t * their_vx, y - rows[number, Y] - t * their_vy

    # For being where, if the obstacle turned now, there would be no time to get out of its way.
    lead, inverse = rows[number, LEAD], rows[number, INVERSE_ZONE]
    east, north = x + lead * (vx - _ONWARD * their_vx), y + lead * (vy - _ONWARD * their_vy)
    exposed = 1.0 - (east * east + north * north) * inverse
    east, north = -2.0 * inverse * east, -2.0 * inverse * north
    jacobian = east, north, 0.0, lead * east, lead * north, 0.0, 0.0
    cost = hinge(quadratic, rows[number, EXPOSURE] * step.seconds, exposed, jacobian)

    # For the nearest pass in the step, if it keeps its course.
    vx, vy = vx - their_vx, vy - their_vy
    ago = clamp((x * vx + y * vy) / (vx * vx + vy * vy + TINY), 0.0, step.seconds)
    x, y = x - ago * vx, y - ago * vy
    arm = nearest_on_spine(context, step, x, y)
    x, y = x + arm[0], y + arm[1]
    apart = length(x, y) + TINY
    east, north = -x / apart, -y / apart
    jacobian = east, north, north * arm[0] - east * arm[1], -ago * east, -ago * north, 0.0, 0.0
    age = t * rows[number, DISCOUNT]  # later plans can still avoid what is predicted far ahead
    weight = step.seconds / (1.0 + age * (1.0 + age * (0.5 + 0.17 * age)))
    reach, buffer = rows[number, REACH], rows[number, BUFFER] + t * rows[number, GROWTH]
    near = weight * rows[number, NEAR_WEIGHT] / (buffer * buffer)
    cost += hinge(quadratic, near, reach + buffer - apart, jacobian)
    return cost + hinge(quadratic, weight * _HIT / (reach * reach), reach - apart, jacobian)
