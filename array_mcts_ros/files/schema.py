"""Describes a node's parameters as the fields of a dataclass, and checks values against them."""

import math
from dataclasses import Field, field
from typing import Any

from array_mcts_ros.errors import InputError

KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
RCLPY_PARAMETERS = ("use_sim_time", "start_type_description_service")  # every node has these


class Names(tuple[str, ...]):
    """The type of a parameter that is a list of names."""


class Numbers(tuple[float, ...]):
    """The type of a parameter that is a list of numbers, of any length but zero."""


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
    """The value as the row's own type."""
    kind, limits, choices = type(row.default), row.metadata["limits"], row.metadata["choices"]
    if kind is tuple:
        return _checked_pose(row.name, value)
    if kind is Names:
        return _checked_names(row.name, value)
    if kind is Numbers:
        return _checked_numbers(row.name, value)
    if kind is float and type(value) is int:
        value = float(value)
    if kind is int and type(value) is float and value.is_integer():
        value = int(value)
    if type(value) is not kind:
        raise InputError(f"parameter {row.name} must be {KINDS[kind]}, not {value!r}")
    if limits and not limits[0] <= value <= limits[1]:
        low, high = limits
        raise InputError(f"parameter {row.name} must be from {low:g} to {high:g}, not {value:g}")
    if choices and value not in choices:
        raise InputError(f"parameter {row.name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def _checked_names(name: str, value: Any) -> Names:
    """Blank ones are left out: ROS cannot read an empty list, so it is written as [""]."""
    items = [value] if isinstance(value, str) else [] if value is None else value
    if not isinstance(items, list | tuple) or not all(isinstance(item, str) for item in items):
        raise InputError(f"parameter {name} must be a list of names, not {value!r}")
    return Names(dict.fromkeys(filter(None, map(str.strip, items))))


def _checked_numbers(name: str, value: Any) -> Numbers:
    """ROS cannot read an empty list, so that stands for [0.0]."""
    items = list(value) if hasattr(value, "__len__") else [] if value is None else [value]
    if not all(type(item) in (int, float) and math.isfinite(item) for item in items):
        raise InputError(f"parameter {name} must be a list of finite numbers, not {value!r}")
    return Numbers(map(float, items or [0]))


def _checked_pose(name: str, value: Any) -> tuple[float, ...]:
    items = list(value) if hasattr(value, "__len__") else [value]
    numbers = all(type(item) in (int, float) and math.isfinite(item) for item in items)
    if not numbers or len(items) not in (0, 2, 3):
        raise InputError(f"parameter {name} must be [x, y] or [x, y, yaw], not {items!r}")
    return (*map(float, items), 0.0)[:3] if items else ()
