"""How a vehicle is flown: its limits, what is estimated to act on it, and its commands."""

import cmath
import math
from dataclasses import replace
from typing import Any

import numpy as np

from array_mcts_ros.compile import records
from array_mcts_ros.compile.arithmetic import to_map
from array_mcts_ros.errors import InputError
from array_mcts_ros.estimation.drift import DriftEstimate, DriftFilter
from array_mcts_ros.estimation.findings import Findings
from array_mcts_ros.estimation.observer import Observer
from array_mcts_ros.estimation.smoothing import UNSTATED
from array_mcts_ros.estimation.unknowns import ASTERN, EXPONENT, Scales
from array_mcts_ros.planning.actuators import actuators_of
from array_mcts_ros.planning.context import Scene
from array_mcts_ros.planning.derivation import derive
from array_mcts_ros.planning.mobility import envelope_of, mobility_of
from array_mcts_ros.planning.settings import Settings
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority, authority_of
from array_mcts_ros.vehicle.cover import round_cover
from array_mcts_ros.vehicle.dynamics import Motion, body_record, heading_over, through_water
from array_mcts_ros.vehicle.pulses import Pulses

_HELD_HEADING = 0.25  # of the speed that counts as still: in less drift, one that spins keeps it
_LEAST_DAMPING = 0.5  # of the position gain, for a vehicle with little or no drag
_STILL_REVERSES = 0.1  # of its drive force: one that is found weak astern goes on using that
_LEAST_BRAKING = 0.3  # of what it has in still water
_POSE_ERRORS = 2.5  # standard deviations of its place that it wants room for
_GUST_TIMES = 2.0  # time constants of its speed: a change in the drift moves it for so long
_LAG_DOUBT = 0.5  # of a lag that was found, not declared, at the slow speed
_SIDE_DRAG = 0.5  # the share of its least drag that is counted on against a push from the side
_SIDE_CONTROL = 0.1  # of the position gain: how well steering alone holds against such a push
_TURN_LIMIT = 1.5  # times the yaw rate that routes are made for
_THRUST_ERROR = 0.05  # of its braking
_FAR = 1e6  # m
_NO_THREAT = _FAR, 0, 0, 0, 1, 1, 0, 0, 0, 0, 1, 0  # a row of `Threats`
_NOTICED_PUSH = 0.1  # of its braking: it keeps more than that in reserve anyway


