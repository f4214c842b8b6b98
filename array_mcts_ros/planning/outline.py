"""The hull's clearance as the search and the stop read it. It runs in vector lanes."""

import math

from array_mcts_ros.compile.arithmetic import Pair, clamp, heading_over, length, to_map
from array_mcts_ros.compile.jit import cpu_form
from array_mcts_ros.planning.world import Model, World, clearance_at, model_of
from array_mcts_ros.vehicle.cover import DISCS
from array_mcts_ros.vehicle.dynamics import Motion


def clearance_of(world: World, motion: Motion) -> float:
    return _least(world, motion, heading_over(motion, 0.0))


def _written_out(world: World, motion: Motion, heading: Pair) -> float:
    """LLVM vectorises only a loop with no loop inside it."""
    first = min(_four(world, motion, heading, 0), _four(world, motion, heading, 4))
    return min(first, _four(world, motion, heading, 8))


@cpu_form(_written_out)
def _least(world: World, motion: Motion, heading: Pair) -> float:
    """Over all the discs. Written out, they would all stay in a GPU's registers, and spill."""
    least = _one(world, motion, heading, 0)
    for disc in range(1, DISCS):
        least = min(least, _one(world, motion, heading, disc))
    return least


def _four(world: World, motion: Motion, heading: Pair, first: int) -> float:
    pair = min(_one(world, motion, heading, first), _one(world, motion, heading, first + 1))
    other = min(_one(world, motion, heading, first + 2), _one(world, motion, heading, first + 3))
    return min(pair, other)


def _one(world: World, motion: Motion, heading: Pair, disc: int) -> float:
    discs = model_of(world).outline.discs
    east, north = to_map(heading, discs[disc, 0], discs[disc, 1])
    return clearance_at(world, motion[0] + east, motion[1] + north) + discs[disc, 2]


def swept_clearance(model: Model, start: Motion, end: Motion, least: float) -> float:
    """As for a disc: here the smallest, on the longest chord, less the bulge of its arc."""
    turn = abs(end[2] - start[2])
    chord = length(end[0] - start[0], end[1] - start[1]) + model.body.radius * turn
    distance = max(least + model.outline.sharpest, 0.0)
    swept = math.sqrt(max(distance * distance - 0.25 * chord * chord, 0.0)) - model.outline.sharpest
    return min(swept, least) - 0.125 * model.body.radius * turn * turn


def from_hull(model: Model, yaw: float, offset: Pair) -> Pair:
    """`offset` of the vehicle's origin from an obstacle, for the nearest point of its spine."""
    heading = heading_over((yaw, yaw, yaw, 0.0, 0.0, 0.0), 0.0)
    spine = model.outline.spine
    middle, along = to_map(heading, spine[0], spine[1]), to_map(heading, spine[2], spine[3])
    x, y = offset[0] + middle[0], offset[1] + middle[1]
    reach = clamp(x * along[0] + y * along[1], -spine[4], spine[4])
    return x - reach * along[0], y - reach * along[1]
