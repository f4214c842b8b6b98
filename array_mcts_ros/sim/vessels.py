"""A scenario's encounters: vessels on steady courses, timed to meet the vehicle on its way."""

import cmath
import math
from collections.abc import Sequence

import numpy as np
from pydantic import PositiveFloat

from array_mcts_ros.errors import InputError
from array_mcts_ros.estimation.findings import Findings
from array_mcts_ros.files.validation import Size, Spec
from array_mcts_ros.planning.reference.moving import Polyline
from array_mcts_ros.planning.vehicle_model import VehicleModel
from array_mcts_ros.sim.movers import Mover
from array_mcts_ros.sim.references import PathTask
from array_mcts_ros.sim.run import Run


class EncounterSpec(Spec):
    distance: PositiveFloat  # m along the vehicle's way, at which they would meet
    course_deg: float  # from the vehicle's: 180 is head-on, and 90 crosses from starboard
    speed: Size
    radius: PositiveFloat = 2.0
    offset: float = 0.0  # m to port of the vehicle, as they meet


def vessels_for(run: Run, encounters: Sequence[EncounterSpec]) -> tuple[Mover, ...]:
    """The vehicle is taken to keep to its path, or to go straight to its goal."""
    if not encounters:
        return ()
    task = run.task or PathTask([run.course.goal[:2]])
    if not isinstance(task, PathTask):
        raise InputError("encounters: need a goal or a path; use movers with other references")
    model = VehicleModel(run.vehicle.centred, 1 / run.rate, run.delay, run.settings)
    model.reset(run.settings, Findings.none(run.vehicle))
    speed = min(task.speed or math.inf, model.tuning.max_speed)
    run_up = speed / (2 * model.tuning.accel) + 1 / model.tuning.speed_gain  # s lost in starting
    line = Polyline(np.array([run.course.start[:2], *task.points]) @ (1, 1j))
    times, vessels = np.array([0.0, run.time_limit + run.settle]), []
    for index, each in enumerate(encounters):
        if each.distance > line.length:
            raise InputError(
                f"encounters[{index}]: distance {each.distance:g} m is beyond the way's end,"
                f" at {line.length:g} m"
            )
        before, place = line.at(np.array([0.999, 1.0]) * each.distance)
        ahead = (place - before) / abs(place - before)
        velocity = ahead * cmath.rect(each.speed, math.radians(each.course_deg))
        meeting = each.distance / speed + run_up
        places = place + 1j * ahead * each.offset + velocity * (times - meeting)
        frames = np.column_stack([run.start_time + times, places.real, places.imag])
        vessels.append(Mover(frames, each.radius))
    return tuple(vessels)
