"""Turns any reference into aims: where to be at each knot, and how much that matters."""

import cmath
import math

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.planning.actuation import task as aim
from array_mcts_ros.planning.actuation.task import AIM_COLUMNS, KNOTS
from array_mcts_ros.planning.actuation.timing import timed
from array_mcts_ros.planning.mobility import ignores_heading, runs_on_arcs
from array_mcts_ros.planning.reference.previews import Foresight
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.settings import Kind
from array_mcts_ros.planning.situation import Situation, Target

_SCALE = 0.25  # radii: an error of place that has a weight of one
_ALONG = 0.35  # of an error along a way that waits for the vehicle
_ROUTE = 0.5  # of the weight of a place on a route, which is only a guide
_LEAD = 1.0  # over the speed gain: it is judged by where its velocity takes it in this time
_LAST, _LAST_LEAD = 2.0, 2.0  # times those, for the last knot: it stands for all that comes after
_HEADING = 1.5  # of the weight of the place of its rim, at a goal or on a reference...
_ROUTE_HEADING = 0.25  # ...and on a route
_SPIN = 0.5  # for turning at its usual fastest, where the heading does not matter
_STOP, _STOP_SPIN, _STOP_END = 3.0, 1.0, 5.0  # at the slow speed; at the fastest turn; times those
_GUST_TIME = 2.0  # s: between that of a gust and that of a wave
_LYING = 0.15  # as `_HEADING`, for the heading on which it lies to
_TRACE_STEP = 0.5  # radii
_STRAYED = 2.0  # goal tolerances from a station, from which it must come round to it


def to_stop(now: Situation, begins: float) -> np.ndarray:
    aims, tuning = _blank(now, begins), now.tuning
    aims[:, aim.SPEED_WEIGHT] = _STOP / tuning.slow_speed
    aims[:, aim.RATE_WEIGHT] = _STOP_SPIN / tuning.max_turn_rate
    aims[-1, [aim.SPEED_WEIGHT, aim.RATE_WEIGHT]] *= _STOP_END
    return aims


def to_follow(now: Situation, progress: Progress) -> np.ndarray:
    assert progress.target is not None
    aims, tuning = _blank(now, 0.0), now.tuning
    times, turns_freely = aims[:, aim.TIME], tuning.kind is Kind.SLIDING
    if preview := progress.preview:
        motions, waits = _previewed(preview, times), preview.top_speed > 0
        place, heading = np.ones(KNOTS), np.full(KNOTS, _HEADING * turns_freely)
    else:
        motions, arrived = timed(now, _corners(now, progress, progress.target), times)
        place, waits = np.where(arrived, 1.0, _ROUTE), True
        on_way = _ROUTE_HEADING * (progress.corners is not None or turns_freely)
        heading = np.where(arrived, _HEADING * _wants_heading(now, progress), on_way)
        if lies_to(now, progress) and tuning.kind is Kind.BOAT:
            motions[arrived, 2], heading[arrived] = _lying_yaw(now), _LYING
    aims[:, :6] = motions - (*now.offset, 0, 0, 0)
    speeds = np.hypot(motions[:, 3], motions[:, 4])
    if (under_way := waits & (speeds > tuning.still_speed)).any():
        aims[under_way, aim.WAY_X : aim.ALONG] = (motions[:, 3:5] / (speeds[:, None] + 1e-12))[
            under_way
        ]
        aims[under_way, aim.ALONG] = _ALONG
    lead = np.full(KNOTS, _LEAD / tuning.speed_gain)
    place[-1], heading[-1], lead[-1] = _LAST * place[-1], _LAST * heading[-1], _LAST_LEAD * lead[-1]
    aims[:, aim.PLACE_WEIGHT] = place / (_SCALE * now.radius)
    aims[:, aim.SPEED_WEIGHT] = lead * aims[:, aim.PLACE_WEIGHT]
    aims[:, aim.YAW_WEIGHT] = heading / _SCALE
    spin = np.where(heading > 0, lead * aims[:, aim.YAW_WEIGHT], _SPIN / tuning.max_turn_rate)
    aims[:, aim.RATE_WEIGHT] = spin
    return aims


