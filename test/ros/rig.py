"""The real planner and simulator on DDS, with handles for faults and probes for results."""

import gc
import itertools
import math
import os
import threading
import time
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.srv import SetParameters
from rclpy.action import ActionClient
from rclpy.parameter import Parameter
from small_room import FAR, START, room

from array_mcts_ros.action import Navigate
from array_mcts_ros.estimation.thrust_log import VALID_PERIODS
from array_mcts_ros.msg import SearchStats
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.conversions import header, pose_message, seconds
from array_mcts_ros.ros.demo.children import Child, keep_to_loopback
from array_mcts_ros.ros.executors import make_executor, spin_for
from array_mcts_ros.ros.planner.lifecycle import PlannerNode
from array_mcts_ros.ros.simulator.robot import SimNode

VEHICLE = str(Path(__file__).with_name("agile.yaml"))
PATIENCE = 90.0  # s of real time; only a failing test waits this long
# A simulated clock is paced while a test acts on the flight, for DDS takes real time.
# While a test only waits for the outcome, it goes on as soon as each command has come.
PACE, TOP_PACE = 2, 6
SKIP_AFTER = 0.5  # s of real time; a planner that has stopped sends no command
Result = Navigate.Result
_names = (f"/test_{os.getpid()}_{number}" for number in itertools.count())


def stamped(pose, frame="map"):
    return PoseStamped(header=header(0.0, frame), pose=pose_message(pose))


