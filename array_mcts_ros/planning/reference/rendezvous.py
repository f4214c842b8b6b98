"""A pose to hold in the frame of a body that moves. That pose is called its port."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from array_mcts_ros import checks
from array_mcts_ros.compile.arithmetic import Pose, nearest_pass
from array_mcts_ros.errors import InputError
from array_mcts_ros.estimation.own_hull import distances_from
from array_mcts_ros.estimation.target import TargetFilter
from array_mcts_ros.planning.reference.moving import Line, Outlook
from array_mcts_ros.planning.situation import Situation
from array_mcts_ros.planning.threats import KeepOut
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.dynamics import Motion

_STAND_OFF = 2.0  # radii of room that it backs off to, once the target is lost
_GHOST_TIME = 60.0  # s for which a lost target is taken to keep its course
_LARGEST_STATE = (1e9, 1e9, 1e9, 1e3, 1e3, 1e3)


class Port(NamedTuple):
    offset: Pose  # of the vehicle, in the target's frame
    radius: float  # of the target
    gap: float  # between the two, there


def port_for(vehicle: Vehicle, offset: Sequence[float], radius: float) -> Port:
    x, y, yaw = checks.numbers("offset", offset, 3)
    radius = checks.number("radius", radius, 0)
    gap = float(distances_from(vehicle, (x, y, yaw), np.zeros((1, 2)))[0]) - radius
    if radius and gap <= 0:
        raise InputError(
            f"at the offset ({x:g}, {y:g}), the hull would be {abs(gap):.2f} m inside the target's"
            f" radius of {radius:g} m"
        )
    return Port((x, y, yaw), radius, gap)


def as_sighting(state: Sequence[float]) -> tuple[float, ...]:
    """A state, or only a pose."""
    is_pose = hasattr(state, "__len__") and len(state) == 3
    numbers = checks.numbers("the target's state", state, 3 if is_pose else 6)
    if any(abs(item) > most for item, most in zip(numbers, _LARGEST_STATE, strict=False)):
        raise InputError(f"the target's state {numbers} is too large to be real")
    return numbers


class Rendezvous:
    """A port with a radius of 0 has no disc to keep out of."""

    def __init__(self, port: Port) -> None:
        self.port, self.lost = port, False
        self._filter, self._unread = TargetFilter(), list[tuple[float | None, tuple[float, ...]]]()
        self._clock_shift = 0.0
        self._refuge: Pose | None = None  # where it holds while the target is lost
        self._aim = Line(np.zeros(1, complex), np.zeros(1))

    def sight(self, state: tuple[float, ...], stamp: float | None) -> None:
        """Any thread may call it. With no `stamp`, it was seen with the next plan's state."""
        self._unread.append((stamp, state))

    def update(self, now: Situation) -> KeepOut | None:
        """Once a period, before `look`. None if it has never been seen, or has no disc."""
        timeout = now.model.settings.target_timeout
        if now.clock_shift < self._clock_shift:  # what it has seen would pass for the newest
            self._filter = TargetFilter()
        self._clock_shift = now.clock_shift
        while self._unread:
            stamp, state = self._unread.pop(0)
            if stamp is None or stamp <= now.answer_time + timeout:
                self._filter.add(now.stamp if stamp is None else stamp, state)
        age = abs(now.stamp - self._filter.stamp)
        self.lost = age > timeout
        if not self.port.radius or age > _GHOST_TIME:
            return None
        x, y, _, vx, vy, _ = self._filter.at(now.answer_time)
        room = min(now.tuning.margin, self.port.gap / 2)
        return KeepOut(complex(x, y), complex(vx, vy), self.port.radius, room)

    def look(self, now: Situation, motion: Motion, times: np.ndarray) -> Outlook:
        ahead, aside, turn = self.port.offset
        if self.lost:
            x, y, yaw = self._refuge = self._refuge or self._stand_off(now, motion)
            line = Line(np.full(len(times), complex(x, y)), np.full(len(times), yaw))
            self._aim = line
            return Outlook(line, (complex(x, y), yaw), ended=True)
        self._refuge = None
        x, y, yaw, vx, vy, rate = self._filter.at(now.answer_time)
        centre, velocity = complex(x, y), complex(vx, vy)
        arm = complex(ahead, aside) * cmath.rect(1.0, yaw)
        arms = arm * np.exp(1j * rate * times)
        self._aim = Line(np.array([centre + arm]), np.array([yaw + turn]))
        speed = abs(velocity + 1j * rate * arm)
        too_fast = speed > now.tuning.max_speed or rate**2 * abs(arm) > now.tuning.accel
        line = Line(centre + velocity * times + arms, yaw + turn + rate * times)
        return Outlook(line, (centre + arm, yaw + turn), too_fast=too_fast)

    def ahead(self, metres: np.ndarray) -> Line:
        return Line(*(np.full(len(metres), part[0]) for part in self._aim))

    def due(self, metres: float) -> float:
        return 0.0

    def _stand_off(self, now: Situation, motion: Motion) -> Pose:
        """Away from where the target was last seen, and from the way that it was going."""
        place = complex(*motion[:2])
        if math.isinf(self._filter.stamp) or not self.port.radius:
            return motion[:3]
        x, y, _, vx, vy, _ = self._filter.at(now.answer_time)
        centre, way = complex(x, y), complex(vx, vy) * _GHOST_TIME
        offset = centre - place
        nearest = centre + way * nearest_pass(offset.real, offset.imag, way.real, way.imag)[1]
        away, room = place - nearest, self.port.radius + (1 + _STAND_OFF) * now.radius
        if abs(away) < room:
            place = nearest + room * cmath.rect(1.0, cmath.phase(away or 1j * way))
        return place.real, place.imag, motion[2]
