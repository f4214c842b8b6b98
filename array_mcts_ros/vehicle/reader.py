"""The keys of a vehicle file. See docs/files.md."""

import math
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from array_mcts_ros.errors import InputError, located
from array_mcts_ros.files import validation
from array_mcts_ros.files.ros_parameters import node_sections
from array_mcts_ros.files.validation import Flag, Pair, Spec, Text, Triple, only, spec_of, validated
from array_mcts_ros.vehicle.footprint import as_footprint
from array_mcts_ros.vehicle.rudder import Rudder
from array_mcts_ros.vehicle.throttle import ThrustCurve
from array_mcts_ros.vehicle.thruster import FULL_TURN, Thruster

_ROWS = validation.rows("steering", "steering_deg")


def _span(value: Any) -> Any:
    """[least, most], or one number for as far each way."""
    return (-(most := abs(validated(float, value))), most) if isinstance(value, str) else value


class _ThrusterSpec(spec_of(Thruster)):  # type: ignore[misc]
    angle: float | None = None
    angle_deg: float | None = None
    on_off: Flag = False
    dead: Flag = False
    steering: Annotated[Pair, BeforeValidator(_span)] = ()
    steering_deg: Annotated[Pair, BeforeValidator(_span)] = ()

    def built(self) -> Thruster:
        given = self.given("angle_deg", "steering_deg")
        if (self.angle is None) == (self.angle_deg is None):
            raise InputError("give either angle or angle_deg" + ", not both" * ("angle" in given))
        if self.steering and self.steering_deg:
            raise InputError("give either steering or steering_deg, not both")
        if abs(self.angle or 0) > FULL_TURN:
            raise InputError(f"angle {self.angle:g} is over a turn; for degrees use angle_deg")
        given.setdefault("angle", math.radians(self.angle_deg or 0))
        given.setdefault("steering", tuple(map(math.radians, self.steering_deg or (0, 0))))
        if self.steering_rate == 0 and not any(given["steering"]):
            del given["steering_rate"]  # a column of rates has an entry for a fixed thruster too
        return Thruster(**given)


def _footprint(value: Any) -> Any:
    """Nav2's text, a list of pairs, or lists of x and y as for thrusters."""
    if isinstance(value, dict):
        corners = validated(Annotated[list[dict[str, float]], _ROWS], only(value, ("x", "y")))
        return [tuple(corner[key] for key in sorted(corner)) for corner in corners]
    return value if isinstance(value, str) else validated(list[Pair], value)


class _VehicleSpec(Spec):
    name: Text | None = None
    mass: float
    inertia: float
    radius: float | None = None
    footprint: Annotated[Any, BeforeValidator(_footprint)] = ()
    linear_drag: Triple = ()
    quadratic_drag: Triple = ()
    added_mass: Triple = ()
    centre_of_mass: Pair = ()
    thrust_curve: Annotated[ThrustCurve, validation.fields_of(ThrustCurve)] | None = None
    thrusters: Annotated[list[Annotated[_ThrusterSpec, AfterValidator(_ThrusterSpec.built)]], _ROWS]
    rudders: Annotated[list[Annotated[Rudder, validation.fields_of(Rudder)]], _ROWS] = []


def figures_in(document: dict[str, Any]) -> dict[str, Any]:
    """The arguments for `Vehicle`, from the node that describes one or from a plain YAML file."""
    keys = _VehicleSpec.model_fields.keys()
    nodes = node_sections(document, keys | _ThrusterSpec.model_fields.keys())
    if len(nodes) > 1:
        nodes = {name: node for name, node in nodes.items() if node.keys() & keys - {"name"}}
        if len(nodes) != 1:
            raise InputError(f"{len(nodes)} of its nodes describe a vehicle; expected one")
    for key in document.keys() - keys if not nodes and "mass" not in document else ():
        with located(key):
            only(document[key], ["ros__parameters"])  # a node's name, then a misspelling
    name, values = next(iter(nodes.items()), ("", document))
    with located(name):
        spec = validated(_VehicleSpec, values)
        if spec.radius is None and not as_footprint(spec.footprint):
            raise InputError("radius: missing")
    return spec.given()
