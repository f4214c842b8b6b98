import os
from contextlib import ExitStack, closing

import pytest
from classic import Classic

from array_mcts_ros.sim.sdf import world_sdf
from array_mcts_ros.vehicle import Vehicle


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def start_gazebo(cleanup, tmp_path):
    return lambda world: cleanup.enter_context(closing(Classic(world, tmp_path)))


@pytest.fixture
def start_rig(cleanup, start_gazebo):
    """Gazebo on the ROS graph, with a planner unless told otherwise. No map is published yet."""
    import rclpy
    from lockstep import Rig

    from array_mcts_ros.ros.demo.children import Child, keep_to_loopback

    def start(course, vehicle="atmos", world=None, planner=True, driver=None, **parameters):
        keep_to_loopback()
        rclpy.init(args=[])
        cleanup.callback(rclpy.shutdown)
        namespace = f"/gazebo_{os.getpid()}"
        world = world or world_sdf(Vehicle.load(vehicle), course.grid, course.start)
        rig = Rig(start_gazebo(world), namespace, vehicle, **driver or {})
        cleanup.callback(rig.destroy_node)
        if planner:
            child = Child(
                "planner_node", namespace, vehicle=vehicle, use_sim_time=True, **parameters
            )
            rig.planner = cleanup.enter_context(child)
        return rig

    return start
