"""The stop of a vehicle that has no base policy: a line that is refined to come to rest."""

import math

import numpy as np

from array_mcts_ros.planning.actuation import aims, drafts
from array_mcts_ros.planning.actuation.actuators import actuators_of, first_state
from array_mcts_ros.planning.actuation.drafts import Draft
from array_mcts_ros.planning.actuation.task import task_of
from array_mcts_ros.planning.policies.steering import drift_speed
from array_mcts_ros.planning.rollout import Flight, motion_in
from array_mcts_ros.planning.situation import Situation, View

_ROUNDS, _FIRST_ROUNDS = 3, 8  # from the last stop, and from nothing


def flown(
    now: Situation, view: View, opening: np.ndarray | None, last: Draft | None, effort: float
) -> Flight:
    """The `opening` commands, then a stop on that share of the thrust. `last` is a first guess."""
    actuators = actuators_of(now, effort)
    task = task_of(
        view, aims.to_stop(now, 0.0 if opening is None else len(opening) * now.tuning.period)
    )
    start = first_state(now, actuators)
    begins = drafts.unfolded(now, task, actuators, start, opening, None).end
    draft, rounds = drafts.blank(actuators), _FIRST_ROUNDS
    if last and drafts.fits(last, actuators):
        draft, rounds = drafts.moved_on(last, now), _ROUNDS
        draft.line.states[:, :2] += begins[:2] - draft.line.states[0, :2]
    draft = drafts.refined(now, task, actuators, begins, draft, rounds)
    rows, commands, clearance, _ = drafts.unfolded(
        now, task, actuators, start, opening, draft, True
    )
    adrift = drift_speed(view.world.scene[0]["model"])
    ended = math.hypot(*motion_in(rows[-1])[3:5]) < now.tuning.still_speed + adrift
    return Flight(rows, clearance, ended, commands, draft)
