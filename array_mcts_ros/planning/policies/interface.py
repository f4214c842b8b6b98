"""What a kind of vehicle gives the planner. `specialising` fills these in.

Each wrench is in the body frame, and is one that the thrusters can deliver. `effort` is the share
of the thrust that may be used. All that the search calls must have no loop or library call.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from array_mcts_ros.compile.arithmetic import Pair
from array_mcts_ros.planning.policies.tracking import Aim
from array_mcts_ros.planning.world import Model, World
from array_mcts_ros.vehicle.dynamics import Motion, Wrench

# The search calls these.
# (model, motion, heading, aim, gain, effort): towards the aim.
steer: Callable[[Model, Motion, Pair, Aim, float, float], Wrench]
# (model, motion, heading, aim, acceleration, effort): towards an aim whose velocity changes so.
keep_pace: Callable[[Model, Motion, Pair, Aim, Pair, float], Wrench]
# (model, wrench): the nearest that it can deliver.
deliverable: Callable[[Model, Wrench], Wrench]
# (model, motion, heading, a fixed wrench's torque, the base policy's): the one that goes with it.
fixed_torque: Callable[[Model, Motion, Pair, float, float], float]
# (model, motion, the route's direction, the cost-to-go): the metres that turning that way adds.
turning_detour: Callable[[Model, Motion, Pair, float], float]

# Rollouts call these too.
# (world, motion, heading, clearance, order, effort): an order that only this kind knows.
manoeuvre: Callable[[World, Motion, Pair, float, np.ndarray, float], Wrench]
# (model, wrench): as it should be sent with no odometry to correct it.
flown_blind: Callable[[Model, Wrench], Wrench]
# (model): the speed that a steady push leaves it with, however it brakes.
drift_speed: Callable[[Model], float]

# These are plain Python.
# (vehicle, authority, reaction, settings): how quickly it can be flown; None if not as this kind.
pace: Callable[..., Any]
# (vehicle, authority, tuning): [8, 3] the fixed wrenches among the search's actions.
pushes: Callable[..., np.ndarray]
# (vehicle, authority, tuning): [n, 3] the wrenches that a stop may swerve with.
swerves: Callable[..., np.ndarray]
