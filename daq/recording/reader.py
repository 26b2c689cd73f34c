"""Reads a recording, also while it grows, and on past any damage.

The MCAP library's readers cannot pause at the end of a growing file and go on later, which the dashboard
and the outputs need, so the three record types that we write are walked here.
"""

import json
import os
import struct
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Self

import numpy as np

from daq.errors import InputError
from daq.events import codec
from daq.events.event import Damaged, Entry
from daq.events.orders import Order
from daq.events.samples import Block
from daq.files.setup import Setup
from daq.json_values import Json
from daq.recording import damage
from daq.recording.layout import CHUNK, CLOSING_BYTES, DATA_END, HEADER, MAGIC, MESSAGE, RECORD, TOPICS

LISTED = 5
SLAB = 1 << 22
_CHUNK = struct.Struct("<24xI12x")  # times, size, CRC, an empty compression name, and length
_MESSAGE = struct.Struct("<BQH20x")
_SINGLE, _DOUBLE = np.dtype("<f4"), np.dtype("<f8")
_COUNTS = struct.Struct("<II")


def is_recording(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(5) == MAGIC[:5] or path.suffix.lower() == ".mcap"
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


class Reader:
    def __init__(self, path: Path, size: int = sys.maxsize) -> None:
        """A recording only grows, so with a `size` it is read as it was when it had that many bytes."""
        self.path, self._limit = path, size
        self.offset = len(MAGIC)  # of the first record that has not been read
        self.finished = self.corrupt = False  # the second: damaged, with nothing sound after it
        self._skipped: dict[int, str] = {}  # each damaged stretch in words, by its offset
        self._time = 0.0  # of the last entry
        self.orders: list[tuple[float, Order]] | None = None  # set to a list, to collect them
        self._header: Json = {}
        self._ahead: list[Entry] = []
        if not is_recording(path):
            raise InputError(f"{path}: is not a recording. Make one from a log with `kbdaq import`.")
        self._file = path.open("rb", buffering=0)
        try:
            while not self._header:
                before = self.offset
                self._ahead += self._slab(1)
                if self.offset == before:
                    raise InputError(f"{path}: is not a kbdaq recording, or is damaged at its very start.")
            self.setup = Setup.from_header(self._header, str(path))
        except BaseException:
            self.close()
            raise

    @property
    def damage(self) -> str | None:
        """What is wrong with the file, once all of it has been read."""
        left, found = self._size - self.offset, list(self._skipped.values())
        if len(found) > LISTED:
            found[LISTED:] = [f"It is damaged in {len(found) - LISTED} more places."]
        if not (self.finished and left == CLOSING_BYTES):
            what = "is damaged" if self.corrupt else "breaks off"
            found.append(
                f"The recording {what} at byte {self.offset}; {left} bytes after that were left out."
            )
        return " ".join(found) or None

    @property
    def share(self) -> float:
        """How much of the file has been read."""
        return self.offset / self._size

    @property
    def _size(self) -> int:
        return min(os.fstat(self._file.fileno()).st_size, self._limit)

    def seek(self, offset: int) -> None:
        self.offset, self.finished, self._ahead = offset, False, []
        self.corrupt = False

    def read(self, size: int = SLAB) -> list[Entry]:
        """The entries in about `size` more bytes. Empty when there are no more for now."""
        entries, self._ahead = self._ahead, []
        while not entries:
            before = self.offset
            entries = self._slab(size)
            if self.offset == before:
                break
        return entries

    def __iter__(self) -> Iterator[Entry]:
        while entries := self.read():
            yield from entries

    def _slab(self, size: int) -> list[Entry]:
        self._file.seek(self.offset)
        data = self._file.read(min(max(size, RECORD.size), self._limit - self.offset)) or b""
        entries: list[Entry] = []
        blocks: list[Block] = []
        at, self.corrupt = 0, False
        while len(data) - at >= RECORD.size:
            kind, length = RECORD.unpack_from(data, at)
            end = at + RECORD.size + length
            self.finished = kind == DATA_END and length == 4
            opening = kind == HEADER and self.offset + at == len(MAGIC) and length < 100
            self.corrupt = not (kind == CHUNK or opening or self.finished)
            if self.finished or self.corrupt:
                break
            if end > len(data):
                if at or self.offset + end > self._size:
                    self.corrupt = not at and self._overlong(data, length)
                    break
                self._file.seek(self.offset)  # reading it again is quicker than joining two parts
                data = self._file.read(end) or b""
            if kind == CHUNK and not self._chunk(memoryview(data)[at + RECORD.size : end], entries, blocks):
                self.corrupt = True
                break
            at = end
        self.offset += at
        if blocks:
            entries.append(Block.join(blocks))
        if entries:
            last = entries[-1]
            self._time = float(last.time[-1]) if isinstance(last, Block) else last.time
        return entries + self._skip_damage() if self.corrupt else entries

    def _skip_damage(self) -> list[Entry]:
        start, end = self.offset, damage.next_sound(self._file, self.offset + 1, self._size)
        if end is None:
            return []
        stretch, place = damage.read_at(self._file, start, min(end - start, SLAB)), f"at byte {start}"
        self.offset, self.corrupt = end, False
        entries: list[Entry] = []
        blocks: list[Block] = []
        body = damage.whole_body(stretch) or (None if self._header else damage.mended_body(stretch))
        opening = not self._header and len(stretch) < 100
        if opening or (body and self._body(memoryview(body), entries, blocks)):
            self._skipped[start] = f"The recording is damaged {place}, but nothing is lost there."
            return [*entries, Block.join(blocks)] if blocks else entries
        events = damage.may_hold_events(stretch) or len(stretch) < end - start
        self._skipped[start] = (
            f"The recording is damaged {place}, after {self._time:.2f} s: {end - start} bytes were left out, "
            f"with {'samples and perhaps an event' if events else 'samples only'}."
        )
        return [Damaged(self._time, start, end - start, events)]

    @staticmethod
    def _overlong(data: bytes, length: int) -> bool:
        """Tells a damaged length from a chunk that is only cut short: a chunk states its length twice."""
        start = RECORD.size + _CHUNK.size
        return (
            len(data) >= start and int.from_bytes(data[start - 8 : start], "little") != length - _CHUNK.size
        )

    def _chunk(self, chunk: memoryview, entries: list[Entry], blocks: list[Block]) -> bool:
        body = chunk[_CHUNK.size :]
        if len(chunk) < _CHUNK.size or zlib.crc32(body) != _CHUNK.unpack_from(chunk)[0]:
            return False
        return self._body(body, entries, blocks)

    def _body(self, body: memoryview, entries: list[Entry], blocks: list[Block]) -> bool:
        at = 0
        try:
            while at < len(body):
                kind, length = RECORD.unpack_from(body, at)
                end = at + RECORD.size + length
                if kind == MESSAGE:
                    self._message(
                        _MESSAGE.unpack_from(body, at)[2], body[at + _MESSAGE.size : end], entries, blocks
                    )
                at = end
        except (struct.error, ValueError, LookupError, TypeError):
            return False
        return True

    def _message(self, channel: int, data: memoryview, entries: list[Entry], blocks: list[Block]) -> None:
        topic = TOPICS[channel - 1] if channel <= len(TOPICS) else ""
        if topic == "samples":
            count, size = _COUNTS.unpack_from(data)
            shape, kind = (len(self._header["columns"]), count), _SINGLE if size == 4 else _DOUBLE
            if len(data) != 8 + count * (8 + shape[0] * kind.itemsize):
                raise ValueError("the samples do not fill their message")
            time = np.ndarray(count, _DOUBLE, data, 8)
            blocks.append(Block(time, np.ndarray(shape, kind, data, 8 + 8 * count)))
        elif topic == "event":
            if blocks:
                entries.append(Block.join(blocks.copy()))
                blocks.clear()
            entries.append(codec.decode(json.loads(bytes(data))))
        elif topic == "header":
            header = json.loads(bytes(data))
            self._header = header if header["format"] else {}
        elif topic == "orders" and self.orders is not None:
            self.orders += codec.decode_orders(json.loads(bytes(data)))

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