class VehicleModel:
    """Derived from the declared vehicle, and again whenever the findings or settings change.

    The observer writes to `body`.
    """

    def __init__(self, vehicle: Vehicle, period: float, delay: float, settings: Settings) -> None:
        self._declared, self._timing, self.movable = vehicle, (period, delay), vehicle.movable
        self.least_margin = 0.0  # for the error of its pose; it counts from the next `fit`
        self._authorities: dict[tuple[Any, ...], Authority] = {}
        self.reset(settings, Findings.none(vehicle))

    def reset(self, settings: Settings, findings: Findings) -> None:
        self.body, self.drift = body_record(self._declared), DriftEstimate()
        self._drift_filter = DriftFilter(self._timing[0])
        self._exponent, self._astern, self.arms = 1.0, 1.0, np.zeros(2)
        self.present: Motion = (0.0,) * 6  # the last state, filtered
        self.angles = np.zeros(len(self._declared.angle_rates))  # when the next command acts
        self.pose_error, self.sure_disturbance = UNSTATED, (np.zeros(3), np.zeros(2))
        self.fit(settings, findings)

    def fit(self, settings: Settings, findings: Findings) -> None:
        """If what is left cannot be flown, `flyable` is false and the limits are the declared."""
        sound = self._declared, self._authority_of(self._declared, ())
        declared = derive(*sound, *self._timing, settings)
        self._own_margin = declared.margin
        tuning = declared = replace(declared, margin=self._margin_under(settings))
        vehicle, authority = findings.applied_to(self._declared), sound[1]
        self.flyable = bool((self._declared.limits * findings.strengths).any())
        if vehicle != self._declared:
            try:
                if min(shares := (*findings.strengths, findings.astern)) < 1 or findings.stuck:
                    authority = self._authority_of(vehicle, (*shares, *findings.stuck))
                if sound[1].can_reverse and not declared.slides:
                    authority = replace(authority, reversing_share=_STILL_REVERSES)
                tuning = derive(vehicle, authority, *self._timing, settings, declared.is_boat)
            except InputError:
                self.flyable, authority = False, sound[1]
            # Routes were made with that margin, and it is flying at a speed that needs that force.
            force = max(tuning.full_force, declared.full_force)
            tuning = replace(tuning, margin=declared.margin, full_force=force)
        self.settings, self._findings = settings, findings
        self.vehicle, self.authority, self.tuning = described = vehicle, authority, tuning
        self.mobility, self.pulses = mobility_of(*described), Pulses(vehicle)
        strongest = float(np.abs(self._declared.limits).max())
        self.sharing = max(sound[1].drive_forces[1] / strongest, 1.0)  # thrusters, in its drive
        self.actuators = actuators_of(vehicle, self._declared, tuning.full_force / self.sharing)
        self._scene = self._fixed_scene()

    @property
    def needs_refit(self) -> bool:
        """Whether `least_margin` has changed the margin."""
        return self._margin_under(self.settings) != self.tuning.margin

    def _margin_under(self, settings: Settings) -> float:
        return settings.margin or max(self._own_margin, self.least_margin)

    @property
    def scales(self) -> Scales:
        tuning = self.tuning
        figures = tuning.period, tuning.max_speed, tuning.full_force, tuning.turn_accel
        return Scales(*figures, tuning.is_boat, not tuning.slides)

    @property
    def brake(self) -> float:
        """What a steady push leaves of the tuning's."""
        usual = self.tuning.brake
        return max(usual - max(self.drift.load - _NOTICED_PUSH * usual, 0), _LEAST_BRAKING * usual)

    @property
    def lateness(self) -> float:
        """The seconds by which its thrust trails a command that has been sent to act."""
        return self._findings.delay + self.vehicle.lag

    @property
    def leeway(self) -> float:
        """About how far it may stray from a plan. An error in the model shows as gusts do."""
        tuning = self.tuning
        gusts = _GUST_TIMES * self.drift.gust_speed / tuning.speed_gain
        late = _LAG_DOUBT * self._findings.lag * tuning.slow_speed
        return min(_POSE_ERRORS * self.pose_error[0] + gusts + late, self.vehicle.size)

    def learn(self, observer: Observer, present: Motion) -> None:
        """Once a period. The drift never counts for a vehicle that slides: it leans against it."""
        observer.write(self.body)  # the monitor may have made it go back on what it had learned
        self._exponent, self._astern = observer.estimates[[EXPONENT, ASTERN]].tolist()
        self.arms, self.pose_error, self.present = observer.arms, observer.pose_error, present
        self.sure_disturbance = observer.sure_disturbance
        tuning, axis = self.tuning, self.authority.drive_axis
        turns = tuning.can_spin or tuning.can_reverse  # where it lies, to any heading
        least = _HELD_HEADING * tuning.still_speed if turns else tuning.rest_speed
        least = math.inf if tuning.slides else least
        damping = _LEAST_DAMPING * self.vehicle.mass * tuning.position_gain
        speed, spins = math.hypot(*present[3:5]), tuning.is_boat and turns
        heading = cmath.rect(spins, present[2] + self.authority.drive_angle)
        self.drift = self._drift_filter.update(
            self.body, axis, damping, least, speed, observer.drift_errors, heading
        )

    @property
    def adrift_speed(self) -> float:
        """What a steady disturbance may leave it with, however it brakes."""
        if self.tuning.slides:
            return 0.0
        body = self.body[0]
        damping = _SIDE_DRAG * min(body["linear_drag"][:2])
        damping += _SIDE_CONTROL * body["mass"] * self.tuning.position_gain
        return math.hypot(*body["push"][:2]) / damping + math.hypot(*body["current"])

    def scene(self) -> np.ndarray:
        """[1] with all that is known of the vehicle."""
        scene = records.copy_of(self._scene)
        scene["body"] = self.body
        if not self.tuning.slides:  # it plans for the mean, and does not chase each gust
            lull = self.drift.push - complex(*self.body["push"][0, :2])
            scene["lull"] = lull.real, lull.imag
        return scene

    def commands(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """([period, thruster], [period, actuator]) to send for `Flight.commands`, once a period."""
        count, angles = len(self.vehicle.thrusters), np.zeros((len(rows), len(self.movable)))
        angles[:, self.movable] = rows[:, count:]
        angles = np.clip(angles, *self._declared.angle_limits)
        return self._as_commands(rows[:, :count].copy()), angles

    def damping(self, motion: Motion) -> np.ndarray:
        """[1, thruster] for a vehicle that cannot be flown: each fires only if that slows it."""
        body, vehicle = self.body[0], self.vehicle
        rates = *through_water(body, heading_over(motion, 0.0), *motion[3:5]), motion[5]
        inertias = np.array(vehicle.inertias)[:, None]
        mobility = (vehicle.effects**2 / inertias).sum()
        forces = -self.tuning.speed_gain / mobility * (rates @ vehicle.effects)
        return self._as_commands(np.clip(forces, *vehicle.limits)[None])

    def after_owed(self, motion: Motion) -> Motion:
        """`motion` once pulsed thrusters have given what they owe, so it is not asked twice."""
        vehicle = self.vehicle
        impulse = vehicle.effects @ self.pulses.owed * self.tuning.period
        ahead, aside, turn = (impulse / vehicle.inertias).tolist()
        east, north = to_map(heading_over(motion, 0.0), ahead, aside)
        x, y, yaw, vx, vy, rate = motion
        return x, y, yaw, vx + east, vy + north, rate + turn

    def _fixed_scene(self) -> np.ndarray:
        scene, tuning, vehicle = records.new(Scene), self.tuning, self.vehicle
        axis = math.cos(self.authority.drive_angle), math.sin(self.authority.drive_angle)
        turn_rate = _TURN_LIMIT * tuning.max_turn_rate or 1.0
        jolt = max(tuning.pulse_speed, _THRUST_ERROR * tuning.brake * tuning.period)
        speeds = tuning.max_speed, tuning.slow_speed, turn_rate
        scene["limits"] = *speeds, tuning.margin, tuning.period, jolt, axis
        scene["envelope"] = envelope_of(vehicle, self.authority, tuning, self.sharing)
        scene["threats"]["rows"] = _NO_THREAT
        cover = vehicle.cover or round_cover(vehicle.radius)
        discs, half = cover.discs, float(np.linalg.norm(cover.spine[1]))
        count = len(np.unique(discs, axis=0))
        smaller = discs * (1, 1, -1) + (0, 0, vehicle.radius)
        smaller[count:, 2] = _FAR  # a repeated disc costs nothing
        spine = *cover.spine[0], *(cover.spine[1] / (half or 1.0)), half
        scene["outline"] = smaller, count, discs[:, 2].min(), np.hypot(*discs.T[:2]).max(), spine
        return scene

    def _as_commands(self, forces: np.ndarray) -> np.ndarray:
        """A thruster is asked for what gives that force, along its curve and at its strength.

        One that is stuck is told to shut, in case it comes free.
        """
        vehicle, found, limits = self.vehicle, self._findings, self._declared.limits
        astern = self._astern / found.astern  # the findings have the rest in the limits
        self.pulses.round(forces, self._exponent, astern)
        duty = vehicle.duty(forces) * np.sign(found.strengths)
        size = np.minimum(np.abs(duty) / np.where(duty < 0, astern, 1.0), 1.0)
        size = np.where(self.pulses.on_off, np.abs(duty), size ** (1 / self._exponent))
        return np.where(np.isnan(vehicle.stuck), size * np.where(duty < 0, *limits), 0.0)

    def _authority_of(self, vehicle: Vehicle, faults: tuple[Any, ...]) -> Authority:
        """Kept, for it takes most of a period."""
        if faults not in self._authorities:
            self._authorities[faults] = authority_of(vehicle)
        return self._authorities[faults]
