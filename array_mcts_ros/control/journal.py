"""What a control loop tells a recorder: each input, each decision, and how to repeat a search."""

from collections.abc import Callable
from typing import Any, NamedTuple

from array_mcts_ros.control.localiser import Lookup
from array_mcts_ros.control.poses import Pose
from array_mcts_ros.estimation.smoothing import Noise
from array_mcts_ros.planning import Findings, Plan, Planner
from array_mcts_ros.planning.budget import Pacing

# It is given (the kind of event, its content) on any thread, and must neither wait nor raise.
Journal = Callable[[str, Any], None]
Call = tuple[str, tuple[Any, ...]]  # a name in `CALLS`, and the arguments after the Planner

# Every way in which the loop changes its Planner between plans. Recordings store these names.
CALLS: dict[str, Callable[..., None]] = {
    "reset": lambda planner, keep: planner.reset(keep_findings=keep),
    "note_command": lambda planner, *command: planner.note_command(*command),
    "use_declaration": lambda planner, declared: planner.use_declaration(declared),
    "set_settings": lambda planner, settings: setattr(planner, "settings", settings),
    "set_params": lambda planner, params: setattr(planner, "params", params),
    "use_field": lambda planner, field: planner.use_field(field),
    "use_route": lambda planner, route: planner.use_route(route),
    "use_follower": lambda planner, follower: planner.use_follower(follower),
    "place_reference": lambda _, follower, pose: setattr(follower, "placement", pose),
    "set_speed": lambda _, follower, speed: setattr(follower.reference, "speed", speed),
    "sight_target": lambda _, follower, *sighting: follower.reference.sight(*sighting),
    "look_at": lambda planner, x, y: planner.look_at(x, y),
    "use_tracks": lambda planner, rows: planner.use_tracks(rows),
}


class Question(NamedTuple):
    """What the Planner was asked."""

    frame: str
    state: tuple[float, ...]
    stamp: float
    age: float
    pose_noise: Noise
    holds: bool = False  # it was asked to hold, in place of a plan that failed...
    searches: bool = True  # ...and then perhaps to do without its search

    def put_to(
        self,
        planner: Planner,
        budget: float | None,
        simulations: int | None,
        pacing: Pacing | None = None,
    ) -> Plan:
        named: Any = {"stamp": self.stamp, "age": self.age, "pose_noise": self.pose_noise}
        if self.holds:
            return planner.hold(self.state, **named, pacing=pacing, search=self.searches)
        return planner.plan(self.state, budget, simulations, **named, pacing=pacing)


class SearchNote(NamedTuple):
    """One question to the Planner, and the calls before it. Its plan may have come too late."""

    tick: float
    calls: list[Call]
    question: Question | None  # None if there was nothing to plan from
    pacing: Pacing
    findings: Findings
    plan: Plan | None
    budget: float
    took: float
    failure: str


def no_journal(kind: str, content: Any) -> None:
    """For a flight that is not recorded."""


def noting_transforms(lookup: Lookup, journal: Journal) -> Lookup:
    """The same lookup, which tells the journal of each answer that is new."""
    answers: dict[tuple[str, str], tuple[Pose, float | None]] = {}

    def noted(target: str, source: str, at: float | None = None) -> tuple[Pose, float | None]:
        answer = lookup(target, source, at)
        if target != source and answers.get((target, source)) != answer:
            answers[target, source] = answer
            journal("transform", (target, source, *answer))
        return answer

    return lookup if journal is no_journal else noted
