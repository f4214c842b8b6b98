"""The planner's lifecycle node: its inputs, and what each transition does."""

import gc
import sys
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.subscription import Subscription

from array_mcts_ros.control.config import Config
from array_mcts_ros.control.description import describe_setup
from array_mcts_ros.control.health import Health, Level
from array_mcts_ros.control.notices import Notices
from array_mcts_ros.errors import BackendError, InputError
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.conversions import place_from, sample_from_bytes, seconds
from array_mcts_ros.ros.parameters import DeclaredParameters, check_parameter_files
from array_mcts_ros.ros.planner.adapter import LoopAdapter
from array_mcts_ros.ros.planner.departure import Departure
from array_mcts_ros.ros.planner.diagnostics import Diagnostics
from array_mcts_ros.ros.planner.fault_inputs import FaultInputs
from array_mcts_ros.ros.planner.following_inputs import FollowingInputs
from array_mcts_ros.ros.planner.goals import Goals
from array_mcts_ros.ros.planner.manager_bond import ManagerBond
from array_mcts_ros.ros.planner.map_inputs import MapInputs
from array_mcts_ros.ros.process import abandon_on_signal
from array_mcts_ros.ros.transforms import Transforms
from array_mcts_ros.vehicle import Vehicle

SUCCESS = TransitionCallbackReturn.SUCCESS
UNCONFIGURED = Health(Level.WARN, "waiting to be configured")
LOADING = Health(Level.OK, "loading the search; the first time it compiles")
INACTIVE = Health(Level.WARN, "waiting to be activated")


class PlannerNode(LifecycleNode):
    def __init__(self, **node_options: Any) -> None:
        """With `autostart` it comes up active, or raises InputError with the reason."""
        super().__init__(
            "planner", automatically_declare_parameters_from_overrides=True, **node_options
        )
        self._adapter: LoopAdapter | None = None
        self._idle: Health | None = UNCONFIGURED  # None while active
        check_parameter_files(self, [*sys.argv, *node_options.get("cli_args", ())])
        self._config = DeclaredParameters(self, Config, self._why_fixed)
        self._notices = Notices()
        self._diagnostics = Diagnostics(self, self._notices)
        self._transforms = Transforms(self)
        self._goals = Goals(self, self._notices)
        self._following = FollowingInputs(self, self._config, self._goals, self._notices)
        self._departure = Departure(self, self._config, lambda: self._goals.loop)
        self._odometry: list[Subscription] = []
        self._maps = MapInputs(self, lambda: self._goals.loop, self._notices)
        self._faults = FaultInputs(self, lambda: self._goals.loop, self._notices)
        self._bond = ManagerBond(self)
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
        if self.executor:  # otherwise it is starting itself, and has no manager
            self._bond.form()
        self._idle = None
        return SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._departure.end()
        if self._adapter:
            self._adapter.stop()
        self._hear_odometry(False)
        self._bond.release()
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
        self._goals.inbox.close()

    def _configure(self) -> None:
        if self._adapter:
            return
        with abandon_on_signal():
            vehicle = Vehicle.load(self._config().vehicle)
            self.get_logger().info(describe_setup(self._config(), vehicle))
            self._diagnostics.update(LOADING, {})
            self._adapter = LoopAdapter(
                self, self._config, vehicle, self._goals, self._transforms.lookup, self._notices
            )
        self._idle = INACTIVE
        self._maps.pass_on()

    def _release(self, idle: Health | None) -> TransitionCallbackReturn:
        self._departure.end()
        adapter, self._adapter, self._idle = self._adapter, None, idle
        if idle:  # otherwise the node is about to be destroyed, subscriptions and all
            self._hear_odometry(False)
        if adapter:
            adapter.close()
            del adapter
            gc.collect()  # its parts refer to one another, and hold the search's arrays
        self._bond.release()
        return SUCCESS

    def _hear_odometry(self, wanted: bool) -> None:
        """Only while active: it is most of what the node would do otherwise."""
        if wanted and not self._odometry:
            subscribe = self.create_subscription
            self._odometry = [
                subscribe(Odometry, "odom", self._on_odometry, qos.sensor(), raw=True),
                subscribe(PoseStamped, "vehicle_pose", self._on_pose, qos.sensor()),
            ]
        while self._odometry and not wanted:
            self.destroy_subscription(self._odometry.pop())

    def _why_fixed(self) -> str:
        reason = "while the planner is configured: deactivate it and clean it up first"
        return reason if self._adapter else ""

    def _on_odometry(self, data: bytes) -> None:
        if self._adapter:
            in_body = self._config().twist_frame == "body"
            self._adapter.loop.take_odometry(lambda: sample_from_bytes(data, in_body))

    def _on_pose(self, message: PoseStamped) -> None:
        if self._adapter:
            self._adapter.loop.take_pose(
                lambda: (seconds(message.header.stamp), place_from(message))
            )

    def _look_round(self) -> None:
        self._departure.poll()
        self._maps.warn_of_unread_patches()
        if self._adapter:
            self._diagnostics.update(self._idle or self._adapter.loop.health, self._adapter.facts())
        elif self._idle:
            self._diagnostics.update(self._idle, {})
