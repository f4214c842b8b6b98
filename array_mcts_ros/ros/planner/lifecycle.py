"""The planner's lifecycle node: its inputs, and what each transition does."""

import gc
from typing import Any

from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.clock import Clock, ClockType
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.subscription import Subscription

from array_mcts_ros.control.config import Config
from array_mcts_ros.control.health import Health, Level
from array_mcts_ros.control.notices import Notices
from array_mcts_ros.errors import BackendError, InputError
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.conversions import frame_of, grid_from, sample_from_bytes
from array_mcts_ros.ros.executors import with_info
from array_mcts_ros.ros.parameters import DeclaredParameters
from array_mcts_ros.ros.planner.adapter import LoopAdapter
from array_mcts_ros.ros.planner.departure import Departure
from array_mcts_ros.ros.planner.diagnostics import Diagnostics
from array_mcts_ros.ros.planner.goals import Goals
from array_mcts_ros.ros.process import abandon_on_signal
from array_mcts_ros.ros.transforms import Transforms

SUCCESS = TransitionCallbackReturn.SUCCESS
UNCONFIGURED = Health(Level.WARN, "waiting to be configured")
INACTIVE = Health(Level.WARN, "waiting to be activated")
ECHO_WINDOW = 10**9  # ns within which the second map subscription can lag the first


class PlannerNode(LifecycleNode):
    def __init__(self, **node_options: Any) -> None:
        """With `autostart` it comes up active, or raises InputError with the reason."""
        super().__init__(
            "planner", automatically_declare_parameters_from_overrides=True, **node_options
        )
        self._adapter: LoopAdapter | None = None
        self._idle: Health | None = UNCONFIGURED  # None while active
        self._last_map: OccupancyGrid | None = None
        self._map_sent_at = 0
        self._config = DeclaredParameters(self, Config, self._why_fixed)
        self._notices = Notices()
        self._diagnostics = Diagnostics(self, self._notices)
        self._transforms = Transforms(self)
        self._goals = Goals(self, self._notices)
        self._departure = Departure(self, self._config, lambda: self._goals.loop)
        self._odometry: Subscription | None = None
        # No one subscription hears both a map latched earlier and a volatile publisher.
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        on_map = with_info(self._on_map)
        self.create_subscription(OccupancyGrid, "map", on_map, qos.newest())
        self.create_subscription(OccupancyGrid, "map", on_map, qos.latched(), event_callbacks=quiet)
        self.create_timer(0.1, self._look_round, clock=Clock(clock_type=ClockType.STEADY_TIME))
        if self._config().autostart:
            self._hear_odometry(True)  # DDS finds its publisher while the search loads
            self._configure()
            self.trigger_configure()
            self.trigger_activate()

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        try:
            self._configure()
        except Exception as error:  # rclpy would swallow it
            cause = error if isinstance(error, InputError | BackendError) else repr(error)
            self._idle = Health(Level.ERROR, f"could not configure: {cause}")
            return TransitionCallbackReturn.FAILURE
        return SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        if self._adapter:
            self._adapter.loop.start()
        self._hear_odometry(True)
        self._idle = None
        return SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._departure.end()
        if self._adapter:
            self._adapter.stop()
        self._hear_odometry(False)
        self._idle = INACTIVE
        return SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._release(UNCONFIGURED)

    on_error = on_cleanup

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._release(Health(Level.WARN, "shut down"))

    def winding_down(self) -> bool:
        """As `run_node` describes."""
        return self._departure.begin()

    def close(self) -> None:
        """Leave the thrusters off, from any state."""
        self._release(None)

    def _configure(self) -> None:
        if self._adapter:
            return
        self._diagnostics.update(
            Health(Level.OK, "loading the search; the first time it compiles"), {}
        )
        with abandon_on_signal():
            self._adapter = LoopAdapter(
                self, self._config, self._goals, self._transforms.lookup, self._notices
            )
        self._idle = INACTIVE
        self._pass_map_on()

    def _release(self, idle: Health | None) -> TransitionCallbackReturn:
        self._departure.end()
        adapter, self._adapter, self._idle = self._adapter, None, idle
        if idle:  # otherwise the node is about to be destroyed, subscriptions and all
            self._hear_odometry(False)
        if adapter:
            adapter.close()
            del adapter
            gc.collect()  # its parts refer to one another, and hold the search's arrays
        return SUCCESS

    def _hear_odometry(self, wanted: bool) -> None:
        """Only while active: it is most of what the node would do otherwise."""
        if wanted and not self._odometry:
            self._odometry = self.create_subscription(
                Odometry, "odom", self._on_odometry, qos.sensor(), raw=True
            )
        elif self._odometry and not wanted:
            self.destroy_subscription(self._odometry)
            self._odometry = None

    def _why_fixed(self) -> str:
        reason = "while the planner is configured: deactivate it and clean it up first"
        return reason if self._adapter else ""

    def _on_odometry(self, data: bytes) -> None:
        if self._adapter:
            in_body = self._config().twist_frame == "body"
            self._adapter.loop.take_odometry(lambda: sample_from_bytes(data, in_body))

    def _on_map(self, message: OccupancyGrid, info: Any) -> None:
        sent_at = info["source_timestamp"]
        if sent_at and 0 <= self._map_sent_at - sent_at < ECHO_WINDOW:
            return
        self._map_sent_at, self._last_map = sent_at, message
        self._pass_map_on()

    def _pass_map_on(self) -> None:
        if self._adapter and (message := self._last_map):
            try:
                self._adapter.loop.take_map(frame_of(message.header), grid_from(message))
            except InputError as error:
                self._notices.add("map refused", error)

    def _look_round(self) -> None:
        self._departure.poll()
        if self._adapter:
            self._diagnostics.update(self._idle or self._adapter.loop.health, self._adapter.facts())
        elif self._idle:
            self._diagnostics.update(self._idle, {})
