"""Fits a vehicle to a log, by least squares on a Kalman filter's surprises."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares, minimize

from array_mcts_ros.compile.arithmetic import wrap
from array_mcts_ros.errors import InputError
from array_mcts_ros.fitting.motion_log import MotionLog, stretches
from array_mcts_ros.fitting.predictor import Hypothesis, Predictor
from array_mcts_ros.fitting.quantities import Quantities, Quantity
from array_mcts_ros.fitting.tracking_filter import OUTLIER, Tracked
from array_mcts_ros.vehicle import Vehicle

ROUNDS = 10  # at the most: each fits the vehicle, then the noise
_WORTHWHILE = 2.0  # of twice the log-likelihood: a round that gains less is the last
# Shares of the cruising speeds. The model is trusted at first: a filter that leans on the poses
# mistakes the controller's answer to them for the vehicle's answer to the controller.
_FIRST_NOISE = (0.05, 0.05, 0.02, 0.02, 0.02, 2.0, 2.0)
_CHECKED = 0.2  # of the poses, at the log's end, are kept from the fit
_SHORTEST = 10.0  # s
_TRIALS = 25  # steps of each least squares
_NUDGE = 1e-4  # for derivatives
_CRUISING = 0.9  # the quantile of each speed at which its drag is given
_SPAN = 1.0  # s over which a first, rough speed is taken
_LEAST_SWAY, _LEAST_TURN = 0.1, 1e-3  # of the surge, and rad/s, at which a drag is given
_STILL = 0.02  # of the faster of surge and sway: with less, an axis shows only the filter's noise
# Shares of the cruising speeds too. No model is exact, so exact poses must not be taken at their
# word: one axis would then be fitted perfectly, at any cost to the others.
_QUIETEST, _LOUDEST = 0.005, 10.0
_TAILS = OUTLIER**2  # degrees of freedom of the Student's t that surprises are taken to follow


class Estimate(NamedTuple):
    quantity: Quantity
    guess: float
    value: float
    error: float  # one standard deviation
    told: bool  # if not, `value` is the guess


class Fit(NamedTuple):
    vehicle: Vehicle
    hypothesis: Hypothesis
    estimates: list[Estimate]
    noise: np.ndarray  # as in `tracking_filter.track`
    holds_mass: bool
    speeds: np.ndarray  # [3] at which it cruised, through the water
    unseen: Predictor | None  # None if that part has no unbroken stretch


def fit(
    log: MotionLog, guess: Vehicle, holds_mass: bool = False, on_round: Callable[[], object] = int
) -> Fit:
    """`log` is tidied. Motion shows only thrust over mass, so one of them is held as guessed:
    the total mass in surge, or else the geometric mean of the thrusters' strengths.
    """
    fitted, unseen = _split(log, guess)
    speeds = _rough_speeds(fitted, guess.radius)
    scales = speeds[[0, 2, 0, 0, 2, 0, 2]]
    noise, hypothesis, least = scales * _FIRST_NOISE, Hypothesis.of(guess), np.inf
    for _ in range(ROUNDS):
        quantities = Quantities(guess, log, speeds, holds_mass)
        before, tries = least, []
        for start in (hypothesis, *_with_lag_as_mass(hypothesis, speeds[0])):
            trust = noise if start is hypothesis else scales * _FIRST_NOISE
            point, errors = _likeliest_point(fitted, quantities, quantities.point_of(start), trust)
            found = _likeliest_noise(fitted, quantities.hypothesis(point), trust, scales)
            tries.append((*found, point, errors))
        noise, least, point, errors = min(tries, key=lambda each: each[1])
        hypothesis = quantities.hypothesis(point)
        flown = _cruising_speeds(fitted.track(hypothesis, noise).motions, hypothesis.current)
        speeds = np.maximum(flown, [*_LEAST_SWAY * flown[1::-1], _LEAST_TURN]) + 1e-9
        on_round()
        if least > before - _WORTHWHILE:
            break
    told = errors <= [each.told_within for each in quantities.all]
    told &= ~quantities.along(flown[:2] < _STILL * flown[:2].max())
    # A current and a wind that cannot be told apart still act, so they stay in the fit.
    if not (free := told | quantities.of_weather).all():
        point = np.where(free, point, quantities.guesses)
        point = _likeliest_point(fitted, quantities, point, noise, free)[0]
    estimates = list(map(_estimate, quantities.all, point, errors, told))
    hypothesis = quantities.hypothesis(point)
    return Fit(
        _vehicle_for(guess, hypothesis),
        hypothesis,
        estimates,
        noise,
        holds_mass,
        quantities.speeds,
        unseen,
    )


def _with_lag_as_mass(given: Hypothesis, speed: float) -> list[Hypothesis]:
    """A light body on slow thrusters moves much as a heavy one on quick ones, so both are tried."""
    slope, lag = given.linear_drag[0] + 2 * given.quadratic_drag[0] * speed, given.lags.mean()
    if (heavier := lag * slope / given.inertias[0]) <= 1:
        return []
    inertias = given.inertias * heavier
    return [given._replace(inertias=inertias, lags=given.lags / heavier)]


def _split(log: MotionLog, guess: Vehicle) -> tuple[Predictor, Predictor | None]:
    """Idling before the first thrust and after the last would leave nothing to predict."""
    numbers, active = stretches(log), log.command_times[log.thrusts.any(1)]
    numbers[(log.times < active[0] - _SHORTEST) | (log.times > active[-1] + _SHORTEST)] = -1
    usable, joined = np.flatnonzero(numbers >= 0), (np.diff(numbers) == 0) & (numbers[1:] >= 0)
    if (seconds := np.diff(log.times)[joined].sum()) < _SHORTEST:
        raise InputError(
            f"has only {seconds:.1f} s of flight; a fit needs {_SHORTEST:g} s at the least"
        )
    is_late = np.arange(len(numbers)) >= usable[round((1 - _CHECKED) * len(usable))]
    unseen = np.where(is_late, numbers, -1)
    return (
        Predictor(log, np.where(is_late, -1, numbers), guess),
        Predictor(log, unseen, guess) if (unseen >= 0).sum() > 1 else None,
    )


def _rough_speeds(predictor: Predictor, radius: float) -> np.ndarray:
    times, (poses, begins, *_) = predictor.times, predictor.course
    lead = min(max(round(_SPAN / np.median(np.diff(times))), 1), len(times) // 2)
    moves, stretch = poses[lead:] - poses[:-lead], begins.cumsum()
    turned = np.append(0.0, wrap(np.diff(poses[:, 2])).cumsum())
    rates = np.column_stack([np.hypot(*moves[:, :2].T), np.abs(turned[lead:] - turned[:-lead])])
    rates = (rates / (times[lead:] - times[:-lead])[:, None])[stretch[lead:] == stretch[:-lead]]
    speed, rate = np.quantile(rates, _CRUISING, axis=0) if len(rates) else (0.0, 0.0)
    if not speed + rate:
        raise InputError("the vehicle never moves in it")
    speed, rate = max(speed, 0.1 * rate * radius), max(rate, 0.01 * speed / radius)
    return np.array([speed, 0.3 * speed, rate])


def _cruising_speeds(motions: np.ndarray, current: np.ndarray) -> np.ndarray:
    """[3] through the water."""
    flow = ((motions[:, 3:5] - current) @ (1, 1j)) * np.exp(-1j * motions[:, 2])
    return np.quantile(np.abs([flow.real, flow.imag, motions[:, 5]]), _CRUISING, axis=1)


def _softened(tracked: Tracked) -> np.ndarray:
    """Residuals whose squares are twice the negative log-likelihood of each surprise."""
    surprises = np.nan_to_num(tracked.surprises.ravel(), nan=1e9).clip(-1e9, 1e9)
    return np.sign(surprises) * np.sqrt((_TAILS + 1) * np.log1p(surprises**2 / _TAILS))


def _vagueness(tracked: Tracked) -> float:
    """The mean logarithm of the variances: a filter must not hide its errors by expecting them."""
    return float(np.log(np.nan_to_num(tracked.variances, nan=1e9).clip(1e-30, 1e9)).mean())


def _likeliest_noise(
    predictor: Predictor, hypothesis: Hypothesis, noise: np.ndarray, scales: np.ndarray
) -> tuple[np.ndarray, float]:
    """(it, twice its negative log-likelihood)."""

    def noise_at(logs: np.ndarray) -> np.ndarray:
        return np.append(np.exp(logs), noise[5:])

    def cost(logs: np.ndarray) -> float:
        tracked = predictor.track(hypothesis, noise_at(logs))
        return float((_softened(tracked) ** 2).sum()) + tracked.variances.size * _vagueness(tracked)

    limits = np.log(np.outer(scales[:5], (_QUIETEST, _LOUDEST)))
    options = {"maxiter": _TRIALS, "eps": _NUDGE, "ftol": 1e-6}
    found = minimize(cost, np.log(noise[:5]), bounds=limits, options=options)
    return noise_at(found.x), float(found.fun)


def _likeliest_point(
    predictor: Predictor,
    quantities: Quantities,
    start: np.ndarray,
    noise: np.ndarray,
    free: np.ndarray | slice = slice(None),
) -> tuple[np.ndarray, np.ndarray]:
    """(all the quantities, the standard deviations of the `free` ones)."""
    (low, high), point = quantities.limits[:, free], start.copy()
    first = predictor.track(quantities.hypothesis(start), noise)
    vagueness, weight = _vagueness(first), 0.5 / max(float((_softened(first) ** 2).mean()), 0.1)

    def residuals(shifted: np.ndarray) -> np.ndarray:
        point[free] = shifted - offset
        tracked = predictor.track(quantities.hypothesis(point), noise)
        # To first order, this factor adds the variances' part of the likelihood to the squares.
        factor = np.exp(min(weight * (_vagueness(tracked) - vagueness), 10.0))
        return np.append(factor * _softened(tracked), quantities.misgivings(point))

    offset = 1.0 - start[free]  # SciPy's first step, and its nudges, scale with where it starts
    found = least_squares(
        residuals,
        start[free] + offset,
        bounds=(low + offset, high + offset),
        diff_step=_NUDGE,
        ftol=1e-6,
        max_nfev=_TRIALS,
    )
    point[free] = np.clip(found.x - offset, low, high)
    return point, np.sqrt(np.diag(np.linalg.inv(found.jac.T @ found.jac)))


def _estimate(quantity: Quantity, number: float, error: float, told: bool) -> Estimate:
    value_of = quantity.scale.value_of
    spread = (value_of(number + error) - value_of(number - error)) / 2
    return Estimate(
        quantity,
        value_of(quantity.guess),
        value_of(number if told else quantity.guess),
        spread,
        bool(told),
    )


def _vehicle_for(guess: Vehicle, found: Hypothesis) -> Vehicle:
    """Motion cannot tell the body's own mass from the water's, so that stays, if it can."""
    surge, sway, yaw = found.inertias
    mass = min(guess.mass, surge, sway)
    inertia = yaw * guess.inertia / guess.inertias[2]
    thrusters = [
        replace(
            each,
            max_force=_rounded(each.max_force * strength),
            min_force=_rounded(each.min_force * strength * found.astern),
            lag=round(float(lag), 3),
        )
        if each.stuck_at is None
        else each
        for each, strength, lag in zip(guess.thrusters, found.strengths, found.lags, strict=True)
    ]
    return replace(
        guess,
        mass=_rounded(mass),
        inertia=_rounded(inertia),
        added_mass=[
            _rounded(max(round(each, 9), 0)) for each in (surge - mass, sway - mass, yaw - inertia)
        ],
        linear_drag=list(map(_rounded, found.linear_drag)),
        quadratic_drag=list(map(_rounded, found.quadratic_drag)),
        thrusters=thrusters,
        rudders=[
            replace(each, lift=_rounded(lift))
            for each, lift in zip(guess.rudders, found.lifts, strict=True)
        ],
    )


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
