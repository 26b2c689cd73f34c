"""Background work of the front process. None of it dies unseen, and none keeps the program from ending."""

import asyncio
import concurrent.futures
import contextvars
import logging
import threading
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

T = TypeVar("T")
log = logging.getLogger(__name__)
_running: set["asyncio.Task[Any]"] = set()  # the loop itself keeps no hold on a task


def watched(work: Coroutine[Any, Any, T], died: Callable[[], object] = lambda: None) -> "asyncio.Task[T]":
    def ended(task: "asyncio.Task[T]") -> None:
        _running.discard(task)
        if not task.cancelled() and (error := task.exception()):
            log.error("A task has died: %r", task, exc_info=error)
            died()

    _running.add(task := asyncio.create_task(work))
    task.add_done_callback(ended)
    return task


def in_thread(work: Callable[[], T]) -> "asyncio.Future[T]":
    """In a thread of its own: a disk that hangs then takes up no place in a pool."""
    outcome: concurrent.futures.Future[T] = concurrent.futures.Future()

    def run() -> None:
        if outcome.set_running_or_notify_cancel():
            try:
                outcome.set_result(work())
            except BaseException as error:
                outcome.set_exception(error)

    threading.Thread(target=contextvars.copy_context().run, args=(run,), daemon=True).start()
    return asyncio.wrap_future(outcome)
