"""The Rig page's hold on the camera: one step of its set-up at a time, in a thread of its own.

The camera is open only during a step. Nothing here needs OpenCV until one runs.
"""

import asyncio
import contextlib
import logging
import os
import threading
import time
from collections.abc import Callable, Generator
from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from daq.errors import InputError
from daq.files.camera import Camera

if TYPE_CHECKING:
    from daq.camera.sources import Shot
    from daq.vision.survey import Survey
    from daq.vision.target import Sighting

ABANDONED = 90.0  # s without the page. A browser lets a hidden tab ask only once a minute
RELEASING = 5.0  # s
ANSWERING = 1.0  # s, for a folder
PAUSE = 0.5  # s between a stream's frames, so that flicker and shaking show


@dataclass(frozen=True)
class Preview:
    stamp: str
    time: float
    size: tuple[int, int]  # of the picture itself
    jpeg: bytes


@dataclass
class Findings:
    """What the steps have found of one camera, and is not in the rig file."""

    of: tuple[Path, str] | None = None
    preview: Preview | None = None
    on_beam: "Sighting | None" = None
    held: "list[Sighting]" = field(default_factory=list)
    survey: "tuple[Camera, Survey] | None" = None
    focus: float | None = None  # of a USB camera, in the picture of the target on the beam


class Stopped(Exception):
    pass


class Task:
    def __init__(self, name: str, camera: Camera, home: Path, findings: Findings) -> None:
        self.name, self.camera, self.findings, self._home = name, camera, findings, home
        self.doing, self.description, self.remark, self.problem = "Opening the camera…", "", "", ""
        self.controls: dict[str, float] = {}  # what a USB camera is set to, and then what it has
        self.streams, self.seen = True, time.perf_counter()
        self.over, self.released = threading.Event(), threading.Event()

    def shots(self, wish: Callable[[], str]) -> "Generator[Shot]":
        """`wish` words what is waited for. Closing the generator releases the camera."""
        from daq.camera.sources import open_source

        try:
            with contextlib.closing(
                open_source(self.camera.source, self._home, controls=self.controls)
            ) as source:
                self.description, self.streams = source.description, source.streams
                while not self.over.is_set() and time.perf_counter() < self.seen + ABANDONED:
                    self.doing = wish() + ("" if source.streams else " Release the shutter.")
                    shots = source.take(0.1)
                    if source.remark:
                        raise InputError(source.remark)
                    yield from shots
                    self.over.wait(PAUSE if shots and source.streams else 0)
        finally:
            self.released.set()
        raise Stopped

    def run(self, step: Callable[["Task"], None], before: "Task | None") -> None:
        try:
            if before:
                before.released.wait(RELEASING)
            if not self.over.is_set():
                step(self)
        except Stopped:
            pass
        except InputError as error:
            self.problem = ("Source: " if error.key == "camera.source" else "") + error.in_a_form
        except Exception as error:
            logging.getLogger(__name__).exception("The camera's set-up failed")
            self.problem = f"That failed ({type(error).__name__}). Try it again with a new picture."
        finally:
            self.released.set()
            self.over.set()


def _is_readable(folder: Path) -> bool:
    try:
        with os.scandir(folder):
            return True
    except (OSError, ValueError):
        return False


class CameraTasks:
    def __init__(self) -> None:
        self.task: Task | None = None
        self._findings = Findings()
        self._looks: dict[Path, Future[bool]] = {}

    def findings(self, rig: Path, camera: Camera) -> Findings:
        if self._findings.of != (rig, camera.source):
            self._findings = Findings((rig, camera.source))
        return self._findings

    def start(self, name: str, step: Callable[[Task], None], rig: Path, camera: Camera) -> None:
        self.stop()
        task = Task(name, camera, rig.parent, self.findings(rig, camera))
        threading.Thread(target=task.run, args=(step, self.task), name="camera set-up", daemon=True).start()
        self.task = task

    async def is_readable(self, folder: Path) -> bool | None:
        """None if it does not answer. A share that hangs takes up one thread, however often it is asked."""
        if (answer := self._looks.get(folder)) is None or answer.done():
            answer = self._looks[folder] = Future[bool]()
            threading.Thread(target=lambda: answer.set_result(_is_readable(folder)), daemon=True).start()
        until = time.perf_counter() + ANSWERING
        while not answer.done() and time.perf_counter() < until:
            await asyncio.sleep(0.01)
        return answer.result() if answer.done() else None

    def stop(self) -> None:
        if self.task:
            self.task.over.set()

    async def release(self) -> None:
        """A USB camera serves one program at a time. One that hangs is not waited for."""
        self.stop()
        self._findings = Findings()  # they are of this beam, and must not be shown for the next
        task, until = self.task, time.perf_counter() + RELEASING
        while task and not task.released.is_set() and time.perf_counter() < until:
            await asyncio.sleep(0.02)
