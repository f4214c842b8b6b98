"""Writes a vehicle as the text of a vehicle file, which reads back exactly."""

import json
from dataclasses import asdict, fields
from typing import Any

import yaml

from array_mcts_ros.vehicle.model import Vehicle

_WIDE = 10_000  # so that a thruster keeps to one line


def vehicle_text(vehicle: Vehicle) -> str:
    """Keys that are at their defaults are left out."""
    document = _given(vehicle)
    document["thrusters"] = [_given(each) for each in vehicle.thrusters]
    if vehicle.rudders:
        document["rudders"] = [_given(each) for each in vehicle.rudders]
    if vehicle.thrust_curve:
        document["thrust_curve"] = asdict(vehicle.thrust_curve)
    plain = json.loads(json.dumps({"name": vehicle.name} | document, default=float))  # no tuples
    return yaml.safe_dump(
        plain, default_flow_style=None, sort_keys=False, width=_WIDE, allow_unicode=True
    )


def _given(part: Any) -> dict[str, Any]:
    values = {each: getattr(part, each.name) for each in fields(part)}
    return {each.name: value for each, value in values.items() if value != each.default}
