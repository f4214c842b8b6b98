"""Random vehicles on random maps, with random troubles. docs/scoreboard.md has the ranges."""

import functools
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from array_mcts_ros import GridMap, Thruster, Vehicle
from array_mcts_ros.sim import worlds
from array_mcts_ros.sim.events import Event
from array_mcts_ros.sim.plant import Mismatch
from array_mcts_ros.sim.scenario import Run

SIMULATIONS = 256  # few, as on a slow computer
_FANS = [
    Thruster(0.2 * math.cos(a), 0.2 * math.sin(a), a + math.pi / 2, 2.0, -2.0)
    for a in np.arange(3) * math.tau / 3
]
_OUTBOARDS = [Thruster(-0.4, y, 0.0, 40.0, -20.0) for y in (0.3, -0.3)]
FORWARD_BOAT = Vehicle.load(Path(__file__).parents[1] / "scenarios" / "forward_boat.yaml")
HULLS = {name: Vehicle.load(name) for name in ("bluerov2", "wamv")}
DISCS = {
    **{name: Vehicle.load(name) for name in ("atmos", "unit")},
    "bluerov2": replace(HULLS["bluerov2"], footprint=()),
    "forward boat": FORWARD_BOAT,
    "sled": Vehicle(6.0, 0.15, 0.25, _FANS, name="sled"),
    "skiff": Vehicle(30.0, 6.0, 0.6, _OUTBOARDS, (10, 40, 5), (15, 60, 5), "skiff"),
}
_OUTLINE = [(0.675, 0.5), (0.675, -0.5), (-0.675, -0.5), (-0.675, 0.5)]
SMALL_BOAT = Vehicle(
    *(28.0, 10.0, 0.0, [Thruster(-0.53, y, 0.0, 33.6, -19.9) for y in (0.378, -0.378)]),
    *((16.45, 15.8, 6.0), (2.94, 2.76, 5.0), "small boat", _OUTLINE),
)
FLEET = {
    **DISCS,
    **{f"{name} hull": vehicle for name, vehicle in HULLS.items()},
    "small boat hull": SMALL_BOAT,
    **{f"{name} hull": Vehicle.load(name) for name in ("outboard", "ship")},
}
# The weather is scaled to these, so that a change to the planner's limits changes no flight.
_SPEEDS = {"atmos": 1.5, "unit": 3.6, "bluerov2": 0.83, "sled": 1.5, "skiff": 1.23}  # m/s
_SPEEDS |= {"forward boat": 3.24, "wamv": 3.24, "small boat": 1.61, "outboard": 1.92, "ship": 1.6}
# N that each can use in its weakest direction. The rest are boats.
_FORCES = {"atmos": 3.0, "unit": 2.0, "bluerov2": 17.4, "bluerov2 hull": 10.1, "sled": 2.8}
HAS_SPARES = ("atmos", "unit", "bluerov2", "bluerov2 hull")  # the others need every thruster
HAS_VALVES = ("atmos", "unit")  # each has another that cancels it
_SPREAD = 1.3  # mass, inertia, thrust and drag are each up to so many times more or less
_CHANCE = 0.5  # of each trouble
_CURRENT, _WIND_DRIFT = 0.2, 0.1  # of its speed
_WIND, _GUST = 0.1, 0.5  # of the thrust in the weakest direction; of that wind
_BOAT_LAG, _LAG, _DEAD_BAND = 1.0, 0.2, 0.1
_GPS = {
    "position_noise": 0.3,
    "heading_noise": 0.02,
    "velocity_noise": 0.03,
    "yaw_rate_noise": 0.01,
    "odometry_rate": 5.0,
}
_WEAKENED = (0.4, 0.7)
_MODEL_ERROR = 1 / 3  # of the mass, and of the drag
_ADDED_MASS = (0.5, 1.3, 1.0)  # of the mass in surge and sway, and of the inertia
_EXPONENT, _WEAK_ASTERN = 2.0, 0.5
_WAVE_HEIGHT, _WAVE_PERIODS = 0.1, (2.5, 6.0)  # radii, and s
_POSITION_NOISE, _GPS_NOISE = 0.02, 0.1  # radii; the second is for a boat
_SPEED_NOISE, _HEADING_NOISE, _YAW_RATE_NOISE = 0.015, 0.02, 0.02  # of its speed; rad; rad/s


def random_vehicle(base, random):
    mass, inertia, thrust, drag = (_SPREAD ** random.uniform(-1, 1, 4)).tolist()
    thrusters = [
        replace(each, max_force=thrust * each.max_force, min_force=thrust * each.min_force)
        for each in base.thrusters
    ]
    return replace(
        base,
        mass=mass * base.mass,
        inertia=inertia * base.inertia,
        thrusters=thrusters,
        linear_drag=[drag * item for item in base.linear_drag],
        quadratic_drag=[drag * item for item in base.quadratic_drag],
    )


