"""Records on their way to a disk or a terminal. Either can hang, so a thread does the writing."""

import logging
import queue
import threading
from collections.abc import Callable

from daq.diagnostics.redaction import without_secrets

MOST = 1000  # records. Further ones are dropped, and counted
LINES = 400  # of one
WIDEST = 2000  # characters of a line


def _shortened(line: str) -> str:
    """By whole words, since half a secret could not be told from other text."""
    return line if len(line) <= WIDEST else f"{line[:WIDEST].rpartition(' ')[0]} (...)"


class Backlog:
    def __init__(self, write: Callable[[str], None], layout: str) -> None:
        self._write, self._formatter = write, logging.Formatter(layout)
        # Unlike Queue it is safe in a finaliser, which is where asyncio logs a task that has died.
        self._waiting: queue.SimpleQueue[logging.LogRecord | threading.Event] = queue.SimpleQueue()
        self._dropped = self._failed = self._told = 0
        threading.Thread(target=self._work, name="diagnostic log", daemon=True).start()

    def add(self, record: logging.LogRecord) -> None:
        if self._waiting.qsize() < MOST:
            self._waiting.put(record)
        else:
            self._dropped += 1

    def wait(self, patience: float) -> None:
        self._waiting.put(written := threading.Event())
        written.wait(patience)

    def _text(self, record: logging.LogRecord) -> str:
        lines = self._formatter.format(record).split("\n")  # here, since a traceback reads the source files
        if len(lines) > LINES:
            lines[LINES // 2 : -LINES // 2] = ["(...)"]
        return without_secrets("\n".join(map(_shortened, lines))) + "\n"

    def _work(self) -> None:
        while True:
            self._take(self._waiting.get())

    def _take(self, item: logging.LogRecord | threading.Event) -> None:
        try:
            if isinstance(item, logging.LogRecord):
                self._write(self._text(item))
        except Exception:  # such as a full disk, which there is nowhere to tell of
            self._failed += 1
        else:
            self._tell_losses()
        if isinstance(item, threading.Event):
            item.set()

    def _tell_losses(self) -> None:
        lost = self._dropped + self._failed
        if lost > self._told and self._waiting.empty():
            try:
                self._write(f"({lost - self._told} records could not be written, and were dropped.)\n")
            except OSError:
                return
            self._told = lost
