"""States one period's problem: gives each term of the objective its weights."""

import math

import numpy as np

from array_mcts_ros.compile import records
from array_mcts_ros.compile.arithmetic import clamp
from array_mcts_ros.planning.context import GUIDE_SAMPLES, Context
from array_mcts_ros.planning.derivation import POSITION_SHARE
from array_mcts_ros.planning.mpc.control_problem import ControlProblem
from array_mcts_ros.planning.mpc.first_guess import ACTIONS
from array_mcts_ros.planning.mpc.ilqr import MOST_KNOTS
from array_mcts_ros.planning.reference.progress import Guide, Progress
from array_mcts_ros.planning.settings import DEPTH, KNOTS, thrift_for
from array_mcts_ros.planning.situation import Situation

# Progress.
_SLOWEST = 0.15  # of its speed: the least pace at which a metre is priced
_BEYOND = 0.15  # of the horizon: the last knot stands for so much more time...
_STALLED_BEYOND = 4.0  # ...and for so much in a stall, when the way on may first lead away
_LEAD = 0.5  # goal tolerances: within this, the cost of an error is its square...
_ROOM_LEAD = 0.2  # ...or within this share of the goal's clearance, if that is less...
_PATH_LEAD = 0.2  # ...and on a path, within this share of that
_PULL, _PATH_PULL = 3.0, 6.0  # times what progress earns: the most that an error from a guide costs
_GIVING_WAY_PULL = 1.4  # likewise: it then comes back to its line at 45 degrees
_COLREGS = 4.0  # likewise, for a metre on the wrong side: more than the pull and the delay together
_TIE_BREAK = 1.5  # likewise, where a side is only preferred
# Radii of error that a radian counts as: on the way to a goal, and where headings were given. The
# second outweighs what it would gain by turning to use more of its thrusters.
_ATTITUDE_ARM, _GIVEN_ARM = 1.5, 6.0
_FADING = 2.0  # radii from a goal, within which the costs that could keep it away fade

# Thrust.
_EFFORT = 0.1  # twice the cost of a second with the vehicle's full force on one thruster
_AFFORDABLE = 0.3  # of what progress earns: the most that effort may cost at a path's speed
_BOAT_EFFORT = 0.25  # at its station: a propeller gives little for a small command
_WORTH_STARTING = 0.25  # of what the horizon sees a change of speed earn, that its fuel may cost
_RESTING_FUEL = 2.0  # times its price, more at its goal for the greatest `fuel_weight`: a dead band
_WELL_INSIDE = 0.4  # goal tolerances from that band: further out, fuel has its usual price
_RESERVE, _LEAST_RESERVE = 0.65, 0.1  # of the spare thrust, and of all: later knots leave it unused

# Each is twice the cost of a second: astern at the slow speed, or at the limit on the yaw rate.
_ASTERN, _TURNING = 2.0, 0.1
_BLIND_TURNING = 10.0  # with no odometry, a turn would end on a wrong heading
_ENDING, _STOP_ENDING = 100.0, 300.0  # twice the cost of ending at its speed, or at the slow speed

# Clearance.
_NEEDED = 1.25  # margins, so that trajectories pass the safety filter with room to spare
_OUTWARD = 0.25  # margins more than it has, inside the margin: or it could creep in, bit by bit
_HEADWAY = 0.03  # of its stopping time: the clearance that it wants grows by so much travel...
_BOAT_HEADWAY = 0.05  # ...and by so much of a boat's time constant, for it comes gently to a quay
_COMFORT_TAPER = 0.1  # of the way left: near a goal, it wants no more clearance than that has...
_NEAR_COMFORT = 0.1  # ...and with only this weight

# Stops. One that may be flown blind is brisk, and keeps well clear. Another need only exist.
_BLIND_DRIFT, _BLIND_COMFORT = 0.1, 5.0  # of its speed, as room wanted for each second; the weight
_BOAT_COMFORT = 0.1  # the weight for a boat, whose stop lasts a whole horizon
_LEISURE = 0.2  # of the weight on its speed
_BRAKING_TIME, _SETTLING_KNOTS = 1.1, 3  # so many times its braking time, and then these

