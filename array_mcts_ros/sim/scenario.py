"""Scenario files, and the runs that they stand for. docs/evaluation.md gives the format."""

from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from array_mcts_ros import checks
from array_mcts_ros.errors import InputError, located
from array_mcts_ros.files import validation
from array_mcts_ros.files.document import read_yaml
from array_mcts_ros.files.functions import anchored, load_function
from array_mcts_ros.files.text import StrPath, beside
from array_mcts_ros.files.validation import Pair, Text, Texts, Triple, Whole, fields_of, validated
from array_mcts_ros.maps import GridMap
from array_mcts_ros.planning import Settings
from array_mcts_ros.sim import worlds
from array_mcts_ros.sim.dynabarn import dynabarn_course, read_worlds
from array_mcts_ros.sim.events import EventSpec
from array_mcts_ros.sim.mismatch import Mismatch
from array_mcts_ros.sim.movers import MAX_MOVERS, Mover, Walkers
from array_mcts_ros.sim.references import MoverSpec, PathSpec, TargetTask, TrajectorySpec
from array_mcts_ros.sim.run import Count, Run
from array_mcts_ros.sim.sensors import Sensor, Tracking
from array_mcts_ros.sim.vessels import EncounterSpec, vessels_for
from array_mcts_ros.vehicle import PRESETS, Vehicle

FORMAT_VERSION = 1
MAX_RUNS = 100_000

_PLACES, _TASKS = ("course", "map", "barn", "dynabarn"), ("path", "trajectory", "target")
_MERGED = ("settings", "plant", "walkers", "tracking", "sensor")  # key by key, in a suite
_BUILT = AfterValidator(lambda spec: spec.built())
_RunSpec: Any = validation.spec_of(Run, "scenario", "number", "task", "needs_map")


class _Scenario(_RunSpec):
    """The keys that are not fields of `Run`, or are written differently in a file."""

    name: Text = ""
    vehicle: Text = "atmos"
    dead_thrusters: tuple[Whole, ...] = ()
    runs: Annotated[Whole, Field(ge=1, le=MAX_RUNS)] = 1
    course: Annotated[str, validation.one_of("bug_trap", "pillars", "hall", "open")] = ""
    map: Text = ""
    barn: Text = ""
    dynabarn: Text = ""
    worlds: tuple[Count, ...] | None = None
    start: Triple = ()
    goal: Triple = ()
    path: Annotated[PathSpec, _BUILT] | None = None
    trajectory: Annotated[TrajectorySpec, _BUILT] | None = None
    target: Annotated[TargetTask, fields_of(TargetTask)] | None = None
    look_at: Pair = ()
    events: Annotated[list[EventSpec], validation.rows()] = []
    movers: Annotated[tuple[Annotated[MoverSpec, _BUILT], ...], validation.rows()] = ()
    encounters: Annotated[list[EncounterSpec], validation.rows()] = []
    costs: Texts = ()
    rules: Texts = ()
    settings: Annotated[Settings, fields_of(Settings)] | None = None
    plant: Annotated[Mismatch, fields_of(Mismatch)] | None = None
    walkers: Annotated[Walkers, fields_of(Walkers)] | None = None
    tracking: Annotated[Tracking, fields_of(Tracking)] | None = None
    sensor: Annotated[Sensor, fields_of(Sensor)] | None = None


class _Suite(_Scenario):
    version: Whole = FORMAT_VERSION
    scenarios: Annotated[list[dict], validation.rows()] = [{}]


def load_runs(path: StrPath) -> list[Run]:
    """Every run of a scenario file. In a suite, each of `scenarios` overrides the top level."""
    top, runs = read_yaml(path), list[Run]()
    with located(path):
        with located("version"):  # first, for another version may have other keys
            if (version := validated(Whole, top.get("version", FORMAT_VERSION))) != FORMAT_VERSION:
                raise InputError(f"is {version}, but this release reads {FORMAT_VERSION}")
        if not (entries := validated(_Suite, top).scenarios):
            raise InputError("scenarios: is empty")
        is_suite = bool(top.pop("scenarios", None))
        for index, own in enumerate(entries):
            with located(f"scenarios[{index}]" * is_suite):
                named = {"name": f"{Path(path).stem}-{index}"} if is_suite else {}
                spec = validated(_Scenario, _overridden(top | named, own))
                name = spec.name or Path(path).stem
                if any(run.scenario == name for run in runs):
                    raise InputError(f"name: {name!r} is used twice")
                runs += _runs(spec, name, path)
    return runs


