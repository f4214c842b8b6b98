"""What is known in one period, and the kernels' view of it."""

import functools
import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.compile import records
from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.maps.clearance import ClearanceField
from array_mcts_ros.maps.field import Field
from array_mcts_ros.planning.costs.terms import Terms, breach_of
from array_mcts_ros.planning.settings import Kind, Tuning
from array_mcts_ros.planning.specialising import kernel
from array_mcts_ros.planning.threats import TrafficWatch
from array_mcts_ros.planning.vehicle_model import VehicleModel
from array_mcts_ros.planning.world import Scene, World
from array_mcts_ros.vehicle.dynamics import Motion

_SLACK, _LEAST_SLACK = 0.1, 0.001  # margins by which a plan may come closer than the vehicle is
_DEEP_IN_MARGIN = 0.6  # margins of clearance: with less, it gets the least slack
_NO_KEEP_OUT = 1e6, 0.0, 0.0, 0.0, 0.0, 1.0  # as in `Preview`: one that is far away
_NO_COST = Field(np.zeros((2, 2)), 1.0, (0.0, 0.0, 0.0))


class Target(NamedTuple):
    """What a base policy follows. By default, that is the straight line to `goal`."""

    goal: Pose
    cost: Field = _NO_COST
    in_sight: float = math.inf
    legs: np.ndarray | None = None  # for a hull; these two are as in `Reference`
    turn_arm: float = 0.0


class KeepOut(NamedTuple):
    """A target's disc, on the map."""

    place: complex
    velocity: complex
    radius: float
    room: float  # that is wanted round it


class View(NamedTuple):
    """A world and the vehicle's motion, in float32, measured from the vehicle."""

    world: World
    start: Motion
    tuning: Tuning
    target: Target


class Situation:
    """`motion` is as it will be at `time`, when the command acts, less any shunting strokes."""

    def __init__(
        self,
        model: VehicleModel,
        field: ClearanceField,
        traffic: TrafficWatch,
        terms: Terms,
        motion: Motion,
        time: float,
    ) -> None:
        self.model, self.field, self.traffic, self.terms = model, field, traffic, terms
        self.tuning, self.radius, self.with_strokes = model.tuning, model.vehicle.radius, motion
        self.motion = motion = model.shunter.mean(motion) if model.shunter else motion
        self.speed, self.clearance = math.hypot(*motion[3:5]), field.room(motion)
        # Inside the margin it needs some slack to move, but must not creep into a wall on it.
        margin = self.tuning.margin
        slack = _LEAST_SLACK if self.clearance < _DEEP_IN_MARGIN * margin else _SLACK
        self.floor = min(margin, self.clearance - slack * margin)
        self.inputs = terms.inputs(*motion[:2], time)
        yaw = math.remainder(motion[2], math.tau)
        self.offset = np.array([*motion[:2], motion[2] - yaw])  # from a view's poses to the map's
        self.start: Any = tuple(np.array([0.0, 0.0, yaw, *motion[3:]], np.float32))
        self.breach = self.breach_at(motion)
        self.stamp = time  # of the state
        self.clock_shift = 0.0  # the sum of the clock's jumps
        self.may_search = True
        self.centre_of_mass: Sequence[float] = 0.0, 0.0  # in the body's frame
        self.gaze: tuple[float, float] | None = None  # the point to look at
        self.keep_out: KeepOut | None = None

    @property
    def answer_time(self) -> float:
        """When `motion` holds. Slow thrusters make that later than the command acts."""
        return self.inputs.time + self.model.lateness

    def keep_out_of(self, disc: KeepOut | None) -> None:
        """A tracker may report the target too, and it must not be fled from."""
        self.keep_out = disc
        if disc:
            self.traffic.ignore(disc.place, disc.radius)

    def breach_at(self, motion: Motion) -> float:
        """By how much that motion on the map breaks the user's rules."""
        if not self.terms.rules:
            return 0.0
        near = tuple(np.subtract(motion, (*self.offset, 0, 0, 0)).astype(np.float32))
        breach = kernel(breach_of, self.tuning, self.terms.swaps)
        return self.terms.checked(breach(self.inputs, near, np.float32(0.0)))

    def view(self, target: Target, tuning: Tuning | None = None) -> View:
        """`tuning` stands in for the vehicle's usual one."""
        tuning, scene = tuning or self.tuning, records.new(Scene, np.float32)
        model, bounds, reference = scene["model"], scene["bounds"], scene["reference"]
        model[:], model["limits"] = self._model, _limits_of(tuning)
        if tuning.kind is not Kind.SHUNTING:
            model["limits"]["brake"] = self.model.brake
        bounds[0] = self._moved(self.field.frame), self.floor, self.model.leeway, self.breach
        x, y, yaw = self._moved(target.goal)
        reference["goal"] = x, y, math.remainder(yaw, math.tau)
        reference["in_sight"], reference["frame"] = target.in_sight, self._moved(target.cost.frame)
        if tuning.has_footprint:
            reference["legs"] = self.model.no_legs if target.legs is None else target.legs
            reference["turn_arm"] = target.turn_arm or self.radius
        scene["actions"]["patience"] = 1.0
        scene["preview"]["keep_out"] = _NO_KEEP_OUT
        world = World(scene, self.field.values, target.cost.values, self.inputs)
        return View(world, self.start, tuning, target)

    @functools.cached_property
    def _model(self) -> np.ndarray:
        return self.model.record()

    def _moved(self, place: tuple[float, ...]) -> tuple[float, ...]:
        return place[0] - self.motion[0], place[1] - self.motion[1], *place[2:]


@functools.lru_cache(maxsize=16)
def _limits_of(tuning: Tuning) -> np.ndarray:
    limits = records.new(Tuning, np.float32)
    limits[0] = tuple(asdict(tuning).values())
    return limits
