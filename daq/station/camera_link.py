"""The control process's end of the camera. Threads do all that can wait or hang, so the loop never does."""

import asyncio
import contextlib
import json
import logging
import math
import subprocess
import sys
import threading
import time
from collections import deque
from dataclasses import asdict
from pathlib import Path

from daq.analysis.analyzer import Analyzer
from daq.events import codec
from daq.events.camera import CameraStatus, PictureMeasured
from daq.events.event import Event
from daq.events.states import State
from daq.files.camera import Camera
from daq.files.setup import Setup
from daq.json_values import Json
from daq.mechanics.section import Section
from daq.operating_system import own_console
from daq.recording.pictures import folder_beside
from daq.station.rig import LiveRig
from daq.station.sim_rig import SimRig
from sim.scene import Scene

UNLOADED = 0.4  # of the cracking load
RESTART_AFTER = 3.0  # s
CLOSING = 3.0
SILENT = 15.0  # s without a picture, on top of three intervals
DRAWING = 60.0  # s for which the fastest simulation waits for its picture
HAND_EVERY = 5  # pictures, in a simulated hold
NO_PICTURE = "no picture is coming. Check its cable and its battery."
SLOW_START = "it is not open yet. If the PC is busy, close other programs."

log = logging.getLogger(__name__)


