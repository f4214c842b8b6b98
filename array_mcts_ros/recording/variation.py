"""Makes the planner that a recording describes, or one that differs as the user asks."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from array_mcts_ros.compile.jit import Function
from array_mcts_ros.control.config import Config
from array_mcts_ros.control.loop import planner_with
from array_mcts_ros.errors import InputError
from array_mcts_ros.maps import MapReading
from array_mcts_ros.planning import Planner, Settings
from array_mcts_ros.vehicle import Vehicle

# The rest shaped what the planner was given, which a replay takes as it was recorded.
_REPLAYED = {each.name for table in (Settings, MapReading) for each in fields(table)}
_REPLAYED |= {"budget", "seed", "params", "needs_map"}
_ADVICE = {"vehicle": "; use --vehicle", "costs": "; use --cost", "rules": "; use --rule"}


@dataclass(frozen=True)
class Variation:
    """What the user gives a replay. The functions are never loaded by a name in a file."""

    costs: Sequence[Function] = ()
    rules: Sequence[Function] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)
    vehicle: Vehicle | None = None

    @property
    def changes(self) -> dict[str, Any]:
        return {name: value for name, value in self.parameters.items() if name in _REPLAYED}

    def lacks(self, config: Config) -> str:
        """Which of the functions that were flown; empty if none."""
        for role, names, given in (
            ("cost", config.costs, self.costs),
            ("rule", config.rules, self.rules),
        ):
            if len(given) < len(names):
                return (
                    f"it was flown with the {role}s {list(names)}. A replay runs no code that a"
                    f" file names, so pass each yourself, in that order: --{role} FILE.py:FUNCTION"
                )
        return ""


def varied_planner(config: Config, flown: Vehicle, delay: float, variation: Variation) -> Planner:
    vehicle = variation.vehicle or flown
    for name, value in variation.parameters.items():
        if name not in _REPLAYED and value != getattr(config, name):
            advice = _ADVICE.get(name, "")
            warnings.warn(f"a replay keeps the recorded {name}{advice}", stacklevel=2)
    if (len(vehicle.thrusters), len(vehicle.rudders)) != (len(flown.thrusters), len(flown.rudders)):
        raise InputError(
            f"the vehicle needs the {len(flown.thrusters)} thrusters and {len(flown.rudders)}"
            " rudders that were flown, since the recorded commands are for those"
        )
    config = replace(config, backend="cpu", **variation.changes)
    return planner_with(config, vehicle, delay, variation.costs, variation.rules)
