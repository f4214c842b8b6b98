"""Thrusters, dynamics and allocation."""

from array_mcts_ros.vehicle.files import PRESETS
from array_mcts_ros.vehicle.model import Thruster, Vehicle

__all__ = ["PRESETS", "Thruster", "Vehicle"]
