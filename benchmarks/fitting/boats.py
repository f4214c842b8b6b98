"""Random boats, wrong guesses at them, and their identification flights. See docs/fitting.md."""

import math
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from array_mcts_ros import GridMap, Planner, Vehicle
from array_mcts_ros.control.config import Config
from array_mcts_ros.control.following_mission import Assignment
from array_mcts_ros.fitting.fitter import fit
from array_mcts_ros.fitting.identification import Box, identification_flight
from array_mcts_ros.fitting.motion_log import MotionLog, tidied
from array_mcts_ros.planning.derivation import derive
from array_mcts_ros.planning.mobility import mobility_of
from array_mcts_ros.planning.settings import Settings
from array_mcts_ros.sim.plant import Mismatch, Plant
from array_mcts_ros.sim.stepped import SteppedLoop
from array_mcts_ros.vehicle.authority import authority_of
from benchmarks.tasks.campaign import DISCS, SMALL_BOAT, random_vehicle

FAMILIES = [
    Vehicle.load("wamv"),
    SMALL_BOAT,
    DISCS["skiff"],
    Vehicle.load("outboard"),
    Vehicle.load("ship"),
]
BOX, TURNS = 45 + 30j, 12 + 8j  # radii, or the guess's turning radii if that is more


class Trial(NamedTuple):
    truth: Vehicle
    guess: Vehicle
    plant: Mismatch
    box: Box
    seed: int


def random_trial(seed, families=FAMILIES):
    """Each of the guess's three masses and six drags is twice or half the truth."""
    random = np.random.default_rng([seed, 29])
    base = random_vehicle(families[seed % len(families)], random)
    added = random.uniform((0.05, 0.4, 0.2), (0.3, 1.2, 0.8)) * (base.mass, base.mass, base.inertia)
    lag = float(random.uniform(0, 0.4))
    thrusters = [replace(each, lag=lag) for each in base.thrusters]
    truth = replace(base, added_mass=added.tolist(), thrusters=thrusters)
    masses, linear, quadratic = 2.0 ** random.choice((-1, 1), (3, 3))
    surge, sway, yaw = (masses * truth.inertias).tolist()
    guess = replace(
        base,
        mass=(mass := min(surge, sway)),
        inertia=yaw,
        added_mass=(surge - mass, sway - mass, 0.0),
        linear_drag=(linear * truth.linear_drag).tolist(),
        quadratic_drag=(quadratic * truth.quadratic_drag).tolist(),
    )
    speed = derive(truth, authority_of(truth), 0.1, 0.1, Settings()).max_speed
    current = random.uniform(0, 0.1 * speed) * np.exp(1j * random.uniform(0, math.tau))
    plant = Mismatch(
        thrust_noise=0.05,
        extra_delay=float(random.uniform(0, 0.15)),
        current=(current.real, current.imag),
        gust=0.01 * truth.damping(0, speed) * speed,
        position_noise=0.02,
        heading_noise=0.01,
        velocity_noise=0.02,
        yaw_rate_noise=0.01,
    )
    authority = authority_of(guess)
    mobility = mobility_of(guess, authority, derive(guess, authority, 0.1, 0.1, Settings()))
    corner = max(BOX * truth.radius, TURNS * mobility.turn_radius, key=abs)
    return Trial(truth, guess, plant, Box(0j, corner), seed)


def identification_log(trial, seconds=240.0):
    """(the log of a planner that has the guess, the least room that it left in the box)."""
    truth, guess, mismatch, box, seed = trial
    start = (box.high.real / 2, box.high.imag / 2, 0.5)
    water = GridMap(np.zeros((4, 4), np.int8), abs(box.high), (-abs(box.high), -abs(box.high), 0))
    planner = Planner(guess, delay=0.0, seed=seed, needs_map=False)
    plant = Plant(truth, water, start, mismatch, seed)
    flight = SteppedLoop(planner, Config(needs_map=False), plant, 256)
    reference = identification_flight(guess, box, start, seconds)
    flight.loop.follow(Assignment([reference]), lambda *ending: None)
    poses, room = [], math.inf
    while flight.time < seconds:
        flight.step()
        poses.append(plant.measure()[:3])
        room = min(room, box.room(*plant.state[:2]) - box.limit(guess))
    times, thrusts, angles = (
        np.array([getattr(cycle, name) for cycle in flight.cycles])
        for name in ("tick", "thrusts", "angles")
    )
    return MotionLog(times, np.array(poses), times, thrusts, angles), room


def misses(truth, fitted, speeds):
    """[6] the relative errors of the total masses, and of the drags at those speeds."""
    drags = [fitted.damping(n, speed) / truth.damping(n, speed) for n, speed in enumerate(speeds)]
    return np.append(np.divide(fitted.inertias, truth.inertias), drags) - 1


def fitted_trial(seed):
    trial = random_trial(seed)
    log, room = identification_log(trial)
    began = time.perf_counter()
    found = fit(tidied(log, trial.guess), trial.guess)
    took = time.perf_counter() - began
    errors = misses(trial.truth, found.vehicle, found.speeds)
    stated = np.array([each.error / each.value for each in found.estimates[:6]])
    print(f"{seed} {trial.truth.name:10}", *(f"{each:+6.1%}" for each in errors), flush=True)
    return np.abs(errors), stated, took, room
