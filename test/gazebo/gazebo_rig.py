"""Gazebo Harmonic, the bridge, gazebo_driver and planner_node, each as its own process.

Simulation time stands still after each period until its command has reached Gazebo, or for a
second of real time. So a loaded machine makes a flight take longer, but the world cannot run away.
"""

import itertools
import math
import os
import subprocess
import time
from contextlib import ExitStack, closing

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped
from harmonic import BRIDGE_FILE, PATIENCE, Harmonic, bridge_command
from nav_msgs.msg import OccupancyGrid
from rclpy.duration import Duration
from rosgraph_msgs.msg import Clock

from array_mcts_ros.control.poses import separation
from array_mcts_ros.msg import SearchStats, SteeringCommand, ThrustCommand
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.conversions import grid_message, header, pose_message, seconds
from array_mcts_ros.ros.demo.children import Child, keep_to_loopback
from array_mcts_ros.ros.executors import make_executor
from array_mcts_ros.sim.marine import thrust_topics
from array_mcts_ros.sim.nozzles import actuator_values
from array_mcts_ros.sim.sdf import ODOMETRY_RATE, world_sdf
from array_mcts_ros.sim.steering_gear import steering_topics
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import authority_of

PERIOD = 0.1  # s, the planner's default
STEP = 1 / ODOMETRY_RATE
SKIP_AFTER = 1.0  # s of real time; a planner that slept through a tick sends nothing for it
TIME_LIMIT = 100  # s of simulation time for a flight, as in BARN
_namespaces = (f"/gazebo_{os.getpid()}_{number}" for number in itertools.count())


