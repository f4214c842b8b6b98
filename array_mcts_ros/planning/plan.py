"""What the planner gives back."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import numpy as np


class Status(StrEnum):
    NAVIGATING = "navigating"
    ARRIVED = "arrived"  # within tolerance and still; it keeps holding the goal
    HOLDING = "holding"  # there is no goal, or no map
    NO_ROUTE = "no_route"  # the goal cannot be reached from here; it holds
    BRAKING = "braking"  # no way on has a safe stop behind it, or it cannot be flown
    ESCAPING = "escaping"  # backing out of the margin or an obstacle
    EVADING = "evading"  # no stop is clear of traffic or the rules; going on does the least harm
    STALLED = "stalled"  # it has a way, but has long made no progress; it keeps trying
    LAGGING = "lagging"  # the reference is too fast for it; it follows as well as it can


class Keeping(StrEnum):
    """How a vehicle that cannot push sideways keeps its station."""

    LYING_TO = "lying_to"  # its drive points into the current or wind, whatever the goal's heading
    COMING_ROUND = "coming_round"  # on its way to lie so
    WORKING = "working"  # to and fro, to keep a berth's heading across the drift
    LOITERING = "loitering"  # it drifts, and comes back slowly


class Station(NamedTuple):
    keeping: Keeping
    radius: float  # metres from the station within which it means to stay


class Following(NamedTuple):
    """How well it keeps to a path, a trajectory or a target."""

    pose: tuple[float, float, float]  # where it should be; on a path, the nearest point
    error: float  # metres from there
    yaw_error: float  # rad; 0 for a vehicle that steers, and so cannot choose its heading
    progress: float  # the share of a path's length or a trajectory's time that is done
    detouring: bool  # it has left the reference, to get round an obstacle, a rule or a cost
    lost: bool  # sightings of the target have stopped
    target: tuple[float, float, float] | None  # its disc: x, y and radius


class EncounterKind(StrEnum):
    HEAD_ON = "head-on"
    CROSSING = "crossing"
    OVERTAKING = "overtaking"
    OVERTAKEN = "overtaken"


class Duty(StrEnum):
    GIVE_WAY = "give way"
    STAND_ON = "stand on"
    AVOID = "avoid"  # it stood on, but the other vessel has not kept clear


class Encounter(NamedTuple):
    """With one vessel, under the rules of the road. Distances are between the rims."""

    track: int  # a row of `Traffic.tracks`
    kind: EncounterKind
    duty: Duty
    passing_distance: float  # that is wanted
    cpa: float  # metres at the closest point of approach, if the boat keeps its course from here
    tcpa: float  # seconds until then; negative once it is past

    def __str__(self) -> str:
        return f"{self.kind}: {self.duty}"

    @property
    def details(self) -> str:
        return f"{self}; CPA {self.cpa:.1f} m of {self.passing_distance:.1f}, in {self.tcpa:.0f} s"


class Traffic(NamedTuple):
    """The moving obstacles that a plan allowed for, as they will be when its command acts."""

    tracks: np.ndarray  # [track, (x, y, vx, vy, radius)] most threatening first
    doubts: np.ndarray  # [track, 2] metres of room wanted round each: now, and at the horizon
    horizon: float = 0.0  # seconds for which they are foretold
    near: bool = False  # whether they shaped this plan
    stale: int = 0  # tracks left out because their stamps are too far from the state's
    ignored: int = 0  # the least threatening, left out because there were too many
    encounters: tuple[Encounter, ...] = ()  # the soonest first


NO_TRAFFIC = Traffic(np.zeros((0, 5)), np.zeros((0, 2)))


@dataclass(frozen=True, eq=False)
class Plan:
    thrusts: np.ndarray  # [thruster] newtons
    wrench: tuple[float, float, float]  # of the thrusts, in the body frame
    path: np.ndarray  # [point, (x, y, yaw)]
    status: Status
    stop: np.ndarray  # [period, thruster] what to send after this command to come to rest
    clearance: float  # metres from the rim to the nearest obstacle, now
    cost_to_go: float  # about metres; infinite with no route
    disturbance: tuple[float, float, float]  # the estimated steady push: map frame, and torque
    simulations: int = 0  # none are needed to hold or to brake
    nodes: int = 0
    overflows: int = 0
    value: float = 0.0
    search_time: float = 0.0
    current: tuple[float, float] = (0.0, 0.0)  # estimated, in m/s in the map frame
    station: Station | None = None  # None unless a current or wind decides how it keeps station
    traffic: Traffic = NO_TRAFFIC
    mode: str = ""  # "search", "hold", "brake" or "disabled"
    costs: dict[str, float] = field(default_factory=dict)  # of the chosen trajectory, in seconds
    unsafe: str = ""  # what the command is not clear of: "map", "rules" or "traffic"
    following: Following | None = None  # None unless the reference is one that moves
    # [actuator] rad: each thruster's steering, then each rudder's; 0 for a fixed thruster
    angles: np.ndarray = field(default_factory=lambda: np.zeros(0))
    stop_angles: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))  # to go with `stop`
    # "map", "traffic", "rules", "costs", "drift" or "actuators"; "drift" for a refused berth
    stalled_by: str = ""


class Branches(NamedTuple):
    """The main branches of a search, as line segments."""

    points: np.ndarray  # [segment, end, (x, y)]
    values: np.ndarray  # [segment] 0 for the worst, 1 for the best
    visits: np.ndarray  # [segment]


NO_BRANCHES = Branches(np.zeros((0, 2, 2)), np.zeros(0), np.zeros(0, int))
