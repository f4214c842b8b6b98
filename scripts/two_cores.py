"""A pytest plugin with which processes share the test files, each taking the next free one.

The `paced` process runs every file that flies against the clock, so no two such flights compete.
It then helps from the far end of the list, which keeps a folder's compiled kernels in one process.
"""

from collections.abc import Iterator
from itertools import chain, pairwise
from pathlib import Path

import pytest

# Real nodes, or searches that a real clock cuts short.
PACED = (
    "test/ros/",
    "test/px4/",
    "test/rviz/",
    "test/gazebo/",
    "test/cli/test_guides.py",
    "test/search/test_search_api.py",
)
# These go first, or one process would still be at them when the others have ended.
LONGEST = ("test/search/test_cuda.py", "test/planning/")


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--claims", type=Path, required=True, help="one empty folder for all")
    parser.addoption("--paced", action="store_true", help="give this to exactly one of them")


@pytest.hookimpl(tryfirst=True)
def pytest_runtestloop(session: pytest.Session) -> bool | None:
    if session.testsfailed:  # during collection; pytest's own loop reports that
        return None
    for item, following in pairwise(chain(_claimed_items(session), [None])):
        session.config.hook.pytest_runtest_protocol(item=item, nextitem=following)
    return True


def _claimed_items(session: pytest.Session) -> Iterator[pytest.Item]:
    files: dict[str, list[pytest.Item]] = {}
    for item in session.items:
        files.setdefault(item.nodeid.partition("::")[0], []).append(item)
    paced = [name for name in files if name.startswith(PACED)]
    others = [name for name in files if name not in paced]
    others.sort(key=lambda name: [not name.startswith(each) for each in LONGEST])
    options = session.config.option
    for name in [*paced, *reversed(others)] if options.paced else others:
        try:
            (options.claims / name.replace("/", ":")).mkdir()
        except FileExistsError:
            continue
        yield from files[name]