_NO_ROUTE = np.zeros((2, 2), np.float32)
_NO_ROUTE.flags.writeable = False
_NO_GUIDE = np.zeros((4, GUIDE_SAMPLES), np.float32)
_ENDLESS = 1e9


def to_follow(now: Situation, progress: Progress, first: int, stall: float) -> ControlProblem:
    """Its first knot lasts so many periods. `stall` weighs the costs that may yield."""
    tuning, route, field = now.tuning, progress.route, now.field.hopeful or now.field
    speed = min(progress.speed or math.inf, tuning.max_speed)
    scene = _scene(now, first, KNOTS, speed)
    room = field.room(progress.goal) if progress.rests else math.inf
    lead = min(_LEAD * tuning.goal_tolerance, _ROOM_LEAD * max(room, tuning.margin))
    lead *= _PATH_LEAD if progress.is_path else 1.0
    _weigh(now, progress, scene["weights"], speed, lead, stall)
    is_well_inside = progress.is_settled and progress.left < _WELL_INSIDE * tuning.goal_tolerance
    if thrift := is_well_inside * thrift_for(now.model.settings.fuel_weight):
        # It lets noise carry it a little, and cancels only a push that is surely there.
        scene["weights"]["fuel"] *= 1 + _RESTING_FUEL * thrift**2
        scene["body"]["push"], scene["weights"]["ending"] = now.model.sure_disturbance[0], 0.0

    obstacles, room = scene["obstacles"], room + _COMFORT_TAPER * progress.left
    needed = obstacles["needed"][0] + _OUTWARD * tuning.margin
    obstacles["needed"] = needed = min(_NEEDED * tuning.margin, needed, room)
    obstacles["comfort"] = min(obstacles["comfort"][0], room - needed)
    _write_threats(now, scene, stall, progress)
    _write_reference(now, progress, scene["reference"], lead)
    _write_duties(now, scene)

    on_route = not (progress.guide or tuning.has_footprint)
    samples = _NO_GUIDE if on_route else _samples(now, progress, lead)
    fields = field.values, route.cost.values if route else _NO_ROUTE, samples
    reserve = max(0.0 if now.traffic.is_near else _RESERVE * now.spare_thrust, _LEAST_RESERVE)
    problem = _problem(now, scene, fields, on_route, now.usable(reserve))
    problem.lead_from(progress.guide.start if progress.guide else 0.0)
    return problem


def to_stop(
    now: Situation, share: float, is_blind: bool = False, dodges: bool = True
) -> ControlProblem:
    """On that share of the thrust, after a first knot of one period. It keeps to seen cells."""
    tuning = now.tuning
    seconds = now.speed / (share * now.model.brake) + abs(now.motion[5]) / (tuning.turn_accel or 1)
    knots = math.ceil(seconds / tuning.step)
    if not tuning.slides or now.traffic.is_near:
        knots = max(knots, KNOTS)
    elif not is_blind or knots < 2 * _SETTLING_KNOTS:
        knots = math.ceil(knots * _BRAKING_TIME) + _SETTLING_KNOTS
    scene = _scene(now, 1, min(knots, MOST_KNOTS), tuning.max_speed)
    weights, reference = scene["weights"], scene["reference"]
    rest = tuning.slow_speed / max(now.speed, tuning.slow_speed)
    drifts = is_blind and not tuning.is_boat  # a boat would drive off to find room that it need not
    weights["rest"] = rest if is_blind else _LEISURE * rest
    weights["comfort"] = _BLIND_COMFORT if drifts else _BOAT_COMFORT if tuning.is_boat else 1.0
    weights["ending"] = _STOP_ENDING / tuning.slow_speed**2
    weights["turning"] = _BLIND_TURNING if is_blind and tuning.slides else _TURNING
    weights["effort"] = _EFFORT / tuning.full_force**2
    reference["lead"] = reference["pull"] = reference["inverse_spacing"] = 1.0
    reference["in_sight"] = _ENDLESS
    scene["obstacles"]["growth"] = drifts * _BLIND_DRIFT * now.speed
    if dodges:
        _write_threats(now, scene, 1.0, None)
    problem = _problem(now, scene, (now.field.values, _NO_ROUTE, _NO_GUIDE), True, share)
    if is_blind:  # with no feedback, to cancel a torque that is not there would spin it
        push, problem.actuators["arms"] = now.model.sure_disturbance
        scene["body"]["push"][0, 2] = push[2]
    return problem


