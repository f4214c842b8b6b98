"""The layout of a ROS parameter file."""

import re
from collections.abc import Collection, Iterable
from typing import Any

from array_mcts_ros.errors import InputError, located
from array_mcts_ros.files.document import read_yaml
from array_mcts_ros.files.text import StrPath
from array_mcts_ros.files.validation import only, validated

_WILDCARDS = {"*": r"/\w+", "**": r"(/\w+)*"}


def node_sections(
    values: dict[str, Any], known: Collection[str], node: str = ""
) -> dict[str, dict[str, Any]]:
    """Every ros__parameters mapping, by its node's full name.

    A `known` parameter that stands outside one has lost its indent, and must not go unread.
    """
    if "ros__parameters" in values:
        with located(node):
            return {node: validated(dict, only(values, ["ros__parameters"])["ros__parameters"])}
    nodes: dict[str, dict[str, Any]] = {}
    for key, value in values.items():
        if isinstance(value, dict):
            nodes |= node_sections(value, known, f"{node}/{key.strip('/')}")
    if nodes and (stray := [key for key in values if key in known]):
        raise InputError(f"{stray[0]}: is outside ros__parameters; indent it")
    return nodes


def names_node(key: str, node: str) -> bool:
    """Whether a key from `node_sections` applies to the node with this full name."""
    parts = (_WILDCARDS.get(part) or re.escape(f"/{part}") for part in key.split("/")[1:])
    return bool(re.fullmatch("".join(parts), node))


def require_node(paths: Iterable[StrPath], node: str) -> None:
    """ROS ignores a parameter file that does not name the node, so refuse one that was meant to.

    Files for other nodes may be among `paths`, so long as one of them is for this node.
    """
    missed, found = [], False
    for path in paths:
        try:
            keys = list(node_sections(read_yaml(path), ()))
        except InputError:  # ROS has rules of its own, and reports what breaks them
            found = True
            continue
        if any(names_node(key, node) for key in keys):
            found = True
        else:
            missed.append((path, keys))
    name = node.rpartition("/")[2]
    for path, keys in missed:
        if not found or any(key.endswith(f"/{name}") for key in keys):
            held = f"it is for {', '.join(keys)}" if keys else "it has no ros__parameters"
            raise InputError(
                f"{path}: has no parameters for the node {node}; {held}. Key it {node} or /**"
            )
