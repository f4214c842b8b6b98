"""What is known in one period."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from array_mcts_ros.compile.jit import compiled, rebound
from array_mcts_ros.maps.clearance import ClearanceField
from array_mcts_ros.planning.costs.terms import Swaps, Terms, breach_of
from array_mcts_ros.planning.settings import MAX_SPARE_THRUST
from array_mcts_ros.planning.threats import KeepOut, TrafficWatch
from array_mcts_ros.planning.vehicle_model import VehicleModel
from array_mcts_ros.vehicle.dynamics import Motion

_SLACK, _LEAST_SLACK = 0.1, 0.001  # margins by which a plan may come closer than the vehicle is
_DEEP_IN_MARGIN = 0.6  # margins of clearance: with less, it gets the least slack
_GUSTS = 3.0  # standard deviations of the disturbance that are spared besides the spare thrust


class Situation:
    """`motion` is as it will be at `time`, when the command acts."""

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
        self.tuning, self.radius, self.motion = model.tuning, model.vehicle.radius, motion
        self.speed, self.clearance = math.hypot(*motion[3:5]), field.room(motion)
        # Inside the margin it needs some slack to move, but must not creep into a wall on it.
        margin = self.tuning.margin
        slack = _LEAST_SLACK if self.clearance < _DEEP_IN_MARGIN * margin else _SLACK
        self.floor = min(margin, self.clearance - slack * margin)
        self.inputs = terms.inputs(*motion[:2], time)
        yaw = math.remainder(motion[2], math.tau)
        self.offset = np.array([*motion[:2], motion[2] - yaw])  # from a kernel's poses to the map's
        self.start = 0.0, 0.0, yaw, *motion[3:]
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
        near = tuple(np.subtract(motion, (*self.offset, 0, 0, 0)).tolist())
        return self.terms.checked(_breach_kernel(self.terms.swaps)(self.inputs, near, 0.0))

    def usable(self, reserve: float) -> float:
        """The share of the thrust, less a `reserve` of what it does not need to stay put."""
        model = self.model
        if not np.isnan(model.vehicle.stuck).all():  # cancelling that takes all of another
            return 1.0
        return 1 - reserve * max(1 - model.drift.load / self.tuning.accel, 0.0)

    @functools.cached_property
    def spare_thrust(self) -> float:
        """The share that a stop must be able to do without."""
        tuning, model = self.tuning, self.model
        gusts = _GUSTS * model.drift.gust_force / max(model.vehicle.inertias[:2]) / tuning.accel
        spare = tuning.spare_thrust and min(tuning.spare_thrust + gusts, MAX_SPARE_THRUST)
        return 1 - self.usable(spare)

    @functools.cached_property
    def scene(self) -> np.ndarray:
        return self.model.scene()

    def moved(self, frame: tuple[float, ...]) -> tuple[float, ...]:
        """A field's frame, measured from the vehicle."""
        return frame[0] - self.motion[0], frame[1] - self.motion[1], *frame[2:]


@functools.cache
def _breach_kernel(swaps: Swaps) -> Any:
    return compiled(rebound(breach_of, dict(swaps)))
