"""Works out odometry from poses alone, as motion capture gives them."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.control.config import Config
from array_mcts_ros.control.odometry import Sample
from array_mcts_ros.control.poses import Place, Pose, compose, rotate
from array_mcts_ros.errors import InputError
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.dynamics import shifted

# How fast the acceleration that thrust does not explain may change: shares of full thrust in each
# root second. Less is smoother, but slower to see a gust or a failed thruster.
_SURPRISE = 0.3
_THRUST_DOUBT = 0.3  # of each change in the commanded acceleration
_USUAL_NOISE, _LEAST_NOISE = 1e-3, 1e-4  # m, until it is measured; and for a simulator with none
_NOISE_POSES = 50  # over which the noise is measured
_OUTLIER, _CLIPPED = 8.0, 3.0  # standard deviations: a pose is dropped; its weight in the noise
_WARM_UP, _WARM_UP_POSES = 0.1, 3  # s and poses, before a new track's rates are of use
_LONGEST_GAP = 1.0  # s, after which the track starts afresh
_FROZEN_SPEED = 0.02  # m/s: a vehicle this fast cannot be at exactly the same pose twice
_UNKNOWN_RATE = 100.0  # m/s or rad/s
_LONGEST_DELAY = 3.0  # s: a command due later than this is from before the clock went back
_COMMANDS = 600  # that are remembered: as many as that holds at the highest rate


class _Command(NamedTuple):
    acts_at: float
    acceleration: np.ndarray  # [3] in the body frame


class PoseFilter:
    """A Kalman filter for each of x, y and yaw: its value, rate and unexplained acceleration.

    The commands explain the rest, so that it can be smooth without lagging behind the thrust.
    """

    def __init__(self, vehicle: Vehicle, config: Callable[[], Config]) -> None:
        self._vehicle, self._config = vehicle, config
        self._inertias = np.array(vehicle.inertias)
        pushes = vehicle.centred.reach / 2 / self._inertias
        self._full = np.array([pushes[:2].max(), pushes[:2].max(), pushes[2]])
        self._metres = np.array([1.0, 1.0, vehicle.radius])  # at the rim, for each unit of an axis
        self._noise = (_USUAL_NOISE / self._metres) ** 2  # [axis] the variance of one pose
        self._commands: deque[_Command] = deque(maxlen=_COMMANDS)
        self._thrust = np.zeros(3)  # the body's acceleration from it, after the thrusters' lag
        self._aim = np.zeros(3)  # what that tends to
        self._mean = np.zeros((3, 3))  # [axis, (value, rate, unexplained acceleration)]
        self._covariance = np.zeros((3, 3, 3))
        self._last: Place | None = None  # as it was given
        self._stamp = self._began = 0.0
        self._count = self._noise_count = 0
        self._error: np.ndarray | None = None  # of the last prediction
        self._doubted = False  # the last pose was an outlier

    def note_command(self, thrusts: np.ndarray, angles: np.ndarray, acts_at: float) -> None:
        """The one method that another thread may call."""
        yaw, velocity = self._mean[2, 0], self._mean[:2, 1]
        surge = float(velocity @ (math.cos(yaw), math.sin(yaw)))  # it knows of no current
        wrench = np.array(self._vehicle.centred.wrench(thrusts, angles, surge))
        self._commands.append(_Command(acts_at, wrench / self._inertias))

    def take(self, stamp: float, tracked: Place) -> Sample | None:
        """The body's motion, or None if there is nothing new. A bad pose raises InputError."""
        x, y, yaw = self._config().pose_offset
        ahead, aside = self._vehicle.centre_of_mass
        pose = compose(compose(tracked.pose, (x, y, yaw)), (ahead, aside, 0.0))
        gap = stamp - self._stamp
        if gap > 0 and tracked == self._last and math.hypot(*self._mean[:2, 1]) > _FROZEN_SPEED:
            raise InputError("it repeats the last one, though the vehicle was moving")
        if not self._last or self._last.frame != tracked.frame or abs(gap) > _LONGEST_GAP:
            self._restart(stamp, pose)
        elif gap < 0:
            raise InputError("its stamp is out of order")
        elif gap == 0:
            return None
        else:
            self._predict(stamp)
            self._correct(pose)
        self._last = tracked
        if self._count < _WARM_UP_POSES or stamp - self._began < _WARM_UP:
            return None
        centre: Any = self._mean.T[:2].ravel().tolist()
        x, y, yaw, vx, vy, rate = shifted(centre, -ahead, -aside)
        return Sample(
            stamp, tracked.frame, "", (x, y, math.remainder(yaw, math.tau)), (vx, vy, rate)
        )

    def _restart(self, stamp: float, pose: Pose) -> None:
        self._mean[:] = 0.0
        self._mean[:, 0] = pose
        variances = np.column_stack(
            [self._noise, [_UNKNOWN_RATE**2] * 3, (_SURPRISE * self._full) ** 2]
        )
        self._covariance = variances[:, :, None] * np.eye(3)
        for command in self._commands_before(stamp):
            self._thrust = self._aim = command.acceleration
        self._stamp = self._began = stamp
        self._count, self._error, self._doubted = 1, None, False

    def _commands_before(self, stamp: float) -> Iterator[_Command]:
        commands = self._commands
        while commands and not stamp <= commands[0].acts_at <= stamp + _LONGEST_DELAY:
            if (command := commands.popleft()).acts_at < stamp:
                yield command

    def _predict(self, stamp: float) -> None:
        for acts_at, aim in self._commands_before(stamp):
            self._move_to(max(acts_at, self._stamp))
            change = np.abs(aim - self._aim)
            change[:2] = math.hypot(*change[:2])
            self._covariance[:, 2, 2] += (_THRUST_DOUBT * change) ** 2
            self._aim = aim
        self._move_to(stamp)

    def _move_to(self, time: float) -> None:
        step, lag = time - self._stamp, self._vehicle.lag
        before = self._thrust if lag else self._aim
        self._thrust = self._aim + (before - self._aim) * (math.exp(-step / lag) if lag else 0.0)
        forward, left, turn = ((before + self._thrust) / 2).tolist()
        heading = self._mean[2, 0] + self._mean[2, 1] * step / 2
        carry = np.array([[1.0, step, step**2 / 2], [0.0, 1.0, step], [0.0, 0.0, 1.0]])
        self._mean = self._mean @ carry.T
        self._mean[:, :2] += np.outer(rotate((forward, left, turn), heading), carry[:2, 2])
        # The effect of a jerk that is white noise.
        orders = np.array([2, 1, 0])
        powers = orders[:, None] + orders + 1
        spread = step**powers / (powers * np.outer((2, 1, 1), (2, 1, 1)))
        added = ((_SURPRISE * self._full) ** 2)[:, None, None] * spread
        self._covariance = carry @ self._covariance @ carry.T + added
        self._stamp = time

    def _correct(self, pose: Pose) -> None:
        """A lone outlier is dropped. A second one, after a jump or a shove, starts a new track."""
        error = pose - self._mean[:, 0]
        error[2] = math.remainder(error[2], math.tau)
        variance = self._covariance[:, 0, 0] + self._noise
        self._measure_noise(error, variance)
        if (error**2 > _OUTLIER**2 * variance).any():
            if self._doubted:
                return self._restart(self._stamp, pose)
            self._doubted = True
            raise InputError("a spike: it does not follow from the poses before")
        gain = self._covariance[:, :, 0] / variance[:, None]
        self._mean += gain * error[:, None]
        self._covariance -= gain[:, :, None] * self._covariance[:, None, 0]
        self._count, self._doubted = self._count + 1, False

    def _measure_noise(self, error: np.ndarray, variance: np.ndarray) -> None:
        """From the change in the error, which a steady fault of the model does not add to."""
        if self._error is not None and self._count >= _WARM_UP_POSES:
            self._noise_count += 1
            square = np.minimum((error - self._error) ** 2 / 2, _CLIPPED**2 * variance)
            weight = 1 / min(self._noise_count + _WARM_UP_POSES, _NOISE_POSES)
            noise = self._noise + weight * (square * self._noise / variance - self._noise)
            self._noise = np.maximum(noise, (_LEAST_NOISE / self._metres) ** 2)
        self._error = error