class CameraLink:
    def __init__(self, setup: Setup, camera: Camera, path: Path) -> None:
        assert setup.rig and setup.specimen
        section, self._camera = Section.of(setup.specimen), camera
        self._light = UNLOADED * section.load(section.cracking_moment)
        self._fixed = {
            "camera": setup.rig.as_json["camera"],
            "home": setup.origin.get("camera_home", "."),
            "folder": str(folder_beside(path.absolute())),
            "bar_height": section.height - section.depth,
            "target": section.target_width,
            "seed": setup.origin.get("seed", 0),
        }
        self._job: Json = {}
        self._inbox: deque[Event] = deque()
        self._outbox: deque[Json] = deque(maxlen=25)
        self._to_send, self._closing = threading.Event(), threading.Event()
        self._keeper = threading.Thread(target=self._keep_running, daemon=True)
        self._process: subprocess.Popen[bytes] | None = None
        self._scenes, self._drawn = 0, -math.inf
        self._heard, self._silenced = time.perf_counter(), False
        self._failed = self._died = self._opened = False
        self._since = time.time()  # a folder's pictures count from here, however late its process starts
        self._ready_until = self._unloaded_until = -math.inf  # on the test's clock
        self._working: CameraStatus | None = None  # the last that the camera said of itself, if that was good

    @classmethod
    def of(cls, setup: Setup, path: Path) -> "CameraLink | None":
        return cls(setup, setup.rig.camera, path) if setup.rig and setup.rig.camera else None

    # In the control loop

    async def keep_up(self, analyzer: Analyzer, rig: LiveRig) -> None:
        """For each frame. It returns at once, except to a simulation that has no speed to keep."""
        progress, log = analyzer.progress, analyzer.camera
        last = Path(log.pictures[-1].file).stem if log.pictures else ""
        self._job = self._fixed | {
            "reference": log.reference and log.reference.file,
            "offsets": dict(log.offsets),
            "keys": list(log.keys),
            "last": int(last) if last.isdecimal() else 0,
        }
        if self._keeper.ident is None:
            self._keeper.start()
        if not progress.started:
            self._ready_until = analyzer.time
        if analyzer.watch.curve.peak.load < self._light and not (
            analyzer.watch.cracking.first or log.offsets
        ):
            self._unloaded_until = analyzer.time
        now = {
            "time": analyzer.time,
            "clock": time.perf_counter(),
            "ready_until": self._ready_until,
            "done": progress.done,
            "unloaded_until": self._unloaded_until,
        }
        if not (self._camera.simulated and isinstance(rig, SimRig)):
            self._send(now)
        elif analyzer.time >= self._scenes * self._camera.interval:
            self._scenes += 1
            hand = progress.state is State.WAITING and self._scenes % HAND_EVERY == 0
            self._send(now | {"scene": asdict(Scene.of(rig.frame.beam, hand))})
            give_up = time.perf_counter() + DRAWING
            while rig.speed == math.inf and self._drawn < analyzer.time and not progress.closed:
                if self._failed or time.perf_counter() > give_up:
                    break
                await asyncio.sleep(0.002)

    def _send(self, message: Json) -> None:
        self._outbox.append(message)
        self._to_send.set()

    def news(self) -> list[Event]:
        events, now = [self._inbox.popleft() for _ in range(len(self._inbox))], time.perf_counter()
        if any(isinstance(event, PictureMeasured) for event in events):
            if self._silenced and self._working and not any(isinstance(e, CameraStatus) for e in events):
                events.insert(0, self._working)
            self._heard, self._silenced = now, False
        elif not (self._silenced or self._failed) and now > self._heard + SILENT + 3 * self._camera.interval:
            self._silenced = True
            events.append(CameraStatus(0.0, False, NO_PICTURE if self._opened else SLOW_START))
        return events

    async def close(self) -> list[Event]:
        """The last events, which hold the picture of the end."""
        self._closing.set()
        self._to_send.set()
        give_up = time.perf_counter() + CLOSING
        while self._keeper.is_alive() and time.perf_counter() < give_up:
            await asyncio.sleep(0.01)
        if self._keeper.is_alive() and self._process:
            self._process.kill()
        return [self._inbox.popleft() for _ in range(len(self._inbox))]

    # In threads

    def _keep_running(self) -> None:
        while not self._closing.is_set():
            try:
                ended = f"status {self._run_once()}"
            except OSError as error:
                ended = str(error.strerror)
            except Exception as error:
                log.exception("The link to the camera's process has failed")
                ended = type(error).__name__
            log.info("The camera's process has ended: %s", ended)
            if not (self._closing.is_set() or self._died):
                self._hear(CameraStatus(0.0, False, f"its process has ended ({ended}). It is started again."))
                self._died = True
            self._closing.wait(RESTART_AFTER)

    def _run_once(self) -> int:
        with subprocess.Popen(
            [sys.executable, "-P", "-m", "daq.station.camera_main"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            creationflags=own_console(),
        ) as process:
            self._process, self._opened, gone = process, False, threading.Event()
            writer = threading.Thread(target=self._write, args=(process, gone), daemon=True)
            writer.start()
            try:
                for line in process.stdout or ():
                    if line.startswith(b'{"'):  # a camera's library may print
                        self._read(json.loads(line))
            except Exception:
                process.kill()
                raise
            finally:
                gone.set()
                self._to_send.set()
                writer.join()
        return process.returncode

    def _read(self, message: Json) -> None:
        if "drawn" in message:
            self._drawn = message["drawn"]
        elif "taken_until" in message:
            self._since, self._opened = message["taken_until"], True
        else:
            self._hear(codec.decode(message))

    def _hear(self, event: Event) -> None:
        if isinstance(event, CameraStatus):
            self._working, self._failed, self._died = event if event.ok else None, not event.ok, False
        self._inbox.append(event)

    def _write(self, process: "subprocess.Popen[bytes]", gone: threading.Event) -> None:
        assert process.stdin
        try:
            with contextlib.suppress(OSError), process.stdin as pipe:
                pipe.write(json.dumps(self._job | {"since": self._since}).encode() + b"\n")
                while not (gone.is_set() or self._closing.is_set()):
                    while self._outbox:
                        pipe.write(json.dumps(self._outbox.popleft()).encode() + b"\n")
                    pipe.flush()
                    self._to_send.wait()
                    self._to_send.clear()
        except Exception:  # the process ends with its input, and that is reported
            log.exception("Writing to the camera's process failed")
