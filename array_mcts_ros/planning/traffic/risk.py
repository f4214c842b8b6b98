"""What it costs to pass near traffic, in the units of `costs`. It runs in vector lanes."""

from typing import Any, NamedTuple

from array_mcts_ros.planning.arithmetic import TINY, Pair, clamp, length
from array_mcts_ros.planning.world_model import THREAT
from array_mcts_ros.vehicle.dynamics import Motion

_X, _Y, _VX, _VY, _INVERSE_REACH, _DOUBT, _DOUBT_GROWTH = range(7)
_NEAR_COST, _LEAD, _INVERSE_ZONE, _EXPOSURE_COST = range(7, len(THREAT))

_HIT_COST = 44.0  # of a layer that passes through an obstacle's centre
_ONWARD = 0.27  # of the lead: an obstacle that turns has first gone on for about this long


class Leg(NamedTuple):
    """One layer of the vehicle's flight."""

    start: tuple[float, float, float]  # a pose
    end: Motion
    times: Pair  # of both, in seconds from the root
    trust: float  # in a prediction so far ahead, from 0 to 1


def traffic_cost(model: Any, leg: Leg) -> float:
    """Over all the threats, written out: LLVM vectorises only a loop with no loop inside it."""
    return _four(model, 0, leg) + _four(model, 4, leg) + _four(model, 8, leg)


def _four(model: Any, first: int, leg: Leg) -> float:
    pair = _one(model, first, leg) + _one(model, first + 1, leg)
    return pair + _one(model, first + 2, leg) + _one(model, first + 3, leg)


def _one(model: Any, number: int, leg: Leg) -> float:
    threats = model.threats
    return leg.trust * _passing_cost(model, number, leg) + _exposure_cost(threats, number, leg)


def _offset(threats: Any, number: int, place: Pair, time: float) -> Pair:
    """Of `place`, from where a threat is foretold to be at `time`."""
    x = threats[number, _X] + time * threats[number, _VX]
    return place[0] - x, place[1] - (threats[number, _Y] + time * threats[number, _VY])


def from_hull(model: Any, yaw: float, offset: Pair) -> Pair:
    """The `offset` that counts. For a disc, it is that of its centre."""
    return offset


def _passing_cost(model: Any, number: int, leg: Leg) -> float:
    """For the nearest pass in the layer, if the obstacle keeps its course."""
    threats = model.threats
    x, y = from_hull(model, leg.start[2], _offset(threats, number, leg.start[:2], leg.times[0]))
    last = from_hull(model, leg.end[2], _offset(threats, number, leg.end[:2], leg.times[1]))
    run, rise = last[0] - x, last[1] - y
    share = clamp(-(x * run + y * rise) / (run * run + rise * rise + TINY), 0.0, 1.0)
    gap = length(x + share * run, y + share * rise) * threats[number, _INVERSE_REACH] - 1.0
    doubt = threats[number, _DOUBT] + leg.times[1] * threats[number, _DOUBT_GROWTH]
    nearness = clamp(1.0 - gap / doubt, 0.0, 1.0)
    return threats[number, _NEAR_COST] * nearness * nearness + _HIT_COST * max(-gap, 0.0)


def _exposure_cost(threats: Any, number: int, leg: Leg) -> float:
    """For being where, if the obstacle turned now, there would be no time to get out of its way."""
    lead = threats[number, _LEAD]
    committed = leg.end[0] + lead * leg.end[3], leg.end[1] + lead * leg.end[4]
    x, y = _offset(threats, number, committed, leg.times[1] + _ONWARD * lead)
    exposure = max(1.0 - (x * x + y * y) * threats[number, _INVERSE_ZONE], 0.0)
    return threats[number, _EXPOSURE_COST] * exposure * exposure
