"""Hands the loop what a user's own fault detector says of the thrusters."""

from collections.abc import Callable

from rclpy.node import Node

from array_mcts_ros.control.loop import ControlLoop
from array_mcts_ros.control.notices import Notices
from array_mcts_ros.errors import InputError
from array_mcts_ros.msg import ThrusterFault
from array_mcts_ros.ros import qos
from array_mcts_ros.vehicle.model import MAX_THRUSTERS

IGNORED = "thruster fault ignored"


def declaration_from(fault: ThrusterFault) -> tuple[float, float | None]:
    """(the thruster's strength, the newtons at which it is stuck)."""
    if fault.condition == ThrusterFault.WEAK and not 0 < fault.strength < 1:
        # Above all a strength that was left out, which would otherwise mean dead.
        raise InputError(f"a weak one's strength is above 0 and below 1, not {fault.strength:g}")
    declarations = {
        ThrusterFault.DEAD: (0.0, None),
        ThrusterFault.WEAK: (fault.strength, None),
        ThrusterFault.STUCK: (1.0, fault.force),
        ThrusterFault.SOUND: (1.0, None),
    }
    if fault.condition not in declarations:
        names = ", ".join(declarations)
        raise InputError(f"its condition must be one of {names}, not {fault.condition!r}")
    return declarations[fault.condition]


class FaultInputs:
    def __init__(
        self, node: Node, loop: Callable[[], ControlLoop | None], notices: Notices
    ) -> None:
        self._loop, self._notices = loop, notices
        every = qos.newest(MAX_THRUSTERS)  # a detector may speak of them all at once
        node.create_subscription(ThrusterFault, "thruster_faults", self._on_fault, every)

    def _on_fault(self, fault: ThrusterFault) -> None:
        try:
            if not ((loop := self._loop()) and loop.active):
                raise InputError("the planner is not active")
            loop.declare_thruster(fault.thruster, *declaration_from(fault))
        except InputError as error:
            self._notices.add(IGNORED, f"thruster {fault.thruster}: {error}")
