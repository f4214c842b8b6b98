"""array-mcts demo: the planner and the simulator as two ROS processes, for one flight."""

from __future__ import annotations

import argparse
import contextlib
import math
import os
import re
import signal
import statistics
import sys
import tempfile
import time
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from array_mcts_ros.cli.output_files import prepare_output, saving
from array_mcts_ros.errors import InputError, needing
from array_mcts_ros.resources import share_directory

if TYPE_CHECKING:
    from array_mcts_ros.ros.demo.children import Child
    from array_mcts_ros.ros.demo.client import Record
    from array_mcts_ros.sim.run import Run
    from array_mcts_ros.sim.worlds import Course
    from array_mcts_ros.vehicle import Vehicle

LONGEST_SILENCE = 300.0  # s of real time without flight; compiling on a slow machine takes a while
PROGRESS_EVERY, WAITING_EVERY = 2.0, 5.0  # s of flight, and of real time before it begins
HOLD = 12.0  # s for which it stays with a target, once it has met it
SCENARIOS = {
    "traffic": "cross a hall full of people, with the hover preset",
    "encounters": "meet, cross and overtake boats by the rules of the road, with the wamv preset",
    "rendezvous": "meet a body that drifts and turns, with the atmos preset",
    "survey": "fly survey lines across a current, with the wamv preset",
}
_EVERY = 20  # samples between the places that give a length, to which their noise would add
_TERMS = ("costs", "rules", "params")


class _Default(str):
    """A value that the user did not type."""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "demo",
        help="fly the planner against the simulator over ROS 2",
        description="Fly out of a bug trap, through traffic, among boats, to a moving target, "
        "along survey lines, or in your own map or scenario, with the planner and the simulator as "
        "two ROS 2 processes on this machine. Exits 1 unless the vehicle arrives without contact.",
    )
    add = parser.add_argument
    pose = {"nargs": 3, "type": float, "metavar": ("X", "Y", "YAW")}
    add("--vehicle", default=_Default("atmos"), help="a preset or a vehicle file (default: atmos)")
    add("--map", help="a map file; needs --start and --goal (default: a bug trap)")
    shipped = parser.add_mutually_exclusive_group()
    for name, description in SCENARIOS.items():
        shipped.add_argument(f"--{name}", action="store_true", help=description)
    shipped.add_argument("--scenario", type=Path, help="fly the first run of this scenario file")
    add("--start", **pose, help="metres and radians in the map's frame")
    add("--goal", **pose, help="metres and radians in the map's frame")
    add("--params", type=Path, help="the planner's parameter file; --vehicle overrides it")
    add("--backend", choices=("cpu", "cuda", "auto"), help="where the search runs (default: cpu)")
    add("--speed", type=float, default=2.0, help="times real time (default: %(default)s)")
    add("--timeout", type=float, default=600.0, help="seconds of flight (default: %(default)s)")
    add("--picture", type=Path, default=Path("out/demo.png"), help="default: %(default)s")
    add("--animation", type=Path, help="also save the flight and its trees as this GIF")
    add("--recording", type=Path, help="an MCAP file (default: the picture's name, with .mcap)")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from array_mcts_ros.vehicle import Vehicle
    from array_mcts_ros.vehicle.writer import vehicle_text

    scenario = _scenario(args)
    vehicle = scenario.vehicle if scenario else Vehicle.load(str(args.vehicle))
    course = _course(args, vehicle, scenario)
    args.recording = args.recording or args.picture.with_suffix(".mcap")
    _prepare_outputs(args)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the children are stopped
    with tempfile.TemporaryDirectory() as folder, saving(args.recording) as recording:
        if scenario:  # it may have changed its vehicle, so the nodes get a copy
            args.vehicle = Path(folder) / "vehicle.yaml"
            args.vehicle.write_text(vehicle_text(vehicle), encoding="utf-8")
        record = None
        with contextlib.suppress(KeyboardInterrupt):  # until what was recorded has its name
            record = _fly(args, course, scenario, recording)
        is_recorded = recording.exists()
    if record is None:
        raise KeyboardInterrupt
    if record.track:
        _draw(args, vehicle, course, record, scenario)
    if is_recorded:
        print(f"Saved {args.recording}, which `array-mcts replay` opens")
    if record.failure:
        print(f"The flight failed: {record.failure}", file=sys.stderr)
        return 1
    places = [pose[:2] for pose in record.track[::_EVERY]]
    length = sum(map(math.dist, places, places[1:]))
    print(
        f"Arrived after {record.took:.1f} s and {length:.1f} m with {record.contacts} contacts;"
        f" a median of {statistics.median(record.simulations or [0]):,.0f} simulations a command."
    )
    if record.errors and not record.target:
        print(
            f"Its median distance from the reference was {statistics.median(record.errors):.2f} m."
        )
    return 0


def _scenario(args: argparse.Namespace) -> Run | None:
    """The first run of `--scenario`, or of a shipped one, whose file that then names."""
    from array_mcts_ros.sim.scenario import load_runs

    if not (name := next((name for name in (*SCENARIOS, "scenario") if getattr(args, name)), "")):
        return None
    args.scenario = args.scenario or share_directory() / "config" / "scenarios" / f"{name}.yaml"
    scenario = load_runs(args.scenario)[0]
    if args.map or not (
        isinstance(args.vehicle, _Default) or args.vehicle == scenario.vehicle.name
    ):
        raise InputError(
            f"--{name} has its own map and vehicle; leave out --map and --vehicle, and name"
            " yours in a file for --scenario"
        )
    if args.goal and scenario.task:
        raise InputError(f"--{name} has no goal to change; leave out --goal")
    return scenario


