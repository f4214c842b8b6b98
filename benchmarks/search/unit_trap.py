"""The paper's experiment as an MDP: plain UCT, a straight-line distance reward, no base policy."""

import math

import numpy as np

from array_mcts_ros import GridMap, Problem, Vehicle
from array_mcts_ros.maps.clearance import MapReading, clearance_field
from array_mcts_ros.maps.field import sample
from array_mcts_ros.sim.worlds import Course
from array_mcts_ros.vehicle.authority import authority_of
from array_mcts_ros.vehicle.dynamics import body_record, drift

VEHICLE = Vehicle.load("unit")
NOISE = 0.2  # the standard deviation of each step's acceleration
CHECKS = 6  # for collision, along each 1 s step
PENALTY = 400.0  # for each step that touches the obstacle; a metre from the goal costs 1


def open_trap():
    """A cup 16 m wide and 12 m deep round the start, in open space. The goal is behind it."""
    cells = np.zeros((1000, 1000), np.int8)
    cells[492:508, 504:508] = cells[492:495, 496:508] = cells[505:508, 496:508] = 100
    return Course(GridMap(cells, 1.0, (-500.0, -500.0, 0.0)), (0.0, 0.0, 0.0), (20.0, 0.0, 0.0))


COURSE = open_trap()


def action_wrenches():
    """Coasting, full thrust in eight directions, and a spin each way."""
    authority = authority_of(VEHICLE)
    spins = [(0, 0, torque) for torque in (0, *authority.spins)]
    return np.vstack([spins, np.pad(authority.corners, ((0, 0), (0, 1)))])


def move(state, action, noise, params):
    """One second of the real motion. The state's last item says whether it touched the obstacle."""
    body, wrenches, clearance, frame, _ = params
    size, angle = NOISE * math.sqrt(-2.0 * math.log(1.0 - noise[0])), 2.0 * math.pi * noise[1]
    fx, fy, torque = wrenches[action]
    wrench = fx + size * math.cos(angle), fy + size * math.sin(angle), torque
    x, y = state[:2]
    end = drift(body[0], state[:6], wrench, 1.0, 1.0)
    touched = 0.0
    for check in range(1, CHECKS + 1):
        share = check / CHECKS
        bend = share * share
        east = x + state[3] * (share - bend) + (end[0] - x) * bend
        north = y + state[4] * (share - bend) + (end[1] - y) * bend
        touched = max(touched, 1.0 * (sample(clearance, frame, east, north)[0] < 0.0))
    return (*end, touched)


def step(state, action, noise, params):
    """`move`, with the change of velocity rounded to 1 m/s, so that outcomes can match."""
    _, _, yaw, vx, vy, rate, touched = move(state, action, noise, params)
    dx, dy = np.floor(vx - state[3] + 0.5), np.floor(vy - state[4] + 0.5)
    x, y = state[0] + state[3] + 0.5 * dx, state[1] + state[4] + 0.5 * dy
    return x, y, yaw, state[3] + dx, state[4] + dy, rate, touched


def reward(state, params):
    goal = params[4]
    return -math.hypot(state[0] - goal[0], state[1] - goal[1]) - PENALTY * state[6]


def problem():
    field = clearance_field(COURSE.grid, VEHICLE.radius, MapReading())
    params = body_record(VEHICLE), action_wrenches(), field.values, field.frame, COURSE.goal
    return Problem(step, reward, len(params[1]), 7, 2, params)
