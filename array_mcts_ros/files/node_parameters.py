"""Describes a node's parameters as the fields of a dataclass, and checks values against them."""

from dataclasses import Field, field
from typing import Any

from array_mcts_ros import checks
from array_mcts_ros.errors import InputError, located
from array_mcts_ros.files.validation import Flag, Texts, Whole, validated

RCLPY_PARAMETERS = ("use_sim_time", "start_type_description_service")  # every node has these


class Names(tuple[str, ...]):
    """The type of a parameter that is a list of names."""


class Numbers(tuple[float, ...]):
    """The type of a parameter that is a list of numbers, of any length but zero."""


_TYPES: dict[type, Any] = {bool: Flag, int: Whole, Names: Texts}
_TYPES |= dict.fromkeys((tuple, Numbers), tuple[float, ...])


def parameter(
    default: Any,
    description: str,
    *,
    limits: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
    live: bool = False,
    read_only: bool = False,
) -> Any:
    """One field. The default gives its type; an empty tuple stands for a pose."""
    details = {"description": description, "limits": limits, "choices": choices, "live": live}
    return field(default=default, metadata=details | {"read_only": read_only})


def checked(row: Field[Any], value: Any) -> Any:
    """The value as the row's own type. ROS cannot read an empty list: that is [""] or [0.0]."""
    kind, limits, choices = type(row.default), row.metadata["limits"], row.metadata["choices"]
    with located(name := f"parameter {row.name}"):
        if isinstance(value, bool) and kind is not bool:
            raise InputError("cannot be true or false")
        if issubclass(kind, tuple):
            value = [] if value is None else [value] if isinstance(value, float | int) else value
        value = validated(_TYPES.get(kind, kind), value)
        if kind is tuple and len(value) not in (0, 2, 3):
            raise InputError(f"must be [x, y] or [x, y, yaw], not {list(value)}")
        if choices and value not in choices:
            raise InputError(f"must be one of {', '.join(choices)}, not {value!r}")
    if limits:
        checks.number(name, value, *limits)
    if kind is Names:
        return Names(dict.fromkeys(value))
    if kind is Numbers:
        return Numbers(value or [0.0])
    return (*value, 0.0)[:3] if kind is tuple and value else value
