"""UCT over any MDP, on layered arrays. Knows no robot."""

from array_mcts_ros.search.outputs import Node, Result
from array_mcts_ros.search.problem import Problem
from array_mcts_ros.search.search import Search

__all__ = ["Node", "Problem", "Result", "Search"]
