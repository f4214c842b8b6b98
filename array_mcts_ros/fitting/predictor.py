"""Runs a vehicle's model through a log's commands."""

from typing import NamedTuple

import numpy as np

from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.fitting.motion_log import MotionLog
from array_mcts_ros.fitting.tracking_filter import Course, Drive, Tracked, coast, track
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.dynamics import body_record
from array_mcts_ros.vehicle.response import deliver, responses

_STEP = 0.02  # s. Drag is implicit, which makes a mass seem off by half a step's drag
_AT_ONCE = 1e6  # rad/s, in place of no limit


class Hypothesis(NamedTuple):
    """What might have been flown."""

    inertias: np.ndarray  # [3] with the added mass
    linear_drag: np.ndarray  # [3]
    quadratic_drag: np.ndarray  # [3]
    strengths: np.ndarray  # [thruster] the share of a command that acts
    astern: float  # times that, in reverse
    lags: np.ndarray  # [thruster] s
    delay: float  # s
    lifts: np.ndarray  # [rudder]
    current: np.ndarray  # [2] m/s
    wind: np.ndarray  # [2] N in the map's frame; a floor's tilt looks the same

    @classmethod
    def of(cls, vehicle: Vehicle) -> "Hypothesis":
        """Just as its file says."""
        body = vehicle.inertias, vehicle.linear_drag, vehicle.quadratic_drag
        inertias, linear, quadratic = map(np.array, body)
        lifts, full = np.array([each.lift for each in vehicle.rudders]), np.ones(len(vehicle.lags))
        return cls(
            inertias, linear, quadratic, full, 1.0, vehicle.lags, 0.0, lifts, *np.zeros((2, 2))
        )


class Predictor:
    """For the poses of `log` whose `stretches` are not negative. `vehicle` gives the geometry."""

    def __init__(self, log: MotionLog, stretches: np.ndarray, vehicle: Vehicle) -> None:
        used, self._vehicle, self._log = stretches >= 0, vehicle.centred, log
        self.times, poses = log.times[used], log.poses[used]
        places = poses[:, :2] @ (1, 1j) + complex(*vehicle.centre_of_mass) * np.exp(
            1j * poses[:, 2]
        )
        begins = np.diff(stretches[used], prepend=-1) != 0
        steps = np.where(begins[1:], 1, np.ceil(np.diff(self.times) / _STEP - 1e-3).clip(1))
        ends = np.append(0, steps.cumsum()).astype(np.int64)
        edges = np.interp(np.arange(ends[-1] + 1), ends, self.times)
        self.course = Course(
            np.column_stack([places.real, places.imag, poses[:, 2]]), begins, edges, ends
        )
        self._rates = np.minimum(vehicle.angle_rates, _AT_ONCE)
        self._aims = np.clip(log.angles, *vehicle.angle_limits)
        self._began = self._aims.copy()  # [command, actuator] the angles as each one came
        for row, seconds in enumerate(np.diff(log.command_times) if vehicle.steers else ()):
            self._began[row + 1] = self._turned(row, seconds)
        self._drive: tuple[list[float], Drive] | None = None  # the last, with what it is for

    def track(self, hypothesis: Hypothesis, noise: np.ndarray) -> Tracked:
        """`noise` is as in `tracking_filter.track`."""
        count = len(self.times)
        rows = np.zeros((count, 3)), np.ones((count, 3)), np.zeros((count, 6))
        out = Tracked(*rows, np.zeros((4, 6, 6)))
        compiled(track)(self._body(hypothesis), self.course, self._driven(hypothesis), noise, out)
        return out

    def coast(self, hypothesis: Hypothesis, motion: np.ndarray, rows: range) -> np.ndarray:
        """[row, 6] from the commands alone, with `motion` at the first of those poses."""
        ends = self.course.ends[rows]
        motions = np.tile(motion, (ends[-1] - ends[0] + 1, 1))
        flight = self.course.edges, self._driven(hypothesis), ends[0], motions
        compiled(coast)(self._body(hypothesis), *flight)
        return motions[ends - ends[0]]

    def _body(self, hypothesis: Hypothesis) -> np.ndarray:
        body = body_record(self._vehicle)
        body["mass"], body["sway_mass"], body["inertia"] = hypothesis.inertias
        body["munk"] = body["sway_mass"] - body["mass"]
        body["push"][0, :2] = hypothesis.wind
        for name in ("linear_drag", "quadratic_drag", "current"):
            body[name] = getattr(hypothesis, name)
        return body

    def _turned(self, rows: np.ndarray | int, seconds: np.ndarray) -> np.ndarray:
        """[..., actuator] the angles so long after those commands."""
        most, began = self._rates * seconds[..., None], self._began[rows]
        return began + np.clip(self._aims[rows] - began, -most, most)

    def _driven(self, hypothesis: Hypothesis) -> Drive:
        """Most of a fit's trials leave the actuators as they were."""
        key = np.hstack(hypothesis[3:8]).tolist()
        if self._drive is None or self._drive[0] != key:
            self._drive = key, self._drive_for(hypothesis)
        return self._drive[1]

    def _drive_for(self, hypothesis: Hypothesis) -> Drive:
        vehicle, log, edges = self._vehicle, self._log, self.course.edges
        count, delay = len(vehicle.thrusters), hypothesis.delay
        answers = responses(vehicle, np.array([[delay, 0.0, 0.0]]))
        answers = answers._replace(lags=hypothesis.lags[None].copy())
        means, commands = np.empty((1, len(edges) - 1, count)), np.ascontiguousarray(log.thrusts)
        sent = log.command_times, commands, np.empty_like(commands)
        compiled(deliver)(sent, answers, (1.0, float(hypothesis.astern)), edges, means)
        forces = np.where(np.isnan(vehicle.stuck), means[0] * hypothesis.strengths, vehicle.stuck)
        if not vehicle.steers:
            return Drive(forces @ vehicle.effects.T, np.zeros((len(forces), 3)))
        middles = (edges[:-1] + edges[1:]) / 2 - delay
        rows = np.maximum(log.command_times.searchsorted(middles, "right") - 1, 0)
        angles = self._turned(rows, np.maximum(middles - log.command_times[rows], 0.0))
        effects = vehicle.effects_at(angles)  # [step, 3, actuator]
        rudders = effects[..., count:] * (hypothesis.lifts * angles[:, count:])[:, None]
        wrenches = (effects[..., :count] * forces[:, None]).sum(-1)
        return Drive(np.ascontiguousarray(wrenches), np.ascontiguousarray(rudders.sum(-1)))
