"""Thrusters, dynamics and allocation."""

from array_mcts_ros.vehicle.model import Vehicle
from array_mcts_ros.vehicle.presets import PRESETS
from array_mcts_ros.vehicle.rudder import Rudder
from array_mcts_ros.vehicle.throttle import ThrustCurve
from array_mcts_ros.vehicle.thruster import Thruster

__all__ = ["PRESETS", "Rudder", "ThrustCurve", "Thruster", "Vehicle"]