class Robot(SimNode):
    """`tamper` may change an odometry message, or return None to lose it."""

    paused = stepped = False
    map_withheld = True  # while the base class starts up

    def __init__(self, pace, **node_options):
        super().__init__(**node_options)
        self._turns = itertools.cycle(range(TOP_PACE // PACE)) if pace == PACE else None
        self._due, self._stepped_at = math.inf, 0.0
        self.map_withheld = False
        self.tamper = lambda message: message
        self.send_odometry = self._odometry.publish
        self.each_step = []
        self.commands, self.track = [], []

    def publish_map(self, grid):
        if not self.map_withheld:
            super().publish_map(grid)

    def may_step(self):
        if not self._turns:
            return True
        if (
            self.stepped
            and time.monotonic() < self._stepped_at + SKIP_AFTER
            and self._due < math.inf
        ):
            return self.time < self._due
        if self.time > self._due:
            self._due = math.inf
        return not next(self._turns)

    def step(self):
        if not self.paused and self.may_step():
            self._stepped_at = time.monotonic()
            super().step()
            self.track.append(tuple(self.plant.state))
            for action in self.each_step:
                action()

    def publish_odometry(self, message):
        if message := self.tamper(message):
            self.send_odometry(message)

    def on_command(self, command):
        super().on_command(command)
        self._valid_until = math.inf  # the worst driver: it holds the last command for ever
        self.commands.append(command)
        self._due = (
            seconds(command.header.stamp) + seconds(command.valid_for) / VALID_PERIODS - 1e-6
        )


class Rig(ExitStack):
    def __init__(
        self,
        folder,
        grid=None,
        start=START,
        speed=PACE,
        latch_map=True,
        scenario="",
        vehicle=VEHICLE,
        remaps=(),
    ):
        """`speed` None flies on the wall clock. `scenario` is the text of a scenario file."""
        super().__init__()
        keep_to_loopback()
        # Old rigs' DDS participants live until collected, and loopback discovery finds only 32.
        gc.collect()
        self.namespace, self.simulated = next(_names), speed is not None
        self.grid = grid or room()
        self.grid.save(folder / "room.yaml")
        world = {"map": str(folder / "room.yaml"), "start": list(start)}
        world["speed"] = TOP_PACE if speed == PACE else speed or 1.0
        if scenario:
            (folder / "scenario.yaml").write_text(scenario)
            world |= {"map": "", "scenario": str(folder / "scenario.yaml"), "send_goal": False}
        self.vehicle, self._remaps = vehicle, remaps
        self.robot = self._node(partial(Robot, speed), world)
        if latch_map and not scenario:
            self.robot.publish_map(self.grid)
        self.stats = self.listen(SearchStats, "search_stats")
        self.diagnostics = self.listen(DiagnosticArray, "/diagnostics")
        self._navigate = ActionClient(self.robot, Navigate, "navigate")
        self.feedback = []
        self._spin(self.robot)

    def _node(self, kind, parameters):
        context = rclpy.Context()
        context.init(args=[])
        self.callback(context.try_shutdown)
        parameters = {"vehicle": self.vehicle, "use_sim_time": self.simulated, **parameters}
        topics = ("/clock", "/diagnostics", "/tf", "/tf_static")
        remaps = [word for topic in topics for word in ("-r", f"{topic}:={self.namespace}{topic}")]
        remaps += [word for rule in self._remaps for word in ("-r", rule)]
        node = kind(
            context=context,
            namespace=self.namespace,
            cli_args=["--ros-args", *remaps],
            parameter_overrides=[Parameter(key, value=value) for key, value in parameters.items()],
        )
        self.callback(node.destroy_node)
        self.callback(node.close)
        return node

    def _spin(self, node):
        executor, done = make_executor(node.context), threading.Event()
        executor.add_node(node)

        def spin():
            while not done.is_set():
                spin_for(executor, 0.05)

        thread = threading.Thread(target=spin)
        thread.start()
        self.callback(executor.shutdown)
        self.callback(thread.join)
        self.callback(done.set)

    def start_planner(self, ready="waiting for a goal", **parameters):
        """In this process, which is quicker and lets a test break the search."""
        self._spin(self._node(PlannerNode, {"budget": 0.005, **parameters}))
        self.hear(ready)
        return self

    def start_process(self, *ros_args, **parameters):
        both = {"vehicle": self.vehicle, "use_sim_time": self.simulated}
        return self.enter_context(
            Child("planner_node", self.namespace, *ros_args, **both, **parameters)
        )

    def listen(self, kind, topic):
        heard = []
        self.robot.create_subscription(kind, topic, heard.append, qos.newest(100))
        return heard

    def publisher(self, kind, topic, profile=None):
        publisher = self.robot.create_publisher(kind, topic, profile or qos.newest())
        self.until(publisher.get_subscription_count)
        self.wait(0.5)  # for the subscriber to find the publisher too
        return publisher

    def until(self, condition):
        end = time.monotonic() + PATIENCE
        while not (outcome := condition()):
            assert time.monotonic() < end, f"stuck at {self.state}, saying {self.said[-3:]}"
            time.sleep(0.01)
        return outcome

    @contextmanager
    def stepping(self):
        self.robot.stepped = True
        try:
            yield
        finally:
            self.robot.stepped = False

    def wait(self, duration):
        """On the robot's clock."""
        end = self.robot.time + duration
        self.until(lambda: self.robot.time >= end)

    @property
    def said(self):
        return [array.status[0].message for array in list(self.diagnostics)]

    def hear(self, words):
        """Wait for diagnostics, newer than those heard last, that hold the words."""
        text = self.until(lambda: next((text for text in self.said if words in text), None))
        del self.diagnostics[: self.said.index(text)]
        return text

    def count(self, kind):
        values = self.diagnostics[-1].status[0].values
        return next((int(item.value) for item in values if item.key == kind), 0)

    @property
    def state(self):
        return tuple(self.robot.plant.state)

    @property
    def speed(self):
        return math.hypot(*self.state[3:5])

    def distance_to(self, pose):
        return math.dist(self.state[:2], pose[:2])

    def commands_since(self, moment):
        return [item for item in list(self.robot.commands) if seconds(item.header.stamp) > moment]

    def answer(self, future):
        self.until(future.done)
        return future.result()

    def send(self, pose, frame="map", via=()):
        self.until(self._navigate.server_is_ready)
        pose = pose if isinstance(pose, PoseStamped) else stamped(pose, frame)
        goal = Navigate.Goal(pose=pose, via=[stamped(place, frame) for place in via])
        on_feedback = lambda message: self.feedback.append(message.feedback)  # noqa: E731
        return self.answer(self._navigate.send_goal_async(goal, on_feedback))

    def result(self, handle):
        with self.stepping():
            return self.answer(handle.get_result_async()).result

    def cruise(self, goal=FAR):
        handle = self.send(goal)
        self.until(lambda: self.speed > 0.5)
        return handle

    def arrives(self, handle, pose):
        result = self.result(handle)
        assert result.error_code == Result.NONE, result.message
        assert self.distance_to(pose) < 0.15
        assert self.robot.plant.contacts == 0

    def holds(self):
        """It comes to rest without contact, and stays there."""

        def still():
            before = self.state
            self.wait(1.5)
            return self.distance_to(before) < 0.03 and self.speed < 0.05

        with self.stepping():
            self.until(still)
        assert self.robot.plant.contacts == 0

    def call(self, kind, name, **request):
        client = self.robot.create_client(kind, f"planner/{name}")
        self.until(client.service_is_ready)
        return self.answer(client.call_async(kind.Request(**request)))

    def set(self, name, value):
        change = Parameter(name, value=value).to_parameter_msg()
        return self.call(SetParameters, "set_parameters", parameters=[change]).results[0]

    def transition(self, label):
        return self.call(ChangeState, "change_state", transition=Transition(label=label)).success
