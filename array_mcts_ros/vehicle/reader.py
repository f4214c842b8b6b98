"""Reads a vehicle from a preset or a ROS parameter file. See docs/files.md."""

import math
import os
from collections.abc import Callable
from typing import Any, TypeVar

from array_mcts_ros.errors import InputError
from array_mcts_ros.files import Section, StrPath, expand, node_sections, read_yaml, suggest
from array_mcts_ros.resources import share_directory
from array_mcts_ros.vehicle.footprint import Footprint, as_footprint
from array_mcts_ros.vehicle.rudder import Rudder
from array_mcts_ros.vehicle.throttle import ThrustCurve
from array_mcts_ros.vehicle.thruster import Thruster

T = TypeVar("T")

PRESETS = ("atmos", "unit", "bluerov2", "wamv", "hover", "outboard", "ship")

_VEHICLE_KEYS = (
    *("name", "mass", "inertia", "radius", "footprint"),
    *("linear_drag", "quadratic_drag", "thrusters"),
    *("added_mass", "centre_of_mass", "thrust_curve", "rudders"),
)
_THRUSTER_KEYS = (
    *("x", "y", "angle", "angle_deg", "max_force", "min_force"),
    *("on_off", "dead", "lag", "dead_band"),
    *("steering", "steering_deg", "steering_rate", "stuck_at"),
)
_ZEROS = (0.0, 0.0, 0.0)


def load_vehicle(preset_or_path: StrPath, make: Callable[..., T]) -> T:
    """Calls `make` with the figures of that preset, or of the vehicle in that file."""
    return vehicle_in(read_yaml(_locate(preset_or_path)), make)


def vehicle_in(document: Section, make: Callable[..., T]) -> T:
    spec = _vehicle_section(document)
    spec.only(_VEHICLE_KEYS)
    footprint = _footprint(spec)
    return _build(
        spec,
        make,
        name=spec.text("name", spec.file.stem),
        mass=spec.number("mass"),
        inertia=spec.number("inertia"),
        radius=spec.number("radius", 0.0 if footprint else None),
        footprint=footprint,
        linear_drag=spec.numbers("linear_drag", 3, _ZEROS),
        quadratic_drag=spec.numbers("quadratic_drag", 3, _ZEROS),
        added_mass=spec.numbers("added_mass", 3, _ZEROS),
        centre_of_mass=spec.numbers("centre_of_mass", 2, _ZEROS[:2]),
        thrust_curve=_thrust_curve(spec),
        thrusters=tuple(map(_thruster, spec.sections("thrusters", ("steering", "steering_deg")))),
        rudders=tuple(map(_rudder, spec.sections("rudders") if "rudders" in spec else ())),
    )


def _locate(preset_or_path: StrPath) -> StrPath:
    name = os.fspath(preset_or_path)
    if name.lower() in PRESETS:
        return share_directory() / "config" / "vehicles" / f"{name.lower()}.yaml"
    if os.sep not in name and not os.path.isfile(expand(name)):
        raise InputError(f"vehicle {name!r} is no file and no preset; {suggest(name, PRESETS)}")
    return name


def _vehicle_section(document: Section) -> Section:
    """The parameters of the node that describes a vehicle, or the whole of a plain YAML file."""
    nodes = list(node_sections(document, _VEHICLE_KEYS + _THRUSTER_KEYS).values())
    if len(nodes) > 1:
        nodes = [node for node in nodes if any(key in node for key in _VEHICLE_KEYS[1:])]
        if len(nodes) != 1:
            raise document.error("", f"{len(nodes)} of its nodes describe a vehicle; expected one")
    if nodes:
        return nodes[0]
    for key in document:
        if key not in _VEHICLE_KEYS and document.is_section(key) and "mass" not in document:
            document.section(key).only(["ros__parameters"])  # a node's name, then a misspelling
    return document


def _footprint(spec: Section) -> Footprint:
    """Nav2's text, a list of pairs, or lists of x and y as for thrusters."""
    if "footprint" not in spec:
        return ()
    if spec.is_section("footprint"):
        spec.section("footprint").only(("x", "y"))
        given: Any = [(row.number("x"), row.number("y")) for row in spec.sections("footprint")]
    else:
        given = spec.text_or_rows("footprint")
    return _build(spec, as_footprint, given=given)


def _thrust_curve(spec: Section) -> ThrustCurve | None:
    if "thrust_curve" not in spec:
        return None
    curve, keys = spec.section("thrust_curve"), ("throttle", "thrust")
    curve.only(keys)
    return _build(spec, ThrustCurve, **{key: curve.numbers(key) for key in keys})


def _thruster(spec: Section) -> Thruster:
    spec.only(_THRUSTER_KEYS)
    return _build(
        spec,
        Thruster,
        x=spec.number("x"),
        y=spec.number("y"),
        angle=_angle(spec),
        max_force=spec.number("max_force"),
        min_force=spec.number("min_force", 0.0),
        on_off=spec.flag("on_off", False),
        dead=spec.flag("dead", False),
        lag=spec.number("lag", 0.0),
        dead_band=spec.number("dead_band", 0.0),
        steering=_steering(spec),
        steering_rate=_steering_rate(spec),
        stuck_at=spec.number("stuck_at") if "stuck_at" in spec else None,
    )


def _steering(spec: Section) -> tuple[float, ...]:
    if "steering_deg" not in spec:
        return spec.span("steering", (0.0, 0.0))
    if "steering" in spec:
        raise spec.error("steering", "give either steering or steering_deg, not both")
    return tuple(map(math.radians, spec.span("steering_deg")))


def _steering_rate(spec: Section) -> float:
    """A column of rates needs an entry for a fixed thruster too, which may be 0."""
    rate = spec.number("steering_rate", math.inf)
    return rate if rate or any(_steering(spec)) else math.inf


def _rudder(spec: Section) -> Rudder:
    spec.only(("x", "lift", "max_angle", "rate"))
    return _build(
        spec,
        Rudder,
        x=spec.number("x"),
        lift=spec.number("lift"),
        max_angle=spec.number("max_angle", Rudder.max_angle),
        rate=spec.number("rate", Rudder.rate),
    )


def _angle(spec: Section) -> float:
    if "angle_deg" in spec:
        if "angle" in spec:
            raise spec.error("angle", "give either angle or angle_deg, not both")
        return math.radians(spec.number("angle_deg"))
    angle = spec.number("angle")
    if abs(angle) > 6.3:  # a full turn, rounded up
        raise spec.error("angle", f"{angle:g} radians is over a turn; for degrees use angle_deg")
    return angle


def _build(spec: Section, kind: Callable[..., T], **fields: Any) -> T:
    """Let the model check its own values, and add where they came from."""
    try:
        return kind(**fields)
    except InputError as error:
        raise spec.error("", str(error)) from None
