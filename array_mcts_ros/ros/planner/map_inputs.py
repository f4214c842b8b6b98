"""Subscribes to the map and its patches, and keeps the result, in any state of the node."""

from collections.abc import Callable
from typing import Any

from nav_msgs.msg import OccupancyGrid
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node

from array_mcts_ros.control.loop import ControlLoop
from array_mcts_ros.control.notices import Notices
from array_mcts_ros.control.patched_map import PatchedMap
from array_mcts_ros.errors import InputError
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.conversions import frame_of, grid_from, patch_from
from array_mcts_ros.ros.executors import with_info

try:
    from map_msgs.msg import OccupancyGridUpdate
except ImportError:
    OccupancyGridUpdate = None

_ECHO_WINDOW = 1.0  # s within which the second map subscription can lag the first
_PATCH_DEPTH = 500  # none may be lost: a first compile's worth, at a costmap's usual rates


class MapInputs:
    def __init__(
        self, node: Node, loop: Callable[[], ControlLoop | None], notices: Notices
    ) -> None:
        self._node, self._loop, self._notices = node, loop, notices
        self._map = PatchedMap()
        self._map_sent_at = 0.0
        self._updates = _updates_topic(node)
        self._subscribe(OccupancyGrid, "map", self._on_map, 1)
        if OccupancyGridUpdate:
            self._subscribe(OccupancyGridUpdate, self._updates, self._on_patch, _PATCH_DEPTH)

    def pass_on(self) -> None:
        if (loop := self._loop()) and self._map.grid:
            loop.take_map(self._map.frame, self._map.grid)

    def warn_of_unread_patches(self) -> None:
        if not OccupancyGridUpdate and self._node.count_publishers(self._updates):
            self._notices.add(
                "map updates unread",
                f"changes on {self._updates} are not seen, because map_msgs is not installed; "
                "install it, or set always_send_full_costmap in Nav2",
            )

    def _subscribe(self, kind: type, topic: str, take: Callable[..., None], depth: int) -> None:
        """Twice, for no one subscription hears both what was latched and a volatile publisher."""
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        subscribe, callback = self._node.create_subscription, with_info(take)
        subscribe(kind, topic, callback, qos.newest(depth))
        subscribe(kind, topic, callback, qos.latched(depth), event_callbacks=quiet)

    def _on_map(self, message: OccupancyGrid, info: Any) -> None:
        sent_at = info["source_timestamp"] / 1e9
        if sent_at and 0 <= self._map_sent_at - sent_at < _ECHO_WINDOW:
            return
        self._map_sent_at = sent_at
        try:
            self._map.take_map(sent_at, frame_of(message.header), grid_from(message))
        except InputError as error:
            return self._notices.add("map refused", error)
        self.pass_on()

    def _on_patch(self, message: Any, info: Any) -> None:
        try:
            if self._map.take_patch(patch_from(message, info["source_timestamp"] / 1e9)):
                self.pass_on()
            elif loop := self._loop():
                loop.renew_map()
        except InputError as error:
            self._notices.add("map update refused", error)


def _updates_topic(node: Node) -> str:
    """`map_updates` follows `map` wherever that is remapped, unless it is remapped itself."""
    own = node.resolve_topic_name("map_updates")
    if own != node.resolve_topic_name("map_updates", only_expand=True):
        return own
    return f"{node.resolve_topic_name('map')}_updates"
