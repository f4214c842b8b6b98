"""The layout of a ROS parameter file."""

import re
from collections.abc import Collection, Iterable

from array_mcts_ros.errors import InputError
from array_mcts_ros.files.document import read_yaml
from array_mcts_ros.files.section import Section
from array_mcts_ros.files.text import StrPath

_WILDCARDS = {"*": r"/\w+", "**": r"(/\w+)*"}


def node_sections(section: Section, known: Collection[str], node: str = "") -> dict[str, Section]:
    """Every ros__parameters mapping, by its node's full name.

    A `known` parameter that stands outside one has lost its indent, and must not go unread.
    """
    if "ros__parameters" in section:
        section.only(["ros__parameters"])
        return {node: section.section("ros__parameters")}
    nodes: dict[str, Section] = {}
    for key in filter(section.is_section, section):
        nodes |= node_sections(section.section(key), known, f"{node}/{key.strip('/')}")
    for key in section if nodes else ():
        if key in known:
            raise section.error(key, "is outside ros__parameters; indent it")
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
