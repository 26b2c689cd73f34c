"""The Rig page's hold on the camera: one step of its set-up at a time, in a thread of its own.

The camera is open only during a step. Nothing here needs OpenCV until one runs.
"""

import asyncio
import contextlib
import logging
import threading
import time
from collections.abc import Callable, Generator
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


class Stopped(Exception):
    pass


class Task:
    def __init__(self, name: str, camera: Camera, home: Path, findings: Findings) -> None:
        self.name, self.camera, self.findings, self._home = name, camera, findings, home
        self.doing, self.description, self.remark, self.problem = "Opening the camera…", "", "", ""
        self.streams, self.seen = True, time.perf_counter()
        self.over, self.released = threading.Event(), threading.Event()

    def shots(self, wish: Callable[[], str]) -> "Generator[Shot]":
        """`wish` words what is waited for. Closing the generator releases the camera."""
        from daq.camera.sources import open_source

        try:
            with contextlib.closing(open_source(self.camera.source, self._home)) as source:
                self.description, self.streams = source.description, source.streams
                while not self.over.is_set() and time.perf_counter() < self.seen + ABANDONED:
                    self.doing = wish() + ("" if source.streams else " Release the shutter.")
                    shots = source.take(0.1)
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
            self.problem = str(error)
        except Exception as error:
            logging.getLogger(__name__).exception("The camera's set-up failed")
            self.problem = f"That failed ({type(error).__name__}). Try it again with a new picture."
        finally:
            self.released.set()
            self.over.set()


class CameraTasks:
    def __init__(self) -> None:
        self.task: Task | None = None
        self._findings = Findings()

    def findings(self, rig: Path, camera: Camera) -> Findings:
        if self._findings.of != (rig, camera.source):
            self._findings = Findings((rig, camera.source))
        return self._findings

    def start(self, name: str, step: Callable[[Task], None], rig: Path, camera: Camera) -> None:
        self.stop()
        before, self.task = self.task, Task(name, camera, rig.parent, self.findings(rig, camera))
        threading.Thread(target=self.task.run, args=(step, before), name="camera set-up", daemon=True).start()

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
