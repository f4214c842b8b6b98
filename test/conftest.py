import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The same examples on every run, and no timing: a first call may compile for seconds.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Compiled kernels leave millions of lasting objects, which each full collection would go through.
gc.set_threshold(50_000, 20, 100)

# These start nodes. One worker takes them all, for loopback discovery finds only 32 participants.
ON_DDS = ("test/ros/", "test/px4/", "test/rviz/", "test/gazebo/", "test/cli/test_guides.py")
# These go first, or one worker would still be at them when the others have ended.
LONGEST = (ON_DDS, "test/search/test_cuda.py", "test/planning/")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """For pytest-xdist. A file stays with one worker, which then has its kernels."""
    if config.pluginmanager.hasplugin("xdist"):
        items.sort(key=lambda item: [not item.nodeid.startswith(each) for each in LONGEST])
        for item in items:
            path = item.nodeid.partition("::")[0]
            item.add_marker(pytest.mark.xdist_group("dds" if path.startswith(ON_DDS) else path))


def pytest_runtest_setup(item):
    """Nodes fly in real time, so the workers that only compute must not starve them."""
    if hasattr(item.config, "workerinput") and not item.nodeid.startswith(ON_DDS):
        os.nice(max(10 - os.nice(0), 0))


def pytest_collection_finish():
    gc.freeze()  # each ROS rig collects, and need not look at the imports


@pytest.fixture(scope="session")
def shared_data():
    """The public maps and benchmark worlds, which are kept beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the benchmark data is not in ../shared/data")
    return folder
