"""The tree search's actions for one plan, and the line that a choice of them stands for.

KEEP is a layer of the best line. A few actions nudge that. Each other one sets every thruster at a
limit or idle, and every angle somewhere in its range, as if it had been swinging there from now on.
"""

from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import clamp
from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.planning.actuation.actuators import MOTION_SIZE, Actuators, bounds_of, wrench_of
from array_mcts_ros.planning.actuation.drafts import Draft, blank
from array_mcts_ros.planning.actuation.refinement import Line
from array_mcts_ros.planning.actuation.task import KNOTS
from array_mcts_ros.planning.settings import SUBSTEPS
from array_mcts_ros.planning.world import ACTIONS

KEEP = 0
TABLE_SHAPE = KNOTS, ACTIONS, 5
_NUDGES, _NUDGE = 5, 0.3  # actions, and the share of each range that they add
_PART_THRUST = 0.3  # of a limit, for half of the rest
_IDLE = 0.02  # of its limit: a thruster that gives less may swing for its next use


class Table(NamedTuple):
    wrenches: np.ndarray  # TABLE_SHAPE (fx, fy, torque) at rest; the rudders' (fy, torque) at 1 m/s
    settings: np.ndarray  # [KNOTS, ACTIONS, command] the forces, and the angles after the step
    actuators: Actuators
    start: np.ndarray

    def draft_of(self, actions: np.ndarray) -> Draft:
        """For an action in each layer, with the steering held to its rates."""
        draft = blank(self.actuators)
        chosen = np.maximum(actions, KEEP).repeat(SUBSTEPS)
        draft.line.commands[:] = self.settings[np.arange(KNOTS), chosen]
        compiled(_to_commands)(self.actuators, self.start.copy(), draft.line.commands)
        return draft


def table_for(actuators: Actuators, line: Line, random: np.random.Generator) -> Table:
    (least, most), forces, start = actuators.bounds, len(actuators.scales), line.states[0]
    picks = random.integers(-1, 2, (ACTIONS, len(most)))
    choices = np.where(picks < 0, least, picks * most)
    choices[::2] *= _PART_THRUST
    lowest, highest = actuators.angle_limits
    choices[:, forces:] = random.uniform(lowest, highest, choices[:, forces:].shape)
    choices[: 1 + _NUDGES] = _NUDGE * picks[: 1 + _NUDGES] * (most - least)
    choices[KEEP] = 0.0
    table = np.empty(TABLE_SHAPE, np.float32), np.empty((KNOTS, ACTIONS, len(most)))
    compiled(_tabulate)(actuators, line, choices, start.copy(), *table)
    return Table(*table, actuators, start)


def _tabulate(
    actuators: Actuators, line: Line, choices: Any, state: Any, wrenches: Any, settings: Any
) -> None:
    """`state` is scratch."""
    forces = len(actuators.scales)
    for action in range(ACTIONS):
        is_nudge = action <= _NUDGES
        for knot in range(KNOTS):
            if knot == 0 or (is_nudge and knot % SUBSTEPS == 0):
                for item in range(len(state)):
                    state[item] = line.states[knot, item]
            command = settings[knot, action]
            for index in range(len(command)):
                wanted = choices[action, index]
                if is_nudge:
                    wanted += line.commands[knot, index]
                elif index >= forces:
                    wanted -= state[MOTION_SIZE + index - forces]
                least, most = bounds_of(actuators, state, index)
                command[index] = clamp(wanted, least, most)
            still = wrench_of(actuators, state, command, 0.0, 1.0)
            moving, entry = wrench_of(actuators, state, command, 1.0, 1.0), wrenches[knot, action]
            entry[0], entry[1], entry[2] = still
            entry[3], entry[4] = moving[1] - still[1], moving[2] - still[2]
            for index in range(forces, len(command)):
                state[MOTION_SIZE + index - forces] += command[index]
                command[index] = state[MOTION_SIZE + index - forces]


def _to_commands(actuators: Actuators, state: Any, rows: Any) -> None:
    """From settings, in place."""
    forces, count = len(actuators.scales), rows.shape[1]
    for index in range(forces, count):
        own = actuators.mounts.shape[1] - count + index  # its actuator
        for knot in range(KNOTS - 2 if own < forces else -1, -1, -1):
            if abs(rows[knot, own]) < _IDLE:
                rows[knot, index] = rows[knot + 1, index]
        angle = MOTION_SIZE + index - forces
        for knot in range(KNOTS):
            least, most = bounds_of(actuators, state, index)
            rows[knot, index] = clamp(rows[knot, index] - state[angle], least, most)
            state[angle] += rows[knot, index]