class Rig(ExitStack):
    def start(
        self, folder, course, vehicle="atmos", world=None, planner=True, driver=(), **parameters
    ):
        """`parameters` are the planner's. The driver publishes the course's map."""
        self.vehicle, self.namespace = Vehicle.load(vehicle), next(_namespaces)
        world = world or world_sdf(self.vehicle, course.grid, course.start)
        self._propellers = thrust_topics(world)
        self._can_slide = authority_of(self.vehicle).can_slide
        course.grid.save(folder / "map.yaml")
        self._driver_parameters = {"vehicle": vehicle, "map": str(folder / "map.yaml")}
        self._driver_parameters |= {"thrust_topics": self._propellers or [""], **dict(driver)}
        self._driver_parameters["steering_topics"] = steering_topics(world) or [""]
        self.planner = self.command = self.goal = None
        self.stats, self._clock, self.track = SearchStats(), -1.0, []

        keep_to_loopback()
        self.gazebo = self.enter_context(closing(Harmonic(world, folder)))
        self._start_bridge()
        self.start_driver()
        if planner:
            self.planner = self._child(
                "planner_node", vehicle=vehicle, use_sim_time=True, **parameters
            )
        self._start_node()
        self.gazebo.wait()
        self.hold(lambda: self.gazebo.commands and self._clock >= 0)  # the driver's first zeros
        if planner:
            self.hold(self._goals.get_subscription_count)
        return self

    def start_driver(self):
        self.driver = self._child("gazebo_driver", **self._driver_parameters)

    @property
    def pose(self):
        return self.gazebo.now[1:4]

    @property
    def touched(self):
        """The model that the contact sensor has named, if any."""
        return self.gazebo.touched

    def publish_map(self, grid):
        publisher = self.node.create_publisher(OccupancyGrid, "map", qos.latched())
        publisher.publish(grid_message(grid, header(self.gazebo.now.time, "map")))

    def send_goal(self, goal):
        assert self.run(PATIENCE, lambda: self.stats.status), self.report()
        self.goal = goal
        head = header(self.gazebo.now.time, "map")
        self._goals.publish(PoseStamped(header=head, pose=pose_message(goal)))

    def publish_command(self, forces, valid_for):
        """In the planner's place."""
        valid_for = Duration(seconds=valid_for).to_msg()
        self._commands.publish(ThrustCommand(force=forces, valid_for=valid_for))

    def publish_steering(self, angles, valid_for):
        valid_for = Duration(seconds=valid_for).to_msg()
        self._steering.publish(SteeringCommand(angle=angles, valid_for=valid_for))

    def send_command(self, forces, valid_for, expected=None):
        """Again and again, until Gazebo has it, or else the `expected` forces."""

        def delivered():
            if not (done := self.gazebo_has(forces if expected is None else expected)):
                self.publish_command(forces, valid_for)
            return done

        self.hold(delivered)

    def gazebo_has(self, forces):
        sent = forces if self._propellers else actuator_values(self.vehicle, forces)
        return np.allclose(self.gazebo.commands, sent, rtol=0, atol=1e-9)

    def arrived(self, yaw_tolerance):
        """The planner says so, and Gazebo agrees."""
        distance, angle = separation(self.pose, self.goal)
        radius, now = self.vehicle.radius, self.gazebo.now
        still = math.hypot(now.surge, now.sway) < 0.4 * radius
        share = 0.2 if self._can_slide else 0.25
        turned, near = angle < yaw_tolerance, distance < share * radius  # its goal tolerances
        return self.stats.status == "arrived" and still and turned and near

    def assert_arrives_untouched(self, yaw_tolerance=0.1):
        began = self.gazebo.now.time
        ended = self.run(TIME_LIMIT, until=lambda: self.touched or self.arrived(yaw_tolerance))
        assert ended and not self.gazebo.now.steps_in_contact, self.report()
        print(f"arrived after {self.gazebo.now.time - began:.1f} s, {self.stats.overruns} overruns")

    def run(self, duration, until=lambda: False, push=(0, 0, 0)):
        """Simulate for `duration` seconds, or `until` is true. Says whether it came true."""
        for _ in range(round(duration / PERIOD)):
            if until():
                return True
            for _ in range(round(PERIOD / STEP)):
                self.step(push)
            if self.planner:
                self._await_command()
            self.track.append(self.pose)
        return bool(until())

    def step(self, push=(0, 0, 0)):
        """As far as the next odometry, and until the clock on the ROS side says so."""
        self.gazebo.advance(STEP, push)
        caught_up = lambda: self._clock > self.gazebo.now.time - 1e-6  # noqa: E731
        assert self._spin(caught_up, PATIENCE), self.report()

    def hold(self, until, limit=None):
        """Keeps the world still `until` is true. With no `limit`, that must come about."""

        def asked_again():
            self.gazebo.advance(0)
            return until()

        outcome = self._spin(asked_again, limit or PATIENCE, nap=0.001 if limit else 0.05)
        assert outcome or limit, self.report()
        return outcome

    def report(self):
        logs = [part.output() for part in (self.gazebo, self.driver, self.planner) if part]
        head = f"{self.gazebo.now}, touched {self.touched!r}, goal {self.goal}"
        heard = f"clock {self._clock}, commands {self.gazebo.commands}"
        return "\n".join([head, heard, str(self.stats), *logs])

    def _child(self, program, **parameters):
        return self.enter_context(Child(program, self.namespace, **parameters))

    def _start_bridge(self):
        names = ["-r", f"__ns:={self.namespace}", "-r", "/clock:=clock"]  # where Child listens
        arguments = ["--ros-args", *names, "-p", f"config_file:={BRIDGE_FILE}"]
        self._bridge = subprocess.Popen(bridge_command() + arguments)
        self.callback(self._bridge.kill)
        self.callback(self._bridge.wait, PATIENCE)
        self.callback(self._bridge.terminate)

    def _start_node(self):
        context = rclpy.Context()
        context.init(args=[])
        self.callback(context.try_shutdown)
        node = self.node = rclpy.create_node("rig", namespace=self.namespace, context=context)
        self.callback(node.destroy_node)
        self._goals = node.create_publisher(PoseStamped, "goal_pose", qos.newest())
        if self.planner:
            node.create_subscription(SearchStats, "search_stats", self._take_stats, qos.newest())
            node.create_subscription(ThrustCommand, "cmd_thrust", self._take_command, qos.newest())
        else:
            self._commands = node.create_publisher(ThrustCommand, "cmd_thrust", qos.newest())
            self._steering = node.create_publisher(SteeringCommand, "cmd_steering", qos.newest())
        node.create_subscription(Clock, "clock", self._take_clock, qos.newest())
        self._executor = make_executor(context)
        self._executor.add_node(node)
        self.callback(self._executor.shutdown)

    def _await_command(self):
        def fresh():
            return self.command and seconds(self.command.header.stamp) > self.gazebo.now.time - STEP

        if self._spin(fresh, SKIP_AFTER):
            self.hold(lambda: self.gazebo_has(self.command.force), SKIP_AFTER)
        assert self.planner.process.poll() is None, self.report()

    def _spin(self, until, limit, nap=0.05):
        end = time.monotonic() + limit
        while not until():
            assert self._bridge.poll() is None, "the bridge has ended"
            if (left := end - time.monotonic()) <= 0:
                return False
            self._executor.spin_once(timeout_sec=min(left, nap))
        return True

    def _take_stats(self, stats):
        self.stats = stats

    def _take_command(self, command):
        self.command = command

    def _take_clock(self, message):
        self._clock = seconds(message.clock)
