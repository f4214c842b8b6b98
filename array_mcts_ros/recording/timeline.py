"""Gathers what a report shows of a flight, in memory that does not grow with its length."""

import math
from collections import Counter, deque
from typing import Any

import numpy as np

from array_mcts_ros.control.health import SILENT, Level
from array_mcts_ros.recording.playback import UNREADABLE, Event, Playback, Tick

_MOST_ROWS = 3000  # about two for each pixel of a plot
_MOST_EVENTS, _MOST_REFERENCES = 300, 50
_LONGEST_TEXT = 200
_WORST = ("took", "lateness", "difference")  # thinning keeps the greatest of these
_LATE = 0.001  # s
_UNPLANNED = {"stop": "blind stop", "off": "off"}  # the modes of commands with these sources


class Timeline:
    def __init__(self, playback: Playback) -> None:
        self._playback, self._stride = playback, 1
        self.rows: list[dict[str, Any]] = []  # one for every so many commands
        self.events: list[tuple[float, str]] = []
        self.events_left_out = self.commands = self.repeated = self.different = self.late = 0
        self.first_difference: float | None = None
        self.largest_difference = self.duration = 0.0  # N, and s
        self.least_clearance = math.inf
        self.modes: Counter[str] = Counter()
        self.goals: deque[tuple[float, ...]] = deque(maxlen=_MOST_REFERENCES)
        self.references: deque[np.ndarray] = deque(maxlen=_MOST_REFERENCES)  # each [point] complex
        self._faults: list[str] = []
        self._encounters: set[str] = set()

    def add(self, item: Tick | Event) -> None:
        if isinstance(item, Tick):
            return self._add_tick(item)
        try:
            text = self._text_of(item)
        except UNREADABLE:  # from another version
            text = f"{item.kind}: {item.content}"[:_LONGEST_TEXT]
        self._note(item.elapsed, text)

    def _note(self, elapsed: float, text: str) -> None:
        if not text or (self.events and self.events[-1][1] == text):
            return
        if len(self.events) < _MOST_EVENTS:
            self.events.append((elapsed, text))
        else:
            self.events_left_out += 1

    def column(self, name: str) -> np.ndarray:
        """[row, ...] with NaN where there was none."""
        return np.array([row[name] for row in self.rows], float)

    def _add_tick(self, tick: Tick) -> None:
        row = self._row_of(tick)
        if self.commands % self._stride:
            self.rows[-1] = _merged(self.rows[-1], row)
        else:
            if len(self.rows) == _MOST_ROWS:
                self.rows = list(map(_merged, self.rows[::2], self.rows[1::2]))
                self._stride *= 2
            self.rows.append(row)
        self.commands, self.duration = self.commands + 1, tick.elapsed
        self.late += tick.lateness > _LATE
        self.modes[row["mode"]] += 1
        self.least_clearance = float(np.fmin(self.least_clearance, row["clearance"]))
        self.repeated += tick.replayed is not None
        if tick.replayed and not tick.same:
            self.first_difference = self.first_difference if self.different else tick.elapsed
            self.different += 1
            self.largest_difference = max(self.largest_difference, row["difference"])
        self._note_reference()
        self._note_encounters(tick)

    def _row_of(self, tick: Tick) -> dict[str, Any]:
        cycle, search = tick.cycle, tick.search or {}
        plan = cycle["source"] == "plan" and search.get("plan") or {}
        asked, counts = search.get("question") or {}, search.get("simulations")
        sent = np.array(cycle["thrusts"])
        replayed = tick.replayed.thrusts if tick.replayed else math.nan * sent
        return {
            "elapsed": tick.elapsed,
            "state": asked.get("state", [math.nan] * 6),
            "thrusts": cycle["thrusts"],
            "angles": cycle["angles"],
            "replayed": replayed.tolist(),
            "difference": float(np.nan_to_num(np.abs(replayed - sent).max())),
            "mode": plan.get("mode", _UNPLANNED.get(cycle["source"], "not known")),
            "costs": plan.get("costs", {}),
            "clearance": plan.get("clearance", math.nan),
            "to_go": plan.get("to_go"),
            "error": plan.get("error"),
            "simulations": sum(map(sum, counts)) if counts else None,
            "took": search.get("took", 0.0),
            "budget": search.get("budget"),
            "lateness": tick.lateness,
            "tracks": self._playback.tracks[:, :2].astype(np.float32),
        }

    def _note_encounters(self, tick: Tick) -> None:
        if tick.plan:
            before, self._encounters = self._encounters, set(map(str, tick.plan.traffic.encounters))
            for each in tick.plan.traffic.encounters:
                if str(each) not in before:
                    self._note(tick.elapsed, each.details)

    def _note_reference(self) -> None:
        goal, line, shown = self._playback.goal, self._playback.reference, self.references
        if goal and goal not in self.goals:
            self.goals.append(goal)
        if line is not None and len(line) and not (shown and shown[-1] is line):
            shown.append(line)

    def _text_of(self, event: Event) -> str:
        kind, content = event.kind, event.content
        if kind == "health":
            return str(content[1]) if content[0] > Level.OK else ""
        if kind == "findings":
            before, self._faults = self._faults, _faults_in(content)
            return (
                "" if before == self._faults else "; ".join(self._faults) or "all thrusters sound"
            )
        if kind == "goal":
            return "new goal: ({:.2f}, {:.2f}), heading {:.2f}".format(*content[-1][1])
        if kind == "follow":
            return f"new {next(iter(content[0][0]))}"
        if kind == "end_goal":
            return f"goal ended: {content[1]}"
        fixed = {"start": "started", "stop": "stopped", "parameters": "parameters changed"}
        fixed["gap"] = "the file is damaged here, and a part is skipped"
        return str(content) if kind == "notice" else fixed.get(kind, "")


def _merged(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    return first | {name: max(first[name], second[name]) for name in _WORST}


def _faults_in(findings: dict[str, Any]) -> list[str]:
    weak = [(n, share) for n, share in enumerate(findings["strengths"]) if share < 1]
    faults = [f"thruster {n} gives {s:.0%}" if s else f"thruster {n} is dead" for n, s in weak]
    faults += [f"thruster {n} is stuck at {force:.3g} N" for n, force in findings["stuck"]]
    return faults + [SILENT] * findings.get("silent", False)
