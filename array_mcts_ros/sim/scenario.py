"""Scenario files, and the runs that they stand for. docs/evaluation.md gives the format."""

import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from array_mcts_ros import checks
from array_mcts_ros.arithmetic import Pose
from array_mcts_ros.errors import InputError
from array_mcts_ros.files import Section, read_yaml
from array_mcts_ros.files.functions import anchored, load_function
from array_mcts_ros.jit import Linker
from array_mcts_ros.maps import GridMap
from array_mcts_ros.planning import Settings
from array_mcts_ros.sim import worlds
from array_mcts_ros.sim.dynabarn import dynabarn_course, read_worlds
from array_mcts_ros.sim.events import Event, read_events
from array_mcts_ros.sim.mismatch import Mismatch
from array_mcts_ros.sim.movers import MAX_MOVERS, Crowd, Mover, Walkers
from array_mcts_ros.sim.references import TASKS, TargetTask, Task, read_task
from array_mcts_ros.sim.sensors import Sensor, Tracking
from array_mcts_ros.vehicle import PRESETS, Vehicle

FORMAT_VERSION = 1
MAX_RUNS = 100_000

_PLACES = ("course", "map", "barn", "dynabarn")
_COURSES = ("bug_trap", "pillars", "hall", "open")
_NUMBERS = ("rate", "delay", "budget", "time_limit", "settle", "arrival_radius", "final_tolerance")
_LISTS = {"push": 3, "current": 2, "added_mass": 3}  # of a plant, and their lengths
# Stored results know a run by its key, so fields that the release lacked count only once set.
_UNSET = re.compile(
    r"(, current=\(0.0, 0.0\), gust=0.0, gust_time=3.0)?, lag=0.0, dead_band=0.0(?=\))"
    r"|(, spare_thrust=0.5)?, caution=1.0, obstacle_timeout=5.0(?=\))"
)
_LATER_FIELDS: tuple[str, ...] = ("events", "movers", "walkers", "start_time", "tracking", "sensor")
_LATER_FIELDS += ("task", "look_at", "needs_map")
_TERM_FIELDS = ("costs", "rules", "params")
_KEYS = (
    *("name", "vehicle", "dead_thrusters", "runs", "seed", "simulations", "settings", "plant"),
    *("start", "goal", "events", "worlds", *_PLACES, *_NUMBERS),
    *("movers", "walkers", "start_time", "tracking", "sensor", *_TERM_FIELDS),
    *("look_at", *TASKS),
)


@dataclass(frozen=True)
class Run:
    """One flight, whole: a worker needs nothing else, not even the files."""

    scenario: str
    number: int
    vehicle: Vehicle
    course: worlds.Course
    seed: int = 0
    rate: float = 10.0
    delay: float = 0.1
    budget: float = 0.02
    simulations: int = 0  # above zero, it replaces the budget and makes the run repeatable
    time_limit: float = 300.0
    settle: float = 20.0  # seconds flown after arriving
    arrival_radius: float = 0.0  # zero: it has arrived when the planner says so
    final_tolerance: float = 0.0  # zero: the planner's goal tolerance
    settings: Settings = Settings()
    plant: Mismatch = Mismatch()
    events: tuple[Event, ...] = ()
    movers: tuple[Mover, ...] = ()
    walkers: Walkers = Walkers()
    start_time: float = 0.0  # on the movers' clock
    tracking: Tracking = Tracking()
    sensor: Sensor | None = None  # with one, the map starts unknown and the planner explores
    costs: tuple[str, ...] = ()  # as `load_function` takes them
    rules: tuple[str, ...] = ()
    params: tuple[float, ...] = ()
    task: Task | None = None  # in place of the course's goal
    look_at: tuple[float, ...] = ()
    needs_map: bool = True  # if not, the planner is given none

    def __post_init__(self) -> None:
        for name in (*_NUMBERS, "start_time"):
            checks.number(name, getattr(self, name), 0)
        checks.whole("seed", self.seed, 0)
        checks.whole("simulations", self.simulations, 0)
        if self.budget > 1 / checks.positive("rate", self.rate) and not self.simulations:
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
        grid, *ends = self.course
        unset = (name for name in _LATER_FIELDS if getattr(self, name) == getattr(Run, name))
        skipped = "course", *unset, *_TERM_FIELDS
        facts = [getattr(self, field.name) for field in fields(self) if field.name not in skipped]
        text = _UNSET.sub("", repr([facts, ends, grid.cells.shape, grid.resolution, grid.origin]))
        text += repr(self.vehicle.footprint) if self.vehicle.footprint else ""
        text += "".join(
            part
            for table in (self.vehicle, *self.vehicle.thrusters, self.plant, self.settings)
            for part in _later_fields(table)
        )
        if self.costs or self.rules:
            text += repr([*map(_code_of, self.costs), self.params, *map(_code_of, self.rules)])
        return hashlib.sha256(text.encode() + grid.cells.tobytes()).hexdigest()[:16]