def _scene(now: Situation, first: int, knots: int, speed: float) -> np.ndarray:
    tuning, model, scene = now.tuning, now.model, records.copy_of(now.scene)
    seconds = first * tuning.period
    scene["grid"] = seconds, tuning.step, seconds + (knots - 1) * tuning.step
    scene["limits"]["max_speed"] = speed
    needed = _NEEDED * tuning.margin if now.clearance > tuning.margin else now.clearance
    headway = _HEADWAY * (0.5 * now.speed / tuning.accel + 1 / tuning.speed_gain)
    headway += tuning.is_boat * _BOAT_HEADWAY / tuning.position_gain
    comfort = tuning.margin + model.leeway if now.clearance > 0 else 0.0
    scene["obstacles"] = now.moved(now.field.frame), needed, comfort, headway * bool(comfort), 0.0
    return scene


def _weigh(
    now: Situation, progress: Progress, weights: np.ndarray, speed: float, lead: float, stall: float
) -> None:
    tuning, model, left = now.tuning, now.model, progress.left if progress.rests else math.inf
    # Near its goal it goes slowly, so a metre is worth more time.
    arriving = min(math.sqrt(2 * tuning.brake * left), tuning.position_gain * left)
    pace = clamp(arriving, _SLOWEST * speed, speed)
    reward, away = 2 / (pace * tuning.horizon), min(left / (_FADING * now.radius), 1.0) ** 2
    weights["progress"], weights["ending"], weights["turning"] = (
        reward,
        _ENDING / speed**2,
        _TURNING,
    )
    weights["beyond"] = _BEYOND + _STALLED_BEYOND * (1 - stall)
    weights["astern"] = tuning.is_boat * away * _ASTERN / tuning.slow_speed**2
    weights["comfort"], weights["own"] = stall * max(away, _NEAR_COMFORT), stall * away

    axis = model.authority.drive_axis
    mass, drag = model.vehicle.inertias[axis], model.vehicle.damping(axis, speed) * speed
    most = _WORTH_STARTING * tuning.horizon * tuning.full_force / (mass * speed)
    fuel = min(model.settings.fuel_weight, 1 / (1 / most + 2 * drag / tuning.full_force))
    weights["fuel"] = fuel / tuning.full_force * speed / pace
    holding = _holding_effort(now, progress, reward, lead, drag)
    weights["effort"] = max(_EFFORT / tuning.full_force**2, model.sharing * holding)


def _holding_effort(
    now: Situation, progress: Progress, reward: float, lead: float, drag: float
) -> float:
    """Near its reference, so much that the feedback is only as quick as its delays allow."""
    tuning, model = now.tuning, now.model
    if model.drift.velocity and progress.rests and not progress.lies_to:
        return 0.0  # to keep a heading across a drift, it must work to and fro
    mass = model.vehicle.inertias[model.authority.drive_axis]
    damping = tuning.speed_gain * mass + min(model.vehicle.linear_drag[:2])
    stiffness = POSITION_SHARE * tuning.speed_gain * damping
    error = progress.left if progress.rests else math.dist(progress.goal[:2], now.motion[:2])
    error += progress.rests * max(now.speed - tuning.still_speed, 0.0) / tuning.position_gain
    effort = reward / (lead * stiffness**2) / (1 + error / tuning.goal_tolerance)
    if (
        tuning.slides and model.drift.load
    ):  # or it would turn from its heading, to lean more cheaply
        effort = min(effort, reward * lead / (model.drift.load * mass) ** 2)
    effort *= _BOAT_EFFORT if tuning.is_boat and progress.rests else 1.0
    return min(effort, _AFFORDABLE / drag**2) if drag and not progress.rests else effort


