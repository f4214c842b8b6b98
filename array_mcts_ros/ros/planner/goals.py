"""Goals: the navigate action, goal_pose and waypoints give one, and the stop service ends it."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.action import CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger

from array_mcts_ros.action import Follow, Navigate
from array_mcts_ros.control.endings import Ending, OnEnd
from array_mcts_ros.control.loop import ControlLoop
from array_mcts_ros.control.notices import Notices
from array_mcts_ros.control.poses import Place
from array_mcts_ros.control.scheduler import Cycle
from array_mcts_ros.errors import InputError
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.conversions import header, place_from, pose_message
from array_mcts_ros.ros.planner.inbox import Inbox, InboxServer, Letter
from array_mcts_ros.ros.reference_messages import waypoints_from

Start = Callable[[Letter, OnEnd], None]
OVERTAKEN = "a stop or a newer goal came while it was being read"


class Goals:
    """Whichever way a goal comes, it replaces the one before."""

    def __init__(self, node: Node, notices: Notices) -> None:
        self._log, self._notices = node.get_logger(), notices
        self.loop: ControlLoop | None = None  # None until the node is configured
        self._client: ServerGoalHandle | None = None  # of the goal, until it has its result
        self._last_places: list[Place] = []
        self._told, self.inbox = "", Inbox(node)
        node.create_subscription(PoseStamped, "goal_pose", self._on_pose, qos.newest())
        node.create_subscription(Path, "waypoints", self._on_path, qos.newest(), raw=True)
        node.create_service(Trigger, "stop", self._on_stop)
        self._servers: list[InboxServer] = []
        self.serve(node, Navigate, "navigate", _read_goal, self._on_letter)

    def serve(self, node: Node, action: Any, name: str, read: Callable, start: Start) -> None:
        """`read` is given each goal on the inbox's thread, and `start` what it makes of that."""

        async def execute(handle: ServerGoalHandle) -> Any:
            ending, message = await self._execute(handle, partial(start, server.letter_for(handle)))
            return action.Result(error_code=getattr(action.Result, ending.name), message=message)

        served = node, action, name, execute
        server = InboxServer(self.inbox, read, *served, cancel_callback=self._on_cancel)
        self._servers.append(server)

    def send_feedback(self, cycle: Cycle) -> None:
        place, plan = cycle.decision.place, cycle.decision.plan
        if not (self._client and self.loop and (mission := self.loop.mission) and place):
            return
        facts = {
            "current_pose": PoseStamped(
                header=header(cycle.tick, place.frame), pose=pose_message(place.pose)
            ),
            "distance_remaining": float(mission.distance),
            "status": self.loop.health.text,
        }
        if isinstance(self._client.request, Navigate.Goal):
            feedback = Navigate.Feedback(via_remaining=max(len(mission.places) - 1, 0), **facts)
        elif plan and (kept := plan.following) and mission.places:
            errors = {"cross_track_error": float(kept.error), "yaw_error": float(kept.yaw_error)}
            feedback = Follow.Feedback(progress=float(kept.progress), **errors, **facts)
        else:
            feedback = Follow.Feedback(cross_track_error=math.nan, yaw_error=math.nan, **facts)
        self._client.publish_feedback(feedback)

    def reporting(self, tell: OnEnd | None) -> OnEnd:
        """What to call when a goal ends: it logs that, and then calls `tell`."""

        def on_end(ending: Ending, message: str) -> None:
            if ending in (Ending.NONE, Ending.CANCELED):
                self._tell(message)
            elif ending is not Ending.PREEMPTED:
                self._notices.add("goal refused", f"{message} ({ending.name})")
            if tell:
                tell(ending, message)

        return on_end

    def announce(self, news: str) -> None:
        """Of a reference that moves. Some programs send a new one all the time."""
        self._last_places = []
        self._tell(news)

    def _on_letter(self, letter: Letter, tell: OnEnd | None = None) -> None:
        if self.inbox.obeys(letter):
            self._start(letter.content.result, tell)
        else:
            self.reporting(tell)(Ending.PREEMPTED, OVERTAKEN)

    def _start(self, read: Callable[[], list[Place]], tell: OnEnd | None = None) -> None:
        on_end = self.reporting(tell)
        if not (self.loop and self.loop.active):
            return on_end(Ending.INACTIVE, "the planner is not active")
        try:
            places = read()
        except InputError as error:
            self._end(Ending.PREEMPTED, "replaced by a newer goal")
            return on_end(Ending.INVALID_GOAL, str(error))
        if not places:
            return self._end(Ending.CANCELED, "canceled by an empty path")
        if not self.loop.mission or places != self._last_places:  # some send theirs all the time
            self._told, self._last_places = "", places
            self._tell("({:.2f}, {:.2f}, {:.2f})".format(*places[-1].pose))
        self.loop.set_goal(places, on_end)

    def _tell(self, news: str) -> None:
        if news != self._told:
            self._told = news
            self._log.info(f"goal: {news}")

    def _end(self, ending: Ending, message: str) -> None:
        if self.loop:
            self.loop.end_goal(ending, message)

    def _on_pose(self, message: PoseStamped) -> None:
        self.inbox.obeys()
        self._start(lambda: [place_from(message)])

    def _on_path(self, data: bytes) -> None:
        self.inbox.read(partial(waypoints_from, data), self._on_letter, "waypoints")

    def _on_stop(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if not (self.loop and self.loop.active):
            return Trigger.Response(success=False, message="the planner is not active")
        self.inbox.obeys()
        self._end(Ending.CANCELED, "canceled by the stop service")
        if not self.loop.in_control:
            reason = f"it has no goal now, but cannot brake: {self.loop.health.text}"
            return Trigger.Response(success=False, message=reason)
        return Trigger.Response(success=True, message="braking to hold")

    def _on_cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        if handle is self._client:
            self._end(Ending.CANCELED, "canceled")
        return CancelResponse.ACCEPT

    async def _execute(
        self, handle: ServerGoalHandle, start: Callable[[OnEnd], None]
    ) -> tuple[Ending, str]:
        ending, message = Ending.CANCELED, "canceled"
        if not handle.is_cancel_requested:
            outcome: Future = Future()
            start(lambda *result: outcome.set_result(result))
            if not outcome.done():  # or the goal before it may still be under way
                self._client = handle
            await outcome
            ending, message = outcome.result() or (ending, message)
        if handle is self._client:
            self._client = None
        if ending is Ending.NONE:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        return ending, message


def _read_goal(goal: Navigate.Goal) -> list[Place]:
    return [place_from(pose) for pose in (*goal.via, goal.pose)]
