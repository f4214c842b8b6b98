import gc
import time
import uuid
from contextlib import ExitStack, closing

import pytest
from harmonic import BRIDGED, PATIENCE, Harmonic
from transport import Transport

from array_mcts_ros.sim.marine import thrust_topics
from array_mcts_ros.sim.nozzles import actuator_values
from array_mcts_ros.sim.steering_gear import steering_topics


@pytest.fixture
def cleanup(monkeypatch):
    """Also keeps this test's Gazebo topics apart from any others on the machine."""
    monkeypatch.setenv("GZ_PARTITION", uuid.uuid4().hex)
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def start_gazebo(cleanup, tmp_path):
    """Gazebo alone."""
    return lambda world: cleanup.enter_context(closing(Harmonic(world, tmp_path))).wait()


@pytest.fixture
def start_transport(cleanup):
    return lambda entries: cleanup.enter_context(closing(Transport(entries)))


@pytest.fixture
def start_thrusting(start_gazebo, start_transport):
    """Gazebo alone, holding these thrusts, and these angles of its servos."""

    def start(world, vehicle, thrusts, angles=()):
        if topics := thrust_topics(world):
            values = [float(thrust) for thrust in thrusts]
            messages = {name: {"data": value} for name, value in zip(topics, values, strict=True)}
        else:
            values = actuator_values(vehicle, thrusts)
            messages = {"duty_cycles": {"normalized": values}}
        for name, angle in zip(steering_topics(world), angles, strict=True):
            messages[name] = {"data": angle}
        transport, gazebo = start_transport(map(BRIDGED.get, messages)), start_gazebo(world)
        end = time.monotonic() + PATIENCE
        # Until the two have found each other.
        while (gazebo.commands, gazebo.steering) != (values, list(angles)):
            assert time.monotonic() < end
            for name, fields in messages.items():
                transport.publish(BRIDGED[name]["gz_topic_name"], fields)
            time.sleep(0.05)
            gazebo.advance(0)
        return gazebo

    return start


@pytest.fixture
def start_rig(cleanup, tmp_path):
    from gazebo_rig import Rig

    gc.collect()  # old DDS participants live until collected, and loopback discovery finds only 32
    return lambda *course, **options: cleanup.enter_context(Rig()).start(
        tmp_path, *course, **options
    )


@pytest.fixture
def set_off(start_rig):
    def start(course, **options):
        rig = start_rig(course, **options)
        rig.send_goal(course.goal)
        return rig

    return start
