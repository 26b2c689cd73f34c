"""A folder that a tethered camera's own program fills."""

import contextlib
import datetime
import math
import os
import time
from dataclasses import dataclass, replace
from pathlib import Path

from daq.camera import jpeg
from daq.camera.readiness import NO_FOLDER
from daq.camera.source import SILENCE, Shot, Source
from daq.files.pictures import BadSize
from daq.vision.pictures import SUFFIXES, decode, read, taken_at
from daq.vision.strays import strays, why_unread

LOOK = 0.05  # s between looks
AGAIN = 1.0  # s between tries of a file that is not whole, and looks unchanged
STRAYS = 2.0  # s between looks for pictures that are not read, while no other comes
BACKLOG = 256_000_000  # bytes in memory; more files wait on the disk
LONGEST_DELAY = 600.0  # s. A longer one means that the camera's clock was set

Mark = tuple[int, int]  # a file's size and time of change


@dataclass
class _Arrival:
    time: float
    mark: Mark
    due: float = 0.0


class CameraClock:
    """Puts EXIF times on the PC's clock. The picture that came soonest tells the offset best."""

    def __init__(self) -> None:
        self._offset = float("inf")
        self._has_fractions = False

    def time_of(self, taken: datetime.datetime, appeared: float) -> float:
        own = taken.replace(tzinfo=taken.tzinfo or datetime.UTC).timestamp()
        delay = appeared - own
        if not 0 <= delay - self._offset <= LONGEST_DELAY:
            self._offset = delay
        self._has_fractions |= taken.microsecond != 0
        if self._has_fractions:
            return own + self._offset
        # Whole seconds say less than a prompt arrival does.
        return appeared if delay - self._offset < 1 else own + self._offset + 0.5


def _is_whole(data: bytes) -> bool:
    return jpeg.jpeg_end(data) is not None if data.startswith(jpeg.START) else decode(data) is not None


class Folder(Source):
    silent = "does not answer. If it is on the network, use a folder of this PC."
    streams = False

    def __init__(self, path: Path, since: float = math.inf) -> None:
        super().__init__(str(path))
        self.description = f"the folder {path}"
        self._path, self._since, self._clock = path, since, CameraClock()
        self._done: dict[str, Mark] = {}
        self._arriving: dict[str, _Arrival] = {}
        self._shots: list[Shot] = []
        self._strays: set[str] = set()
        self._suspects: set[str] = set()
        self._strays_due = 0.0

    @property
    def _waiting(self) -> bool:
        return bool(self._shots)

    def _collect(self) -> list[Shot]:
        with self._news:
            shots, self._shots = self._shots, []
        return sorted(shots, key=lambda shot: shot.time)

    def _list(self) -> dict[str, Mark]:
        found = {}
        with os.scandir(self._path) as entries:
            for entry in entries:
                if entry.name[0] != "." and entry.name.lower().endswith(tuple(SUFFIXES)):
                    try:
                        status = entry.stat()
                    except OSError:
                        continue
                    found[entry.name] = status.st_size, status.st_mtime_ns
        return found

    def _watch(self) -> None:
        try:
            self._done = self._list()
        except (OSError, ValueError):
            raise self._error(NO_FOLDER) from None
        self._catch_up()
        self._strays = strays(self._path)
        self._alive()
        listed, pause = time.perf_counter(), LOOK
        while not self._closed.wait(pause):
            began = time.perf_counter()
            try:
                present = self._list()
            except OSError:
                if began - listed > SILENCE / 2:
                    raise self._error("can no longer be read. Check that it is still there.") from None
                continue
            listed = time.perf_counter()
            pause = min(max(LOOK, 10 * (listed - began)), 1.0)  # a full folder must not take a core
            self._note(present)
            if listed > self._strays_due:
                self._look_for_strays()
            self._alive()

    def _catch_up(self) -> None:
        """Files that came while nobody watched. By their ctime, since a camera may set the mtime."""
        for name in list(self._done) if self._since < math.inf else ():
            with contextlib.suppress(OSError):
                if self._since < (came := (self._path / name).stat().st_ctime) <= time.time():
                    self._arriving[name] = _Arrival(came, self._done.pop(name))

    def _look_for_strays(self) -> None:
        """One counts at the second look, since a RAW file may come just ahead of its JPEG."""
        began, new = time.perf_counter(), strays(self._path) - self._strays
        if lasting := new & self._suspects:
            self._remark = why_unread(min(lasting))
            self._strays |= lasting
        self._suspects = new
        self._strays_due = began + max(STRAYS, 10 * (time.perf_counter() - began))

    def _note(self, present: dict[str, Mark]) -> None:
        now, settled = time.time(), []
        gone = {self._done.pop(name) for name in self._done.keys() - present.keys()}
        self._arriving = {name: one for name, one in self._arriving.items() if name in present}
        for name, mark in present.items():
            if mark in gone and name not in self._arriving:  # it was only renamed
                gone.remove(mark)
                self._done[name] = mark
            elif self._done.get(name) == mark:
                continue
            elif (arrival := self._arriving.get(name)) is None:
                self._arriving[name] = _Arrival(now, mark)
            elif arrival.mark != mark:
                self._arriving[name] = replace(arrival, mark=mark, due=0.0)
            elif arrival.due <= time.perf_counter():
                settled.append((arrival.time, mark[1], name))
        for _, _, name in sorted(settled):
            if self._closed.is_set() or sum(len(shot.data) for shot in self._shots) > BACKLOG:
                break
            self._read(name, self._arriving[name])

    def _read(self, name: str, arrival: _Arrival) -> None:
        path = self._path / name
        try:
            data = read(path)
        except BadSize as error:
            self._done[name], self._remark = self._arriving.pop(name).mark, f'"{name}" {error}'
            return
        except OSError:  # Windows keeps a file locked while it is written
            data = b""
        # Windows may list the size that an open file once had; reading it brings the list up to date.
        if not data or len(data) != arrival.mark[0] or not _is_whole(data):
            arrival.due = time.perf_counter() + AGAIN
            return
        self._done[name] = self._arriving.pop(name).mark
        self._remark, self._strays_due = "", time.perf_counter() + STRAYS
        taken = taken_at(data)
        when = self._clock.time_of(taken, arrival.time) if taken else arrival.time
        with self._news:
            self._shots.append(Shot(when, data, path.suffix.lower(), name))
            self._alive()
