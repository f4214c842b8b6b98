"""The next few seconds of a reference that moves, as the kernels read them."""

from typing import NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose, wrap
from array_mcts_ros.planning.policies.boat import bow_for
from array_mcts_ros.planning.reference.moving import Outlook
from array_mcts_ros.planning.settings import DEPTH, Kind
from array_mcts_ros.planning.situation import Situation
from array_mcts_ros.planning.world import SAMPLES
from array_mcts_ros.vehicle.dynamics import damping

_WIDE = 3  # samples each way for a boat's yaw rate: its yaw has two differences in it already
NOW = 2 + 2 * _WIDE  # samples at each end that serve only to take differences
_USUAL_SLIP = 0.3  # of its speed, sideways: a boat's grip in a bend is judged at this


class Foresight(NamedTuple):
    rows: np.ndarray  # [SAMPLES, 8] as in `Preview`, but on the map
    step: float
    top_speed: float  # as in `Outlook`

    @property
    def speed(self) -> float:
        return float(np.hypot(*self.rows[0, 3:5]))

    def stop_pose(self, now: Situation) -> Pose:
        """What a stop that keeps to the reference should steer for."""
        seconds = now.speed / now.tuning.brake / 2 + 1 / now.tuning.position_gain
        x, y = self.rows[min(round(seconds / self.step), SAMPLES - 1), :2].tolist()
        return x, y, now.motion[2]

    def write(self, now: Situation, preview: np.ndarray) -> None:
        """To a [1] `Preview`."""
        rows = self.rows - (*now.offset, 0, 0, 0, 0, 0)
        rows[:, 2] += wrap(rows[0, 2]) - rows[0, 2]
        preview["rows"], preview["step"], preview["waits"] = rows, self.step, self.top_speed > 0
        preview["top_speed"] = self.top_speed or now.tuning.max_speed
        if disc := now.keep_out:
            cover, place = now.model.vehicle.cover, disc.place - complex(*now.motion[:2])
            reach = disc.radius + (cover.girth if cover else now.radius)
            vectors = place.real, place.imag, disc.velocity.real, disc.velocity.imag
            preview["keep_out"] = *vectors, reach, disc.room


def preview_times(now: Situation) -> np.ndarray:
    """They span the search's horizon."""
    tuning = now.tuning
    seconds = (
        now.traffic.horizon
        if len(now.traffic.tracks)
        else DEPTH * tuning.layer_periods * tuning.period
    )
    return np.arange(-NOW, SAMPLES + NOW) * (seconds / (SAMPLES - 1))


def preview_of(now: Situation, outlook: Outlook, times: np.ndarray) -> Foresight:
    (places, yaws), step = outlook.line, float(times[NOW + 1])
    if now.tuning.kind is Kind.BOAT:
        yaws = _boats_yaws(now, places, step)
    places = places + complex(now.centre_of_mass[0], now.centre_of_mass[1]) * np.exp(1j * yaws)
    velocities = _slope(places, step)
    accels, rates = _slope(velocities, step), _slope(yaws, step)
    if now.tuning.kind is Kind.BOAT:
        rates = _slope(yaws, step, _WIDE)
        rates += _slope(rates, step, _WIDE) / now.tuning.turn_gain  # its turning lags by so long
    fastest = 2 * now.tuning.max_turn_rate  # a path's heading leaps in a hairpin
    columns = [places.real, places.imag, yaws, velocities.real, velocities.imag]
    columns += [rates.clip(-fastest, fastest), accels.real, accels.imag]
    return Foresight(np.column_stack(columns)[NOW:-NOW], step, outlook.top_speed)


def _boats_yaws(now: Situation, places: np.ndarray, step: float) -> np.ndarray:
    """Those at which its slip through the water keeps it to those places."""
    body, velocities = now.model.body[0], _slope(places, step)
    ways = velocities / (np.abs(velocities) + now.tuning.still_speed)
    across = 1j * ways * (_slope(velocities, step) * ways.conj()).imag
    grip = damping(body, 1, _USUAL_SLIP * abs(velocities[NOW]))
    pairs = (velocities.real, velocities.imag), (across.real, across.imag)
    east, north = bow_for(body, *pairs, grip)  # type: ignore[arg-type]
    return np.unwrap(np.arctan2(north, east)) - now.model.authority.drive_angle


def _slope(values: np.ndarray, step: float, span: int = 1) -> np.ndarray:
    """`np.gradient` takes ten times as long."""
    inner = (values[2 * span :] - values[: -2 * span]) / (2 * span * step)
    return np.concatenate([inner[:span], inner, inner[-span:]])
