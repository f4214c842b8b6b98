"""Declares a dataclass's fields as a node's parameters, and keeps a checked copy of them."""

from collections.abc import Callable
from dataclasses import Field, fields, replace
from itertools import pairwise
from typing import Any, Generic, TypeVar

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from array_mcts_ros.errors import InputError, suggest
from array_mcts_ros.files.node_parameters import RCLPY_PARAMETERS, Names, Numbers, checked
from array_mcts_ros.files.ros_parameters import require_node

Values = TypeVar("Values", bound=Any)


def _descriptor(row: Field[Any]) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=row.metadata["description"],
        additional_constraints=" | ".join(row.metadata["choices"]),
        read_only=row.metadata["read_only"],
        dynamic_typing=isinstance(row.default, tuple),  # a list may be empty, or of integers
    )
    if row.metadata["limits"]:
        low, high = map(type(row.default), row.metadata["limits"])
        if isinstance(row.default, float):
            descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
        else:
            descriptor.integer_range = [IntegerRange(from_value=low, to_value=high)]
    return descriptor


def check_parameter_files(node: Node, arguments: list[str]) -> None:
    """Raises InputError if the files on a command line miss the node."""
    paths = [path for flag, path in pairwise(arguments) if flag == "--params-file"]
    require_node(paths, node.get_fully_qualified_name())


class DeclaredParameters(Generic[Values]):
    """Call it for the current values, from any thread.

    The node must have been made with `automatically_declare_parameters_from_overrides`, which is
    how `rate:=10` can be read before it is declared as a double. `why_fixed` gives the reason why
    parameters that are not live cannot change now, or "" if they can.
    """

    def __init__(self, node: Node, table: type[Values], why_fixed: Callable[[], str]) -> None:
        self._node, self._why_fixed = node, why_fixed
        self._rows = {row.name: row for row in fields(table)}
        given = {name: item.value for name, item in node.get_parameters_by_prefix("").items()}
        self._values: Values = table(**self._known(given))
        for name in given.keys() - self._rows.keys() - set(RCLPY_PARAMETERS):
            hint = suggest(name, self._rows)
            node.get_logger().warning(f"unknown parameter {name} is ignored; {hint}")
        for name, row in self._rows.items():
            if name in given:
                node.undeclare_parameter(name)
            value = getattr(self._values, name)
            if isinstance(value, Names) and not value:
                value = ("",)  # ROS could not load an empty list from this node's own dump
            value = list(value) if isinstance(value, tuple) else value
            node.declare_parameter(name, value, _descriptor(row), ignore_override=True)
        node.add_pre_set_parameters_callback(self._widen_integers)
        node.add_on_set_parameters_callback(self._judge)
        node.add_post_set_parameters_callback(self._adopt)

    def __call__(self) -> Values:
        return self._values

    def _known(self, given: dict[str, Any]) -> dict[str, Any]:
        return {
            name: checked(row, given[name]) for name, row in self._rows.items() if name in given
        }

    def _with(self, changes: list[Parameter]) -> Values:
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
                if not self._node.has_parameter(item.name):
                    continue  # a library is declaring one of its own
                live = item.name in self._rows and self._rows[item.name].metadata["live"]
                changed = item.value != self._node.get_parameter(item.name).value
                if changed and not live and (reason := self._why_fixed()):
                    raise InputError(f"{item.name} cannot change {reason}")
            for name, new in vars(self._with(changes)).items():
                old = getattr(self._values, name)
                if isinstance(new, Numbers) and len(new) != len(old) and self._why_fixed():
                    raise InputError(
                        f"{name} must keep its length of {len(old)} {self._why_fixed()}"
                    )
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _adopt(self, changes: list[Parameter]) -> None:
        self._values = self._with(changes)
