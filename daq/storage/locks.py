"""One program at a time on a rig or a file, whichever account runs it.

The system frees a lock when its process dies.
"""

import errno
import hashlib
import os
import socket
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from daq.errors import InputError

Release = Callable[[], object]
PATIENCE = 120.0  # s


def _file(folder: str, name: str) -> Release | None:
    lock = FileLock(Path(folder) / f"{name}.lock", thread_local=False, mode=0o666)
    try:
        lock.acquire(blocking=False)
    except (Timeout, PermissionError):
        return None
    return lock.release


if sys.platform == "win32":
    import ctypes

    _ALREADY_EXISTS = 183

    def _machine_wide(name: str) -> Release | None:
        """A name under Global is seen from every session. Another account's mutex gives no handle."""
        kernel = ctypes.WinDLL("kernel32", use_last_error=True)
        kernel.CreateMutexW.restype = ctypes.c_void_p
        handle = ctypes.c_void_p(kernel.CreateMutexW(None, False, f"Global\\{name}"))
        if handle and ctypes.get_last_error() == _ALREADY_EXISTS:
            kernel.CloseHandle(handle)
            return None
        return (lambda: kernel.CloseHandle(handle)) if handle else None

elif sys.platform == "linux":

    def _machine_wide(name: str) -> Release | None:
        """An abstract socket's name belongs to no folder and no account. Nothing listens on it."""
        holder = socket.socket(socket.AF_UNIX)
        try:
            holder.bind(f"\0{name}")
        except OSError as error:
            holder.close()
            if error.errno == errno.EADDRINUSE:
                return None
            raise
        return holder.close

else:

    def _machine_wide(name: str) -> Release | None:
        return _file("/tmp", f"{name}-machine")


class Lock:
    def __init__(self, held: ExitStack) -> None:
        self.release = held.close


def _name(key: str) -> str:
    return f"kbdaq-{hashlib.sha256(os.fsencode(key)).hexdigest()[:20]}"


@contextmanager
def changing(path: Path, patience: float = PATIENCE) -> Iterator[None]:
    """Waits its turn to read and then write a file or a folder, among threads and processes alike."""
    name, deadline = _name(f"change {os.path.normcase(path.resolve())}"), time.monotonic() + patience
    while (release := _machine_wide(name)) is None:
        if time.monotonic() > deadline:
            raise InputError(f"{path}: someone else is changing it. Try again in a moment.")
        time.sleep(0.01)
    try:
        yield
    finally:
        release()


def take_lock(key: str, taken: str) -> Lock:
    """`taken` is the message for when another program has it."""
    name = _name(key)
    with ExitStack() as held:
        # The file in the temp folder is the only lock that kbdaq 0.1 knows.
        for take in (_machine_wide, lambda name: _file(tempfile.gettempdir(), name)):
            if (release := take(name)) is None:
                raise InputError(taken)
            held.callback(release)
        return Lock(held.pop_all())
