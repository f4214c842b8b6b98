"""Declares a dataclass of options as a node's parameters, and keeps a checked copy of them."""

import difflib
import math
from collections.abc import Callable
from dataclasses import Field, field, fields, replace
from typing import Any, Generic, TypeVar

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from array_mcts_ros.errors import InputError

Options = TypeVar("Options", bound=Any)
KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def option(
    default: Any,
    description: str,
    *,
    limits: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
    live: bool = False,
) -> Any:
    """One row of a table. The default gives its type; an empty tuple stands for a pose."""
    details = {"description": description, "limits": limits, "choices": choices, "live": live}
    return field(default=default, metadata=details)


def _checked(row: Field[Any], value: Any) -> Any:
    """The value as the row's own type."""
    kind, limits, choices = type(row.default), row.metadata["limits"], row.metadata["choices"]
    if kind is tuple:
        return _checked_pose(row.name, value)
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


def _checked_pose(name: str, value: Any) -> tuple[float, ...]:
    items = list(value) if hasattr(value, "__len__") else [value]
    numbers = all(type(item) in (int, float) and math.isfinite(item) for item in items)
    if not numbers or len(items) not in (0, 2, 3):
        raise InputError(f"parameter {name} must be [x, y] or [x, y, yaw], not {items!r}")
    return (*map(float, items), 0.0)[:3] if items else ()


def _descriptor(row: Field[Any]) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=row.metadata["description"],
        additional_constraints=" | ".join(row.metadata["choices"]),
        dynamic_typing=row.default == (),  # an empty list has no type
    )
    if row.metadata["limits"]:
        low, high = map(type(row.default), row.metadata["limits"])
        if isinstance(row.default, float):
            descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
        else:
            descriptor.integer_range = [IntegerRange(from_value=low, to_value=high)]
    return descriptor


class ParameterTable(Generic[Options]):
    """Call it for the current values, from any thread.

    The node must have been made with `automatically_declare_parameters_from_overrides`, which is
    how `rate:=10` can be read before it is declared as a double. `why_fixed` gives the reason why
    options that are not live cannot change now, or "" if they can.
    """

    def __init__(self, node: Node, table: type[Options], why_fixed: Callable[[], str]) -> None:
        self._node, self._why_fixed = node, why_fixed
        self._rows = {row.name: row for row in fields(table)}
        given = {name: item.value for name, item in node.get_parameters_by_prefix("").items()}
        self._values: Options = table(**self._known(given))
        for name in given.keys() - self._rows.keys() - {"use_sim_time"}:
            if name != "start_type_description_service":
                close = difflib.get_close_matches(name, self._rows, n=1)
                hint = f"; did you mean {close[0]}?" if close else ""
                node.get_logger().warning(f"unknown parameter {name} is ignored{hint}")
        for name, row in self._rows.items():
            if name in given:
                node.undeclare_parameter(name)
            value = getattr(self._values, name)
            value = list(value) if isinstance(value, tuple) else value
            node.declare_parameter(name, value, _descriptor(row), ignore_override=True)
        node.add_pre_set_parameters_callback(self._widen_integers)
        node.add_on_set_parameters_callback(self._judge)
        node.add_post_set_parameters_callback(self._adopt)

    def __call__(self) -> Options:
        return self._values

    def _known(self, given: dict[str, Any]) -> dict[str, Any]:
        return {
            name: _checked(row, given[name]) for name, row in self._rows.items() if name in given
        }

    def _with(self, changes: list[Parameter]) -> Options:
        return replace(self._values, **self._known({item.name: item.value for item in changes}))

    def _widen_integers(self, changes: list[Parameter]) -> list[Parameter]:
        floats = {name for name, row in self._rows.items() if isinstance(row.default, float)}
        return [
            Parameter(item.name, value=float(item.value))
            if item.name in floats and item.type_ == Parameter.Type.INTEGER
            else item
            for item in changes
        ]

    def _judge(self, changes: list[Parameter]) -> SetParametersResult:
        try:
            for item in changes:
                live = item.name in self._rows and self._rows[item.name].metadata["live"]
                changed = item.value != self._node.get_parameter(item.name).value
                if changed and not live and (reason := self._why_fixed()):
                    raise InputError(f"{item.name} cannot change {reason}")
            self._with(changes)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _adopt(self, changes: list[Parameter]) -> None:
        self._values = self._with(changes)
