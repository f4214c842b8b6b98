"""Passing faults, counted by kind and remembered long enough for a person to read them."""

import threading
import time
from collections import Counter
from collections.abc import Callable

SHOWN_FOR = 5.0  # s of real time


class Notices:
    """Any thread may add one; adding never waits for a log or a publisher."""

    def __init__(self, real_time: Callable[[], float] = time.monotonic) -> None:
        self._real_time = real_time
        self._lock = threading.Lock()
        self._counts: Counter[str] = Counter()
        self._latest: dict[str, tuple[float, str]] = {}

    def add(self, kind: str, detail: object, count: int = 1) -> None:
        with self._lock:
            self._counts[kind] += count
            self._latest[kind] = self._real_time(), f"{kind}: {detail}"

    def counts(self) -> Counter[str]:
        with self._lock:
            return self._counts.copy()

    def recent(self) -> dict[str, str]:
        """The newest text of each kind that has happened lately."""
        since = self._real_time() - SHOWN_FOR
        with self._lock:
            return {kind: text for kind, (when, text) in self._latest.items() if when > since}
