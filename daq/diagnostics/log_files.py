"""The files of one process's log.

No file is shared or renamed, which Windows would refuse: when one is full, the next is begun. Each role has
its own allowance, so that a flood from one cannot push out what another has said.
"""

import contextlib
import datetime
import faulthandler
import io
import itertools
import os
from pathlib import Path

FILE_SIZE = 1_000_000  # bytes
ROLE_SIZE = 5_000_000
ROLE_FILES = 100


class LogFiles:
    def __init__(self, folder: Path, role: str) -> None:
        self._folder, self._role = folder, role
        self._file: io.FileIO | None = None
        self._parts = itertools.count(1)

    def write(self, text: str) -> None:
        if self._file is None or self._file.tell() >= FILE_SIZE:
            self._file = self._next()
        elif not Path(self._file.name).exists():
            with contextlib.suppress(OSError):  # if the folder was only renamed, the open file still serves
                self._file = self._next()
        data = memoryview(text.encode(errors="backslashreplace"))
        while data:
            data = data[self._file.write(data) :]

    def _next(self) -> io.FileIO:
        # A data folder that has gone, as on a share that is down, is not made again.
        self._folder.mkdir(parents=self._file is None and self._role == "front", exist_ok=True)
        self._make_room()
        name = f"{datetime.datetime.now():%Y%m%d-%H%M%S}-{self._role}-{os.getpid()}-{next(self._parts)}.log"
        file = io.FileIO(self._folder / name, "a")
        faulthandler.enable(file)  # a hard crash leaves the stack of every thread at its end
        if self._file:
            with contextlib.suppress(OSError):
                self._file.close()
        return file

    def _make_room(self) -> None:
        found = []
        for path in self._folder.glob(f"????????-??????-{self._role}-*.log"):
            with contextlib.suppress(OSError):  # another process has just removed it
                status = path.stat()
                found.append((status.st_mtime_ns, status.st_size, path))
        total = FILE_SIZE
        for count, (_, size, path) in enumerate(sorted(found, reverse=True), 2):
            total += size
            if total > ROLE_SIZE or count > ROLE_FILES:
                with contextlib.suppress(OSError):  # Windows keeps one that is still open
                    path.unlink()
