"""Explains one command of a replay."""

from typing import NamedTuple

import numpy as np

from array_mcts_ros.maps import GridMap
from array_mcts_ros.planning.explanation import Candidate
from array_mcts_ros.recording.playback import Tick
from array_mcts_ros.recording.rerun import Rerun

_SOURCES = {
    "stop": "No plan was made, so the next step of the last plan's stop was sent",
    "off": "No plan was made and no stop was left, so the thrusters were off",
}
COLUMNS = "trajectory", "from", "extra cost", "ends at", "verdict"


class Explanation(NamedTuple):
    elapsed: float
    facts: list[str]
    candidates: list[Candidate]
    pose: tuple[float, ...] | None
    grid: GridMap | None
    tracks: np.ndarray  # [track, (x, y, vx, vy, radius, stamp)]

    @property
    def table(self) -> list[tuple[str, ...]]:
        """A row of `COLUMNS` for each line."""
        return [
            (
                str(number),
                line.mode,
                "" if line.extra_cost is None else f"{line.extra_cost:.3f}",
                "({:.2f}, {:.2f})".format(*line.path[-1, :2]),
                line.verdict,
            )
            for number, line in enumerate(self.candidates, 1)
        ]


def explain(rerun: Rerun, tick: Tick) -> Explanation:
    """Call it before the replay goes on."""
    cycle, plan, asked = tick.cycle, tick.plan, tick.search and tick.search.get("question")
    facts = [f"Thrusts sent (N): {_listed(cycle['thrusts'])}."]
    if rerun.vehicle and rerun.vehicle.steers:
        facts.append(f"Angles sent (rad): {_listed(cycle['angles'])}.")
    if tick.replayed and not tick.same:
        facts.append(f"The replay commands {_listed(tick.replayed.thrusts)}; the rest is of that.")
    if cycle["source"] in _SOURCES:
        facts.append(f"{_SOURCES[cycle['source']]}: {cycle['trouble']}.")
    elif cycle["trouble"]:
        facts.append(f"It was holding still: {cycle['trouble']}.")
    if plan and asked:
        x, y, yaw, vx, vy, _ = asked["state"]
        facts.append(
            f"It was at ({x:.2f}, {y:.2f}), heading {yaw:.2f}, at {np.hypot(vx, vy):.2f} m/s."
        )
        facts.append(f"Mode {plan.mode}, status {plan.status}, {plan.simulations:,} simulations.")
        if costs := ", ".join(f"{name} {cost:.2f}" for name, cost in plan.costs.items()):
            facts.append(f"Costs on the chosen trajectory (s): {costs}.")
        for each in plan.traffic.encounters:
            x, y = plan.traffic.tracks[each.track, :2]
            facts.append(f"The vessel at ({x:.1f}, {y:.1f}), {each.details}.")
    lines = rerun.planner.candidates() if plan else []
    pose = tuple(asked["state"][:3]) if asked and plan else None
    return Explanation(tick.elapsed, facts, lines, pose, rerun.grid, rerun.tracks)


def _listed(values: np.ndarray) -> str:
    return ", ".join(f"{value + 0.0:.4g}" for value in values)
