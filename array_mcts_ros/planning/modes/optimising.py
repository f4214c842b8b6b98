"""The one mode of a vehicle that has no base policy. It searches its actuators' own commands.

It keeps its best line, and a rival that the tree search has found. Both are refined in each period.
"""

import math
from dataclasses import replace

import numpy as np

from array_mcts_ros.planning.actuation import aims, drafts, table_mdp
from array_mcts_ros.planning.actuation.actuators import Actuators, actuators_of, first_state
from array_mcts_ros.planning.actuation.drafts import Draft
from array_mcts_ros.planning.actuation.table import KEEP, table_for
from array_mcts_ros.planning.actuation.task import Task, task_of
from array_mcts_ros.planning.branches import branches_along
from array_mcts_ros.planning.modes.escaping import TOO_CLOSE
from array_mcts_ros.planning.modes.patience import Patience
from array_mcts_ros.planning.optimiser import Optimiser
from array_mcts_ros.planning.plan import Keeping, Station, Status
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.rollout import POSE
from array_mcts_ros.planning.safety import Proposal
from array_mcts_ros.planning.settings import SUBSTEPS
from array_mcts_ros.planning.situation import Situation, View

_ROUNDS, _FIRST_ROUNDS = 2, 10  # of refinement: in each period, and for the very first line
_RIVAL_PERIODS = 5  # for which a rival is refined, before the search gives another
_BETTER = 0.95  # of the cost: a change of mind must be worth this
_NEAR_STATION = 7.0  # radii


class Optimising:
    def __init__(self, optimiser: Optimiser) -> None:
        self._optimiser, self._patience = optimiser, Patience()
        self._best: Draft | None = None
        self._rival: Draft | None = None
        self._rival_age = 0
        self._kept: tuple[float, ...] | None = None  # the station that it has reached
        self._circle = 0.0  # the radius that it has stated

    def __call__(self, now: Situation, progress: Progress) -> Proposal:
        assert progress.target is not None
        view, actuators = now.view(progress.target), actuators_of(now)
        ours, start = self._view(now, progress), first_state(now, actuators)
        task = task_of(ours, aims.to_follow(now, progress))
        best, rival = self._improved(now, task, actuators, start)
        if rival.cost < _BETTER * best.cost:
            best, rival, self._rival_age = rival, best, _RIVAL_PERIODS
        self._best, self._rival = best, rival
        flown = drafts.unfolded(now, task, actuators, start, None, best)
        ways = np.array(
            [each.line.states[::SUBSTEPS, :2] + now.offset[:2] for each in (best, rival)]
        )
        self._optimiser.draw = lambda limit: branches_along(ways, [1, 0], [1, 1], limit)
        rows = flown.rows[:: round(now.tuning.substep / now.tuning.period)]
        escapes = progress.is_routed and now.clearance < TOO_CLOSE * now.tuning.margin
        return Proposal(
            view,
            [flown.commands],
            final=True,
            accept=lambda _: rows,
            costed=ours,
            status=Status.ESCAPING if escapes and progress.status is not Status.ARRIVED else None,
            station=self._station(now, progress, rows[:, POSE] + now.offset),
            weighed=lambda: [
                (float(each.cost), each.line.states[:, :3] + now.offset) for each in (best, rival)
            ],
        )

    def _view(self, now: Situation, progress: Progress) -> View:
        """The search may cross unknown cells, but no stop may."""
        assert progress.target is not None
        view = now.view(progress.target)
        scene, clearance = view.world.scene, (now.field.hopeful or now.field).values
        scene["actions"]["patience"] = patience = self._patience.update(now, progress)
        if progress.preview:
            progress.preview.write(now, scene["preview"])
            view = view._replace(tuning=replace(now.tuning, follows=True))
        if is_near := now.traffic.is_near:
            now.traffic.write_threats(scene["threats"], now.motion, patience)
        return view._replace(world=view.world._replace(clearance=clearance, among_traffic=is_near))

    def _improved(
        self, now: Situation, task: Task, actuators: Actuators, start: np.ndarray
    ) -> tuple[Draft, Draft]:
        """(the best line, its rival)."""
        best, rival, rounds = drafts.blank(actuators), None, _FIRST_ROUNDS
        if self._best and self._rival and drafts.fits(self._best, actuators):
            best, rounds = drafts.moved_on(self._best, now), _ROUNDS
            rival = drafts.moved_on(self._rival, now) if self._rival_age < _RIVAL_PERIODS else None
        best = drafts.refined(now, task, actuators, start, best, rounds)
        if not now.may_search:
            return best, best
        found, beats_best = self._searched(now, task, actuators, best)
        self._rival_age += 1
        if beats_best or not rival:
            rival, self._rival_age = found, 1
        return best, drafts.refined(now, task, actuators, start, rival, rounds)

    def _searched(
        self, now: Situation, task: Task, actuators: Actuators, best: Draft
    ) -> tuple[Draft, bool]:
        """(a line of the tree, whether that is better than `best` as it stands)."""
        table = table_for(actuators, best.line, self._optimiser.random)
        root = table_mdp.root_state(now.start)
        result = self._optimiser.run(now.tuning, root, task._replace(table=table.wrenches))
        tried = np.flatnonzero(result.visits)
        action = tried[result.peaks[tried].argmax()]
        found = table.draft_of(result.lines[action])
        found = drafts.refined(now, task, actuators, best.line.states[0], found, 0)
        if found.cost < _BETTER * best.cost:
            return found, True
        # Lines that begin otherwise may be worse now, and yet refine to something better.
        action = self._optimiser.random.choice(tried[tried != KEEP] if tried.any() else tried)
        return table.draft_of(result.lines[action]), False

    def _station(self, now: Situation, progress: Progress, path: np.ndarray) -> Station | None:
        """How it keeps the place that it has reached, unless it simply stays there."""
        tuning, goal = now.tuning, progress.goal[:2]
        distances = np.hypot(*(path[:, :2] - goal).T)
        if self._kept and math.dist(self._kept, goal) > tuning.goal_tolerance:
            self._kept, self._circle = None, 0.0
        if progress.there or progress.status is Status.ARRIVED:
            self._kept = goal
        lying, stays = aims.lies_to(now, progress), distances.max() <= tuning.goal_tolerance
        if stays and now.speed <= tuning.still_speed:
            self._circle = 0.0
            return Station(Keeping.LYING_TO, tuning.goal_tolerance) if lying else None
        if progress.preview or not (
            self._kept or (lying and distances[0] < _NEAR_STATION * now.radius)
        ):
            return None
        reach = distances.max()
        if progress.corners is not None:
            reach = max(reach, np.hypot(*(progress.corners[:, :2] - goal).T).max())
        self._circle = max(self._circle, float(reach) + tuning.goal_tolerance)
        return Station(Keeping.COMING_ROUND if lying else Keeping.LOITERING, self._circle)
