"""Released names that showed the planner's insides. New code should use none of them."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from array_mcts_ros.arithmetic import Pose
from array_mcts_ros.planning.destination import Destination
from array_mcts_ros.planning.modes import MODES, Proposer
from array_mcts_ros.planning.optimiser import Optimiser
from array_mcts_ros.planning.pilot import Pilot
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.rollout import COLUMNS, NO_WRENCHES, POSE, WRENCH, Flight
from array_mcts_ros.planning.safety import Checked, Proposal, SafetyCheck
from array_mcts_ros.planning.settings import Tuning
from array_mcts_ros.planning.situation import Situation, Target, View
from array_mcts_ros.planning.stops import Stop

_Class = TypeVar("_Class", bound=type)
_OLD_FIELDS = {
    "limits.slow_speed": "crawl",
    "drift.velocity": "set",
    "bounds.frame": "clearance_frame",
    "reference.frame": "cost_frame",
}
Tuning.crawl = property(lambda tuning: tuning.slow_speed)  # type: ignore[attr-defined]


class FlatWorld(NamedTuple):
    model: np.ndarray  # [1] one float64 record of all the figures, on the map
    clearance: np.ndarray
    cost: np.ndarray


class Choice(NamedTuple):
    candidate: int  # the first safe one, or -1 if none is safe
    wrenches: np.ndarray  # [period, 3] the command, then its stop
    poses: np.ndarray


def with_released_names(planner: _Class) -> _Class:
    for name, member in vars(_ReleasedNames).items():
        if not name.startswith("__"):
            setattr(planner, name, member)
    return planner


class _ReleasedNames:
    """Members of `Planner`.

    An object that is put in the place of `proposer`, `dodger` or `shield` is called as it was in
    the release. It may hand a call on to the one that it replaced.
    """

    _optimiser: Optimiser
    _pilot: Pilot
    _destination: Destination
    _expects_traffic: bool
    _situation: Callable[..., Situation]

    def world(self, goal: Pose = (0.0, 0.0, 0.0), in_sight: float = 0.0) -> FlatWorld:
        """The fields, and a copy of the model with this goal."""
        now, route = self._situation((0.0,) * 6, 0.0), self._destination.route
        target = Target(goal, route.cost if route else Target(goal).cost, in_sight)
        return _flat(now, now.view(target))

    @property
    def proposer(self) -> Any:
        return self._stand_in("search").current

    @proposer.setter
    def proposer(self, proposer: Any) -> None:
        self._stand_in("search").install(proposer)

    @property
    def dodger(self) -> Any:
        return self._stand_in("dodge").current if self._expects_traffic else None

    @dodger.setter
    def dodger(self, dodger: Any) -> None:
        self._expects_traffic = dodger is not None
        self._stand_in("dodge").install(dodger)

    @property
    def shield(self) -> Any:
        return vars(self).setdefault("_shield", _Shield())

    @shield.setter
    def shield(self, shield: Any) -> None:
        own = vars(self).setdefault("_own_shield", self.shield)
        vars(self)["_shield"] = shield
        self._pilot.new_check = lambda *given: _AskingCheck(shield, own, *given)  # type: ignore

    def _stand_in(self, mode: str) -> "_Searcher":
        searchers = vars(self).setdefault("_searchers", {})
        return searchers.setdefault(mode, _Searcher(self._pilot, self._optimiser, mode))


class _Searcher:
    """A searching mode, behind the methods `propose`, `accept` and `forget`."""

    def __init__(self, pilot: Pilot, optimiser: Optimiser, name: str) -> None:
        self._pilot, self._optimiser = pilot, optimiser
        self._number = [mode.name for mode in MODES].index(name)
        self._is_dodger = name == "dodge"
        self.current: Any = self

    def __getattr__(self, name: str) -> Any:
        return getattr(self._optimiser, name)

    def __setattr__(self, name: str, value: Any) -> None:
        vars(self._optimiser if name == "search" else self)[name] = value

    def install(self, other: Any) -> None:
        def enter(optimiser: Optimiser) -> Proposer:
            self.current.forget()
            self.forget()
            return self._ask

        self.current = other or self
        self._pilot.modes[self._number] = MODES[self._number]._replace(enter=enter)
        self._pilot.leave_modes()

    def forget(self) -> None:
        self._mode = MODES[self._number].enter(self._optimiser)

    def propose(self, *arguments: Any) -> tuple[Any, ...]:
        proposal: Any = self._mode(self._now, self._progress)
        lines, self._accept, self._costed = list(proposal.lines), proposal.accept, proposal.costed
        rest = np.array([line[0] for line in lines]), lines[0][1:]
        return *((lines,) if self._is_dodger else rest), self._optimiser.result

    def accept(self, candidate: int) -> np.ndarray:
        return self._accept(candidate)[:, POSE] + self._now.offset

    def _ask(self, now: Situation, progress: Progress) -> Proposal:
        assert progress.target is not None
        self._now, self._progress, view = now, progress, now.view(progress.target)
        self._costed = None
        answer = self.current.propose(_flat(now, view), now.motion, *self._optimiser.allowance())
        lines = answer[0] if self._is_dodger else _lines(*answer[:2])

        def accept(line: int) -> np.ndarray:
            return _rows(now, NO_WRENCHES, self.current.accept(line))

        return Proposal(view, lines, routed=True, accept=accept, costed=self._costed)


class _Shield:
    """The check of the proposal that is under review, behind the method `choose`."""

    check: "_AskingCheck"

    def retune(self, tuning: Tuning) -> None:
        """The check is made anew for each plan."""

    def choose(
        self, world: Any, motion: Any, candidates: Any, routed: bool, onward: Any = None
    ) -> Choice:
        check = self.check
        lines = _lines(candidates, NO_WRENCHES if onward is None else onward)
        proposal = check.proposal._replace(lines=lines, routed=routed)
        checked = SafetyCheck.review(check, proposal) or check.least_harm(proposal, None)
        rows = checked.flight.rows[:-1]
        return Choice(checked.line, rows[:, WRENCH], rows[:, POSE] + check.now.offset)


class _AskingCheck(SafetyCheck):
    def __init__(self, shield: Any, own: _Shield, now: Situation, *memory: Any) -> None:
        super().__init__(now, *memory)
        self._shield, self.now, own.check = shield, now, self

    def review(self, proposal: Proposal) -> Checked | None:
        if len(self.now.traffic.tracks) or self.now.tuning.by_actuator:
            # Of these, the released shield was never told.
            return super().review(proposal)
        self.proposal, lines, now = proposal, list(proposal.lines), self.now
        asked = np.reshape([line[0] for line in lines], (-1, 3)), proposal.routed
        onward = lines[0][1:] if lines else NO_WRENCHES
        choice = self._shield.choose(_flat(now, proposal.view), now.motion, *asked, onward)
        flight = Flight(_rows(now, choice.wrenches, choice.poses), now.clearance, True)
        checked = Checked(Stop(proposal.view, NO_WRENCHES), flight, choice.candidate, True)
        return checked if choice.candidate >= 0 else None


def _lines(candidates: Iterable[np.ndarray], onward: np.ndarray) -> list[np.ndarray]:
    return [np.vstack([each, NO_WRENCHES if n else onward]) for n, each in enumerate(candidates)]


def _rows(now: Situation, wrenches: np.ndarray, poses: np.ndarray) -> np.ndarray:
    rows = np.zeros((max(len(wrenches) + 1, len(poses)), COLUMNS), np.float32)
    rows[: len(wrenches), WRENCH], rows[: len(poses), POSE] = wrenches, poses - now.offset
    return rows


def _flat(now: Situation, view: View) -> FlatWorld:
    scene: Any = view.world.scene
    parts = {name: scene["model"][name] for name in ("limits", "thrust", "drift", "outline")}
    parts |= {"bounds": scene["bounds"], "reference": scene["reference"], "body": now.model.body}
    values = {
        _OLD_FIELDS.get(f"{part}.{name}", name): record[name][0]
        for part, record in parts.items()
        for name in record.dtype.names
    }
    values |= {name: getattr(view.tuning, name) for name in values.keys() & vars(view.tuning)}
    values |= {"goal": view.target.goal, "cost_frame": view.target.cost.frame}
    values |= {"clearance_frame": now.field.frame, "pushes": now.model.pushes}
    kind = np.dtype([(name, float, np.shape(value)) for name, value in values.items()])
    model = np.array([tuple(values.values())], np.dtype((np.record, kind)))
    return FlatWorld(model, view.world.clearance, view.world.cost)
