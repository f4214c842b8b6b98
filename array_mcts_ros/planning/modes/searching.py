"""The modes that run the tree search. Each search refines the last plan."""

from dataclasses import replace

import numpy as np

from array_mcts_ros.planning import actions
from array_mcts_ros.planning.actions import FIRST_PUSH, FOLLOW, REPEAT
from array_mcts_ros.planning.derivation import STEP_GAIN
from array_mcts_ros.planning.lines import Lines, root_of
from array_mcts_ros.planning.modes.patience import Patience
from array_mcts_ros.planning.optimiser import Optimiser
from array_mcts_ros.planning.policies import tracking
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.rollout import POSE, WRENCH, fly, script_of
from array_mcts_ros.planning.safety import Proposal
from array_mcts_ros.planning.settings import DEPTH, SUBSTEPS, Tuning
from array_mcts_ros.planning.situation import Situation, View

_NUDGES = (1.0, 0.5, 0.25)  # each search draws one, so that plans are both changed and refined

_BRISKER = 1.75  # times the speed gain: a dodge needs all the thrust at once
_LOYALTY = 0.005  # what a change of mind must be worth among traffic
_SHOWN_LAYERS = 7  # of a dodge, to the check


class Searching:
    """With no traffic near. The last plan is a wrench for each layer."""

    FRESH = FOLLOW, (0.0, 0.0, 0.0)  # the action and the command of a layer with no last plan

    def __init__(self, optimiser: Optimiser) -> None:
        self._optimiser, self._patience = optimiser, Patience()
        self._forget_plan()

    def _forget_plan(self) -> None:
        self._actions = np.full(DEPTH, self.FRESH[0])
        self._commands = np.tile(self.FRESH[1], (DEPTH, 1))
        self._speed: float | None = None  # of the base policy, if the last plan began with that
        self._periods_left = 0  # of the last plan's first layer, where the next one's ends too
        self._followed = False  # whether the last proposal was

    def __call__(self, now: Situation, progress: Progress) -> Proposal:
        view, unknown_free = self.views(now, progress)
        table, random = unknown_free.world.scene["actions"], self._optimiser.random
        table["table"][0, FIRST_PUSH:, 1:] = now.model.pushes
        table["nudge"] = _NUDGES[random.integers(len(_NUDGES))]
        speed = (
            actions.cruising_speed(view.tuning, now.motion) if self._speed is None else self._speed
        )
        lines = self._optimiser.rank(root_of(now, unknown_free, speed), self._actions, 0.0)
        wrenches = lines.rows[:, :-1, WRENCH]

        def accept(line: int) -> np.ndarray:
            chosen = lines.actions[line]
            self._actions, self._speed = np.where(chosen < FIRST_PUSH, chosen, REPEAT), None
            if self._actions[0] != REPEAT:  # the speed has been changed, and need not be again
                self._speed = actions.speed_for(view.tuning, now.motion, speed, chosen[0])
                self._actions[0] = FOLLOW
            return self._move_on(lines, line, wrenches[line], wrenches[line, -1])

        best = np.repeat(wrenches[0], self._periods(view.tuning), axis=0)
        return Proposal(
            view,
            [best, *wrenches[1:, :1]],
            routed=True,
            accept=accept,
            costed=unknown_free,
            weighed=lambda: _weighed(now, lines),
        )

    def views(self, now: Situation, progress: Progress) -> tuple[View, View]:
        """(the check's, the search's). The search may cross unknown cells, but no stop may."""
        assert progress.target is not None
        if not self._followed:
            self._forget_plan()
        self._followed, tuning = False, self._tuning(now)
        self._periods_left = min(self._periods_left or tuning.layer_periods, tuning.layer_periods)
        view = now.view(progress.target)
        ours = view if tuning is now.tuning else now.view(progress.target, tuning)
        table = ours.world.scene["actions"]
        table["first_substep"] = tuning.substep * self._periods_left / tuning.layer_periods
        table["last_actions"], table["last_commands"] = self._actions, self._commands
        table["patience"] = self._patience.update(now, progress)
        clearance = (now.field.hopeful or now.field).values
        return view, ours._replace(world=ours.world._replace(clearance=clearance))

    def _tuning(self, now: Situation) -> Tuning:
        return now.tuning

    def _periods(self, tuning: Tuning) -> list[int]:
        return [self._periods_left] + [tuning.layer_periods] * (DEPTH - 1)

    def _move_on(self, lines: Lines, line: int, commands: np.ndarray, last: object) -> np.ndarray:
        """By one period of that line. `last` is the command for a layer that is added."""
        self._followed, self._commands = True, commands
        self._periods_left -= 1
        if not self._periods_left:
            self._actions = np.append(self._actions[1:], self.FRESH[0])
            self._commands = np.vstack([commands[1:], np.asarray(last)])
        return lines.rows[line]


class Dodging(Searching):
    """Among traffic. The last plan is a dodge for each layer, and the layers are longer."""

    FRESH = REPEAT, (1.0, 0.0, 0.0)

    def __call__(self, now: Situation, progress: Progress) -> Proposal:
        view, ours = self.views(now, progress)
        table, loyalty = self._dodges(now)
        ours.world.scene["actions"]["table"] = table
        lines = self._optimiser.rank(root_of(now, ours, REPEAT), self._actions, loyalty)
        chosen = table[lines.actions]
        dodges = chosen[..., :1] * self._commands + chosen[..., 1:]
        return Proposal(
            view,
            (self.wrenches(ours, each) for each in dodges),
            routed=True,
            layer=ours.tuning.layer_periods,
            accept=lambda line: self._move_on(lines, line, dodges[line], self.FRESH[1]),
            costed=ours,
            weighed=lambda: _weighed(now, lines),
        )

    def views(self, now: Situation, progress: Progress) -> tuple[View, View]:
        view, ours = super().views(now, progress)
        if not now.traffic.is_near:
            return view, ours
        scene = ours.world.scene
        now.traffic.write_threats(scene["threats"], now.motion, scene["actions"]["patience"][0])
        return view, ours._replace(world=ours.world._replace(among_traffic=True))

    def wrenches(self, view: View, dodges: np.ndarray) -> np.ndarray:
        """[period, 3] that fly the first layers of `dodges` [layer, 3]."""
        pairs = zip(self._periods(view.tuning)[:_SHOWN_LAYERS], dodges.tolist(), strict=False)
        orders = ((tracking.FOLLOW, count, view.tuning.max_speed, *dodge) for count, dodge in pairs)
        return fly(view, script_of(*orders)).rows[:-1, WRENCH]

    def _dodges(self, now: Situation) -> tuple[np.ndarray, float]:
        """(the table of actions, what a change of mind must be worth)."""
        return actions.dodge_table(self._optimiser.random, now.tuning.max_speed), _LOYALTY

    def _tuning(self, now: Situation) -> Tuning:
        usual, substep = now.tuning, now.traffic.layer_periods * now.tuning.period / SUBSTEPS
        speed_gain = min(_BRISKER * usual.speed_gain, STEP_GAIN / substep)
        turn_gain = min(usual.turn_gain, STEP_GAIN / substep)
        return replace(usual, substep=substep, speed_gain=speed_gain, turn_gain=turn_gain)


def _weighed(now: Situation, lines: Lines) -> list[tuple[float, np.ndarray]]:
    costs = (lines.returns[0] - lines.returns).tolist()
    return list(zip(costs, lines.rows[:, :, POSE] + now.offset, strict=True))
