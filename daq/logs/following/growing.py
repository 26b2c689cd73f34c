"""Follows a log that another program is writing.

The rows given since the last `Begun`, joined, are those that the import gives for the file's ended lines,
however the writes were cut. The import decides with the whole file in view, so more rows can change how the
earlier ones must be read: then everything is given again.
"""

import contextlib
import enum
import os
import stat
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from daq.errors import InputError
from daq.events.samples import Block
from daq.files.setup import Setup
from daq.logs.following.growing_channels import GrowingChannels, Start
from daq.logs.following.growing_tdms import GrowingTdms
from daq.logs.following.growing_text import GrowingText
from daq.logs.following.growth import NotYet, Replaced
from daq.logs.formats import tdms, workbook
from daq.logs.formats.reading import refuse_large
from daq.logs.formats.table import Table
from daq.logs.opening import Opened, open_any
from daq.logs.options import Options


class Why(enum.Enum):
    FIRST = "first"
    REVISED = "revised"  # the same file, read in another way
    REPLACED = "replaced"  # another file under the same name


@dataclass(frozen=True)
class Waiting:
    why: str
    grew: bool  # since the poll before, though not by a row


@dataclass(frozen=True)
class Rows:
    blocks: Iterable[Block]


@dataclass(frozen=True)
class Begun:
    """The rows given before are void. `blocks` holds all the file's rows so far."""

    setup: Setup
    blocks: Iterable[Block]
    account: list[str]
    why: Why


def _refuse_other(path: Path) -> None:
    if not stat.S_ISREG(path.stat().st_mode):  # opening a pipe would block
        raise InputError(f"{path}: is not a file. Name the log that the test program writes.")


def _refuse_workbook(start: bytes, path: Path) -> None:
    if start in workbook.STARTS:
        raise InputError(
            f"{path}: is a workbook, which cannot be read while it is written. "
            "Have the program write text or TDMS, or analyze the workbook afterwards."
        )


def refuse_unfollowable(path: Path) -> None:
    with contextlib.suppress(OSError):  # which may pass
        _refuse_other(path)
        with path.open("rb") as file:
            _refuse_workbook(file.read(len(tdms.START)), path)


class GrowingLog:
    def __init__(self, path: Path, options: Options) -> None:
        if options.at and options.specimen is None:
            raise InputError("--at: k_b needs the beam's dimensions. Add --specimen.")
        self._path, self._options = path, options
        self._size = 0
        self._source: GrowingText | GrowingTdms | None = None
        self._channels: GrowingChannels | None = None
        self._why = Why.FIRST

    def poll(self) -> Waiting | Rows | Begun:
        """Takes what has been written since the last call. Raises only what more data cannot cure."""
        before = self._size
        try:
            table = self._read()
            if self._channels is None or self._channels.table is not table:
                self._channels = GrowingChannels(table, self._options, self._path)
            new = self._channels.update(bool(self._source and self._source.settled))
        except NotYet as lack:
            return Waiting(str(lack), self._size > before)
        if isinstance(new, Start):
            why, self._why = self._why, Why.REVISED
            return Begun(new.setup, new.blocks, new.account, why)
        return Rows(new) if new else Waiting(f"{self._path} has no new row.", self._size > before)

    def account(self) -> list[str]:
        """How the rows so far have been read."""
        return self._channels.account() if self._channels else []

    def finished(self) -> Opened:
        """The ordinary import of the file as it now stands."""
        return open_any(self._path, self._options)

    def _read(self) -> Table:
        path = self._path
        try:
            _refuse_other(path)
            # On Windows an open handle makes the writer's rename fail, and only a handle gives the true size.
            with path.open("rb") as file:
                self._size = os.fstat(file.fileno()).st_size
                refuse_large(self._size, path)
                try:
                    return self._update(file)
                except Replaced:
                    self._source = None
                    self._why = Why.FIRST if self._why is Why.FIRST else Why.REPLACED
                    return self._update(file)
        except FileNotFoundError:
            raise NotYet(f"{path} is not there yet.") from None
        except PermissionError:
            raise NotYet(f"{path} is locked by the program that writes it, or may not be read.") from None
        except OSError as error:  # a network share may come back
            raise NotYet(f"{path} cannot be read at present ({error.strerror}).") from None

    def _update(self, file: BinaryIO) -> Table:
        file.seek(0)
        start = file.read(min(self._size, len(tdms.START)))
        kind = GrowingTdms if start == tdms.START else GrowingText
        if self._source and (len(start) < len(tdms.START) or not isinstance(self._source, kind)):
            raise Replaced
        if len(start) < len(tdms.START):
            raise NotYet(f"{self._path} has no whole line yet." if start else f"{self._path} is empty.")
        _refuse_workbook(start, self._path)
        self._source = self._source or kind(self._path, self._options)
        return self._source.update(file, self._size)