def rocks(vehicle, random):
    """The room of the pillars, strewn with oblongs that leave room to pass between any two."""
    grid, start, goal = worlds.pillars(vehicle, int(random.integers(2**31)))
    cells, placed = grid.cells.copy(), []
    cells[1:-1, 1:-1] = 0
    for _ in range(60):
        low = random.integers((11, 28), (52, 96))
        high = low + random.integers(2, 10, 2)
        if all(np.maximum(low - top, bottom - high).max() >= 10 for bottom, top in placed):
            cells[low[0] : high[0], low[1] : high[1]] = 100
            placed.append((low, high))
    return worlds.Course(GridMap(cells, grid.resolution), start, goal)


def _maybe(random, most):
    return float(random.uniform(0, most) * (random.random() < _CHANCE))


def exact_run(seed, families=DISCS):
    """With exact sensors, and a model that is all but right."""
    random = np.random.default_rng([seed, 14])
    family = list(families)[seed % len(families)]
    vehicle = random_vehicle(families[family], random)
    courses = rocks(vehicle, random), worlds.pillars(vehicle, seed), worlds.bug_trap(vehicle)
    course = courses[random.choice(3, p=(0.4, 0.4, 0.2))]

    maybe = functools.partial(_maybe, random)

    def any_way(size):
        angle = random.uniform(0, math.tau)
        return size * math.cos(angle), size * math.sin(angle)

    speed, is_boat = _SPEEDS[vehicle.name], family not in _FORCES
    drift, strength = _WIND_DRIFT * speed, vehicle.limits.max() / families[family].limits.max()
    wind = vehicle.damping(0, drift) * drift if is_boat else _WIND * _FORCES[family] * strength
    response = {"lag": maybe(_BOAT_LAG if is_boat else _LAG), "dead_band": maybe(_DEAD_BAND)}
    if random.random() < _CHANCE:  # declared
        thrusters = [replace(each, **response) for each in vehicle.thrusters]
        vehicle, response = replace(vehicle, thrusters=thrusters), {}
    plant = Mismatch(
        thrust_gain=0.95,
        thrust_noise=0.1,
        mass_scale=float(random.uniform(0.9, 1.1)),
        push=(*any_way(maybe(wind)), 0.0),
        current=any_way(maybe(_CURRENT * speed)),
        gust=maybe(_GUST * wind),
        **response,
    )
    dies = family in HAS_SPARES and random.random() < _CHANCE
    failure = Event(
        at=float(random.uniform(0, 15)),
        fail_thruster=int(random.integers(len(vehicle.thrusters))),
        thrust_left=0.0 if dies else float(random.uniform(*_WEAKENED)),
    )
    events = (failure,) if random.random() < _CHANCE else ()
    if events and family in HAS_VALVES and random.random() < _CHANCE:
        events = (Event(failure.at, stick_thruster=failure.fail_thruster),)
    options = {"simulations": SIMULATIONS, "plant": plant, "events": events}
    return Run(family, seed, vehicle, course, seed, **options)


def campaign_run(seed, families=FLEET):
    """`exact_run`, with noisy sensors, waves and a wrong model. The planner is told of none."""
    bare = {name: replace(each, added_mass=(0, 0, 0)) for name, each in families.items()}
    run, random = exact_run(seed, bare), np.random.default_rng([seed, 15])
    vehicle = run.vehicle
    afloat, is_boat = vehicle.damping(0, 1.0) > 0, run.scenario not in _FORCES

    maybe = functools.partial(_maybe, random)

    mass, drag = (1 + random.uniform(-_MODEL_ERROR, _MODEL_ERROR, 2)).tolist()
    surge, sway, yaw = random.uniform(0, _ADDED_MASS) * afloat * (random.random() < _CHANCE)
    noise = random.random(4) * (random.random() < 0.75)
    plant = replace(
        run.plant,
        mass_scale=mass,
        drag_scale=drag,
        added_mass=np.multiply((min(surge, sway), sway, yaw), vehicle.inertias),
        thrust_exponent=1 + maybe(_EXPONENT - 1),
        astern_gain=1 - maybe(1 - _WEAK_ASTERN),
        wave_height=maybe(_WAVE_HEIGHT * vehicle.radius) * afloat,
        wave_period=float(random.uniform(*_WAVE_PERIODS)),
        wave_direction=float(random.uniform(0, math.tau)),
        position_noise=float(
            noise[0] * vehicle.radius * (_GPS_NOISE if is_boat else _POSITION_NOISE)
        ),
        heading_noise=float(noise[1] * _HEADING_NOISE),
        velocity_noise=float(noise[2] * _SPEED_NOISE * _SPEEDS[vehicle.name]),
        yaw_rate_noise=float(noise[3] * _YAW_RATE_NOISE),
    )
    return replace(run, plant=plant)


def gps_run(seed, noisy=True):
    """The small boat crosses 50 m of open water, with exact odometry or with a GPS and compass."""
    water = GridMap(np.zeros((80, 160), np.int8), 0.5)
    course = worlds.Course(water, (10.0, 20.0, 0.0), (60.0, 25.0, float(seed)))
    plant = Mismatch(thrust_gain=0.95, thrust_noise=0.1, **_GPS if noisy else {})
    return Run("gps", seed, SMALL_BOAT, course, seed, simulations=256, settle=0.0, plant=plant)
