import gc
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


def pytest_collection_finish():
    gc.freeze()  # each ROS rig collects, and need not look at the imports


@pytest.fixture(scope="session")
def shared_data():
    """The public maps and benchmark worlds, which are kept beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the benchmark data is not in ../shared/data")
    return folder
