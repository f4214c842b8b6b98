"""One vessel from the first risk of collision until it is past: the boat's duty, and its side."""

import cmath
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from array_mcts_ros.planning.colregs.geometry import (
    STARBOARD,
    Approach,
    approach,
    astern_side,
    classify,
    opening_speed,
)
from array_mcts_ros.planning.costs.colregs import ABEAM, TAPER
from array_mcts_ros.planning.plan import Duty, Encounter, EncounterKind
from array_mcts_ros.planning.situation import Situation

_SIZES, _CLOSING_TIME = 1.25, 0.75  # the default passing distance: both radii, and s of closing
# In manoeuvre times before the other is within that distance: it gives way, and stops standing on.
_LOOKOUT, _LAST_MOMENT = 4.0, 1.2
_HORIZONS = 1.2  # it looks at least so far, or the traffic term would choose a side first
_CLOSE = 0.5  # of the passing distance: with more, the give-way vessel has done enough
_BOLD = 0.6  # of its speed, at which it opens the distance: an alteration of 37 degrees
_ATTAINABLE = 0.8  # of the fastest that it could open it
_RIGHT_BIAS = 1.5  # times longer that side 1 may take, and still be chosen
_LEFT_COURSE = math.radians(45.0)  # by which the reference may turn before it is a new encounter
_SOUNDINGS = 24  # places tried on a line towards the shore


def passing_distance(now: Situation, radius: Any, closing: Any) -> Any:
    """Metres of water between the two rims."""
    derived = _SIZES * (now.radius + radius) + _CLOSING_TIME * closing
    return now.model.settings.passing_distance or derived


def manoeuvre_time(now: Situation, apart: Any, speed: float) -> Any:
    """The seconds to turn, and go so many metres aside."""
    return now.tuning.escape_time(0.0) + apart / speed


def lookout_time(now: Situation, apart: Any, speed: float) -> Any:
    return np.maximum(_LOOKOUT * manoeuvre_time(now, apart, speed), _HORIZONS * now.tuning.horizon)


@dataclass
class Meeting:
    """`own` is the velocity that the boat meant to keep as it began."""

    own: complex
    kind: EncounterKind
    duty: Duty
    side: int = 0
    offset: complex = 0j  # from the boat to the other vessel
    theirs: complex = 0j
    reach: float = 0.0  # between the centres: at contact...
    apart: float = 0.0  # ...and at the passing distance
    _approach: Approach = field(init=False)
    _shore: float = math.inf  # the widest that the map lets it pass, on its side

    @classmethod
    def begin(cls, offset: complex, own: complex, theirs: complex) -> "Meeting":
        kind, gives_way = classify(offset, own, theirs)
        side = astern_side(own, theirs) if kind is EncounterKind.OVERTAKING else int(gives_way)
        return cls(own, kind, Duty.GIVE_WAY if gives_way else Duty.STAND_ON, side)

    def see(self, now: Situation, offset: complex, theirs: complex, radius: float) -> None:
        self.offset, self.theirs, self.reach = offset, theirs, radius + now.radius
        self._approach = approach(offset, self.own, theirs)
        self.apart = self.reach + passing_distance(now, radius, self._approach.speed)

    def is_over(self, now: Situation, intended: complex) -> bool:
        speed, _, run, _ = self._approach
        is_past = run < -(ABEAM + 1 / TAPER) * self.apart
        is_far = run - self.apart > 2 * speed * lookout_time(now, self.apart, abs(self.own))
        return is_past or is_far or abs(cmath.phase(intended / self.own)) > _LEFT_COURSE

    @property
    def seconds(self) -> float:
        """To the closest point."""
        return self._approach.run / self._approach.speed

    def may_stand_on(self, now: Situation) -> bool:
        """Whether there is still time for the other to act, and then for the boat."""
        speed, _, run, _ = self._approach
        needed = _LAST_MOMENT * manoeuvre_time(now, self.apart, abs(self.own))
        return self.duty is Duty.STAND_ON and run - self.apart > speed * needed

    def decide(self, now: Situation) -> None:
        """Once a period. It keeps its side, unless a shore or the want of time forbids that."""
        if self.duty is Duty.STAND_ON:
            is_clear = abs(self._approach.miss) > self.reach + _CLOSE * (self.apart - self.reach)
            if is_clear or self.seconds < 0 or self.may_stand_on(now):
                return
            self.duty = Duty.AVOID
        shores = {side: self._shore_on(now, side) for side in (1, -1)}
        if not self.side:
            right, left = (self._time_to(now, side, self.apart, shores[side]) for side in (1, -1))
            self.side = 1 if right <= _RIGHT_BIAS * left else -1
        kept, other = (
            self._time_to(now, s, self.reach, shores[s]) for s in (self.side, -self.side)
        )
        if kept > self.seconds - self.reach / self._approach.speed and other < kept:
            self.side = -self.side
        self._shore = shores[self.side]

    def row(self) -> tuple[float, ...]:
        """Of `Passing.rows`. In a narrow channel it halves the water that is left."""
        _, direction, _, miss = self._approach
        normal, wanted = self._normal(self.side), min(self.apart, (self.reach + self._shore) / 2)
        rate = min(_BOLD * abs(self.own), _ATTAINABLE * self._opening_speed(self.side))
        pairs = np.array([self.offset, self.theirs, normal, direction]).view(float)
        return *pairs, self.side * miss, max(rate, 0.0), min(wanted, self._shore), self.apart

    def report(self, track: int) -> Encounter:
        distance = abs(self._approach.miss) - self.reach
        return Encounter(
            track, self.kind, self.duty, self.apart - self.reach, distance, self.seconds
        )

    def _normal(self, side: int) -> complex:
        return side * STARBOARD * self._approach.direction

    def _opening_speed(self, side: int) -> float:
        return opening_speed(self.own, self._normal(side), self.duty is Duty.GIVE_WAY)

    def _time_to(self, now: Situation, side: int, apart: float, shore: float) -> float:
        """Until it would pass so far apart on that side."""
        lacking, rate = apart - side * self._approach.miss, self._opening_speed(side)
        if shore < self.reach - now.radius + now.traffic.girth or (lacking > 0 and rate <= 0):
            return math.inf
        return manoeuvre_time(now, lacking, rate) if lacking > 0 else 0.0

    def _shore_on(self, now: Situation, side: int) -> float:
        """The widest pass on that side that the map allows. In a crossing it can wait instead."""
        if self.kind is EncounterKind.CROSSING or now.field.source is None:
            return math.inf
        miss, here = side * self._approach.miss, complex(*now.motion[:2])
        steps = np.linspace(0.0, max(2 * self.apart - miss, 0.0), _SOUNDINGS)
        places = here + self.own * max(self.seconds, 0.0) + steps * self._normal(side)
        poses = np.column_stack([places.real, places.imag, 0 * steps + cmath.phase(self.own)])
        aground = (now.field.hopeful or now.field).rooms(poses) < now.floor
        if aground[0] or not aground.any():  # its route will have turned by then
            return math.inf
        return miss + float(steps[aground.argmax() - 1])
