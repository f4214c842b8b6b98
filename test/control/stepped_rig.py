"""The real control loop and plant on a stepped clock, with handles for faults."""

import math
from concurrent.futures import Future
from pathlib import Path

from small_room import FAR, START, room

from array_mcts_ros import InputError, Vehicle
from array_mcts_ros.control.config import Config
from array_mcts_ros.control.endings import Ending
from array_mcts_ros.control.journal import no_journal
from array_mcts_ros.control.loop import planner_for
from array_mcts_ros.control.notices import Notices
from array_mcts_ros.control.poses import IDENTITY, Place
from array_mcts_ros.recording.recorder import Recorder
from array_mcts_ros.sim.plant import Plant
from array_mcts_ros.sim.stepped import InlineExecutor, SteppedLoop

AGILE = Vehicle.load(Path(__file__).parents[1] / "ros" / "agile.yaml")
PATIENCE = 600  # cycles


class Worker(InlineExecutor):
    """While it is `held`, its jobs wait, as behind a slow one."""

    def __init__(self):
        self.held, self._waiting = False, []

    def submit(self, job, *arguments):
        if not self.held:
            return super().submit(job, *arguments)
        self._waiting.append((future := Future(), job, arguments))
        return future

    def release(self):
        self.held = False
        while self._waiting:
            self.run_one()

    def run_one(self):
        future, job, arguments = self._waiting.pop(0)
        if future.set_running_or_notify_cancel():
            future.set_result(job(*arguments))


class Rig(SteppedLoop):
    """Searches start ahead of their commands, as on a robot, and odometry comes at 50 Hz.

    `tamper` may change a sample, or return None to lose it. The driver never times out.
    """

    instant = False

    def __init__(self, grid=None, start=START, mapped=True, samples=5, craft=AGILE, **parameters):
        self.workers, self.sent, self.track, self.endings = {}, [], [], []
        self.tamper = lambda sample: sample
        self.transform = None  # a function that gives (odom's pose in the map, its stamp)
        self.pace, self.real, self.offset, self.pause = 1.0, 0.0, 0.0, None
        grid, config = grid or room(), Config(**parameters)
        planner, journal, self.time = planner_for(config, craft), no_journal, 0.0
        if config.record_path:
            self.recorder = Recorder(planner, config, self.now, Notices())
            journal = self.recorder.note
        super().__init__(planner, config, Plant(craft, grid, start), 128, samples, journal)
        if mapped:
            self.loop.take_map("map", grid)

    def now(self):
        return self.time + self.offset

    def real_time(self):
        return self.real

    def nap(self, until, pace, halt):
        if self.pause:  # a function of the real seconds gone, which says whether it goes on
            self.real += 0.02
            self.pause = self.pause() and self.pause
        else:
            self.real += (until - self.now()) / self.pace
            super().nap(until - self.offset, pace, halt)

    def worker(self, name):
        return self.workers.setdefault(name, Worker())

    def lookup(self, target, source, at=None):
        if target == source:
            return IDENTITY, None
        if self.transform is None:
            raise InputError(f"no transform from '{source}' to '{target}'")
        return self.transform()

    def send(self, thrusts, angles, frame):
        self.sent.append((self.now(), thrusts))
        super().send(thrusts, angles, frame)

    def report_odometry(self):
        self.track.append(self.plant.state)
        if sample := self.tamper(self.measure()):
            self.loop.take_odometry(lambda: sample)

    @property
    def speed(self):
        return math.hypot(*self.plant.state[3:5])

    @property
    def said(self):
        return "; ".join([self.loop.health.text, *self.notices.recent().values()])

    def distance_to(self, pose):
        return math.dist(self.plant.state[:2], pose[:2])

    def until(self, condition):
        for _ in range(PATIENCE):
            self.step()
            if condition():
                return self
        raise AssertionError(f"stuck at {self.plant.state}, saying {self.said}")

    def wait(self, seconds):
        end = self.time + seconds
        return self.until(lambda: self.time >= end - 1e-6)

    def hear(self, words):
        return self.until(lambda: words in self.said)

    def aim(self, *poses, frame="map"):
        places = [Place(frame, pose) for pose in poses]
        self.loop.set_goal(places, self._on_end)
        self.endings.clear()
        return self

    def _on_end(self, ending, message):
        self.endings.append(ending)
        self.last_words = message

    def cruise(self, goal=FAR):
        return self.aim(goal).until(lambda: self.speed > 0.5)

    def ending(self):
        return self.until(lambda: self.endings).endings[0]

    def arrives(self, pose):
        assert self.ending() is Ending.NONE, self.said
        assert self.distance_to(pose) < 0.15
        assert self.plant.contacts == 0

    def holds(self):
        """It comes to rest without contact, and stays there."""
        before = self.until(lambda: self.speed < 0.02).plant.state
        assert self.wait(2.0).distance_to(before) < 0.05
        assert self.plant.contacts == 0

    def change_map(self, grid):
        self.plant.grid = grid
        self.loop.take_map("map", grid)
