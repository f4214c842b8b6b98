"""What comes before the thrusters are switched off: braking to rest, or else a warning."""

import time
from collections.abc import Callable
from typing import Any

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rclpy.lifecycle import LifecycleNode

from array_mcts_ros.control.config import Config
from array_mcts_ros.control.loop import ControlLoop
from array_mcts_ros.control.rest import LONGEST_BRAKING, USUAL_BRAKING

_STOPS = 2.0  # times its stop from full speed, for it may first have to turn or steer clear
_LEAVING_ACTIVE = {
    "deactivate": Transition.TRANSITION_DEACTIVATE,
    "shutdown": Transition.TRANSITION_ACTIVE_SHUTDOWN,
}


class Departure:
    """Braking needs odometry, so it never blocks the executor: call `poll` until it has ended."""

    def __init__(
        self,
        node: LifecycleNode,
        config: Callable[[], Config],
        loop: Callable[[], ControlLoop | None],
    ) -> None:
        self._log, self._config, self._loop = node.get_logger(), config, loop
        self._deadline: float | None = None
        self._held: list[tuple[ChangeState.Request, Any]] = []  # each with its reply's address
        # rclpy's transition callbacks cannot wait, nor on Jazzy's EventsExecutor can a service's.
        # So the request itself is handed on to where the answer is sent, and held back there.
        (service,) = (each for each in node.services if each.srv_type is ChangeState)
        self._change_state, self._send = service.callback, service.send_response
        service.callback = lambda request, response: request
        service.send_response = self._on_request

    def begin(self) -> bool:
        """Starts braking, if that is wanted and needed. Returns whether it is under way."""
        loop = self._loop()
        if self._deadline is None and loop and loop.active and self._config().brake_on_exit:
            loop.brake_to_leave()
            needed = _STOPS * loop.planner.tuning.stop_time
            longest = min(max(needed, USUAL_BRAKING), LONGEST_BRAKING)
            self._deadline = time.monotonic() + longest
            if loop.braking:
                self._log.info(
                    f"braking to rest first, for {longest:.0f} s at most; "
                    "a second Ctrl-C cuts the thrust"
                )
        return self.poll()

    def poll(self) -> bool:
        """Whether it is still braking."""
        loop = self._loop()
        if self._deadline and loop and loop.braking and time.monotonic() < self._deadline:
            return True
        while self._held:
            self._answer(*self._held.pop(0))
        return False

    def end(self) -> None:
        """Call it just before the thrust is cut."""
        loop, braked = self._loop(), self._deadline is not None
        self._deadline = None
        if loop and loop.active and loop.moving:
            speeds = "{:.3f} m/s and {:.3f} rad/s".format(*loop.speeds)
            advice = "it was not seen to stop" if braked else "brake_on_exit would stop it first"
            self._log.warning(f"leaving the vehicle moving, last at {speeds}: {advice}")

    def _on_request(self, request: ChangeState.Request, address: Any) -> None:
        label, number = request.transition.label, request.transition.id
        leaving = label in _LEAVING_ACTIVE if label else number in _LEAVING_ACTIVE.values()
        if leaving and self.begin():
            self._held.append((request, address))
        else:
            self._answer(request, address)

    def _answer(self, request: ChangeState.Request, address: Any) -> None:
        try:
            response = self._change_state(request, ChangeState.Response())
        except Exception as error:  # rclpy raises for a transition that this state lacks
            self._log.error(f"could not change state: {' '.join(str(error).split())}")
            response = ChangeState.Response(success=False)
        self._send(response, address)