def lies_to(now: Situation, progress: Progress) -> bool:
    """Whether it gives up the heading of its goal or station, to keep its place in a drift."""
    return (
        progress.may_lie_to and bool(now.model.drift.velocity) and not now.model.authority.can_slide
    )


def _lying_yaw(now: Situation) -> float:
    """Bow to the drift. If it can go astern, its stern will do as well."""
    bow = cmath.phase(now.model.drift.upstream) - now.model.authority.drive_angle
    return now.motion[2] + math.remainder(
        bow - now.motion[2], math.pi if now.tuning.can_reverse else math.tau
    )


def _wants_heading(now: Situation, progress: Progress) -> bool:
    has_way = progress.corners is not None
    return not (ignores_heading(now.tuning) or lies_to(now, progress)) and (
        has_way or now.tuning.can_spin
    )


def _blank(now: Situation, begins: float) -> np.ndarray:
    aims = np.zeros((KNOTS, AIM_COLUMNS))
    aims[:, aim.TIME] = begins + now.tuning.substep * np.arange(1, KNOTS + 1)
    aims[:, aim.WAY_X] = aims[:, aim.ALONG] = 1.0
    lull = now.model.drift.push - complex(*now.model.body["push"][0, :2])
    come = -np.expm1(-aims[:, aim.TIME] / _GUST_TIME)
    aims[:, aim.LULL_X], aims[:, aim.LULL_Y] = come * lull.real, come * lull.imag
    return aims


def _previewed(preview: Foresight, times: np.ndarray) -> np.ndarray:
    known = preview.step * np.arange(len(preview.rows))
    return np.column_stack([np.interp(times, known, column) for column in preview.rows.T[:6]])


def _corners(now: Situation, progress: Progress, target: Target) -> np.ndarray:
    """[corner, 3] of the way to the goal or the station, from the nearest point of it."""
    if progress.corners is not None:
        return progress.corners
    distance = math.dist(now.motion[:2], target.goal[:2])
    circles = runs_on_arcs(now.tuning) and not (now.tuning.can_reverse or lies_to(now, progress))
    if circles and distance > _STRAYED * now.tuning.goal_tolerance:
        return _coming_round(now, target.goal)
    if progress.direct and distance < now.radius:
        return np.array([target.goal])
    return _downhill(now, progress.direct or target)


def _downhill(now: Situation, target: Target) -> np.ndarray:
    """Down the cost-to-go, for as far as the horizon can reach. It ends at a goal in sight."""
    tuning, (x, y), (*goal, yaw) = now.tuning, now.motion[:2], target.goal
    reach = tuning.max_speed * KNOTS * tuning.substep + tuning.stop_distance
    step, corners = _TRACE_STEP * now.radius, [(x, y, yaw)]
    for _ in range(math.ceil(reach / step)):
        if math.dist((x, y), goal) <= max(target.in_sight, step):
            return np.array([*corners, target.goal])
        if not (steepness := math.hypot(*(up := target.cost.gradient(x, y)))):
            break
        x, y = x - step * up[0] / steepness, y - step * up[1] / steepness
        corners.append((x, y, yaw))
    return np.array(corners)


def _coming_round(now: Situation, goal: Pose) -> np.ndarray:
    """It turns for the goal, once that is outside its turning circle."""
    radius, drive = now.model.mobility.turn_radius, now.model.authority.drive_angle
    place, yaw, step = complex(*now.motion[:2]), now.motion[2], _TRACE_STEP * now.radius
    corners = [now.motion[:3]]
    for _ in range(math.ceil(2 * math.tau * radius / step)):
        offset = (complex(*goal[:2]) - place) * cmath.rect(1.0, -yaw - drive)
        if abs(offset) < step:
            break
        can_turn = abs(complex(offset.real, abs(offset.imag) - radius)) > radius
        yaw += can_turn * min(max(cmath.phase(offset), -step / radius), step / radius)
        place += cmath.rect(step, yaw + drive)
        corners.append((place.real, place.imag, yaw))
    return np.array([*corners, (*goal[:2], yaw)])
