"""The heartbeat that nav2_lifecycle_manager expects of an active node."""

from typing import Any

from rclpy.node import Node

try:
    from bondpy.bondpy import Bond
except ImportError:
    Bond = None

_HEARTBEAT_PERIOD = 0.1  # s, as Nav2's servers have it
_NEVER = 1e8  # s. Like those servers, it carries on if the manager dies.


class ManagerBond:
    """Does nothing without bondpy. With no manager, the bond gives up after a few seconds."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._bond: Any = None
        self._subscriptions: set[Any] = set()
        self._publishers: set[Any] = set()

    def form(self) -> None:
        if Bond is None:
            return
        node = self._node
        subscriptions, publishers = set(node.subscriptions), set(node.publishers)
        try:
            bond = Bond(node, "bond", node.get_name())
            bond.heartbeat_period, bond.heartbeat_timeout = _HEARTBEAT_PERIOD, _NEVER
            bond.start()
        except Exception as error:  # bondpy's releases differ, and most users have no manager
            advice = "under nav2_lifecycle_manager, set bond_timeout to 0"
            node.get_logger().warning(f"bondpy could not start a bond ({error!r}); {advice}")
            return
        self._bond = bond
        self._subscriptions = set(node.subscriptions) - subscriptions
        self._publishers = set(node.publishers) - publishers

    def release(self) -> None:
        bond, self._bond = self._bond, None
        if bond is None:
            return
        bond.shutdown()
        # bondpy destroys these without telling the node, whose executor would go on using them.
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())
        while self._publishers:
            self._node.destroy_publisher(self._publishers.pop())
