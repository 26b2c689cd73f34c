"""The camera's process. It hears where the test stands, says what it measures, and ends with its input."""

import contextlib
import ctypes
import logging
import os
import queue
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from daq import diagnostics
from daq.camera.readiness import require_opencv, unfinished
from daq.camera.source import LoginRefused, Source
from daq.errors import InputError
from daq.events import codec
from daq.events.camera import CameraEvent, CameraStatus, Occasion
from daq.files.camera import Camera
from daq.json_values import Json
from daq.station import pipe

if TYPE_CHECKING:
    from daq.camera.watch import Taken, Watch

LOOK = 0.2  # s
REOPEN_AFTER = 3.0
LAST_WORDS = 2.0  # s for the end's picture, once the input has ended
BACKLOG = 3  # pictures, beyond which the older ones are only kept


class Console:
    """The control process, as this one knows it."""

    def __init__(self) -> None:
        self.job: queue.SimpleQueue[Json] = queue.SimpleQueue()
        self.scenes: queue.SimpleQueue[Json] = queue.SimpleQueue()
        self.now: Json = {}
        self.closing = threading.Event()
        self._offsets: deque[float] = deque(maxlen=25)
        self._status: tuple[bool, str] | None = None

    def listen(self) -> None:
        """For a thread. Without it, every picture would be given an old state of the test."""
        try:
            pipe.listen(self.hear)
        except Exception:
            logging.getLogger(__name__).exception("The camera's process cannot hear the test")
        diagnostics.flush()
        os._exit(1)

    def hear(self, message: Json | None) -> None:
        if message is None:
            self.closing.set()
            time.sleep(LAST_WORDS)
            diagnostics.flush()
            os._exit(0)  # a camera's driver may never return
        elif "camera" in message:
            self.job.put(message)
        else:
            self._offsets.append(message["time"] - message["clock"])
            self.now = message
            if "scene" in message:
                self.scenes.put(message)

    def on_the_tests_clock(self, wall: float) -> float:
        """The quickest message lately sets the offset. Only a picture's age rests on the wall clock."""
        return time.perf_counter() - (time.time() - wall) + max(self._offsets.copy())

    def taken(self, data: bytes, suffix: str, at: float) -> "Taken":
        """With where the test stood at that time, since a busy PC may come to a picture much later."""
        from daq.camera.watch import Taken

        now = self.now
        then = min(at, now["time"])
        return Taken(data, suffix, at, then > now["ready_until"], then <= now["unloaded_until"])

    def say(self, events: Iterable[CameraEvent]) -> None:
        for event in events:
            pipe.say(codec.encode(event))

    def status(self, ok: bool, detail: str) -> None:
        if (ok, detail) != self._status:
            self._status = ok, detail
            self.say([CameraStatus(0.0, ok, detail)])

    def end_if_done(self, watch: "Watch") -> None:
        if self.now.get("done") or self.closing.is_set():
            self.say(watch.end())


def _simulated(console: Console, watch: "Watch", seed: int) -> None:
    from sim.camera import SimCamera
    from sim.scene import Scene

    camera = SimCamera(seed)
    console.status(True, "simulated")
    while not console.closing.is_set():
        with contextlib.suppress(queue.Empty):
            waiting = [console.scenes.get(timeout=LOOK)]
            while not console.scenes.empty():
                waiting.append(console.scenes.get())
            # One that has fallen behind draws the newest, but never skips the unloaded beam.
            unloaded = [now for now in waiting if now["time"] <= console.now["unloaded_until"]]
            for now in {now["time"]: now for now in (*unloaded[-1:], waiting[-1])}.values():
                console.say(
                    watch.take(console.taken(camera.draw(Scene(**now["scene"])), ".jpg", now["time"]))
                )
                pipe.say({"drawn": now["time"]})
        console.end_if_done(watch)


def _take_pictures(console: Console, watch: "Watch", camera: Camera, source: Source, job: Json) -> None:
    due = 0.0
    pipe.say({"taken_until": job["since"]})
    while not console.closing.is_set():
        if shots := source.take(LOOK):
            job["since"] = time.time()
            pipe.say({"taken_until": job["since"]})
        for place, shot in enumerate(shots):
            taken = console.taken(
                shot.data, shot.suffix, console.on_the_tests_clock(shot.time) - camera.delay
            )
            console.say(watch.take(taken, skip=place < len(shots) - BACKLOG))
        if shots or source.remark:
            trouble = source.remark or watch.trouble
            console.status(not trouble, trouble or source.description)
        console.end_if_done(watch)
        if shots and source.streams:
            due = max(due + camera.interval, time.perf_counter())
            console.closing.wait(due - time.perf_counter())


def _real(console: Console, watch: "Watch", camera: Camera, job: Json) -> None:
    from daq.camera.sources import open_source

    controls = camera.controls
    while not (console.now or console.closing.wait(0.01)):  # no picture can be dated without the test's clock
        pass
    while not console.closing.is_set():
        try:
            source = open_source(camera.source, Path(job["home"]), job["since"], controls)
            with contextlib.closing(source):
                _take_pictures(console, watch, camera, source, job)
        except InputError as error:
            console.status(False, str(error))
            console.end_if_done(watch)
            console.closing.wait(None if isinstance(error, LoginRefused) else REOPEN_AFTER)


def _give_way() -> None:
    """Only once OpenCV is loaded, which on a busy PC would otherwise outlast the unloaded beam."""
    if sys.platform == "win32":
        this_process = ctypes.c_void_p(-1)
        ctypes.windll.kernel32.SetPriorityClass(this_process, subprocess.BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(10)


def _run(console: Console, job: Json) -> None:
    camera = Camera.model_validate(job["camera"])
    require_opencv()
    import cv2

    from daq.camera.album import Album
    from daq.camera.measuring import View
    from daq.camera.watch import Before, Watch

    if not camera.simulated:
        _give_way()
    cv2.setNumThreads(1)
    offsets = {int(number): offset for number, offset in job["offsets"].items()}
    before = Before(job["reference"], offsets, tuple(map(Occasion, job["keys"])))
    album = Album(Path(job["folder"]), job["last"])
    watch = Watch(
        unfinished(camera) or View.of(camera, job["bar_height"]),
        album,
        job["target"],
        camera.interval,
        before,
    )
    if watch.trouble:
        console.status(False, watch.trouble)
    if camera.simulated:
        _simulated(console, watch, job["seed"])
    else:
        _real(console, watch, camera, job)
    console.say(watch.end())


def main() -> None:
    diagnostics.start("camera")
    console = Console()
    threading.Thread(target=console.listen, daemon=True).start()
    try:
        _run(console, console.job.get())
    except InputError as error:
        console.status(False, str(error))
        console.closing.wait()
    diagnostics.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
