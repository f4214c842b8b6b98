"""Reads users' files, however they were saved and within stated limits. See docs/files.md."""

from array_mcts_ros.files.document import read_yaml
from array_mcts_ros.files.ros_parameters import node_sections
from array_mcts_ros.files.section import Section, suggest
from array_mcts_ros.files.text import StrPath, expand, open_file, read_text

__all__ = [
    "Section",
    "StrPath",
    "expand",
    "node_sections",
    "open_file",
    "read_text",
    "read_yaml",
    "suggest",
]
