"""For not being on the way to pass a vessel on the agreed side, at the passing distance.

Each row is a half-plane that moves with the vessel. Its edge starts at the boat, moves out to that
distance, and falls away once the vessel is past. So it acts on one that is beyond the horizon.
Its cost is pseudo-Huber, so that keeping off the map and the traffic outweighs it.
"""

from array_mcts_ros.compile.arithmetic import length, where
from array_mcts_ros.planning.context import Context
from array_mcts_ros.planning.costs.quadratic import Quadratic, Step, add

# The columns of `Passing.rows`: the vessel, the half-plane's normal, the relative velocity's
# direction, the boat's place along the normal now, the edge's speed, where that stops, a scale.
X, Y, VX, VY, NX, NY, DX, DY, START, RATE, WANTED, SCALE = range(12)
ABEAM, TAPER = 0.4, 0.8  # scales past the closest point, from which the edge falls at this slope
_KNEE = 0.03  # scales, within which the cost is a square


def colregs(context: Context, step: Step, quadratic: Quadratic) -> float:
    total = 0.0
    for number in range(int(context.scene[0].passing.count)):
        total += of_encounter(context, step, quadratic, number)
    return total


def of_encounter(context: Context, step: Step, quadratic: Quadratic, number: int) -> float:
    scene, t = context.scene[0], step.time
    rows = scene.passing.rows
    x = step.motion[0] - rows[number, X] - t * rows[number, VX]
    y = step.motion[1] - rows[number, Y] - t * rows[number, VY]
    nx, ny, dx, dy = rows[number, NX], rows[number, NY], rows[number, DX], rows[number, DY]
    edge = min(rows[number, START] + t * rows[number, RATE], rows[number, WANTED])
    falling = rows[number, WANTED] - TAPER * (x * dx + y * dy - ABEAM * rows[number, SCALE])
    slope = where(falling < edge, TAPER, 0.0)
    lacking = max(min(edge, falling) - x * nx - y * ny, 0.0)
    knee = _KNEE * rows[number, SCALE] + scene.limits.margin
    root = length(lacking, knee)
    weight = scene.passing.weight * (step.seconds + scene.weights.beyond * step.is_last * t)
    jacobian = -nx - slope * dx, -ny - slope * dy, 0.0, 0.0, 0.0, 0.0, 0.0
    add(quadratic, weight * lacking / root, where(lacking > 0.0, weight / root, 0.0), jacobian)
    return weight * (root - knee)
