"""The MDP among traffic. It flies as `mdp` does, but an action is a velocity to make good.

That velocity is a share of the route's own, plus a fixed one on the map. A state is as in `mdp`,
with the last action in place of the base policy's speed.
"""

from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.planning import mdp
from array_mcts_ros.planning.arithmetic import Pair, length, where
from array_mcts_ros.planning.costs import DISCOUNT
from array_mcts_ros.planning.kinds import interface as kind
from array_mcts_ros.planning.mdp import CRASHED, LAYER, REWARD, State, fly_layer, layer_of
from array_mcts_ros.planning.policy import route_velocity
from array_mcts_ros.planning.specialising import for_vehicle
from array_mcts_ros.planning.traffic.risk import Leg, traffic_cost
from array_mcts_ros.planning.tuning import SUBSTEPS
from array_mcts_ros.planning.world_model import MANOEUVRES, World
from array_mcts_ros.search import Problem
from array_mcts_ros.vehicle.dynamics import Motion, Wrench

LAST_ACTION = mdp.SPEED
FOLLOW, REPEAT = mdp.FOLLOW, 1  # the route at full speed; the last plan's manoeuvre for this layer

_SHARES = (0.6, 0.3, 0.0)  # of the route's velocity, for slowing and waiting
_DASHES, _NUDGES = 7, 4  # directions in which it leaves the route, and varies the last plan
_NUDGE_SIZES = (0.5, 0.25, 0.1)  # of the speed limit; each search draws one

_START = 0.08  # the chance in each layer of a tail that a random manoeuvre starts...
_RESUME, _GO_ON = 0.15, 0.1  # ...and that one ends: on the last plan, or on the route
_CRASH_COST = 60.0  # more than traffic could cost, or a wall would be a way out of it
_SUBSTEPS, _LAST = float(SUBSTEPS), float(MANOEUVRES - 1)
_ACTIONS_PER_DRAW = MANOEUVRES / _START


class Manoeuvre(NamedTuple):
    share: float  # of the route's velocity
    east: float  # m/s more
    north: float


def draw_actions(random: np.random.Generator, max_speed: float) -> np.ndarray:
    """[action, 4] the share kept of the last plan's manoeuvre, and what is added to that."""
    size = _NUDGE_SIZES[random.integers(len(_NUDGE_SIZES))]
    table = [(0.0, 1.0, 0j), (1.0, 0.0, 0j), *((0.0, share, 0j) for share in _SHARES)]
    for kept, count, speed in ((0.0, _DASHES, max_speed), (1.0, _NUDGES, size * max_speed)):
        turns = (random.random() + np.arange(count)) / count
        table += [(kept, 0.0, way) for way in speed * np.exp(2j * np.pi * turns)]
    return np.array([(kept, share, way.real, way.imag) for kept, share, way in table])


def command_for(model: Any, state: State, action: int) -> Manoeuvre:
    layer, row = layer_of(state), np.uint32(action)
    kept = model.manoeuvres[row, 0]
    return Manoeuvre(
        kept * model.guide_manoeuvres[layer, 0] + model.manoeuvres[row, 1],
        kept * model.guide_manoeuvres[layer, 1] + model.manoeuvres[row, 2],
        kept * model.guide_manoeuvres[layer, 2] + model.manoeuvres[row, 3],
    )


def control(
    world: World, motion: Motion, heading: Pair, clearance: float, command: Manoeuvre
) -> Wrench:
    model = world.model[0]
    east, north = route_velocity(world, motion, clearance)
    east, north = command.share * east + command.east, command.share * north + command.north
    scale = model.max_speed / max(length(east, north), model.max_speed)
    return kind.make_good(model, motion, heading, (scale * east, scale * north))


def fly_manoeuvre(world: World, state: State, command: Any) -> State:
    """`mdp.fly_layer`, less the cost of the traffic."""
    model = world.model[0]
    after = fly_layer(world, state, command, 1.0)
    seconds = _SUBSTEPS * where(state[LAYER] > 0.0, model.substep, model.first_substep)
    ends = _SUBSTEPS * (model.first_substep + state[LAYER] * model.substep)
    trust = model.trust[layer_of(state)]
    leg = Leg(state[:3], after[:6], (ends - seconds, ends), trust)
    part = seconds * (1.0 / (_SUBSTEPS * model.substep))
    cost = part * traffic_cost(model, leg) + _CRASH_COST * after[CRASHED]
    return (*after[:REWARD], after[REWARD] - cost, after[CRASHED])


def step(state: State, action: int, noise: Any, world: World) -> State:
    after = fly_manoeuvre(world, state, command_for(world.model[0], state, action))
    return (*after[:6], np.float32(np.int32(action)), *after[LAYER:])


def rollout(state: State, draw: float, world: World) -> Any:
    """A manoeuvre lasts for several layers: one alone would hardly move the vehicle."""
    last: Any = np.int32(state[LAST_ACTION])
    ending = where(draw < _START + _RESUME, np.int32(REPEAT), np.int32(FOLLOW))
    usual = where((last > REPEAT) & (draw < _START + _RESUME + _GO_ON), ending, last)
    return where(draw < _START, np.int32(min(draw * _ACTIONS_PER_DRAW, _LAST)), usual)


# With these, `mdp`'s own kernels fly this MDP. It leaves nothing to chance.
SWAPS = (
    (mdp.step, step),
    (mdp.command_for, command_for),
    (mdp.control, control),
    (mdp.OUTCOME_DRAWS, ((mdp.NOMINAL, 1.0),)),
)


def traffic_problem(world: World) -> Problem:
    return Problem(
        step=for_vehicle(step, world.model[0], SWAPS),
        reward=mdp.reward,
        n_actions=MANOEUVRES,
        state_dim=CRASHED + 1,
        params=world,
        terminal=mdp.terminal,
        rollout=rollout,
        discount=DISCOUNT,
    )
