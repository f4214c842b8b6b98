"""pytorch-mppi in the tree search's place, on the planner's model, costs and clearance field.

It chooses the force in each layer. Like the search, it leaves the heading to the base policy.
It needs the `bench` extra.
"""

import functools
import time
from dataclasses import dataclass

import numpy as np
import torch
from pytorch_mppi import MPPI

from array_mcts_ros.planning.costs import closeness, crash, straying
from array_mcts_ros.planning.modes.direct import following
from array_mcts_ros.planning.modes.keeping_pace import following_tuning
from array_mcts_ros.planning.safety import Proposal
from array_mcts_ros.planning.settings import DEPTH, DISCOUNT, SUBSTEPS
from benchmarks.closed_loop.rivals import Rival

CRASHED, COST = 6, 7  # follow the motion in a state


def _turned(cos, sin, x, y):
    return cos * x - sin * y, sin * x + cos * y


def integrate(body, motion, force, seconds):
    """`dynamics.integrate`, with no torque commanded. `force` is on the map."""
    x, y, yaw, vx, vy, rate = motion
    cos, sin = torch.cos(middle := yaw + 0.5 * seconds * rate), torch.sin(middle)
    (east, north), push, gain = body["current"], body["push"], body["gain"][0]
    surge, sway = _turned(cos, -sin, vx - east, vy - north)
    ahead, aside = _turned(cos, -sin, gain * force[0] + push[0], gain * force[1] + push[1])
    excess = (body["sway_mass"] - body["mass"]) * rate

    def accelerate(inertia, axis, speed, force):
        drag = body["linear_drag"][axis] + body["quadratic_drag"][axis] * speed.abs()
        return (body[inertia] * speed + seconds * force) / (body[inertia] + seconds * drag)

    surge, sway = (
        accelerate("mass", 0, surge, ahead + excess * sway),
        accelerate("sway_mass", 1, sway, aside + excess * surge),
    )
    spin = accelerate("inertia", 2, rate, push[2] - body["munk"] * surge * sway)
    ux, uy = _turned(cos, sin, surge, sway)
    ux, uy, half = ux + east, uy + north, 0.5 * seconds
    return x + half * (vx + ux), y + half * (vy + uy), yaw + half * (rate + spin), ux, uy, spin


def clearance_at(field, frame, x, y):
    u, v = _turned(frame[2], -frame[3], x - frame[0], y - frame[1])
    (rows, columns), values = field.shape, field.reshape(-1)
    u, v = u.clamp(0, columns - 1.001), v.clamp(0, rows - 1.001)
    index, across, up = v.int() * columns + u.int(), u.frac(), v.frac()
    low, high = (torch.lerp(values[index + n], values[index + n + 1], across) for n in (0, columns))
    return torch.lerp(low, high, up)


def fly_layer(state, force, places, known):
    """`mdp.fly_layer` on a trajectory. `places` [SUBSTEPS, 2] are where it should be."""
    *motion, crashed, _ = state.unbind(1)
    limits, bounds, cost = known["limits"], known["bounds"], 0.0
    for place in places:
        motion = integrate(known["body"], motion, force.unbind(1), limits["substep"])
        room = clearance_at(known["field"], bounds["frame"], *motion[:2]) - bounds["floor"]
        speed = torch.hypot(motion[3], motion[4])
        stopping = speed * 0.5 / limits["accel"] + 1 / limits["speed_gain"]
        wanted = limits["margin"] + bounds["leeway"] + closeness._CAUTION * speed * stopping
        off = torch.hypot(motion[0] - place[0], motion[1] - place[1])
        off = off / (straying._SCALE * limits["goal_tolerance"])
        running = straying._WEIGHT * ((off * off + 1).sqrt().sqrt() - 1)
        running = running + (1 - room / wanted).clamp(min=0) ** 2
        violence = 0.5 + speed / limits["max_speed"] + crash._NO_WAY_OUT
        cost = cost + (1 - crashed) * torch.where(room < 0, violence, running / SUBSTEPS)
        crashed = torch.maximum(crashed, (room < 0).float())
    return torch.stack([*motion, crashed, cost], 1)


@functools.cache
def _layer(compiles):
    return torch.compile(fly_layer, dynamic=True) if compiles else fly_layer


def _tensors(record, names=None):
    return {name: torch.tensor(record[name][0]).float() for name in names or record.dtype.names}


@dataclass
class TorchMppi(Rival):
    samples: int
    sigma: float = 0.1  # in shares of full thrust
    temperature: float = 0.003
    compiles: bool = True  # by torch.compile

    MODE = "follow"

    def enter(self, optimiser):
        self._mppi, self.seconds = None, []
        return self.propose

    def propose(self, now, progress):
        """It makes one update a period, which is how the library is meant to be used."""
        view = now.view(progress.target, following_tuning(now.tuning))
        base = self._see(now, progress, view)
        if self._mppi is None:
            self._mppi = self._new(now.model.vehicle.mass * now.tuning.accel)
        start, started = torch.tensor([*view.start, 0.0, 0.0]).float(), time.perf_counter()
        with torch.inference_mode():
            force = complex(*self._mppi.command(start, shift_nominal_trajectory=False).tolist())
            self.seconds.append(time.perf_counter() - started)
            line = self._mppi.U
            line[:-1] += line.diff(dim=0) / now.tuning.layer_periods
        force /= np.exp(1j * now.motion[2])
        return Proposal(
            now.view(progress.target), [np.array([[force.real, force.imag, base[2]]])], routed=True
        )

    def _see(self, now, progress, view):
        """Gives the base policy's wrench."""
        scene, times = view.world.scene, now.tuning.substep * np.arange(1, DEPTH * SUBSTEPS + 1)
        places = np.zeros((len(times), 2))
        if preview := progress.preview:
            preview.write(now, scene["preview"])
            known = preview.step * np.arange(len(preview.rows))
            places = np.stack([np.interp(times, known, axis) for axis in preview.rows.T[:2]], 1)
            places -= now.offset[:2]
        self._places = torch.tensor(places).float().reshape(DEPTH, SUBSTEPS, 2)
        limits = "substep", "accel", "speed_gain", "margin", "goal_tolerance", "max_speed"
        self._known = {
            "body": _tensors(scene["model"]["body"]),
            "limits": _tensors(scene["model"]["limits"], limits),
            "bounds": _tensors(scene["bounds"]),
            "field": torch.tensor(view.world.clearance),
        }
        return following(view, now.tuning.max_speed)[0]

    def _new(self, most):
        torch.manual_seed(0)
        layer = _layer(self.compiles)
        return MPPI(
            lambda state, force, t: layer(state, force, self._places[t], self._known),
            lambda state, force, t: DISCOUNT**t * state[:, COST],
            COST + 1,
            torch.eye(2) * (self.sigma * most) ** 2,
            num_samples=self.samples,
            horizon=DEPTH,
            lambda_=self.temperature,
            u_min=torch.full((2,), -most),
            u_max=torch.full((2,), most),
            U_init=torch.zeros(DEPTH, 2),
            step_dependent_dynamics=True,
        )
