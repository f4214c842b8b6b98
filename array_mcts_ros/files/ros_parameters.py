"""The layout of a ROS parameter file."""

from collections.abc import Collection

from array_mcts_ros.files.section import Section


def node_sections(section: Section, known: Collection[str], node: str = "") -> dict[str, Section]:
    """Every ros__parameters mapping, by its node's full name.

    A `known` parameter that stands outside one has lost its indent, and must not go unread.
    """
    if "ros__parameters" in section:
        section.only(["ros__parameters"])
        return {node: section.section("ros__parameters")}
    nodes: dict[str, Section] = {}
    for key in filter(section.is_section, section):
        nodes |= node_sections(section.section(key), known, f"{node}/{key}")
    for key in section if nodes else ():
        if key in known:
            raise section.error(key, "is outside ros__parameters; indent it")
    return nodes
