"""Starts the control process and talks to it. Nothing that happens on this side can delay it."""

import asyncio
import contextlib
import io
import itertools
import json
import logging
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

from daq import diagnostics
from daq.errors import InputError, Refused
from daq.events.commands import Command, Reply
from daq.files.stored_messages import with_messages
from daq.json_values import Json
from daq.operating_system import own_console
from daq.recording.writer import plain

T = TypeVar("T")
BEAT = 0.5  # s
PATIENCE = 3.0
CLOSING = 10.0  # to halt the ram, and to give up on a disk that hangs
LAST_WORDS = 0.3  # s for the standard error of one that has died
BROKEN = "the link to the control process has failed"
SILENT = "The control process does not answer. The ram stops by itself; use the frame's own stop as well."

log = logging.getLogger(__name__)


def _message(line: bytes) -> Json | None:
    """A third party's driver may print anything."""
    with contextlib.suppress(ValueError):
        if line.startswith(b"{"):
            return with_messages(json.loads(line))
    if line.strip():
        log.info("Printed: %s", line.decode(errors="replace").rstrip())
    return None


class ControlProcess:
    module = "daq.station.control_main"

    def __init__(self, module: str | None = None) -> None:
        self.error: str | None = None
        self.spare: Path | None = None  # a second copy of the recording, on this PC
        self.trouble: str | None = None  # with the recording itself
        self.ended = asyncio.Event()
        self._loop = asyncio.get_running_loop()
        self._ready = asyncio.Event()
        self._replies: dict[int, asyncio.Future[Json]] = {}
        self._numbers = itertools.count()
        self._outbox: queue.SimpleQueue[Json | None] = queue.SimpleQueue()
        # In a group of its own, so that Ctrl-C reaches this side, which then ends the test in good order.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", module or self.module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,
            creationflags=own_console(),
        )
        self.pid = self._process.pid
        log.info("Started %s as process %s", module or self.module, self.pid)
        stderr = io.BufferedReader(cast(io.RawIOBase, self._process.stderr))
        self._relay = diagnostics.relay(stderr, str(self.pid))
        for target in (self._read, self._write):
            threading.Thread(target=target, daemon=True).start()
        self._beating = asyncio.create_task(self._beat())

    async def start(self, job: Json) -> None:
        self.send(job)
        await self._ready.wait()
        if self.ended.is_set() and self.error:
            raise InputError(self.error)

    def send(self, message: Json) -> None:
        self._outbox.put(message)

    def _write(self) -> None:
        """However this ends, the process's input is closed. It then holds the ram, and ends too."""
        assert self._process.stdin
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            try:
                while (message := self._outbox.get()) is not None:
                    data = memoryview(json.dumps(message, default=plain).encode() + b"\n")
                    while data:
                        data = data[pipe.write(data) :]
            except OSError:
                return  # it has ended, which `_read` tells
            except Exception:
                self._break_off()

    def _read(self) -> None:
        try:
            with io.BufferedReader(cast(io.RawIOBase, self._process.stdout)) as pipe:
                for line in pipe:
                    if message := _message(line):
                        self._on_the_loop(self._hear, message)
        except Exception:
            self._break_off()
        status = self._process.wait()
        if status:
            self._relay.join(LAST_WORDS)
        log.info("Process %s has ended with status %s", self.pid, status)
        self._on_the_loop(self._gone, status)

    def _break_off(self) -> None:
        log.exception("The pipe of process %s has failed", self.pid)
        self.error = self.error or BROKEN
        self._outbox.put(None)

    def _on_the_loop(self, call: Callable[[T], None], argument: T) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has ended
            self._loop.call_soon_threadsafe(call, argument)

    def _hear(self, message: Json) -> None:
        if "spare" in message:
            self.spare, self.trouble = message["spare"] and Path(message["spare"]), message["trouble"]
        if "ready" in message:
            self._ready.set()
        elif "id" in message:
            waiting = self._replies.pop(message.pop("id"), None)
            if waiting and not waiting.done():
                waiting.set_result(message)
        elif "error" in message:
            self.error = message["error"] or self.error
            if self.trouble:  # a process cannot end while one of its writes hangs
                self._gone(0)

    def _gone(self, status: int) -> None:
        if status:
            self.error = self.error or f"the control process died (status {status})"
        self._beating.cancel()
        self._outbox.put(None)
        self.ended.set()
        self._ready.set()

    async def _beat(self) -> None:
        await self._ready.wait()
        while True:
            self.send({})
            await asyncio.sleep(BEAT)

    async def ask(self, request: Json, patience: float = PATIENCE) -> Json:
        """Raises TimeoutError."""
        number = next(self._numbers)
        reply: asyncio.Future[Json] = self._loop.create_future()
        self._replies[number] = reply
        self.send({"id": number} | request)
        return await asyncio.wait_for(reply, patience)

    async def command(self, command: Command, by: str) -> Reply:
        if self.ended.is_set():
            if command.command == "stop":
                return Reply()
            raise Refused("This test is closed.")
        try:
            return Reply(**await self.ask({"command": command.model_dump(), "by": by}))
        except TimeoutError:
            # Whatever was asked must not happen later, when nobody expects it.
            self.send(
                {"id": -1, "command": {"command": "stop", "text": "the control process was frozen"}, "by": by}
            )
            raise Refused(SILENT) from None

    async def end(self, reason: str) -> None:
        self.send({"end": reason})
        try:
            await asyncio.wait_for(self.ended.wait(), CLOSING)
        except TimeoutError:
            log.info("Process %s does not end, and is killed", self.pid)
            self._process.kill()
            try:
                await asyncio.wait_for(self.ended.wait(), PATIENCE)
            except TimeoutError:  # it runs no more, but stays for as long as a write of its log hangs
                self._gone(-9)
