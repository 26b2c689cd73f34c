"""Writes a file whole or not at all, whoever else is writing it and whenever the power fails."""

import contextlib
import errno
import os
import secrets
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from daq.errors import InputError

SCRATCH = ".part"
FORGOTTEN = 24 * 3600  # s, after which a scratch file can only be what a crash left
READERS_LEAVE = 2.0  # s


def is_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)


def cannot_write(path: Path, error: OSError) -> InputError:
    if is_full(error):
        cure = "Make room on that disk, and for temporary files."
    else:
        cure = "Close it if it is open elsewhere."
    return InputError(f"{path}: cannot be written ({error.strerror}). {cure}")


def _sync(path: Path, flags: int) -> None:
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def move(source: Path, target: Path) -> None:
    """A rename that outlasts a power cut. Windows refuses one while either file is being read."""
    _sync(source, os.O_RDWR)
    deadline = time.monotonic() + READERS_LEAVE * (sys.platform == "win32")
    while True:
        try:
            source.replace(target)
            break
        except PermissionError:
            if time.monotonic() >= deadline:
                raise
            time.sleep(0.02)
    with contextlib.suppress(OSError):  # Windows and some shares cannot open a folder, and need not
        _sync(target.parent, os.O_RDONLY)


@contextlib.contextmanager
def scratch_for(path: Path) -> Iterator[Path]:
    """A name of its own beside `path`. What is still there afterwards is removed."""
    scratch = path.with_name(f".{path.name[:60]}.{secrets.token_hex(6)}{SCRATCH}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that takes the place of `path` once it is whole on the disk."""
    with scratch_for(path) as scratch:
        yield scratch
        move(scratch, path)


def save_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, "utf-8")


def sweep(folder: Path, pattern: str = f".*{SCRATCH}") -> None:
    """Removes what crashes left."""
    for path in folder.glob(pattern):
        with contextlib.suppress(OSError):
            if path.stat().st_mtime < time.time() - FORGOTTEN:
                path.unlink()
