"""How a vehicle is flown: its limits, the model that kernels read, and its allocation."""

from dataclasses import replace

import numpy as np

from array_mcts_ros.errors import InputError
from array_mcts_ros.planning.derivation import derive
from array_mcts_ros.planning.findings import Findings
from array_mcts_ros.planning.kinds import module_of
from array_mcts_ros.planning.tuning import Settings
from array_mcts_ros.planning.world_model import model_record
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.allocation import Allocator
from array_mcts_ros.vehicle.authority import Authority, authority_of
from array_mcts_ros.vehicle.dynamics import Motion, heading_over, through_water, to_map
from array_mcts_ros.vehicle.pulses import Pulses


class Handling:
    """Derived from the declared vehicle, and again whenever the findings or settings change."""

    def __init__(self, vehicle: Vehicle, period: float, delay: float, settings: Settings) -> None:
        self._declared, self._timing = vehicle, (period, delay)
        self._findings = Findings.none(vehicle)
        self._authorities: dict[tuple[float, ...], Authority] = {}
        self.fit(settings, self._findings)
        self._pulses.rehearse()

    def fit(self, settings: Settings, findings: Findings) -> None:
        """If what is left cannot be flown, `flyable` is false and the limits are the declared."""
        sound = self._declared, self._authority_of(self._declared, ())
        tuning = declared = derive(*sound, *self._timing, settings)
        vehicle, authority = findings.applied_to(self._declared), sound[1]
        self.flyable = bool((self._declared.limits * findings.strengths).any())
        if vehicle != self._declared:
            if min(findings.strengths) < 1:
                authority = self._authority_of(vehicle, findings.strengths)
            try:
                tuning = derive(vehicle, authority, *self._timing, settings, declared.kind)
            except InputError:
                self.flyable, authority = False, sound[1]
            # Routes were made with that margin, and it is flying at a speed that needs that force.
            force = max(tuning.full_force, declared.full_force)
            tuning = replace(tuning, margin=declared.margin, full_force=force)
        self.settings, self._findings = settings, findings
        self._vehicle, self.authority, self.tuning = vehicle, authority, tuning
        described = vehicle, authority, tuning
        self.model = model_record(*described, module_of(tuning.kind).pushes(*described))
        self._allocator, self._pulses = Allocator(vehicle), Pulses(vehicle)

    def commands(self, wrenches: np.ndarray) -> np.ndarray:
        """[period, thruster] to send for `wrenches`. Call it once a period."""
        return self._as_commands(self._allocator.forces(wrenches))

    def damping(self, motion: Motion) -> np.ndarray:
        """[1, thruster] for a vehicle that cannot be flown: each fires only if that slows it."""
        body, vehicle = self.model[0], self._vehicle
        rates = *through_water(body, heading_over(motion, 0.0), *motion[3:5]), motion[5]
        inertias = np.array([[vehicle.mass], [vehicle.mass], [vehicle.inertia]])
        mobility = (vehicle.effects**2 / inertias).sum()
        forces = -self.tuning.speed_gain / mobility * (rates @ vehicle.effects)
        return self._as_commands(np.clip(forces, *vehicle.limits)[None])

    def after_owed(self, motion: Motion) -> Motion:
        """`motion` once pulsed thrusters have given what they owe, so it is not asked twice."""
        vehicle = self._vehicle
        fx, fy, torque = vehicle.wrench(self._pulses.owed * self.tuning.period)
        east, north = to_map(heading_over(motion, 0.0), fx, fy)
        x, y, yaw, vx, vy, rate = motion
        mass, inertia = vehicle.mass, vehicle.inertia
        return x, y, yaw, vx + east / mass, vy + north / mass, rate + torque / inertia

    def _as_commands(self, forces: np.ndarray) -> np.ndarray:
        """A weak thruster is asked for more, so as to give that force."""
        self._pulses.round(forces)
        if min(self._findings.strengths) == 1:
            return forces
        duty = self._vehicle.duty(forces) * np.sign(self._findings.strengths)
        return duty * np.where(duty < 0, -self._declared.limits[0], self._declared.limits[1])

    def _authority_of(self, vehicle: Vehicle, strengths: tuple[float, ...]) -> Authority:
        """Kept, for it takes most of a period."""
        if strengths not in self._authorities:
            self._authorities[strengths] = authority_of(vehicle)
        return self._authorities[strengths]
