"""Writes a vehicle as the text of a vehicle file, which reads back exactly."""

import json

import yaml
from pydantic import TypeAdapter

from array_mcts_ros.vehicle.model import Vehicle

_WIDE = 10_000  # so that a thruster keeps to one line


def vehicle_text(vehicle: Vehicle) -> str:
    """Keys that are at their defaults are left out."""
    figures = TypeAdapter(Vehicle).dump_python(vehicle, exclude_defaults=True, warnings=False)
    plain = json.loads(json.dumps({"name": vehicle.name} | figures, default=float))  # no tuples
    return yaml.safe_dump(
        plain, default_flow_style=None, sort_keys=False, width=_WIDE, allow_unicode=True
    )
