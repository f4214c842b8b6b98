"""The numbers that a fit looks for, on scales on which their errors are about even."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from array_mcts_ros.fitting.motion_log import MotionLog
from array_mcts_ros.fitting.predictor import Hypothesis
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.thruster import MAX_LAG

MAX_DELAY = 2.0  # s, as for the parameter driver_delay
AXES = ("surge", "sway", "yaw")

_NO_DRAG = 200.0  # s: a drag that takes longer to slow the vehicle is as good as none
_WIDEST = math.log(100.0)  # by which a guess may be off
_USED = 0.02  # of the busiest thruster's mean force: one that gives less says nothing of the scale
_WIND, _SPEEDING_UP = 0.1, 5.0  # a likely push: that share of the force to cruise within so many s
_FIRMLY = 1e3  # the weight that holds the scale
_LAG_SPREAD = 0.1  # s by which one thruster's lag is expected to differ from the others'
_MANOEUVRES = {
    "mass": (
        "speed up and slow down, straight ahead",
        "push sideways in bursts, or turn hard both ways at speed",
        "swing from a hard turn one way to a hard turn the other",
    ),
    "drag": (
        "hold a steady speed ahead, then coast",
        "hold a steady slide sideways, or a long hard turn at speed",
        "hold a steady turn each way",
    ),
    "shape": (
        "hold a slow speed ahead, then a fast one",
        "slide or turn gently, then hard",
        "hold a slow turn, then a fast one",
    ),
}
_STEPS = "switch the thrust on and off sharply, with poses that are less noisy"


class Scale(NamedTuple):
    value_of: Callable[[float], float]
    number_of: Callable[[float], float]


def _scale(
    unit: float, forth: Callable[[float], float] = float, back: Callable[[float], float] = float
) -> Scale:
    return Scale(lambda number: unit * forth(number), lambda value: back(value / unit))


_PLAIN = _scale(1.0)


class Quantity(NamedTuple):
    group: str
    name: str
    unit: str
    scale: Scale  # that the rest are on
    guess: float
    doubt: float  # the standard deviation of the guess
    limits: tuple[float, float]
    told_within: float  # with a larger error than this, the log does not tell it
    manoeuvre: str  # that would


class Quantities:
    """`speeds` [3] are the surge, sway and yaw rate at which drags are given."""

    def __init__(
        self, guess: Vehicle, log: MotionLog, speeds: np.ndarray, holds_mass: bool
    ) -> None:
        self.speeds, self._holds_mass = speeds, holds_mass
        effort = np.abs(log.thrusts).mean(0)
        self._used = effort > _USED * effort.max()
        self.all = [*_of_body(guess, speeds), *_of_actuators(guess), *_of_weather(guess, speeds)]
        self.guesses, self._doubts = np.array([(each.guess, each.doubt) for each in self.all]).T
        self.limits = np.array([each.limits for each in self.all]).T
        self._groups = np.array([each.group for each in self.all])
        self.of_weather = np.isin(self._groups, ("current", "wind"))

    def hypothesis(self, point: np.ndarray) -> Hypothesis:
        values = np.array(
            [each.scale.value_of(number) for each, number in zip(self.all, point, strict=True)]
        )

        def of(group: str) -> np.ndarray:
            return values[self._groups == group]

        damping, square = of("drag") / self.speeds, of("shape")
        return Hypothesis(
            inertias=of("mass"),
            linear_drag=damping * (1 - square),
            quadratic_drag=damping * square / self.speeds,
            strengths=of("strength"),
            astern=float(of("astern").prod()),
            lags=of("lag"),
            delay=float(of("delay")[0]),
            lifts=of("lift"),
            current=of("current"),
            wind=of("wind"),
        )

    def along(self, axes: np.ndarray) -> np.ndarray:
        """[quantity] whether it is the mass or a drag of one of `axes` [(surge, sway)]."""
        mask = np.zeros(len(self.all), bool)
        for group in ("mass", "drag", "shape"):
            mask[self._groups == group] = *axes, False
        return mask

    def point_of(self, given: Hypothesis) -> np.ndarray:
        square = given.quadratic_drag * self.speeds
        damping = given.linear_drag + square
        shares = np.divide(square, damping, out=np.full(3, 0.5), where=damping > 0)
        astern = [given.astern] * ("astern" in self._groups)
        body = given.inertias, damping * self.speeds, shares
        values = np.hstack([*body, given.strengths, astern, *given[5:]])
        numbers = [
            each.scale.number_of(value) for each, value in zip(self.all, values, strict=True)
        ]
        return np.clip(numbers, *self.limits)

    def misgivings(self, point: np.ndarray) -> np.ndarray:
        """Residuals that hold the scale, and lean on the guess where the log says nothing."""
        offsets, lags = point - self.guesses, (point - self.guesses)[self._groups == "lag"]
        scale = (
            offsets[0]
            if self._holds_mass
            else offsets[self._groups == "strength"][self._used].mean()
        )
        return np.hstack(
            [offsets / self._doubts, (lags - lags.mean()) / _LAG_SPREAD, _FIRMLY * scale]
        )


def _positive(group: str, name: str, unit: str, guess: float, manoeuvre: str) -> Quantity:
    return Quantity(
        group,
        name,
        unit,
        _scale(guess, math.exp, math.log),
        0.0,
        1.0,
        (-_WIDEST, _WIDEST),
        0.2,
        manoeuvre,
    )


def _of_body(guess: Vehicle, speeds: np.ndarray) -> list[Quantity]:
    masses, drags, shapes = [], [], []
    for axis, (name, inertia, speed) in enumerate(
        zip(AXES, guess.inertias, speeds.tolist(), strict=True)
    ):
        words = (
            ("inertia", "kg m^2", "N m", "rad/s") if name == "yaw" else ("mass", "kg", "N", "m/s")
        )
        advice = {group: texts[axis] for group, texts in _MANOEUVRES.items()}
        masses.append(
            _positive("mass", f"total {words[0]} in {name}", words[1], inertia, advice["mass"])
        )
        least, damping = inertia / _NO_DRAG, guess.damping(axis, speed)
        # sinh is a logarithmic scale for real drags, and yet reaches zero.
        scales = math.asinh(damping / least), 1.5 if damping else 5.0, (0.0, 12.0), 0.25
        title = f"drag in {name} at {speed:.2g} {words[3]}"
        drags.append(
            Quantity(
                "drag",
                title,
                words[2],
                _scale(least * speed, math.sinh, math.asinh),
                *scales,
                advice["drag"],
            )
        )
        square = guess.quadratic_drag[axis] * speed / damping if damping else 0.5
        scales = square, 0.5, (0.0, 1.0), 0.25
        shapes.append(
            Quantity(
                "shape",
                f"share of the {name} drag that is quadratic",
                "",
                _PLAIN,
                *scales,
                advice["shape"],
            )
        )
    return masses + drags + shapes


def _of_weather(guess: Vehicle, speeds: np.ndarray) -> list[Quantity]:
    speed, advice = float(speeds[0]), "fly on several headings, each at two speeds"
    force = _WIND * speed * (guess.damping(0, speed) + guess.inertias[0] / _SPEEDING_UP)
    kinds = ("current", "current", "m/s", speed), ("wind", "steady push", "N", force)
    return [
        Quantity(
            group, f"{name} along {axis}", unit, _scale(size), 0.0, 1.0, (-30, 30), 0.3, advice
        )
        for group, name, unit, size in kinds
        for axis in "xy"
    ]


def _of_actuators(guess: Vehicle) -> list[Quantity]:
    found = []
    for number in range(len(guess.thrusters)):
        advice = f"run thruster {number} alone, in bursts"
        found.append(_positive("strength", f"strength of thruster {number}", "", 1.0, advice))
    if guess.limits[0].any():
        found.append(
            _positive("astern", "strength in reverse", "", 1.0, "brake hard, and go astern")
        )
    for number, lag in enumerate(guess.lags.tolist()):
        scales = lag, 1.0, (0.0, MAX_LAG), 0.2
        found.append(Quantity("lag", f"lag of thruster {number}", "s", _PLAIN, *scales, _STEPS))
    found.append(Quantity("delay", "delay", "s", _PLAIN, 0.0, 0.3, (0.0, MAX_DELAY), 0.12, _STEPS))
    for number, rudder in enumerate(guess.rudders):
        advice = "swing the rudder from side to side, at speed"
        found.append(_positive("lift", f"lift of rudder {number}", "kg/m", rudder.lift, advice))
    return found