def load_runs(path: str | os.PathLike[str]) -> list[Run]:
    """Every run of a scenario file. In a suite, each of `scenarios` overrides the top level."""
    top = read_yaml(path)
    top.only(("version", "scenarios", *_KEYS))
    if (version := top.integer("version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise top.error("version", f"is {version}, but this release reads {FORMAT_VERSION}")
    entries = top.sections("scenarios") if "scenarios" in top else [top]
    if not entries:
        raise top.error("scenarios", "is empty")
    runs: list[Run] = []
    for index, entry in enumerate(entries):
        if entry is not top:
            entry.only(_KEYS)
        name = entry.text("name", Path(path).stem + (f"-{index}" if entry is not top else ""))
        if any(run.scenario == name for run in runs):
            raise entry.error("name", f"{name!r} is used twice")
        try:
            runs += _Scenario(entry, top).runs(name)
        except InputError as error:
            if str(error).startswith(str(top.file)):
                raise
            raise entry.error("", str(error)) from error
    return runs


class _Scenario:
    def __init__(self, own: Section, inherited: Section) -> None:
        self._own, self._inherited = own, inherited

    def _holder(self, key: str) -> Section:
        return self._own if key in self._own or key not in self._inherited else self._inherited

    def runs(self, name: str) -> list[Run]:
        vehicle = self._vehicle()
        first_seed = checks.whole("seed", self._holder("seed").integer("seed", 0), 0)
        count = checks.whole("runs", self._holder("runs").integer("runs", 1), 1, MAX_RUNS)
        options: dict[str, Any] = {
            key: self._holder(key).number(key) for key in _NUMBERS if key in self._holder(key)
        }
        options["simulations"] = self._holder("simulations").integer("simulations", 0)
        options["settings"] = Settings(**self._merged("settings", Settings))
        options["plant"] = Mismatch(**self._merged("plant", Mismatch))
        options["events"] = read_events(self._holder("events"), len(vehicle.thrusters))
        options["walkers"] = Walkers(**self._merged("walkers", Walkers))
        options["tracking"] = Tracking(**self._merged("tracking", Tracking))
        options["start_time"] = self._holder("start_time").number("start_time", 0.0)
        if "sensor" in self._holder("sensor"):
            options["sensor"] = Sensor(**self._merged("sensor", Sensor))
        options["params"] = self._holder("params").numbers("params", None, ())
        options |= {key: self._functions(key) for key in ("costs", "rules")}
        options["task"] = task = self._task(vehicle)
        if "look_at" in (holder := self._holder("look_at")):
            options["look_at"] = holder.numbers("look_at", 2)
        options["needs_map"] = self._place().text("course", "").lower() != "open"
        seeds = range(first_seed, first_seed + count)
        scenes = zip(seeds, self._courses(vehicle, seeds, task), self._movers(seeds), strict=True)
        return [
            Run(name, seed - first_seed, vehicle, course, seed, movers=movers, **options)
            for seed, course, movers in scenes
        ]

    def _task(self, vehicle: Vehicle) -> Task | None:
        """A scenario's own goal or task overrides an inherited one."""
        is_own = any(key in self._own for key in ("goal", *TASKS))
        task = read_task(holder := self._own if is_own else self._inherited, vehicle)
        if task and "goal" in holder:
            raise holder.error("goal", f"cannot go with a {' or a '.join(TASKS)}")
        return task

    def _functions(self, key: str) -> tuple[str, ...]:
        if key not in (holder := self._holder(key)):
            return ()
        names = tuple(anchored(name, holder.file.parent) for name in holder.texts(key))
        try:
            for name in names:
                load_function(name)
        except InputError as error:
            raise holder.error(key, str(error)) from error
        return names

    def _movers(self, seeds: range) -> list[tuple[Mover, ...]]:
        holder = self._holder("movers")
        rows = holder.sections("movers") if "movers" in holder else []
        if len(rows) > MAX_MOVERS:
            raise holder.error("movers", f"has {len(rows)}, and the most is {MAX_MOVERS}")
        listed = tuple(map(_mover, rows))
        if "dynabarn" not in (holder := self._place()):
            return [listed] * len(seeds)
        crowds, numbers = read_worlds(holder.path("dynabarn")), self._world_numbers(seeds)
        if max(numbers) >= len(crowds):
            raise holder.error("dynabarn", f"has {len(crowds)} worlds, so no world {max(numbers)}")
        return [crowds[number] + listed for number in numbers]

    def _merged(self, key: str, kind: Any) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for holder in (self._inherited, self._own):
            section = holder.section(key, optional=True)
            section.only([field.name for field in fields(kind)])
            for name in section:
                size = _LISTS.get(name)
                values[name] = section.numbers(name, size) if size else section.number(name)
        return values

    def _vehicle(self) -> Vehicle:
        holder = self._holder("vehicle")
        name = holder.text("vehicle", "atmos")
        is_file = name.lower() not in PRESETS and (
            Path(name).suffix or holder.path("vehicle").exists()
        )
        vehicle = Vehicle.load(holder.path("vehicle") if is_file else name)
        thrusters = list(vehicle.thrusters)
        for number in self._holder("dead_thrusters").numbers("dead_thrusters", None, ()):
            index = checks.whole("dead_thrusters", number, 0, len(thrusters) - 1)
            thrusters[index] = replace(thrusters[index], dead=True)
        return replace(vehicle, thrusters=thrusters)

    def _place(self) -> Section:
        holder = self._own if any(key in self._own for key in _PLACES) else self._inherited
        if sum(key in holder for key in _PLACES) != 1:
            raise self._own.error("", f"give exactly one of {', '.join(_PLACES)}")
        return holder

    def _courses(self, vehicle: Vehicle, seeds: range, task: Task | None) -> list[worlds.Course]:
        holder = self._place()
        ends: dict[str, Any] = {
            key: self._pose(key) for key in ("start", "goal") if key in self._holder(key)
        }
        if task:
            ends["goal"] = task.end
        if "barn" in holder:
            courses = [worlds.barn(holder.path("barn"), n) for n in self._world_numbers(seeds)]
        elif "dynabarn" in holder:
            courses = [dynabarn_course()] * len(seeds)
        elif "map" in holder:
            grid = GridMap.load(holder.path("map"))
            if len(ends) == 1:
                raise self._own.error("", "give both start and goal, or neither for random trips")
            if ends:
                return [worlds.Course(grid, **ends)] * len(seeds)
            courses = worlds.random_trips(grid, vehicle, seeds)
        elif (name := holder.choice("course", _COURSES)) == "pillars":
            courses = [worlds.pillars(vehicle, seed) for seed in seeds]
        else:
            made = {"hall": worlds.hall, "bug_trap": worlds.bug_trap, "open": worlds.open_water}
            courses = [made[name](vehicle)] * len(seeds)
        return [course._replace(**ends) for course in courses]

    def _world_numbers(self, seeds: range) -> Sequence[int]:
        if "worlds" not in (holder := self._holder("worlds")):
            return seeds
        numbers = [checks.whole("worlds", number, 0) for number in holder.numbers("worlds")]
        if seeds.stop > len(numbers):
            raise holder.error("worlds", f"has {len(numbers)}, but seed and runs need {seeds.stop}")
        return numbers[seeds.start : seeds.stop]

    def _pose(self, key: str) -> Pose:
        x, y, yaw = self._holder(key).numbers(key, 3)
        return x, y, yaw


def _later_fields(table: Any) -> Iterator[str]:
    """Those that are set, but left out of its `repr`."""
    for field in fields(table):
        value = getattr(table, field.name)
        if not field.repr and field.name != "footprint" and value != field.default:
            yield f"{field.name}={value!r}"


def _code_of(name: str) -> str:
    """A digest of that function and all that it calls."""
    linker = Linker(lambda copy: copy)
    linker.link(load_function(name))
    return linker.digest


def _mover(row: Section) -> Mover:
    row.only(("t", "x", "y", "radius"))
    times = row.numbers("t")
    frames = np.column_stack([times, row.numbers("x", len(times)), row.numbers("y", len(times))])
    try:
        return Mover(frames, row.number("radius", Mover.radius))
    except InputError as error:
        raise row.error("", str(error)) from None