def _parameters_for(scenario: Run) -> dict[str, Any]:
    """The planner's, as far as the scenario sets them."""
    usual = asdict(type(scenario.settings)())
    own = {name: value for name, value in asdict(scenario.settings).items() if value != usual[name]}
    own |= {name: list(given) for name in _TERMS if (given := getattr(scenario, name))}
    if scenario.sensor:
        own["explore"] = True
    if scenario.task or not scenario.needs_map:
        own |= {"needs_map": scenario.needs_map}
    return own


def _course(args: argparse.Namespace, vehicle: Vehicle, scenario: Run | None) -> Course:
    from array_mcts_ros.files.document import read_yaml
    from array_mcts_ros.maps import GridMap
    from array_mcts_ros.sim.worlds import Course, bug_trap

    if not all(map(math.isfinite, [*(args.start or ()), *(args.goal or ())])):
        raise InputError("--start and --goal must be finite numbers")
    if not args.timeout > 0:
        raise InputError(f"--timeout must be above 0, not {args.timeout:g}")
    if args.params and not any(key.startswith("/**") for key in read_yaml(args.params)):
        raise InputError(f"{args.params}: needs the key /**, as the demo has its own namespace")
    if not args.map:
        own = scenario.course if scenario else bug_trap(vehicle)
        return Course(own.grid, args.start or own.start, args.goal or own.goal)
    if not (args.start and args.goal):
        raise InputError("--map needs --start X Y YAW and --goal X Y YAW")
    return Course(GridMap.load(args.map), args.start, args.goal)


def _prepare_outputs(args: argparse.Namespace) -> None:
    """Before the flight, which would be lost to a bad name."""
    prepare_output(args.picture, ".png", ".pdf", ".svg")
    if args.animation:
        prepare_output(args.animation, ".gif")
    prepare_output(args.recording, ".mcap")


def _fly(args: argparse.Namespace, course: Course, scenario: Run | None, recording: Path) -> Record:
    from array_mcts_ros.ros.demo.children import Child, keep_to_loopback

    with needing("the demo", ros=True):
        from array_mcts_ros.ros.demo.client import observe
        from array_mcts_ros.ros.reference_messages import follow_goal

    keep_to_loopback()
    namespace = f"/demo_{os.getpid()}"
    both = {"vehicle": str(args.vehicle), "use_sim_time": True}
    world = {"map": args.map or "", "start": list(course.start), "speed": args.speed}
    world["scenario"] = str(args.scenario or "")
    params_file = ["--params-file", str(args.params)] if args.params else []
    own: dict[str, Any] = {"backend": args.backend} if args.backend else {}
    own |= {"record_path": str(recording), "brake_on_exit": False}  # its world ends first
    own |= _parameters_for(scenario) if scenario else {}
    goal: Any = course.goal
    if scenario and scenario.task:
        goal = follow_goal(scenario.task.reference(scenario.vehicle), scenario.look_at)
    print("Starting the planner and the simulator. The first run compiles the search.", flush=True)
    with (
        Child("planner_node", namespace, *params_file, **both, **own, autostart=True) as planner,
        Child("sim_node", namespace, **both, **world, send_goal=False) as simulator,
    ):
        record = observe(
            namespace, goal, _Watch([planner, simulator], args.timeout), HOLD * args.rendezvous
        )
        if how := re.search("searching on .*", planner.output()):
            print(f"The planner's log says: {how[0]}")
        return record


class _Watch:
    """Shows progress, and ends a flight that will not end by itself."""

    def __init__(self, children: list[Child], timeout: float) -> None:
        self._children, self._timeout = children, timeout
        self._shown, self._shown_at = 0.0, time.monotonic()
        self._waited = 0.0

    def __call__(self, record: Record) -> None:
        if record.duration >= self._shown + PROGRESS_EVERY:
            self._shown, self._shown_at = self._shown + PROGRESS_EVERY, time.monotonic()
            print(f"{self._shown:5.0f} s  {record.progress}", flush=True)
        if not record.times and time.monotonic() > self._shown_at + self._waited + WAITING_EVERY:
            self._waited += WAITING_EVERY
            print(f"  still getting ready, after {self._waited:.0f} s", flush=True)
        if record.duration > self._timeout:
            record.failure = f"not at the goal after {self._timeout:g} s"
        if time.monotonic() > self._shown_at + LONGEST_SILENCE:
            record.failure = f"nothing was heard from the nodes for {LONGEST_SILENCE:g} s"
        for child in self._children:
            if (code := child.process.poll()) is not None:
                last_words = child.output().strip().rpartition("\n")[2]
                if code == 2:
                    raise InputError(last_words)
                record.failure = f"{child.program} exited with status {code}: {last_words}"


def _draw(
    args: argparse.Namespace, vehicle: Vehicle, course: Course, record: Record, scenario: Run | None
) -> None:
    import numpy as np

    from array_mcts_ros.sim.plots import save_animation, save_flight

    track, goal, reference = np.array(record.track), course.goal, None
    if scenario and (task := scenario.task):
        wanted = task.wanted(np.subtract(record.times, record.times[0]), track)
        goal, reference = wanted[-1, :2].tolist(), getattr(task, "points", wanted[:, :2])
    scene = course.grid, vehicle, track, goal
    trees = [branches for _, branches in record.trees if len(branches.points)]
    widest = max(trees, key=lambda tree: np.ptp(tree.points, axis=(0, 1)).prod(), default=None)
    with saving(args.picture) as draft:
        save_flight(draft, *scene, widest, reference, record.target)
    print(f"Saved {args.picture}")
    if args.animation and record.trees:
        with saving(args.animation) as draft:
            save_animation(draft, *scene, record.trees, record.obstacles, reference)
        print(f"Saved {args.animation}")
