"""Finds the vessels with which there is a risk of collision, and keeps each one's encounter."""

import numpy as np
from scipy.spatial import KDTree

from array_mcts_ros.estimation.tracker import PLACE, RADIUS, VELOCITY
from array_mcts_ros.planning.colregs.encounter import Meeting, lookout_time, passing_distance
from array_mcts_ros.planning.colregs.geometry import STARBOARD, approach
from array_mcts_ros.planning.colregs.keep_right import keep_right
from array_mcts_ros.planning.context import ENCOUNTERS
from array_mcts_ros.planning.plan import Duty, EncounterKind
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.situation import Situation
from array_mcts_ros.planning.threats import NO_DUTIES, Duties

_COURSE_MEMORY = (
    2.0  # s over which a vessel's velocity is averaged; until then its class may change
)
_UNDER_WAY, _STILL_UNDER_WAY = 0.12, 0.06  # of the boat's speed limit
_CLEAR_SIDE = 0.7  # of the passing distance: so much on the wrong side is no reason to cross over
_CHORD = 3.0  # radii of the guide that give the boat's course


class Lookout:
    def __init__(self) -> None:
        self._places = self._velocities = np.zeros(0, complex)  # [track] at `_time`
        self._ages, self._time = np.zeros(0), 0.0
        self._meetings: dict[int, Meeting] = {}  # by track

    def update(self, now: Situation, progress: Progress) -> Duties:
        """Once a period, when the tracks have been ranked."""
        tracks = now.traffic.tracks
        if not (len(tracks) and now.tuning.is_boat and now.model.settings.colregs):
            self._places, self._meetings = np.zeros(0, complex), {}
            leans = now.traffic.is_near and not progress.is_settled
            return NO_DUTIES._replace(rows=keep_right(now)) if leans else NO_DUTIES
        self._follow(now, tracks)
        place, own = intention(now, progress)
        offsets, radii = self._places - complex(*now.motion[:2]), tracks[:, RADIUS]
        speeds, meetings = np.abs(self._velocities) / now.tuning.max_speed, {}
        for track in np.flatnonzero(self._at_risk(now, progress, place, own, radii)).tolist():
            if speeds[track] > _UNDER_WAY:
                meetings[track] = Meeting.begin(offsets[track], own, self._velocities[track])
        for track, meeting in self._meetings.items():
            meeting.see(now, offsets[track], self._velocities[track], radii[track])
            is_known = self._ages[track] > _COURSE_MEMORY and speeds[track] > _STILL_UNDER_WAY
            if own and is_known and not meeting.is_over(now, own):
                meetings[track] = meeting
        for track, meeting in meetings.items():
            meeting.see(now, offsets[track], self._velocities[track], radii[track])
            meeting.decide(now)
        self._meetings = dict(sorted(meetings.items(), key=lambda item: item[1].seconds))
        return self._duties(now, own, abs(place - complex(*now.motion[:2])) > now.radius)

    def _follow(self, now: Situation, tracks: np.ndarray) -> None:
        """Tracks have no names, so each takes over from the one that was predicted nearest."""
        places, velocities = tracks[:, PLACE] @ (1, 1j), tracks[:, VELOCITY] @ (1, 1j)
        ages, meetings, elapsed = np.zeros(len(tracks)), {}, now.inputs.time - self._time
        if len(self._places) and elapsed > 0:
            predicted = (self._places + elapsed * self._velocities).view(float).reshape(-1, 2)
            distances, old = KDTree(predicted).query(tracks[:, PLACE])
            same = distances < tracks[:, RADIUS] + now.radius
            ages = same * (self._ages[old] + elapsed)
            kept = np.maximum(1 - elapsed / (np.minimum(ages, _COURSE_MEMORY) + elapsed), 0.0)
            velocities += kept * (self._velocities[old] - velocities)
            for track in np.argsort(distances).tolist():
                if same[track] and old[track] in self._meetings:
                    meetings[track] = self._meetings.pop(old[track])
        self._places, self._velocities, self._ages = places, velocities, ages
        self._time, self._meetings = now.inputs.time, meetings

    def _at_risk(
        self, now: Situation, progress: Progress, place: complex, own: complex, radii: np.ndarray
    ) -> np.ndarray:
        """[track] on its course from here, or from its `place` on the reference, or between."""
        if not own:
            return np.zeros(len(radii), bool)
        speed, _, run, miss = approach(
            self._places - complex(*now.motion[:2]), own, self._velocities
        )
        misses = miss, approach(self._places - place, own, self._velocities).miss
        water = passing_distance(now, radii, speed)
        reach = radii + now.radius
        soon = np.minimum(lookout_time(now, reach + water, abs(own)), progress.left / abs(own))
        is_close = np.minimum(*misses) < reach + water
        is_close &= np.maximum(*misses) > -reach - _CLEAR_SIDE * water
        return is_close & (run > 0) & (run - reach - water < speed * soon)

    def _duties(self, now: Situation, own: complex, is_off_line: bool) -> Duties:
        meetings = self._meetings
        rows = [each.row() for each in meetings.values() if each.duty is not Duty.STAND_ON]
        if any(_forbids_port(each, is_off_line) for each in meetings.values()):
            normal = STARBOARD * own / abs(own)  # of a line along its course, that stands still
            rows.insert(0, (0, 0, 0, 0, normal.real, normal.imag, 0, 0, 0, 0, 0, now.radius))
        reports = tuple(each.report(track) for track, each in meetings.items())
        waiting = [track for track, each in meetings.items() if each.may_stand_on(now)]
        return Duties(reports, np.array(rows[:ENCOUNTERS]), waiting)


def _forbids_port(meeting: Meeting, is_off_line: bool) -> bool:
    """Rules 15 and 17. While it stands on, it does not even turn to port to regain its line."""
    if meeting.duty is Duty.GIVE_WAY:
        return meeting.seconds > 0 and meeting.kind is EncounterKind.CROSSING and meeting.side > 0
    return meeting.seconds > 0 and (meeting.duty is Duty.AVOID or is_off_line)


def intention(now: Situation, progress: Progress) -> tuple[complex, complex]:
    """(its place on the reference, the velocity that it would keep with no traffic, or 0)."""
    place, guide = complex(*now.motion[:2]), progress.guide
    speed = min(progress.speed or np.inf, now.tuning.max_speed)
    if guide and guide.advance:
        runs = (guide.start + np.array([0.0, _CHORD * now.radius])) / guide.spacing
        first, last = np.interp(runs, np.arange(len(guide.places)), guide.places)
        way = last - first if guide.fastest else first - place
        speed = min(guide.fastest or speed, speed)
        if guide.fastest and way:
            place = first + way * ((place - first) / way).real
    elif guide:
        way = guide.places[1] - guide.places[0]
        speed = min(abs(way) / guide.spacing, speed)
    elif progress.route:
        way = -complex(*progress.route.cost.gradient(*now.motion[:2]))
    else:
        way = complex(*progress.goal[:2]) - place
    is_under_way = speed > _UNDER_WAY * now.tuning.max_speed and progress.is_routed
    if not (way and is_under_way) or (progress.rests and progress.left < _CHORD * now.radius):
        return place, 0j
    return place, complex(speed * way / abs(way))
