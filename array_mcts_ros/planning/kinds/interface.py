"""What a kind of vehicle gives the planner. `for_kind` fills these in.

Each wrench is in the body frame, and is one that the thrusters can deliver. `effort` is the share
of the thrust that may be used. All that the search calls must have no loop or library call.
"""

from collections.abc import Callable
from typing import Any

from array_mcts_ros.planning.arithmetic import Pair
from array_mcts_ros.planning.world_model import World
from array_mcts_ros.vehicle.dynamics import Motion, Wrench

# The search calls these.
# (world, motion, heading, clearance, speed, effort): along the route, at up to that speed.
follow: Callable[[World, Motion, Pair, float, float, float], Wrench]
# (model, motion, heading, velocity): towards that velocity over the ground, on the map.
make_good: Callable[[Any, Motion, Pair, Pair], Wrench]
# (model, wrench): the nearest that it can deliver.
deliverable: Callable[[Any, Wrench], Wrench]
# (model, motion, torque): the torque that goes with a fixed wrench, whose own is `torque`.
fixed_torque: Callable[[Any, Motion, float], float]
# (model, motion, the route's direction, the cost-to-go): the metres that turning that way adds.
turning_detour: Callable[[Any, Motion, Pair, float], float]

# The check for a safe stop calls these, and `follow`.
# (model, motion, heading, gain, effort): stops by the shortest way.
brake: Callable[[Any, Motion, Pair, float, float], Wrench]
# (world, motion, heading, clearance, side, effort): stops with a turn; `side` is 1 or -1.
turn_and_stop: Callable[[World, Motion, Pair, float, float, float], Wrench]
# (model, wrench): as it should be sent with no odometry to correct it.
flown_blind: Callable[[Any, Wrench], Wrench]
# (model): the speed that a steady push leaves it with, however it brakes.
drift_speed: Callable[[Any], float]

# These are plain Python.
# (vehicle, authority, reaction, settings): how quickly it can be flown; None if not as this kind.
pace: Callable[..., Any]
# (tuning): whether it can leave a tight spot without going further in.
can_back_out: Callable[[Any], bool]
# (vehicle, authority, tuning): [PUSHES, 3] the fixed wrenches among the search's actions.
pushes: Callable[..., Any]
# (model, routed): sides for `turn_and_stop`: (those that a plan may count on, for emergencies).
stopping_turns: Callable[[Any, bool], Any]
# (model): [n, 3] the wrenches that a stop may swerve with.
swerves: Callable[[Any], Any]
