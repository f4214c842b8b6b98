"""Says in a line what the loop is doing, what it is waiting for, or why it is braking."""

from enum import IntEnum
from typing import NamedTuple

from array_mcts_ros.control.mission import Mission
from array_mcts_ros.control.scheduler import Cycle
from array_mcts_ros.planning import Status


class Level(IntEnum):
    """Numbered as in diagnostic_msgs."""

    OK = 0
    WARN = 1
    ERROR = 2


class Health(NamedTuple):
    level: Level
    text: str


_BY_STATUS = {
    Status.NAVIGATING: Health(Level.OK, "navigating"),
    Status.ARRIVED: Health(Level.OK, "arrived"),
    Status.HOLDING: Health(Level.OK, "holding: waiting for a goal"),
    Status.NO_ROUTE: Health(Level.WARN, "holding: no way leads to the goal"),
    Status.BRAKING: Health(Level.WARN, "braking: no safe way on"),
    Status.ESCAPING: Health(Level.WARN, "backing out: too close to an obstacle"),
}


def health_after(cycle: Cycle, mission: Mission | None, has_map: bool) -> Health:
    plan, trouble = cycle.decision.plan, cycle.decision.trouble
    if plan is None:
        action = "following the stopping manoeuvre" if cycle.stopping else "thrusters off"
        return Health(Level.WARN if cycle.stopping else Level.ERROR, f"{action}: {trouble}")
    if trouble:
        return Health(Level.WARN, f"braking to hold: {trouble}")
    if not has_map:
        return Health(Level.WARN, "holding: waiting for a map")
    if mission and plan.status is Status.HOLDING:
        return Health(Level.WARN, f"holding: {mission.waiting or 'waiting for the route'}")
    return _BY_STATUS[plan.status]


def with_wrong_twist(health: Health, parts: list[str]) -> Health:
    if not parts:
        return health
    remark = f"flying on the poses alone for {' and '.join(parts)}: the odometry's twist disagrees"
    return Health(max(health.level, Level.WARN), f"{health.text}; {remark}")
