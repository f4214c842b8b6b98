"""The gusts and waves that a simulated vehicle meets."""

import math

import numpy as np

from array_mcts_ros.compile.arithmetic import to_body, to_map
from array_mcts_ros.sim.mismatch import Mismatch
from array_mcts_ros.vehicle import Vehicle

WEATHER_STEP = 0.05  # s between changes
_GUST_ARM = 0.1  # radii: a gust's torque over its force
_PERIODS = np.array([0.77, 1.0, 1.23])  # of the main one: together they come in groups...
_AMPLITUDES = np.array([0.5, 0.5**0.5, 0.5]) / math.sqrt(8)  # ...of the significant height
_GRAVITY = 9.81  # m/s^2


class Weather:
    """`push` is a force on the map and a torque. `current` is the water's velocity."""

    def __init__(self, mismatch: Mismatch, vehicle: Vehicle, seed: int) -> None:
        self._mismatch, self._vehicle = mismatch, vehicle
        self._random = np.random.default_rng([seed, 1])  # so that gusts change no other draw
        self._phases = np.random.default_rng([seed, 2]).uniform(0, math.tau, len(_PERIODS))
        self.changes = bool(mismatch.gust or mismatch.wave_height)
        self.push = self._gust = np.zeros(3)
        self.current = np.array(mismatch.current)

    def move_on(self, time: float, yaw: float) -> None:
        """By one step. A gust is a random force that forgets its past in `gust_time`."""
        kept = math.exp(-WEATHER_STEP / self._mismatch.gust_time)
        fresh = self._random.normal(0.0, self._mismatch.gust * math.sqrt(1 - kept * kept), 3)
        self.push = self._gust = kept * self._gust + fresh * (
            1,
            1,
            _GUST_ARM * self._vehicle.radius,
        )
        if self._mismatch.wave_height:
            self._ride_waves(time + WEATHER_STEP / 2, yaw)

    def _ride_waves(self, time: float, yaw: float) -> None:
        """A hull that is short beside a wave goes to and fro with the water, and yaws with its
        strain: by half the wave's slope, in a quartering sea.
        """
        sea, (surging, swaying, yawing) = self._mismatch, self._vehicle.inertias
        frequencies, amplitudes = (
            math.tau / (sea.wave_period * _PERIODS),
            sea.wave_height * _AMPLITUDES,
        )
        angles = frequencies * time + self._phases
        speed = float(amplitudes * frequencies @ np.sin(angles))
        accel = float(amplitudes * frequencies**2 @ np.cos(angles))
        slope_accel = float(amplitudes * frequencies**4 @ np.sin(angles)) / _GRAVITY
        way = math.cos(sea.wave_direction), math.sin(sea.wave_direction)
        ahead, aside = to_body(heading := (math.cos(yaw), math.sin(yaw)), *way)
        force = to_map(heading, surging * accel * ahead, swaying * accel * aside)
        self.push = self._gust + (*force, yawing * slope_accel * ahead * aside)
        self.current = sea.current + speed * np.array(way)
