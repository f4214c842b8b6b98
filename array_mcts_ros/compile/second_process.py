"""Fills the disk cache of compiled code on another core. numba compiles on one thread at a time."""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any


@contextlib.contextmanager
def in_second_process(function: Callable[..., Any], *arguments: Any) -> Iterator[Callable[[], Any]]:
    """Calls `function` there for as long as the block lasts. Nothing may depend on its doing so.

    The block is given a function that waits for it.
    """
    wait: Callable[[], Any] = lambda: None  # noqa: E731
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            child = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                bufsize=0,
            )
            stack.enter_context(child)
            stack.callback(child.kill)
            assert child.stdin is not None
            child.stdin.write(pickle.dumps((function, arguments)))
            wait = child.wait
        yield wait


def _end_with_the_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # which returns when the pipe is closed
    os._exit(0)


if __name__ == "__main__":
    job, given = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    job(*given)
