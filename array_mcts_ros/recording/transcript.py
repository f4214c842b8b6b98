"""Turns what a control loop tells its journal into a recording's messages."""

import json
import uuid
from collections import deque
from collections.abc import Callable
from dataclasses import asdict, is_dataclass
from typing import Any

import numpy as np

from array_mcts_ros.control.config import Config
from array_mcts_ros.control.journal import SearchNote
from array_mcts_ros.control.scheduler import Cycle
from array_mcts_ros.estimation.thrust_log import VALID_PERIODS
from array_mcts_ros.maps.clearance import ClearanceField
from array_mcts_ros.planning import Plan, Planner
from array_mcts_ros.planning.reference.follower import Follower
from array_mcts_ros.planning.reference.path import Path
from array_mcts_ros.planning.reference.rendezvous import Rendezvous
from array_mcts_ros.planning.reference.route import Route
from array_mcts_ros.planning.reference.trajectory import Trajectory
from array_mcts_ros.recording import ros_messages, topics
from array_mcts_ros.resources import VERSION
from array_mcts_ros.vehicle.writer import vehicle_text

Write = Callable[[str, float, Any], None]  # (a topic, the time, a message)

_PATH_GAP = 0.5  # s between paths, which would otherwise be most of the file


class Transcript:
    """Make it before the planner's first plan. One thread then calls `add`."""

    def __init__(self, planner: Planner, config: Config, write: Write) -> None:
        self._vehicle, self._period, self._write = planner.vehicle, config.period, write
        self.header = {
            "format": topics.FORMAT,
            "version": VERSION,
            "vehicle": vehicle_text(planner.vehicle),
            "delay": planner.delay,
            "backend": planner.backend,
            "parameters": asdict(config),
            "flight": uuid.uuid4().hex,
        }
        self._recent: dict[type, deque[tuple[Any, int]]] = {
            kind: deque(maxlen=topics.REMEMBERED) for kind in (ClearanceField, Follower)
        }
        self._numbered, self._time, self._frame = 0, 0.0, ""
        self._drawn_at, self._findings = -np.inf, planner.findings

    def add(self, time: float, kind: str, content: Any) -> None:
        self._time, write = time, self._write
        if kind == "odometry":
            write(topics.ODOMETRY, time, ros_messages.odometry(content))
        elif kind == "pose":
            write(topics.POSES, time, ros_messages.stamped_pose(*content))
        elif kind == "map":
            write(topics.MAP, time, ros_messages.occupancy_grid(time, *content))
        elif kind == "transform":
            *link, stamp = content
            write(topics.TRANSFORMS, time, ros_messages.transform(stamp or time, *link))
        elif kind == "command":
            valid_for = VALID_PERIODS * self._period
            thrust, steering = ros_messages.commands(time, self._vehicle, content, valid_for)
            if self._vehicle.steers:
                write(topics.STEERING, time, steering)
            write(topics.THRUST, time, thrust)
        elif kind == "search":
            self._search(content)
        elif kind == "cycle":
            self._cycle(content)
        else:
            self._json(topics.EVENTS, {"kind": kind, "content": content})

    def _search(self, note: SearchNote) -> None:
        self._frame = note.question.frame if note.question else self._frame
        entry = {
            "tick": note.tick,
            "calls": [(name, *arguments) for name, arguments in note.calls],
            "question": note.question and note.question._asdict(),
            "simulations": note.pacing.searches,
            "ready": note.pacing.ready,
            "plan": note.plan and summary_of(note.plan),
            "budget": note.budget,
            "took": round(note.took, 6),
            "failure": note.failure,
        }
        self._json(topics.SEARCHES, entry)
        if note.findings != self._findings:
            self._findings = note.findings
            self._json(topics.EVENTS, {"kind": "findings", "content": note.findings})

    def _cycle(self, cycle: Cycle) -> None:
        plan, trouble = cycle.decision.plan, cycle.decision.trouble
        source = "plan" if plan else "stop" if cycle.stopping else "off"
        sent = {"thrusts": cycle.thrusts, "angles": cycle.angles}
        self._json(
            topics.CYCLES, {"tick": cycle.tick, "source": source, "trouble": trouble, **sent}
        )
        if plan and not 0 <= cycle.tick - self._drawn_at < _PATH_GAP:
            self._drawn_at = cycle.tick
            self._write(
                topics.PLAN, self._time, ros_messages.path(cycle.tick, self._frame, plan.path)
            )

    def _json(self, topic: str, entry: Any) -> None:
        """Python writes a float so that it reads back exactly."""
        data = json.dumps(entry, separators=(",", ":"), default=self._plain)
        self._write(topic, self._time, ros_messages.text(data))

    def _plain(self, item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            return topics.packed(np.asarray(item))
        if isinstance(item, ClearanceField | Follower):
            return self._numbered_once(item)
        if isinstance(item, Route) and item.request:
            return item.request._asdict()
        if isinstance(item, Path):
            points = item.line.places.view(float).reshape(-1, 2)
            return {"path": points, "speed": item.speed, "goes_on": item.goes_on}
        if isinstance(item, Trajectory):
            return {"trajectory": item.poses, "times": item.times}
        if isinstance(item, Rendezvous):
            return {"target": item.port.offset, "radius": item.port.radius}
        if is_dataclass(item) and not isinstance(item, type):
            return asdict(item)
        raise TypeError(f"a {type(item).__name__} cannot be recorded")

    def _numbered_once(self, item: ClearanceField | Follower) -> dict[str, Any]:
        """Its number, and the first time also what it is made from."""
        recent = self._recent[type(item)]
        for known, number in recent:
            if known is item:
                return {"number": number}
        self._numbered += 1
        recent.append((item, self._numbered))
        if isinstance(item, Follower):
            return {"number": self._numbered, "reference": item.reference}
        assert item.source is not None
        grid = item.source[0]
        message = ros_messages.occupancy_grid(self._time, self._frame, grid)
        self._write(topics.SURVEYED, self._time, message)
        exact = {"resolution": grid.resolution, "origin": grid.origin}  # which that message rounds
        return {"number": self._numbered, **exact, "margin": item.hull and item.hull.margin}


def summary_of(plan: Plan) -> dict[str, Any]:
    """Its command is exact. The rest is rounded, as it is only to be shown."""
    return {
        "thrusts": plan.thrusts.tolist(),
        "angles": plan.angles.tolist(),
        "mode": plan.mode,
        "status": str(plan.status),
        "unsafe": plan.unsafe,
        "costs": {name: round(float(cost), 4) for name, cost in plan.costs.items()},
        "clearance": round(float(plan.clearance), 4),
        "to_go": round(float(plan.cost_to_go), 4) if plan.cost_to_go < np.inf else None,
        "error": plan.following and round(plan.following.error, 4),
    }
