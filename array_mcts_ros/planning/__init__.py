"""The navigation MDP and all that turns a search over it into safe commands."""

from array_mcts_ros.estimation.findings import Findings
from array_mcts_ros.estimation.obstacle import Obstacle
from array_mcts_ros.planning.plan import (
    Branches,
    Duty,
    Encounter,
    EncounterKind,
    Following,
    Keeping,
    Plan,
    Station,
    Status,
    Traffic,
)
from array_mcts_ros.planning.planner import Planner
from array_mcts_ros.planning.reference.route import GoalError, GoalProblem
from array_mcts_ros.planning.settings import Settings

__all__ = [
    "Branches",
    "Duty",
    "Encounter",
    "EncounterKind",
    "Findings",
    "Following",
    "GoalError",
    "GoalProblem",
    "Keeping",
    "Obstacle",
    "Plan",
    "Planner",
    "Settings",
    "Station",
    "Status",
    "Traffic",
]
