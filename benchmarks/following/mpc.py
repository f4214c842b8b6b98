"""A nonlinear model predictive controller on CasADi and IPOPT, as a lab would write it.

It has the planner's model and estimators, so only the choice of thrust differs. It is told the
post's exact place, and keeps out of a circle round it.
"""

import math
import time
from dataclasses import dataclass

import casadi
import numpy as np

from array_mcts_ros.estimation.findings import Findings
from array_mcts_ros.estimation.observer import Observer
from array_mcts_ros.estimation.target import TargetFilter
from array_mcts_ros.planning.reference.moving import Polyline
from array_mcts_ros.planning.vehicle_model import VehicleModel
from array_mcts_ros.sim.plant import Plant
from array_mcts_ros.sim.references import PathTask, TargetTask

STEPS, STEP = 20, 0.3  # in its horizon; s
_LEAD = 0.5  # s: an error of velocity counts as the error of place that it makes in this time
_ALONG = 0.3  # the weight of an error along a path
_SLACK_COST = 1e3  # for each radius inside a keep-out
_FAR = 1e3
_OPTIONS = {"print_level": 0, "sb": "yes", "max_iter": 40, "tol": 1e-4, "mu_init": 1e-3}
_OPTIONS |= {"warm_start_init_point": "yes", "warm_start_bound_push": 1e-6}
_OPTIONS |= {"warm_start_mult_bound_push": 1e-6}


@dataclass(frozen=True)
class Mpc:
    effort: float  # the cost of a thruster at its limit, beside that of being a radius off

    def fly(self, run, post, seconds):
        """(states, thrusts, contacts, the seconds of each plan). `post` may be None."""
        vehicle, period = run.vehicle, 1 / run.rate
        model = VehicleModel(vehicle, period, run.delay, run.settings)
        observer = Observer(vehicle, model.scales, Findings.none(vehicle))
        plant = Plant(vehicle, run.course.grid, run.course.start, run.plant, run.seed, run.crowd())
        solver, reference = _Solver(run, self.effort), _Reference(run, model.tuning.margin, post)
        states, thrusts, times = [], [], []
        while plant.time < seconds:
            states.append(plant.state)
            started, acts_at = time.perf_counter(), plant.time + run.delay
            filtered = observer.observe(model.body, plant.measure(), plant.time)
            motion = observer.predict(model.body, filtered, plant.time, acts_at)
            body = model.body[0]
            weather = *body["push"], *body["current"], *body["gain"]
            thrusts.append(solver.solve(motion, weather, reference.rows(motion, plant.time)))
            observer.log.note(acts_at, thrusts[-1])
            times.append(time.perf_counter() - started)
            plant.command(thrusts[-1], run.delay)
            plant.advance(period)
        return np.array(states), np.array(thrusts), plant.contacts, times


class _Reference:
    def __init__(self, run, margin, post):
        self._run, self._room, self._gone = run, run.vehicle.radius + margin, 0.0
        self._post = (*post[:2], math.sqrt(2) * post[2] + self._room) if post else (_FAR, 0, 0)
        self._target, self._random = TargetFilter(), np.random.default_rng([run.seed, 3])
        if isinstance(run.task, PathTask):
            self._line = Polyline(np.array(run.task.points) @ (1, 1j))

    def rows(self, motion, now):
        """[step, (pose, its rates, the target's disc, the post's)]"""
        run, task = self._run, self._run.task
        times, disc = (
            now + run.delay + STEP * np.arange(STEPS + 2),
            np.tile((_FAR, 0, 0), (STEPS, 1)),
        )
        if isinstance(task, TargetTask):
            self._target.add(now - task.delay, tuple(task.sighting(now - task.delay, self._random)))
            seen = TargetTask(self._target.at(0.0), task.offset, task.radius)
            poses, disc = seen.wanted(times, None), seen.at(times[1:-1])[:, :3]
            disc[:, 2] = task.radius + self._room
        elif isinstance(task, PathTask):
            poses = self._along_path(complex(*motion[:2]), times - times[0])
        else:
            poses = task.wanted(times, None)
        poses[:, 2] = np.unwrap(np.append(motion[2], poses[:, 2]))[1:]
        rates = (poses[2:] - poses[:-2]) / (2 * STEP)
        return np.hstack([poses[1:-1], rates, disc, np.tile(self._post, (STEPS, 1))])

    def _along_path(self, place, times):
        line, speed = self._line, self._run.task.speed
        runs = np.minimum(self._gone + np.linspace(0, 2 * speed, 300), line.length)
        self._gone = runs[np.abs(line.at(runs) - place).argmin()]
        runs = np.minimum(self._gone + speed * times, line.length)
        places = line.at(runs)
        return np.column_stack([places.real, places.imag, np.angle(places - line.at(runs - 0.1))])


