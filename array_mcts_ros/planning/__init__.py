"""The navigation MDP and all that turns a search over it into safe commands."""

from array_mcts_ros.planning.plan import Branches, Plan, Status
from array_mcts_ros.planning.planner import Planner
from array_mcts_ros.planning.route import GoalError, GoalProblem, Route
from array_mcts_ros.planning.tuning import Settings

__all__ = [
    "Branches",
    "GoalError",
    "GoalProblem",
    "Plan",
    "Planner",
    "Route",
    "Settings",
    "Status",
]
