"""The references that are flown, as runs. docs/scoreboard.md describes them."""

import cmath
import math
from dataclasses import replace

import numpy as np

from array_mcts_ros import GridMap, Vehicle
from array_mcts_ros.sim import worlds
from array_mcts_ros.sim.mismatch import Mismatch
from array_mcts_ros.sim.references import PathTask, TargetTask, TrajectoryTask
from array_mcts_ros.sim.scenario import Run
from benchmarks.tasks.campaign import SMALL_BOAT

ATMOS, WAMV = Vehicle.load("atmos"), Vehicle.load("wamv")
NOISE = {"position_noise": 0.002, "velocity_noise": 0.005}
FLOOR = Mismatch(thrust_gain=0.95, thrust_noise=0.1, **NOISE)
WATER = replace(
    FLOOR,
    current=(0.0, 0.3),
    position_noise=0.02,
    velocity_noise=0.02,
    heading_noise=0.01,
    yaw_rate_noise=0.005,
)
LAP = 60.0  # s
SURVEY_SPEED, LANE, LANE_GAP, LANES = 1.5, 60.0, 10.0, 3
_TURN = 10.0  # m at each end of a lane, which are not scored


def in_the_open(name, vehicle, start, task, seed, plant, **options):
    course = worlds.open_water(vehicle)._replace(start=start, goal=task.end)
    options = {"simulations": 256, "settle": 0.0, "needs_map": False, **options}
    return Run(name, seed, vehicle, course, seed, plant=plant, task=task, **options)


def rendezvous(seed):
    """From 1 to 3 m away, on any side of a body that drifts at 3 cm/s and turns at 3 degrees/s."""
    random = np.random.default_rng([seed, 26])
    bearing, heading, course, yaw = random.uniform(-math.pi, math.pi, 4).tolist()
    start, drift = cmath.rect(random.uniform(1, 3), bearing), cmath.rect(0.03, course)
    state = 0.0, 0.0, yaw, drift.real, drift.imag, 0.052 * random.choice([-1.0, 1.0])
    task = TargetTask(state, delay=0.1, **NOISE)
    start = start.real, start.imag, heading
    return in_the_open("rendezvous", ATMOS, start, task, seed, FLOOR, settle=25.0, time_limit=60.0)


def circle(seed):
    """A lap of 1 m radius in a minute, looking at its middle."""
    return _timed("circle", seed, lambda angles: np.exp(1j * angles), (0.0, 0.0))


def eight(seed):
    """2 m by 1 m in a minute, looking at a point 2 m to one side."""
    return _timed("eight", seed, lambda a: np.sin(a) + 0.5j * np.sin(2 * a), (0.0, 2.0))


def _timed(name, seed, shape, gaze):
    times = np.arange(0.0, 1.5 * LAP, 0.5)
    places = shape(math.tau * times / LAP)
    poses = np.column_stack([places.real, places.imag, np.angle(complex(*gaze) - places)])
    task = TrajectoryTask(tuple(times.tolist()), tuple(map(tuple, poses.tolist())))
    return in_the_open(name, ATMOS, task.poses[0], task, seed, FLOOR, look_at=gaze)


def survey(seed, vehicle=SMALL_BOAT):
    """Lanes with square corners, across a current."""
    ends = [(0.0, LANE)[:: (-1) ** lane] for lane in range(LANES)]
    points = tuple((x, LANE_GAP * lane) for lane, pair in enumerate(ends) for x in pair)
    task = PathTask(points, SURVEY_SPEED)
    return in_the_open(f"survey, {vehicle.name}", vehicle, (0.0, 0.0, 0.0), task, seed, WATER)


def scored(run, times, states):
    """[state] which count as settled."""
    if isinstance(run.task, PathTask):
        return np.abs(states[:, 0] - LANE / 2) < LANE / 2 - _TURN
    if isinstance(run.task, TargetTask):
        return times > times[-1] - 20.0
    return (times >= LAP / 3) & (times < LAP / 3 + LAP)


def with_obstacle(run):
    """A square post on the reference. Also gives (its x, its y, half its side)."""
    size = run.vehicle.radius
    if isinstance(run.task, PathTask):
        x, y, reach = LANE / 2, LANE_GAP, LANE
    elif isinstance(run.task, TargetTask):
        (x, y), reach = np.multiply(0.6, run.course.start[:2]), 8.0
    else:
        (x, y, _), reach = run.task.poses[round(len(run.task.poses) * 0.45)], 3.0
    half = math.ceil(2 * reach / size)  # cells of half a radius
    cells = np.zeros((2 * half, 2 * half), np.int8)
    cells[half - 1 : half + 1, half - 1 : half + 1] = 100
    grid = GridMap(cells, size / 2, (x - half * size / 2, y - half * size / 2, 0.0))
    return replace(run, course=run.course._replace(grid=grid), needs_map=True), (x, y, size / 2)
