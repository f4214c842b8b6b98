"""Array-based Monte Carlo tree search, and a planner for planar thruster vehicles."""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from array_mcts_ros.errors import BackendError, InputError
    from array_mcts_ros.maps import GridMap
    from array_mcts_ros.planning import Obstacle, Plan, Planner, Settings, Status
    from array_mcts_ros.search import Problem, Search
    from array_mcts_ros.vehicle import Rudder, ThrustCurve, Thruster, Vehicle

# Lets a checkout find the generated msg and action packages of an installed copy.
__path__ = extend_path(__path__, __name__)

__all__ = [
    "BackendError",
    "GridMap",
    "InputError",
    "Obstacle",
    "Plan",
    "Planner",
    "Problem",
    "Rudder",
    "Search",
    "Settings",
    "Status",
    "ThrustCurve",
    "Thruster",
    "Vehicle",
]


def __getattr__(name: str) -> Any:
    """Imports on first use, so that a node which only wants the messages does not load numba."""
    if name in __all__:
        for package in ("errors", "search", "vehicle", "maps", "planning"):
            if hasattr(module := import_module(f"{__name__}.{package}"), name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
