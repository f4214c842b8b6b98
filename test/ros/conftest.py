from contextlib import ExitStack

import pytest
from rig import Rig


@pytest.fixture
def make_rig(tmp_path):
    with ExitStack() as rigs:
        yield lambda **world: rigs.enter_context(Rig(tmp_path, **world))


@pytest.fixture
def rig(make_rig):
    """A planner that is holding still in an empty room."""
    return make_rig().start_planner()
