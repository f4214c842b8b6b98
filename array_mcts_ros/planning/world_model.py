"""The planner's picture of the vehicle and the world, in the form that kernels read."""

import math
from dataclasses import asdict, fields
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.maps.field import sample
from array_mcts_ros.planning.tuning import DEPTH, Kind, Tuning
from array_mcts_ros.search.params import single_precision
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority
from array_mcts_ros.vehicle.cover import DISCS
from array_mcts_ros.vehicle.dynamics import Motion, body_record

PUSHES = 8  # the fixed wrenches among the actions
MANOEUVRES = 16  # the actions among traffic
THREATS = 12  # the tracks that the search weighs
THREAT = (  # what it reads of each; see traffic/threats.py
    *("x", "y", "vx", "vy", "inverse_reach", "doubt", "doubt_growth"),
    *("near_cost", "lead", "inverse_zone", "exposure_cost"),
)
LEGS = 6  # of a hull's way, that the base policy sees
LEG = (  # what it reads of each; see hull/itinerary.py
    *("x", "y", "middle_yaw", "east", "north", "turn", "length"),
    *("beyond", "top_speed", "exit_speed", "brake", "room"),
)

_FIELDS: list[Any] = [
    *((field.name, int if field.type is Kind else field.type) for field in fields(Tuning)),
    ("pushes", float, (PUSHES, 3)),
    ("edges", float, (8, 2)),  # as in Authority, for a vehicle that slides
    ("forces", float, 8),  # likewise
    ("drive", float, (3, 2, 3)),  # as in Authority, for one that steers
    ("axis", float, 2),  # the drive direction, as a body-frame unit vector
    ("clearance_frame", float, 4),
    ("cost_frame", float, 4),
    ("goal", float, 3),
    ("in_sight", float),  # nearer the goal than this, it heads straight there
    ("first_substep", float),  # the first layer ends where the last plan's did
    ("guide", np.int32, DEPTH),  # the last plan's actions
    ("guide_wrenches", float, (DEPTH, 3)),  # and the wrench with which each began
    ("nudge", float),  # the share of a push that is added to those
    ("floor", float),  # less clearance than this is a crash
    ("set", float, 2),  # the velocity at which it would drift; zero unless that matters
    ("upstream", float, 2),  # where its drive must then point for it to stay in place
    ("steady", float, (2, 2)),  # the push and the current, with gusts averaged out
    ("drift_time", float),  # for which it must drift clear after a stop that ends adrift
    ("gust_force", float),  # the standard deviation of the push
    ("gust_room", float),  # the clearance that a boat should have once it has stopped
    ("patience", float),  # the share of the running costs that is charged
    ("threats", float, (THREATS, len(THREAT))),
    ("trust", float, DEPTH),  # in where they are foretold to be, for each layer
    ("manoeuvres", float, (MANOEUVRES, 4)),  # what each action among traffic asks for
    ("guide_manoeuvres", float, (DEPTH, 3)),  # the last plan's
]
_HULL_FIELDS: list[Any] = [
    ("discs", float, (DISCS, 3)),  # as in `Hull`
    ("sharpest", float),  # the radius of the smallest
    ("spine", float, 5),  # of the capsule: its middle, its direction, and half its length
    ("legs", float, (LEGS, len(LEG))),  # measured from the goal
    ("turn_arm", float),  # the metres that a radian counts as along them
    ("sway_force", float),  # the most that shunting gives
]


class World(NamedTuple):
    """The `params` of the navigation MDP."""

    model: np.ndarray  # [1] a body record with the fields above
    clearance: np.ndarray  # [y, x]
    cost: np.ndarray  # [y, x]


class Centred(NamedTuple):
    """A world and a motion in float32, in coordinates whose origin is the vehicle.

    In the map's own coordinates, float32 would be half a metre out at a UTM northing.
    """

    world: World
    motion: Motion
    offset: tuple[float, float, float]  # added to a pose, it gives the map's


def copy_of(model: np.ndarray) -> np.ndarray:
    """As bytes, which is ten times quicker than numpy's copy of one field after another."""
    return np.frombuffer(bytearray(model.data), model.dtype)


def centred(world: World, motion: Motion) -> Centred:
    x, y, yaw = motion[:3]
    model = copy_of(world.model)
    for name in ("clearance_frame", "cost_frame", "goal"):
        place = model[name][0]
        place[0] -= x
        place[1] -= y
    place[2] = math.remainder(place[2], math.tau)
    heading = math.remainder(yaw, math.tau)
    near: Any = tuple(np.array([0.0, 0.0, heading, *motion[3:]], np.float32))
    return Centred(World(single_precision(model), *world[1:]), near, (x, y, yaw - heading))


def model_record(
    vehicle: Vehicle, authority: Authority, tuning: Tuning, pushes: np.ndarray
) -> np.ndarray:
    model = body_record(vehicle, _FIELDS + _HULL_FIELDS if vehicle.cover else _FIELDS)
    for name, value in asdict(tuning).items():
        model[name] = value
    model["first_substep"] = tuning.substep
    model["patience"] = 1.0
    model["drive"] = authority.drive
    model["axis"] = math.cos(authority.drive_angle), math.sin(authority.drive_angle)
    model["pushes"] = pushes
    if authority.can_slide:
        model["edges"], model["forces"] = authority.edges, authority.forces
    if cover := vehicle.cover:
        model["discs"] = cover.discs * (1, 1, -1) + (0, 0, vehicle.radius)
        model["sharpest"], model["turn_arm"] = cover.discs[:, 2].min(), vehicle.radius
        half = float(np.linalg.norm(cover.spine[1]))
        model["spine"] = *cover.spine[0], *(cover.spine[1] / (half or 1.0)), half
    return model


def clearance_at(world: World, x: float, y: float) -> float:
    return sample(world.clearance, world.model[0].clearance_frame, x, y)[0]


def clearance_of(world: World, motion: Motion) -> float:
    """Of the vehicle's hull, which here is a disc."""
    return clearance_at(world, motion[0], motion[1])


def swept_clearance(model: Any, start: Motion, end: Motion, least: float) -> float:
    """A lower bound on the clearance along a step, from the lesser one at its two ends.

    No obstacle is nearer than that to either end, so none can be much nearer to the line between.
    """
    east, north = end[0] - start[0], end[1] - start[1]
    distance = least + model.radius
    squared = distance * distance - 0.25 * (east * east + north * north)
    return math.sqrt(max(squared, 0.0)) - model.radius
