"""Which tracks matter most, and how much room each one needs.

Sizes are scaled by a track's reach, the distance between the two centres at contact, and by its
escape time, which is how long the vehicle takes to move that far aside.
"""

from typing import NamedTuple

import numpy as np

from array_mcts_ros.planning.traffic.tracker import AGILITY, PLACE, RADIUS, TIME, VELOCITY
from array_mcts_ros.planning.tuning import DEPTH, SUBSTEPS, Kind, Tuning
from array_mcts_ros.planning.world_model import THREAT, THREATS
from array_mcts_ros.vehicle.dynamics import Motion

MAX_TRACKS = 256  # that a plan checks; the search weighs the first THREATS of them

_REACTION = 0.4  # over the speed gain
_USUAL_REACH = 2.7  # radii
_LAYER = 0.36  # of the escape time from an obstacle of the usual reach

# These were tuned on DynaBARN, at start times that its benchmark does not use.
_DOUBT = 0.42  # reaches of room that are wanted at once...
_DOUBT_GROWTH = 0.1  # ...and more for each escape time...
_DOUBT_SPEED = 0.17  # ...and this share of the way that it is foretold to go
_NEAR_COST = 8.0  # of a layer with none of that room left
_LEAD = 0.52  # escape times: an obstacle that turns is a danger where the vehicle is after this
_ZONE, _ZONE_SPEED = 1.44, 0.8  # reaches round that place, and escape times at its speed
_EXPOSURE_COST = 0.8  # of a layer in the middle of that zone, for each reach in an escape time...
_BRISKEST = 3.0  # ...up to this many
_MOVING = 0.5  # reaches in an escape time: patience wears down only the room of slower ones

# Of its agility times the escape time squared. Without this, two planners can each dodge
# into the other's dodge until it is too late.
_STEERING = 0.22

_KEPT_SPEED = 0.7  # of its velocity: about the vehicle's mean over the horizon
_SOONER = 0.17  # of the speed limit: a gap that comes a second later counts as this much wider
_FREEDOM = 0.4  # of the way that it could go from that course
_AT_REST = 0.3  # of the room and the horizon, between a standing track and a standing vehicle
_FAR = 1e6  # m: where a threat is put that stands for none


class Ranked(NamedTuple):
    tracks: np.ndarray  # [track, COLUMNS] most threatening first, at most MAX_TRACKS
    near: bool  # whether any comes near enough to change a plan


def escape_time(tuning: Tuning, reach: np.ndarray) -> np.ndarray:
    aside = np.maximum(np.sqrt(2 * reach / tuning.accel), reach / tuning.max_speed)
    turning = 0.0 if tuning.kind is Kind.SLIDING else 1 / tuning.max_turn_rate
    return _REACTION / tuning.speed_gain + turning + aside


def layer_periods(tuning: Tuning, radius: float) -> int:
    """Layers are longer among traffic, so that the search sees a whole encounter."""
    seconds = _LAYER * float(escape_time(tuning, np.array(_USUAL_REACH * radius)))
    return round(max(seconds, tuning.substep * SUBSTEPS) / tuning.period)


def reach_of(tuning: Tuning, radius: float, tracks: np.ndarray) -> np.ndarray:
    """[track] One that is being steered counts as larger, up to twice its reach."""
    reach = tracks[:, RADIUS] + radius
    escape = escape_time(tuning, reach)
    swerve = _STEERING * tracks[:, AGILITY] * escape**2
    return reach + np.minimum(
        swerve, np.minimum(np.hypot(*tracks[:, VELOCITY].T) * escape / 2, reach)
    )


def doubt(tuning: Tuning, radius: float, tracks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """[track] (the metres of room that each is given now, how much more for each second)."""
    reach, speed = tracks[:, RADIUS] + radius, np.hypot(*tracks[:, VELOCITY].T)
    growth = _DOUBT_GROWTH * reach / escape_time(tuning, reach) + _DOUBT_SPEED * speed
    return _DOUBT * reach + growth * np.maximum(tracks[:, TIME], 0.0), growth


def rank(tuning: Tuning, radius: float, tracks: np.ndarray, motion: Motion, free: bool) -> Ranked:
    """By the least gap to each along the vehicle's course. If `free`, it may leave that course."""
    reach = reach_of(tuning, radius, tracks)
    times = np.arange(DEPTH + 1) * layer_periods(tuning, radius) * tuning.period
    apart = (tracks[:, PLACE] - motion[:2]) @ (1, 1j)
    closing = (tracks[:, VELOCITY] - np.multiply(_KEPT_SPEED, motion[3:5])) @ (1, 1j)
    passing = -(apart * closing.conj()).real / (np.abs(closing) ** 2 + 1e-12)
    # A fast one may be nearest between two layers.
    when = np.column_stack([np.tile(times, (len(tracks), 1)), passing.clip(0, times[-1])])
    gaps = np.abs(apart[:, None] + closing[:, None] * when) - reach[:, None]
    order = np.argsort((gaps + _SOONER * tuning.max_speed * when).min(1))
    room, growth = doubt(tuning, radius, tracks)
    wanted = room[:, None] + growth[:, None] * when
    if free:
        near = (
            gaps < wanted + _FREEDOM * np.minimum(tuning.accel * when / 2, tuning.max_speed) * when
        )
    else:
        # Two that stand side by side need little room, and noise must not be carried far ahead.
        speed = np.maximum(np.hypot(*tracks[:, VELOCITY].T), np.hypot(*motion[3:5]))
        share = np.clip(speed * escape_time(tuning, reach) / reach / _MOVING, _AT_REST, 1)[:, None]
        near = (gaps < share * wanted) & (when <= share * times[-1])
    return Ranked(tracks[order[:MAX_TRACKS]], bool(near.any()))


def threats_of(
    tuning: Tuning,
    radius: float,
    tracks: np.ndarray,
    motion: Motion,
    patience: float,
    girth: float | None = None,
) -> np.ndarray:
    """[THREATS] the first of `tracks`, as the search reads them: from where the vehicle is.

    For a hull with a `girth`, gaps are measured from its spine.
    """
    tracks = tracks[:THREATS]
    reach, speed = reach_of(tuning, radius, tracks), np.hypot(*tracks[:, VELOCITY].T)
    escape = escape_time(tuning, reach)
    briskness = np.minimum(speed * escape / reach, _BRISKEST)
    room, growth = doubt(tuning, radius, tracks)
    contact = reach if girth is None else reach - (radius - girth)
    columns = {
        "x": tracks[:, 0] - motion[0],
        "y": tracks[:, 1] - motion[1],
        "vx": tracks[:, 2],
        "vy": tracks[:, 3],
        "inverse_reach": 1 / (contact + tuning.margin),
        "doubt": room / contact,
        "doubt_growth": growth / contact,
        "near_cost": tuning.caution * _NEAR_COST * np.clip(briskness / _MOVING, patience, 1.0),
        "lead": _LEAD * escape,
        "inverse_zone": (_ZONE * reach + _ZONE_SPEED * speed * escape) ** -2,
        "exposure_cost": tuning.caution * _EXPOSURE_COST * briskness,
    }
    threats = np.ones((THREATS, len(THREAT)))
    threats[:, :2] = _FAR
    threats[: len(tracks)] = np.array([columns[name] for name in THREAT]).T
    return threats
