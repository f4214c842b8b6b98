"""All that kernels read. The plain classes are records, as in `records`.

Places are measured from the vehicle, and times from when its command acts. On the map and on the
clock, float32 would be half a metre out at a UTM northing, and minutes out in ROS time.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from array_mcts_ros.maps.field import sample
from array_mcts_ros.planning.settings import DEPTH, Tuning
from array_mcts_ros.vehicle.cover import DISCS
from array_mcts_ros.vehicle.dynamics import Body, Motion

ACTIONS = 16
THREATS = 12  # the tracks that the search weighs
SAMPLES = 64  # of a reference that moves
LEGS = 6  # of a hull's way, that the base policy sees
LEG = (  # what it reads of each; see reference/itinerary.py
    *("x", "y", "middle_yaw", "east", "north", "turn", "length"),
    *("beyond", "top_speed", "exit_speed", "brake", "room"),
)


class Thrust:
    edges: Annotated[np.ndarray, (8, 2)]  # as in `Authority`, for a vehicle that slides
    forces: Annotated[np.ndarray, 8]  # likewise
    drive: Annotated[np.ndarray, (3, 2, 3)]  # as in `Authority`, for one that steers
    axis: Annotated[np.ndarray, 2]  # the drive direction, as a body-frame unit vector
    sway_force: float  # the most that shunting gives


class Drift:
    """As in `DriftEstimate`."""

    velocity: Annotated[np.ndarray, 2]
    upstream: Annotated[np.ndarray, 2]
    speed: float


class Outline:
    discs: Annotated[np.ndarray, (DISCS, 3)]  # as in `Hull`
    sharpest: float  # the radius of the smallest
    spine: Annotated[np.ndarray, 5]  # of the capsule: its middle, direction, and half its length


class Model:
    body: Body
    limits: Tuning
    thrust: Thrust
    drift: Drift
    outline: Outline
    settled: float  # 1 or 0, as in `Progress`; numba takes no record that ends in padding


class Bounds:
    frame: Annotated[np.ndarray, 4]  # of the clearance field
    floor: float  # less clearance than this is a crash
    leeway: float  # more clearance that is wanted, for the errors of its sensors and its model
    breach: float  # by how much the vehicle breaks the rules already


class Reference:
    goal: Annotated[np.ndarray, 3]
    in_sight: float  # nearer the goal than this, it heads straight there
    frame: Annotated[np.ndarray, 4]  # of the cost-to-go field
    legs: Annotated[np.ndarray, (LEGS, len(LEG))]  # measured from the goal
    turn_arm: float  # the metres that a radian counts as along them


class Preview:
    """Where a reference that moves will be."""

    rows: Annotated[np.ndarray, (SAMPLES, 8)]  # each as `preview_guidance.Point`
    step: float  # s between them
    waits: float  # 1 for a path, which waits for the vehicle; 0 if it keeps its own time
    top_speed: float
    keep_out: Annotated[np.ndarray, 6]  # a target's x, y, vx and vy; its reach, and the room wanted


class Actions:
    table: Annotated[np.ndarray, (ACTIONS, 4)]  # the share kept of the last plan, and what is added
    last_actions: Annotated[np.ndarray, DEPTH, np.int32]
    last_commands: Annotated[np.ndarray, (DEPTH, 3)]  # wrenches, or dodges among traffic
    nudge: float  # the share of a push that is added to such a wrench
    first_substep: float  # the first layer ends where the last plan's did
    patience: float  # the share of the running costs that is charged


class Threats:
    """See threats.py."""

    x: Annotated[np.ndarray, THREATS]
    y: Annotated[np.ndarray, THREATS]
    vx: Annotated[np.ndarray, THREATS]
    vy: Annotated[np.ndarray, THREATS]
    inverse_reach: Annotated[np.ndarray, THREATS]
    buffer: Annotated[np.ndarray, THREATS]
    buffer_growth: Annotated[np.ndarray, THREATS]
    near_cost: Annotated[np.ndarray, THREATS]
    lead: Annotated[np.ndarray, THREATS]
    inverse_zone: Annotated[np.ndarray, THREATS]
    exposure_cost: Annotated[np.ndarray, THREATS]
    trust: Annotated[np.ndarray, DEPTH]  # in where they are foretold to be, for each layer


class Scene:
    """One buffer, so that one copy takes it to a GPU."""

    model: Model
    bounds: Bounds
    reference: Reference
    actions: Actions
    threats: Threats
    preview: Preview


class Inputs(NamedTuple):
    """What a user's terms need: their `params`, and the vehicle's place and time."""

    params: np.ndarray
    x: float
    y: float
    time: float
    is_strict: bool  # a NaN is a fault; otherwise it counts as no cost, and no breach

    @property
    def keeps_precision(self) -> bool:
        """So a float32 search leaves it as it is."""
        return True


class World(NamedTuple):
    """The `params` of the MDP."""

    scene: np.ndarray  # [1]
    clearance: np.ndarray  # [y, x]
    cost: np.ndarray  # [y, x]
    inputs: Inputs
    among_traffic: bool = False  # a switch, as in `in_lanes`


def model_of(world: World) -> Model:
    return world.scene[0].model


def clearance_at(world: World, x: float, y: float) -> float:
    return sample(world.clearance, world.scene[0].bounds.frame, x, y)[0]


def clearance_of(world: World, motion: Motion) -> float:
    """Of the vehicle's hull, which here is a disc."""
    return clearance_at(world, motion[0], motion[1])


def swept_clearance(model: Model, start: Motion, end: Motion, least: float) -> float:
    """A lower bound on the clearance along a step, from the lesser one at its two ends.

    No obstacle is nearer than that to either end, so none can be much nearer to the line between.
    """
    east, north = end[0] - start[0], end[1] - start[1]
    distance = least + model.body.radius
    squared = distance * distance - 0.25 * (east * east + north * north)
    return math.sqrt(max(squared, 0.0)) - model.body.radius