def _overridden(top: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """A scenario's own place, or its own goal or task, replaces any other."""
    groups = (group for group in (_PLACES, ("goal", *_TASKS)) if own.keys() & set(group))
    dropped = {"version", *(key for group in groups for key in group)}
    merged = {k: top[k] | own[k] for k in _MERGED if k in top and isinstance(own.get(k), dict)}
    return {key: value for key, value in top.items() if key not in dropped} | own | merged


def _runs(spec: _Scenario, name: str, file: StrPath) -> list[Run]:
    given, vehicle = spec.given(), _vehicle(spec, file)
    if sum(key in given for key in _PLACES) != 1:
        raise InputError(f"give exactly one of {', '.join(_PLACES)}")
    if len(aims := [key for key in ("goal", *_TASKS) if key in given]) > 1:
        raise InputError(f"give only one of goal, {', '.join(_TASKS)}")
    checks.at_most("movers", len(spec.movers) + len(spec.encounters), MAX_MOVERS)
    options = {each.name: given[each.name] for each in fields(Run) if each.name in given}
    options |= {"scenario": name, "vehicle": vehicle, "needs_map": spec.course != "open"}
    ends: dict[str, Any] = {key: given[key] for key in ("start", "goal") if key in given}
    for key in set(aims) - {"goal"}:
        with located(key):
            given[key].reference(vehicle)
        options["task"], ends["goal"] = given[key], given[key].end
    events = []
    for index, event in enumerate(spec.events):
        with located(f"events[{index}]"):
            events.append(event.built(file, len(vehicle.thrusters)))
    options["events"] = tuple(sorted(events, key=lambda event: event.at))
    for key in ("costs", "rules"):
        options[key] = tuple(anchored(each, file) for each in getattr(spec, key))
        with located(key):
            for each in options[key]:
                load_function(each)
    seeds = range(spec.seed, spec.seed + spec.runs)
    courses, crowds = _courses(spec, file, vehicle, seeds, ends), _crowds(spec, file, seeds)
    first = Run(**options | dict[str, Any](number=0, course=courses[0]))
    runs = [
        replace(first, number=seed - spec.seed, seed=seed, course=course, movers=movers)
        for seed, course, movers in zip(seeds, courses, crowds, strict=True)
    ]
    return [replace(run, movers=run.movers + vessels_for(run, spec.encounters)) for run in runs]


def _vehicle(spec: _Scenario, file: StrPath) -> Vehicle:
    path = beside(file, spec.vehicle)
    is_file = spec.vehicle.lower() not in PRESETS and (path.suffix or path.exists())
    vehicle = Vehicle.load(path if is_file else spec.vehicle)
    thrusters = list(vehicle.thrusters)
    for index in spec.dead_thrusters:
        checks.number("dead_thrusters", index, 0, len(thrusters) - 1)
        thrusters[index] = replace(thrusters[index], dead=True)
    return replace(vehicle, thrusters=thrusters)


def _courses(
    spec: _Scenario, file: StrPath, vehicle: Vehicle, seeds: range, ends: dict[str, Any]
) -> list[worlds.Course]:
    if spec.barn:
        courses = [worlds.barn(beside(file, spec.barn), n) for n in _world_numbers(spec, seeds)]
    elif spec.dynabarn:
        courses = [dynabarn_course()] * len(seeds)
    elif spec.map:
        grid = GridMap.load(beside(file, spec.map))
        if len(ends) == 1:
            raise InputError("give both start and goal, or neither for random trips")
        if ends:
            return [worlds.Course(grid, **ends)] * len(seeds)
        courses = worlds.random_trips(grid, vehicle, seeds)
    elif spec.course == "pillars":
        courses = [worlds.pillars(vehicle, seed) for seed in seeds]
    else:
        made = {"hall": worlds.hall, "bug_trap": worlds.bug_trap, "open": worlds.open_water}
        courses = [made[spec.course](vehicle)] * len(seeds)
    return [course._replace(**ends) for course in courses]


def _crowds(spec: _Scenario, file: StrPath, seeds: range) -> list[tuple[Mover, ...]]:
    listed: Any = spec.movers
    if not spec.dynabarn:
        return [listed] * len(seeds)
    crowds, numbers = read_worlds(beside(file, spec.dynabarn)), _world_numbers(spec, seeds)
    if max(numbers) >= len(crowds):
        raise InputError(f"dynabarn: has {len(crowds)} worlds, so no world {max(numbers)}")
    return [crowds[number] + listed for number in numbers]


def _world_numbers(spec: _Scenario, seeds: range) -> Sequence[int]:
    if spec.worlds is not None and seeds.stop > len(spec.worlds):
        raise InputError(f"worlds: has {len(spec.worlds)}, but seed and runs need {seeds.stop}")
    return seeds if spec.worlds is None else spec.worlds[seeds.start : seeds.stop]
