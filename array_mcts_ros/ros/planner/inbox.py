"""Reads goals and references on a thread of its own, so that a long one holds up no odometry."""

import itertools
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

from rclpy.action import ActionServer
from rclpy.node import Node

from array_mcts_ros.compile.jit import collector_paused


class Letter(NamedTuple):
    number: int  # in order of arrival
    content: Future[Any]  # it is done; its result raises InputError if it could not be read


class Inbox:
    """Its methods, and each `deliver`, run on the executor's thread."""

    def __init__(self, node: Node) -> None:
        self._node, self._reader = node, ThreadPoolExecutor(1, "inbox")
        self._numbers, self._obeyed = itertools.count(1), 0
        self._waiting: dict[str, Future[Any]] = {}

    def read(self, job: Callable[[], Any], deliver: Callable[..., Any], topic: str = "") -> None:
        """`deliver` gets the Letter. One from a `topic` replaces an unread one from there."""
        number, content = next(self._numbers), self._reader.submit(job)

        def post(done: Future[Any]) -> None:
            if not done.cancelled() and (executor := self._node.executor):
                executor.create_task(deliver, Letter(number, done))

        if topic:
            self._waiting.get(topic, Future()).cancel()
            self._waiting[topic] = content
        content.add_done_callback(post)

    def obeys(self, letter: Letter | None = None) -> bool:
        """False if a later order, such as a stop, has overtaken it. None is one that came now."""
        number = letter.number if letter else next(self._numbers)
        self._obeyed = max(self._obeyed, number)
        return number == self._obeyed

    def close(self) -> None:
        self._reader.shutdown(wait=False, cancel_futures=True)


class InboxServer(ActionServer):
    """rclpy builds a goal's Python objects as it takes it, for seconds if there are many.

    So the inbox takes it, and has `read` turn it into plain values. A handle's request is empty.
    """

    def __init__(
        self, inbox: Inbox, read: Callable[[Any], Any], *arguments: Any, **named: Any
    ) -> None:
        self._inbox, self._read = inbox, read
        self._letters: dict[bytes, Letter] = {}
        super().__init__(*arguments, **named)

    def letter_for(self, handle: Any) -> Letter:
        return self._letters.pop(bytes(handle.goal_id.uuid))

    def take_data(self) -> Any:
        if self._is_goal_request_ready:  # type: ignore[has-type]
            self._is_goal_request_ready = False
            self._inbox.read(self._take_goal, self._accept)
        return super().take_data()

    def _take_goal(self) -> tuple[Any, Any, Future[Any]]:
        content: Future[Any] = Future()
        with collector_paused():  # each collection would stop every thread
            address, request = self._handle.take_goal_request(
                self.action_type.Impl.SendGoalService.Request
            )
            if address:
                try:
                    content.set_result(self._read(request.goal))
                except Exception as error:
                    content.set_exception(error)
                request.goal = self.action_type.Goal()
        return address, request, content

    async def _accept(self, letter: Letter) -> None:
        address, request, content = letter.content.result()
        if address:
            self._letters[bytes(request.goal_id.uuid)] = letter._replace(content=content)
            await self.execute({"goal": (address, request)})
