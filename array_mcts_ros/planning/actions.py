"""What the MDP's actions ask for, and which of them a tail takes. It runs in vector lanes.

FOLLOW is the base policy, and REPEAT the last plan's command for that layer. The others are:
- with no traffic near, changes of the base policy's speed, and pushes. The gear is that speed.
- among traffic, or on a reference that moves, dodges: a share of the base policy's velocity, plus a
  fixed one on the map. The gear is the last action.
"""

from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import length, where
from array_mcts_ros.planning.policies import interface as kind
from array_mcts_ros.planning.policies.following import Course
from array_mcts_ros.planning.settings import SUBSTEPS, Tuning
from array_mcts_ros.planning.world import ACTIONS, World, model_of
from array_mcts_ros.vehicle.dynamics import Motion, Wrench

State = Any
GEAR, LAYER, GUIDED = range(6, 9)  # of a state

FOLLOW, REPEAT, STEADY, FASTER, FASTEST, SLOW, SLOWER, WAIT, FIRST_PUSH = range(9)

_FASTER_BY = 2.0 * SUBSTEPS  # substeps of full acceleration, so that it stays full for a layer
_SLOWER_BY = 0.7  # of its speed
_VARIATION = 0.1  # the chance of a random action in each layer of a tail
_DODGE = 0.08  # the same among traffic...
_RESUME, _GO_ON = 0.15, 0.1  # ...and that a dodge ends: on the last plan, or on the reference
_COUNT, _LAST = float(ACTIONS), float(ACTIONS - 1)

_SHARES = (0.6, 0.3, 0.0)  # of the reference's velocity, for slowing and waiting among traffic
_DASHES, _NUDGES = 7, 4  # directions in which it leaves the reference, and varies the last plan
_NUDGE_SIZES = (0.5, 0.25, 0.1)  # of the speed limit; each search draws one


class Command(NamedTuple):
    """What an action asks for during its layer."""

    course: Course
    is_fixed: bool  # whether `wrench` stands in for the base policy
    wrench: Wrench


def are_dodges(world: World) -> bool:
    """Dodges leave the thrust's errors to the base policy, so they have no chance outcomes."""
    return world.among_traffic


def are_always_dodges(world: World) -> bool:
    return True


def dodge_table(
    random: np.random.Generator, max_speed: float, shares: tuple[float, ...] = _SHARES
) -> np.ndarray:
    """`Actions.table` for dodges of up to that speed."""
    size = _NUDGE_SIZES[random.integers(len(_NUDGE_SIZES))]
    table = [(0.0, 1.0, 0j), (1.0, 0.0, 0j), *((0.0, share, 0j) for share in shares)]
    for kept, count, speed in ((0.0, _DASHES, max_speed), (1.0, _NUDGES, size * max_speed)):
        turns = (random.random() + np.arange(count)) / count
        table += [(kept, 0.0, way) for way in speed * np.exp(2j * np.pi * turns)]
    return np.array([(kept, share, way.real, way.imag) for kept, share, way in table])


def cruising_speed(limits: Tuning, motion: Motion) -> float:
    return max(length(motion[3], motion[4]), limits.slow_speed)


def speed_for(limits: Tuning, motion: Motion, speed: float, action: int) -> float:
    """The base policy's speed during `action`."""
    now = length(motion[3], motion[4])
    speed = where(action == STEADY, cruising_speed(limits, motion), speed)
    speed = where(action == FASTER, now + _FASTER_BY * limits.accel * limits.substep, speed)
    speed = where(action == FASTEST, limits.max_speed, speed)
    speed = where(action == SLOW, limits.slow_speed, speed)
    speed = where(action == SLOWER, _SLOWER_BY * now, speed)
    return min(where(action == WAIT, 0.0, speed), limits.max_speed)


def command_for(world: World, state: State, action: int) -> Command:
    """On the last plan, a push is a nudge to that plan's wrench."""
    model, actions, dodging = model_of(world), world.scene[0].actions, are_dodges(world)
    table, last, row, layer = actions.table, actions.last_commands, np.uint32(action), _layer(state)
    kept = where(dodging, table[row, 0], state[GUIDED])
    size = where(dodging | (state[GUIDED] == 0.0), 1.0, actions.nudge)
    a = kept * last[layer, 0] + size * table[row, 1]
    b = kept * last[layer, 1] + size * table[row, 2]
    c = kept * last[layer, 2] + size * table[row, 3]
    if dodging:
        return Command(Course(model.limits.max_speed, a, b, c), False, (a, b, c))
    course = _along(speed_for(model.limits, state[:6], state[GEAR], action))
    is_fixed = (action == REPEAT) | (action >= FIRST_PUSH)
    return Command(course, is_fixed, kind.deliverable(model, (a, b, c)))


def _along(speed: float) -> Course:
    real = type(speed)
    return Course(speed, real(1.0), real(0.0), real(0.0))


def memory_after(
    world: World, state: State, action: int, command: Command, motion: Motion
) -> tuple[float, float]:
    """(the gear, whether it is guided) once `action` has led to `motion`."""
    cruising = cruising_speed(model_of(world).limits, motion)
    speed = where(command.is_fixed, cruising, command.course.speed)
    # A change of speed leaves the last plan for good; a different push is a variation on it.
    kept = command.is_fixed | (action == world.scene[0].actions.last_actions[_layer(state)])
    last: Any = np.float32(np.int32(action))
    guided = where(kept | are_dodges(world), state[GUIDED], 0.0)
    return where(are_dodges(world), last, speed), guided


def tail_action(state: State, draw: float, world: World) -> Any:
    """Tails vary the last plan, so that each search refines the one before."""
    chance = where(are_dodges(world), _DODGE, _VARIATION)
    usual: Any = world.scene[0].actions.last_actions[_layer(state)]
    usual = where(state[GUIDED] > 0.0, usual, np.int32(FOLLOW))
    if are_dodges(world):  # a dodge lasts for several layers: one would hardly move the vehicle
        last: Any = np.int32(state[GEAR])
        ending = where(draw < _DODGE + _RESUME, np.int32(REPEAT), np.int32(FOLLOW))
        usual = where((last > REPEAT) & (draw < _DODGE + _RESUME + _GO_ON), ending, last)
    return where(draw < chance, np.int32(min(draw * (_COUNT / chance), _LAST)), usual)


def _layer(state: State) -> np.uint32:
    return np.uint32(np.int32(state[LAYER]))
