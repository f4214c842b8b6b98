"""Flies a boat that spins and reverses where it has no room to get under way.

A berth takes longer than the tree search looks ahead, so it follows its itinerary directly. Each
command still needs a clear stop behind it.
"""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from array_mcts_ros.jit import compiled
from array_mcts_ros.maps import ClearanceField
from array_mcts_ros.planning.drifting import without_gusts
from array_mcts_ros.planning.hull.berthing import Berthing
from array_mcts_ros.planning.hull.itinerary import Itinerary
from array_mcts_ros.planning.hull.lying_to import SURE_SET
from array_mcts_ros.planning.hull.shunter import Shunter, close_quarters, strokes_of
from array_mcts_ros.planning.kinds import shunting
from array_mcts_ros.planning.kinds.steering import drive_axis
from array_mcts_ros.planning.pace import terminal_speed
from array_mcts_ros.planning.policy import track
from array_mcts_ros.planning.shield import NO_WRENCHES, Choice, Shield
from array_mcts_ros.planning.traffic.clearing import TrafficCheck
from array_mcts_ros.planning.tuning import Tuning
from array_mcts_ros.planning.world_model import World, centred, copy_of
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority
from array_mcts_ros.vehicle.dynamics import Motion, heading_over, to_body

_SPEEDS = (1.0, 0.4, 0.0)  # shares of its limit, tried in turn
_NEAR_ENOUGH = 0.25  # of the margin or the tolerance: it does not shunt to mend less
_KEPT = 0.5  # of the force at which it begins to shunt, until which it goes on
_SIZES = (1.0, 0.75, 0.5, 0.25)  # of the strokes that it wants, tried in turn
_STROKE_ROOM = 0.2  # margins that a stroke must leave
_WEAK = 0.15  # of its side force: against less, it keeps the goal's heading even in open water
_GUSTY = 0.5  # of its side force, for the gusts' standard deviation...
_GUST_DOUBT = 0.03  # ...and the drift, as a share of the speed limit, that errors alone can show
_HELD = 0.85  # of its side force: a stronger current across its way closes that


class CloseQuarters:
    def __init__(
        self, vehicle: Vehicle, authority: Authority, tuning: Tuning, before: "CloseQuarters | None"
    ) -> None:
        """It carries on the strokes of the one `before` it."""
        strokes = strokes_of(vehicle, authority, tuning)
        self.tuning = close_quarters(vehicle, authority, tuning, strokes)
        self.sway_force = strokes.force
        side = 1 - drive_axis(authority)
        self.weak_set = terminal_speed(vehicle, side, _WEAK * strokes.force)
        held = terminal_speed(vehicle, side, _HELD * strokes.force)
        self.harmless_set = min(held, SURE_SET * tuning.max_speed)
        self.berthing = Berthing(self.tuning, vehicle.radius)
        under_way = before._shunter if before else None
        self._shunter: Shunter = Shunter(strokes, authority.drive_angle, under_way)
        self._shield = Shield(self.tuning)
        figures = asdict(self.tuning).items()
        changed = {name: value for name, value in figures if value != getattr(tuning, name)}
        self._figures = {**changed, "sway_force": strokes.force, "drift_time": 0, "gust_room": 0}
        stiffness = vehicle.mass * self.tuning.speed_gain * self.tuning.position_gain
        stiffness *= shunting.SIDE_GAIN**2
        error = _NEAR_ENOUGH * min(tuning.margin, tuning.goal_tolerance)
        self._least_size = math.sqrt(min(stiffness * error / strokes.force, _NEAR_ENOUGH))
        self._chosen: Choice | None = None
        self._gusty = False

    def forget(self) -> None:
        self._shunter.forget()
        self.berthing.forget()

    def rehearse(self, world: World, motion: Motion) -> None:
        wrenches = self.choose(world, motion, None).wrenches
        self._shunter.realise(wrenches, np.zeros(len(wrenches)))

    def mean(self, motion: Motion) -> Motion:
        return self._shunter.mean(motion)

    def is_gusty(self, model: Any) -> bool:
        """Whether gusts would overpower its side force, so that it had better steer if it can."""
        least = _GUST_DOUBT * model.max_speed * min(model.linear_drag[:2])
        limit = max(_GUSTY * self.sway_force, least)
        self._gusty = model.gust_force > limit * (_KEPT if self._gusty else 1.0)
        return self._gusty

    def can_hold(self, record: np.ndarray, field: ClearanceField, itinerary: Itinerary) -> bool:
        """Whether it can hold against the set at the heading on which its way ends."""
        model = copy_of(record)[0]
        # Noise can pass for a wind and a current that all but cancel, until a keel is side on.
        harmless = math.hypot(*model.set) <= self.harmless_set
        if harmless or itinerary.beyond or field.at(*itinerary.end[:2]) > model.margin:
            return True
        heading = math.cos(itinerary.end[2]), math.sin(itinerary.end[2])
        without_gusts(model)
        force = track(model, (0.0,) * 6, heading, (0.0, 0.0), 0.0)
        return abs(to_body(model.axis, *force)[1]) < _HELD * self.sway_force

    def choose(self, world: World, motion: Motion, check: TrafficCheck | None) -> Choice:
        """The fastest command along the legs in `world` that has a clear stop behind it."""
        world = self._fitted(world)
        near, start, _ = centred(world, motion)
        follow = compiled(_follow, np.float32)
        speeds = np.array(_SPEEDS, np.float32) * np.float32(self.tuning.max_speed)
        wrenches = np.array([follow(near, start, speed) for speed in speeds])
        self._chosen = self._shield.choose(world, motion, wrenches, True)
        if check and check.gap(self._chosen) < 0:
            waiting = self._shield.choose(world, motion, wrenches[-1:], True)
            self._chosen = max(waiting, self._chosen, key=check.gap)
        return self._chosen

    def stop(self, world: World, motion: Motion) -> Choice:
        self._chosen = self._shield.choose(self._fitted(world), motion, NO_WRENCHES, False)
        return self._chosen

    def realise(self, field: ClearanceField, motion: Motion, choice: Choice) -> Choice:
        """With strokes in place of side forces. Under way, any that are left die down."""
        shunter, sizes = self._shunter, np.zeros(len(choice.wrenches))
        if choice is self._chosen:
            sizes = shunter.sizes(choice.wrenches)
            sizes[np.abs(sizes) < self._least_size * (_KEPT if shunter.working else 1.0)] = 0.0
            sizes *= self._share_that_fits(field, motion, sizes[0])
        elif not shunter.working:
            shunter.forget()
            return choice
        return choice._replace(wrenches=shunter.realise(choice.wrenches, sizes))

    def _share_that_fits(self, field: ClearanceField, motion: Motion, size: float) -> float:
        needed = min(_STROKE_ROOM * self.tuning.margin, field.room(motion) - self.tuning.margin / 2)
        for share in _SIZES:
            if min(map(field.room, self._shunter.extremes(motion, share * size))) >= needed:
                return share
        return 0.0

    def _fitted(self, world: World) -> World:
        for name, value in self._figures.items():
            world.model[name] = value
        return world


def _follow(world: World, motion: Motion, speed: float) -> tuple[float, float, float]:
    heading = heading_over(motion, world.model[0].period)
    return shunting.follow(world, motion, heading, 0.0, speed, 1.0)
