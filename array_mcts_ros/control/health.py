"""Says in a line what the loop is doing, what it is waiting for, or why it is braking."""

import math
from enum import IntEnum
from typing import NamedTuple

from array_mcts_ros.control.following_mission import FollowingMission
from array_mcts_ros.control.mission import CANNOT_BERTH, Mission
from array_mcts_ros.control.scheduler import Cycle
from array_mcts_ros.planning import Findings, Keeping, Plan, Status
from array_mcts_ros.planning.threats import MAX_TRACKS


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
    Status.EVADING: Health(Level.WARN, "evading: going on does the least harm"),
    Status.STALLED: Health(Level.WARN, "stalled: it makes no progress"),
    Status.LAGGING: Health(Level.WARN, "lagging: the reference is too fast to keep up with"),
    Status.ESCAPING: Health(Level.WARN, "backing out: too close to an obstacle"),
}
_BY_KEEPING = {
    Keeping.LYING_TO: "lying to the current or wind, so it cannot choose its heading",
    Keeping.COMING_ROUND: "coming round to lie to the current or wind, within {} m of its station",
    Keeping.WORKING: "working to and fro against the current or wind, within {} m of its berth",
    Keeping.LOITERING: "loitering within {} m of its station",
}
CONTRARY = (
    "thrusters off until the node is activated again: the vehicle moved against its commands."
    " Likely causes: odometry in mirrored axes (NED or FRD), thrusters wired in another order or"
    " reversed, or wrong angles in the vehicle file"
)
CRIPPLED = "only slowing down: too few thrusters are left to steer"
SILENT = "commands are not reaching the thrusters: check the link, the driver and the arming"


def why_grounded(findings: Findings) -> str:
    return CONTRARY if findings.contrary else CRIPPLED


def health_after(cycle: Cycle, mission: Mission | FollowingMission | None, has_map: bool) -> Health:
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
    health = _BY_STATUS[plan.status]
    if plan.following and plan.following.detouring:
        health = Health(health.level, f"{health.text}; on a detour")
    if plan.stalled_by and plan.status is Status.NO_ROUTE:
        health = Health(health.level, f"holding: {CANNOT_BERTH}")
    elif plan.stalled_by:
        health = Health(health.level, f"{health.text}, because of the {plan.stalled_by}")
    if plan.unsafe:
        health = Health(health.level, f"{health.text}; no stop is clear of the {plan.unsafe}")
    if plan.station:
        remark = _BY_KEEPING[plan.station.keeping].format(_rounded_up(plan.station.radius))
        return Health(health.level, f"{health.text}; {remark}")
    return health


def _rounded_up(metres: float) -> str:
    """To one figure, so that the message does not change every period."""
    unit = 10 ** math.floor(math.log10(metres))
    return f"{math.ceil(metres / unit) * unit:g}"


def with_findings(health: Health, findings: Findings, flyable: bool) -> Health:
    remarks = [
        f"thruster {number} " + (f"is weak ({strength:.0%})" if strength else "has failed")
        for number, strength in enumerate(findings.strengths)
        if strength < 1
    ]
    remarks += [f"thruster {number} is stuck at {force:g} N" for number, force in findings.stuck]
    remarks += [SILENT] * findings.silent
    if not flyable:
        health = Health(Level.ERROR, why_grounded(findings))
    if not remarks:
        return health
    return Health(max(health.level, Level.WARN), "; ".join([health.text, *remarks]))


def with_wrong_twist(health: Health, parts: list[str]) -> Health:
    if not parts:
        return health
    remark = f"flying on the poses alone for {' and '.join(parts)}: the odometry's twist disagrees"
    return Health(max(health.level, Level.WARN), f"{health.text}; {remark}")


def with_traffic(health: Health, plan: Plan | None) -> Health:
    if plan and plan.traffic.near:
        health = Health(health.level, f"{health.text}; keeping clear of traffic")
    if plan and (duties := dict.fromkeys(map(str, plan.traffic.encounters))):
        health = Health(health.level, "; ".join([health.text, *duties]))
    if plan and plan.traffic.ignored:
        remark = f"too many obstacles: only the {MAX_TRACKS} most threatening are allowed for"
        health = Health(max(health.level, Level.WARN), f"{health.text}; {remark}")
    return health
