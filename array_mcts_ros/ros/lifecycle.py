"""The planner's lifecycle node: its inputs, and what each transition does."""

from typing import Any

from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.clock import Clock, ClockType
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn

from array_mcts_ros.errors import BackendError, InputError
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.diagnostics import ERROR, OK, WARN, Diagnostics, Summary
from array_mcts_ros.ros.flight import Flight
from array_mcts_ros.ros.frames import Frames
from array_mcts_ros.ros.goals import Goals
from array_mcts_ros.ros.notices import Notices
from array_mcts_ros.ros.options import PlannerOptions
from array_mcts_ros.ros.parameters import ParameterTable
from array_mcts_ros.ros.process import abandon_on_signal

SUCCESS = TransitionCallbackReturn.SUCCESS
UNCONFIGURED = Summary(WARN, "waiting to be configured")
INACTIVE = Summary(WARN, "waiting to be activated")
ECHO_WINDOW = 10**9  # ns within which the second map subscription can lag the first


class PlannerNode(LifecycleNode):
    def __init__(self, **node_options: Any) -> None:
        """With `autostart` it comes up active, or raises InputError with the reason."""
        super().__init__(
            "planner", automatically_declare_parameters_from_overrides=True, **node_options
        )
        self._flight: Flight | None = None
        self._idle: Summary | None = UNCONFIGURED  # None while active
        self._last_map: OccupancyGrid | None = None
        self._map_sent_at = 0
        self._options = ParameterTable(self, PlannerOptions, self._why_fixed)
        self._notices = Notices()
        self._diagnostics = Diagnostics(self, self._notices)
        self._frames = Frames(self)
        self._goals = Goals(self, self._notices)
        self.create_subscription(Odometry, "odom", self._on_odometry, qos.sensor())
        # No one subscription hears both a map latched earlier and a volatile publisher.
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        self.create_subscription(OccupancyGrid, "map", self._on_map, qos.newest())
        self.create_subscription(
            OccupancyGrid, "map", self._on_map, qos.latched(), event_callbacks=quiet
        )
        self.create_timer(0.1, self._diagnose, clock=Clock(clock_type=ClockType.STEADY_TIME))
        if self._options().autostart:
            self._configure()
            self.trigger_configure()
            self.trigger_activate()

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        try:
            self._configure()
        except Exception as error:  # rclpy would swallow it
            cause = error if isinstance(error, InputError | BackendError) else repr(error)
            self._idle = Summary(ERROR, f"could not configure: {cause}")
            return TransitionCallbackReturn.FAILURE
        return SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        if self._flight:
            self._flight.start()
        self._idle = None
        return SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        if self._flight:
            self._flight.stop()
        self._idle = INACTIVE
        return SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._release(UNCONFIGURED)

    on_error = on_cleanup

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._release(Summary(WARN, "shut down"))

    def close(self) -> None:
        """Leave the thrusters off, from any state."""
        self._release(None)

    def _configure(self) -> None:
        if self._flight:
            return
        self._diagnostics.update(Summary(OK, "loading the search; the first time it compiles"), {})
        with abandon_on_signal():
            self._flight = Flight(
                self, self._options, self._goals, self._frames.lookup, self._notices
            )
        self._idle = INACTIVE
        if self._last_map:
            self._flight.take_map(self._last_map)

    def _release(self, idle: Summary | None) -> TransitionCallbackReturn:
        flight, self._flight, self._idle = self._flight, None, idle
        if flight:
            flight.close()
        return SUCCESS

    def _why_fixed(self) -> str:
        reason = "while the planner is configured: deactivate it and clean it up first"
        return reason if self._flight else ""

    def _on_odometry(self, message: Odometry) -> None:
        if self._flight:
            self._flight.take_odometry(message)

    def _on_map(self, message: OccupancyGrid, info: Any) -> None:
        sent_at = info["source_timestamp"]
        if sent_at and 0 <= self._map_sent_at - sent_at < ECHO_WINDOW:
            return
        self._map_sent_at, self._last_map = sent_at, message
        if self._flight:
            self._flight.take_map(message)

    def _diagnose(self) -> None:
        if self._flight:
            self._diagnostics.update(self._idle or self._flight.summary(), self._flight.facts())
        elif self._idle:
            self._diagnostics.update(self._idle, {})
