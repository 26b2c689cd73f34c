"""The camera's process. It hears where the test stands, says what it measures, and ends with its input."""

import contextlib
import os
import queue
import sys
import threading
import time
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from daq import diagnostics
from daq.camera.readiness import require_opencv, unfinished
from daq.errors import InputError
from daq.events import codec
from daq.events.camera import CameraEvent, CameraStatus, Occasion
from daq.files.camera import Camera
from daq.json_values import Json
from daq.station import pipe

if TYPE_CHECKING:
    from daq.camera.watch import Watch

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
    from daq.camera.watch import Taken
    from sim.camera import SimCamera
    from sim.scene import Scene

    camera = SimCamera(seed)
    console.status(True, "simulated")
    while not console.closing.is_set():
        with contextlib.suppress(queue.Empty):
            now = console.scenes.get(timeout=LOOK)
            while not console.scenes.empty():
                now = console.scenes.get()
            data = camera.draw(Scene(**now["scene"]))
            console.say(watch.take(Taken(data, ".jpg", now["time"], now["started"], now["unloaded"])))
            pipe.say({"drawn": now["time"]})
        console.end_if_done(watch)


def _real(console: Console, watch: "Watch", camera: Camera, job: Json) -> None:
    from daq.camera.sources import open_source
    from daq.camera.watch import Taken

    while not console.closing.is_set():
        try:
            with contextlib.closing(open_source(camera.source, Path(job["home"]))) as source:
                due = 0.0
                while not console.closing.is_set():
                    shots = source.take(LOOK)
                    for place, shot in enumerate(shots if console.now else ()):
                        at, now = console.on_the_tests_clock(shot.time), console.now
                        taken = Taken(shot.data, shot.suffix, at, now["started"], now["unloaded"])
                        console.say(watch.take(taken, skip=place < len(shots) - BACKLOG))
                        console.status(not watch.trouble, watch.trouble or source.description)
                    console.end_if_done(watch)
                    if shots and source.streams:
                        due = max(due + camera.interval, time.perf_counter())
                        console.closing.wait(due - time.perf_counter())
        except InputError as error:
            console.status(False, str(error))
            console.end_if_done(watch)
            console.closing.wait(REOPEN_AFTER)


def _run(console: Console, job: Json) -> None:
    camera = Camera.model_validate(job["camera"])
    require_opencv()
    if sys.platform != "win32" and not camera.simulated:  # on Windows it is started with a low priority
        os.nice(10)
    import cv2

    from daq.camera.album import Album
    from daq.camera.measuring import View
    from daq.camera.watch import Before, Watch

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
    threading.Thread(target=pipe.listen, args=(console.hear,), daemon=True).start()
    try:
        _run(console, console.job.get())
    except InputError as error:
        console.status(False, str(error))
        console.closing.wait()
    diagnostics.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