def _write_reference(
    now: Situation, progress: Progress, reference: np.ndarray, lead: float
) -> None:
    (x, y, yaw), route, guide = (
        np.subtract(progress.goal, now.offset),
        progress.route,
        progress.guide,
    )
    if progress.attitude:
        yaw = math.remainder(progress.attitude[0] - now.offset[2], math.tau)
        is_free = route or now.traffic.is_near
        arm = (_ATTITUDE_ARM if is_free else _GIVEN_ARM) * now.radius
        reference["attitude"] = yaw, progress.attitude[1], arm
    reference["goal"] = x, y, math.remainder(yaw, math.tau)
    reference["lead"], reference["arm"], reference["pull"] = lead, progress.arm, 1.0
    reference["in_sight"] = route.in_sight if route else _ENDLESS
    reference["inverse_spacing"] = 1 / guide.spacing if guide else 1.0
    if route:
        reference["frame"], reference["left"] = now.moved(route.cost.frame), progress.left
    elif guide and guide.advance:
        reference["end"], reference["left"] = guide.end, guide.end - guide.start
        reference["rates"], reference["waits"] = (0.0, guide.fastest), 1.0
        reference["pull"] = _PATH_PULL if progress.is_path and not now.traffic.is_near else _PULL
    elif guide:
        reference["end"], reference["rates"] = _ENDLESS, 1.0


def _samples(now: Situation, progress: Progress, lead: float) -> np.ndarray:
    """`Context.guide`. With no guide, every sample is the goal."""
    x, y, yaw = progress.goal
    guide = progress.guide or Guide(np.array([complex(x, y)]), np.array([yaw]), 0.0, 1.0)
    samples = np.empty((4, GUIDE_SAMPLES), np.float32)
    places = guide.places - complex(*now.offset[:2])
    samples[0], samples[1], samples[3] = places.real, places.imag, lead + guide.slack
    samples[2] = guide.yaws - math.tau * round((guide.yaws[0] - now.start[2]) / math.tau)
    return samples


def _write_threats(
    now: Situation, scene: np.ndarray, stall: float, progress: Progress | None
) -> None:
    if now.clearance <= 0:  # deep in unknown cells the field is flat, so a dodge could see no wall
        return
    goal = progress.goal if progress and progress.rests else None
    if len(rows := now.traffic.threats(now.motion, stall, goal, now.keep_out, progress is None)):
        scene["threats"]["count"], scene["threats"]["rows"][0, : len(rows)] = len(rows), rows


def _write_duties(now: Situation, scene: np.ndarray) -> None:
    duties, passing = now.traffic.duties, scene["passing"]
    if count := len(duties.rows):
        passing["count"], passing["rows"][0, :count] = count, duties.rows
        passing["weight"] = (_COLREGS if duties.bind else _TIE_BREAK) * scene["weights"]["progress"]
    if duties.bind:
        scene["reference"]["pull"] = min(scene["reference"]["pull"][0], _GIVING_WAY_PULL)


def _problem(
    now: Situation, scene: np.ndarray, fields: tuple[np.ndarray, ...], on_route: bool, share: float
) -> ControlProblem:
    (clearance, cost_to_go, guide), warm_start = fields, np.zeros((6, DEPTH + 1), np.float32)
    tables, among_traffic = (guide, ACTIONS, warm_start), bool(scene["threats"]["count"][0])
    context = Context(scene, clearance, cost_to_go, *tables, now.inputs, among_traffic, on_route)
    return ControlProblem(now, context, share)
