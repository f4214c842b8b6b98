"""One flight of a scenario, with all that it needs."""

import hashlib
import json
from dataclasses import dataclass, fields, is_dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PositiveFloat

from array_mcts_ros.compile.jit import Linker
from array_mcts_ros.errors import InputError
from array_mcts_ros.files.functions import load_function
from array_mcts_ros.files.validation import Size, Whole
from array_mcts_ros.maps import GridMap
from array_mcts_ros.planning import Settings
from array_mcts_ros.sim import worlds
from array_mcts_ros.sim.events import Event
from array_mcts_ros.sim.mismatch import Mismatch
from array_mcts_ros.sim.movers import Crowd, Mover, Walkers
from array_mcts_ros.sim.references import TargetTask, Task
from array_mcts_ros.sim.sensors import Sensor, Tracking
from array_mcts_ros.vehicle import Vehicle

Count = Annotated[Whole, Field(ge=0)]


@dataclass(frozen=True)
class Run:
    """One flight, whole: a worker needs nothing else, not even the files."""

    scenario: str
    number: int
    vehicle: Vehicle
    course: worlds.Course
    seed: Count = 0
    rate: PositiveFloat = 10.0
    delay: Size = 0.1
    budget: Size = 0.02
    simulations: Count = 0  # above zero, it replaces the budget and makes the run repeatable
    time_limit: Size = 300.0
    settle: Size = 20.0  # seconds flown after arriving
    arrival_radius: Size = 0.0  # zero: it has arrived when the planner says so
    final_tolerance: Size = 0.0  # zero: the planner's goal tolerance
    settings: Settings = Settings()
    plant: Mismatch = Mismatch()
    events: tuple[Event, ...] = ()
    movers: tuple[Mover, ...] = ()
    walkers: Walkers = Walkers()
    start_time: Size = 0.0  # on the movers' clock
    tracking: Tracking = Tracking()
    sensor: Sensor | None = None  # with one, the map starts unknown and the planner explores
    costs: tuple[str, ...] = ()  # as `load_function` takes them
    rules: tuple[str, ...] = ()
    params: tuple[float, ...] = ()
    task: Task | None = None  # in place of the course's goal
    look_at: tuple[float, ...] = ()
    needs_map: bool = True  # if not, the planner is given none

    def __post_init__(self) -> None:
        if self.budget > 1 / self.rate and not self.simulations:
            raise InputError(
                f"budget {self.budget:g} s is longer than the period of rate {self.rate:g}"
            )

    def crowd(self) -> Crowd:
        """A target comes last. It can be touched, but is not among the tracks."""
        grid, start, _ = self.course
        seconds, place = self.time_limit + self.settle, (*start[:2], self.vehicle.radius)
        walkers = self.walkers.movers(grid, place, seconds, self.seed)
        late = (
            Mover(np.add(each.frames, (self.start_time, 0, 0)), each.radius) for each in walkers
        )
        task = self.task
        target = [task.mover(self.start_time, seconds)] if isinstance(task, TargetTask) else []
        return Crowd([*self.movers, *late, *target], self.start_time)

    @property
    def tracked(self) -> int:
        """How many of the crowd the planner is told of."""
        return len(self.movers) + self.walkers.count

    @property
    def key(self) -> str:
        """Changes with anything in the run, so that a resumed evaluation reuses no stale row."""
        code = [linker_of(name).digest for name in (*self.costs, *self.rules)]
        return hashlib.sha256(json.dumps([self, code], default=_plain).encode()).hexdigest()[:16]


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, GridMap):
        return value.cells, value.resolution, value.origin
    array = np.ascontiguousarray(value)
    return array.shape, hashlib.sha256(array.data).hexdigest()


def linker_of(name: str) -> Linker:
    """It has hashed that function and all that it calls."""
    (linker := Linker(lambda copy: copy)).link(load_function(name))
    return linker
