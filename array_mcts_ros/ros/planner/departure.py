"""What comes before the thrusters are switched off: braking to rest, or else a warning."""

import time
from collections.abc import Callable

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rclpy.lifecycle import LifecycleNode
from rclpy.task import Future

from array_mcts_ros.control.config import Config
from array_mcts_ros.control.loop import ControlLoop
from array_mcts_ros.control.rest import LONGEST_BRAKING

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
        self._requests: list[Future] = []
        # rclpy's transition callbacks cannot wait, so the request itself is held back.
        (service,) = (each for each in node.services if each.srv_type is ChangeState)
        self._change_state, service.callback = service.callback, self._on_change_state

    def begin(self) -> bool:
        """Starts braking, if that is wanted and needed. Returns whether it is under way."""
        loop = self._loop()
        if self._deadline is None and loop and loop.active and self._config().brake_on_exit:
            loop.brake_to_leave()
            self._deadline = time.monotonic() + LONGEST_BRAKING
            if loop.braking:
                self._log.info(
                    f"braking to rest first, for {LONGEST_BRAKING:g} s at most; "
                    "a second Ctrl-C cuts the thrust"
                )
        return self.poll()

    def poll(self) -> bool:
        """Whether it is still braking."""
        if self._deadline is None:
            return False
        loop = self._loop()
        if loop and loop.braking and time.monotonic() < self._deadline:
            return True
        self._let_requests_through()
        return False

    def end(self) -> None:
        """Call it just before the thrust is cut."""
        loop, braked = self._loop(), self._deadline is not None
        self._deadline = None
        self._let_requests_through()
        if loop and loop.active and loop.moving:
            speeds = "{:.3f} m/s and {:.3f} rad/s".format(*loop.speeds)
            advice = "it was not seen to stop" if braked else "brake_on_exit would stop it first"
            self._log.warning(f"leaving the vehicle moving, last at {speeds}: {advice}")

    def _let_requests_through(self) -> None:
        while self._requests:
            self._requests.pop(0).set_result(None)

    async def _on_change_state(
        self, request: ChangeState.Request, response: ChangeState.Response
    ) -> ChangeState.Response:
        label, number = request.transition.label, request.transition.id
        leaving = label in _LEAVING_ACTIVE if label else number in _LEAVING_ACTIVE.values()
        if leaving and self.begin():
            self._requests.append(rested := Future())
            await rested
        try:
            return self._change_state(request, response)
        except Exception as error:  # rclpy raises for a transition that this state lacks
            self._log.error(f"could not change state: {' '.join(str(error).split())}")
            return ChangeState.Response(success=False)