class _Solver:
    """Multiple shooting. Inputs are shares of each thruster's limit, and two slacks."""

    def __init__(self, run, effort):
        vehicle, count = run.vehicle, len(run.vehicle.thrusters)
        self._most, size = vehicle.limits[1], vehicle.radius
        states, inputs = casadi.SX.sym("x", 6, STEPS), casadi.SX.sym("u", count + 2, STEPS)
        start, weather = casadi.SX.sym("start", 6), casadi.SX.sym("weather", 7)
        rows = casadi.SX.sym("rows", 12, STEPS)
        cost, links, gaps, before = 0, [], [], start
        for step in range(STEPS):
            state, row, shares, slacks = (
                states[:, step],
                rows[:, step],
                inputs[:count, step],
                inputs[count:, step],
            )
            wrench = casadi.DM(vehicle.effects * self._most) @ shares
            middle = before + STEP / 2 * _rates(vehicle, before, wrench, weather)
            links.append(state - before - STEP * _rates(vehicle, middle, wrench, weather))
            cost += _tracking(run, state - row[:6], row[2]) + effort * casadi.sumsqr(shares)
            cost += _SLACK_COST * casadi.sum1(slacks)
            for disc, slack in ((row[6:9], slacks[0]), (row[9:12], slacks[1])):
                distance = casadi.sqrt(casadi.sumsqr(state[:2] - disc[:2]) + 1e-6)
                gaps.append((distance - disc[2]) / size + slack)
            before = state
        problem = {
            "x": casadi.vertcat(casadi.vec(states), casadi.vec(inputs)),
            "p": casadi.vertcat(start, weather, casadi.vec(rows)),
            "f": cost,
            "g": casadi.vertcat(*links, *gaps),
        }
        self._solve = casadi.nlpsol(
            "mpc", "ipopt", problem, {"ipopt": _OPTIONS, "print_time": False}
        )
        low, high = [*vehicle.limits[0] / self._most, 0, 0], [1.0] * count + [math.inf] * 2
        self._bounds = {
            "lbx": [-math.inf] * (6 * STEPS) + low * STEPS,
            "ubx": [math.inf] * (6 * STEPS) + high * STEPS,
            "lbg": 0.0,
            "ubg": [0.0] * (6 * STEPS) + [math.inf] * (2 * STEPS),
        }
        self._last = {"x0": [*(*run.course.start, 0, 0, 0) * STEPS, *[0.0] * ((count + 2) * STEPS)]}

    def solve(self, motion, weather, rows):
        found = self._solve(p=[*motion, *weather, *rows.ravel()], **self._bounds, **self._last)
        self._last = {"x0": found["x"], "lam_x0": found["lam_x"], "lam_g0": found["lam_g"]}
        return found["x"].full()[6 * STEPS :, 0][: len(self._most)] * self._most


def _tracking(run, error, course):
    size = run.vehicle.radius
    if isinstance(run.task, PathTask):
        along = error[0] * casadi.cos(course) + error[1] * casadi.sin(course)
        across = error[1] * casadi.cos(course) - error[0] * casadi.sin(course)
        return (across**2 + (_ALONG * along) ** 2) / size**2
    place = casadi.sumsqr(error[:2]) + _LEAD**2 * casadi.sumsqr(error[3:5])
    return place / size**2 + error[2] ** 2 + (_LEAD * error[5]) ** 2


def _rates(vehicle, state, wrench, weather):
    """As `vehicle.dynamics.acceleration`, with a smooth absolute value."""
    cos, sin, rate = casadi.cos(state[2]), casadi.sin(state[2]), state[5]
    to_body = casadi.blockcat([[cos, sin], [-sin, cos]])
    flow, push = to_body @ (state[3:5] - weather[3:5]), to_body @ weather[:2]
    speeds, (surging, swaying, yawing) = (flow[0], flow[1], rate), vehicle.inertias
    drags = [vehicle.damping(n, casadi.sqrt(v**2 + 1e-4)) * v for n, v in enumerate(speeds)]
    excess = swaying - surging
    ahead = (weather[5] * wrench[0] + push[0] + excess * rate * flow[1] - drags[0]) / surging
    aside = (weather[5] * wrench[1] + push[1] + excess * rate * flow[0] - drags[1]) / swaying
    turn = (weather[6] * wrench[2] + weather[2] - excess * flow[0] * flow[1] - drags[2]) / yawing
    return casadi.vertcat(state[3:], to_body.T @ casadi.vertcat(ahead, aside), turn)
