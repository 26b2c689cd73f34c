"""Writes a recording: MCAP with checksummed chunks and no index. docs/recording.md has the layout.

The MCAP library makes the opening and closing records. Messages and chunks are framed here, because the
library copies each sample several times, which takes three quarters of the time of a fast recording.
"""

import io
import json
import os
import struct
import zlib
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import numpy as np
from mcap.writer import CompressionType, IndexType
from mcap.writer import Writer as McapWriter

from daq.errors import InputError
from daq.events import codec
from daq.events.event import Entry, Event
from daq.events.orders import Order
from daq.events.samples import Block
from daq.files.setup import Setup
from daq.recording.layout import CHUNK, MESSAGE, TOPICS
from daq.recording.reader import Reader
from daq.storage.locks import Lock, take_lock
from daq.storage.saving import cannot_write

Buffer = bytes | memoryview
LARGE = 1 << 17  # bytes, from which a copy costs more than a call
# Each record begins with 9 bytes: its type, and the length of the rest.
_MESSAGE = struct.Struct("<BQHIQQ")  # channel, sequence, and two times
_CHUNK = struct.Struct("<BQQQQIIQ")  # two times, size, CRC, an empty compression name, and size
SAMPLES_SCHEMA = {
    "byte_order": "little",
    "fields": [
        {"name": "count", "type": "uint32"},
        {"name": "value_bytes", "type": "uint32", "meaning": "4 for float32 values, 8 for float64"},
        {"name": "time_s", "type": "float64[count]"},
        {"name": "values", "type": "float[columns][count]", "meaning": "raw; the header lists the columns"},
    ],
}


def plain(value: Any) -> Any:
    return value.isoformat() if hasattr(value, "isoformat") else float(value)


class _Sink(io.BytesIO):
    """Collects what the library writes."""

    def take(self) -> bytes:
        data = self.getvalue()
        self.seek(0)
        self.truncate()
        return data


class _Records:
    """Turns entries into a recording's bytes. With no setup, they are to follow an existing recording's."""

    def __init__(self, setup: Setup | None, write: Callable[[Buffer], object]) -> None:
        self._write = write
        self._sink = _Sink()
        self._mcap = McapWriter(
            self._sink, use_chunking=False, compression=CompressionType.NONE, index_types=IndexType.NONE,
            repeat_channels=False, repeat_schemas=False, use_statistics=False, use_summary_offsets=False,
        )  # fmt: skip
        self._mcap.start(library="kbdaq")
        opening = self._sink.take()
        if setup:  # a reopened file has its magic and its first record already
            self._write(opening)
        anything = self._mcap.register_schema("kbdaq.Object", "jsonschema", b'{"type": "object"}')
        samples = self._mcap.register_schema(
            "kbdaq.Samples", "kbdaq.layout", json.dumps(SAMPLES_SCHEMA).encode()
        )
        self._channel = {
            topic: self._mcap.register_channel(
                topic, *(("kbdaq.samples", samples) if topic == "samples" else ("json", anything))
            )
            for topic in TOPICS
        }
        self._mcap.flush()
        self._chunk: list[Buffer] = [self._sink.take()]
        self._stamps: list[int] = []
        if setup:
            self._json("header", 0.0, setup.header())
            self.flush()

    def _add(self, topic: str, time: float, *parts: Buffer) -> None:
        stamp = max(0, min(round(time * 1e9), 2**63))
        length = _MESSAGE.size - 9 + sum(map(len, parts))
        self._chunk += (_MESSAGE.pack(MESSAGE, length, self._channel[topic], 0, stamp, stamp), *parts)
        self._stamps.append(stamp)

    def _json(self, topic: str, time: float, body: dict[str, Any]) -> None:
        self._add(topic, time, json.dumps(body, default=plain).encode())

    def add(self, entry: Block | Event) -> None:
        """A block's arrays must not change until the next flush."""
        if isinstance(entry, Event):
            self._json("event", entry.time, codec.encode(entry))
            return
        size = entry.values.itemsize
        parts = (np.ascontiguousarray(entry.time, "<f8"), np.ascontiguousarray(entry.values, f"<f{size}"))
        counts = struct.pack("<II", len(entry), size)
        self._add("samples", float(entry.time[0]), counts, *(part.data.cast("B") for part in parts))

    def add_orders(self, orders: list[tuple[float, Order]]) -> None:
        self._json("orders", orders[0][0], codec.encode_orders(orders))

    def flush(self) -> None:
        """Hands everything to the system, where it survives the death of this process."""
        if not self._stamps:
            return
        parts, stamps, self._chunk, self._stamps = self._chunk, self._stamps, [], []
        size, crc = sum(map(len, parts)), 0
        for part in parts:
            crc = zlib.crc32(part, crc)
        head = _CHUNK.pack(CHUNK, _CHUNK.size - 9 + size, min(stamps), max(stamps), size, crc, 0, size)
        for piece in [b"".join((head, *parts))] if size < LARGE else (head, *parts):
            self._write(piece)

    def finish(self) -> None:
        self.flush()
        self._mcap.finish()
        self._write(self._sink.take())


def _take(path: Path) -> Lock:
    return take_lock(str(path.resolve()), f"{path}: a running test is writing it. Finish that test first.")


def refuse_running(path: Path) -> None:
    _take(path).release()


def _at_its_end(path: Path) -> io.FileIO:
    """Open at the closing record, or at the scrap of a chunk that a crash left."""
    with Reader(path) as reader:
        for _ in reader:
            pass
    if reader.corrupt:
        raise InputError(
            f"{path}: has a damaged end. Save what is whole with `kbdaq import`, and use that copy."
        )
    try:
        file = io.FileIO(path, "r+b")
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}).") from None
    file.seek(reader.offset)
    return file


def _write_all(file: io.FileIO, piece: Buffer) -> None:
    data = memoryview(piece)
    while data:
        data = data[file.write(data) :]


class Writer(_Records):
    def __init__(self, path: Path, setup: Setup | None) -> None:
        """With no setup, goes on at the end of an existing recording."""
        self.path, self._lock = path, _take(path)
        try:
            self._file = self._create() if setup else _at_its_end(path)
            self._size = 0 if setup else self._file.truncate()
        except BaseException:
            self._lock.release()
            raise
        super().__init__(setup, self._to_file)

    def _create(self) -> io.FileIO:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            return io.FileIO(self.path, "xb")
        except OSError as error:
            why = (
                "exists already, and a recording is never overwritten"
                if self.path.exists()
                else error.strerror
            )
            raise InputError(f"{self.path}: {why}. Choose another --out.") from None

    def _to_file(self, piece: Buffer) -> None:
        if os.fstat(self._file.fileno()).st_size != self._size:
            raise OSError(0, "another program has written over it")
        self._size += len(piece)
        _write_all(self._file, piece)

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def verify(self) -> None:
        """An open file can be written to although no name leads to it any more."""
        try:
            there = self.path.stat()
        except FileNotFoundError:
            raise OSError(0, "it or its folder was moved, renamed or deleted") from None
        if not os.path.samestat(there, os.fstat(self._file.fileno())):
            raise OSError(0, "another file has taken its place")

    def close(self, whole: bool = True) -> None:
        try:
            if whole:
                self.finish()
                self.sync()
        finally:
            self._file.close()
            self._lock.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close(whole=error is None)


def save(path: Path, setup: Setup, entries: Iterable[Entry]) -> None:
    """A whole recording at once, in chunks that keep damage local and seeking quick."""
    with Writer(path, setup) as writer:
        for entry in entries:
            for piece in (
                [entry]
                if isinstance(entry, Event)
                else (entry[at : at + 2000] for at in range(0, len(entry), 2000))
            ):
                writer.add(piece)
                writer.flush()


def append(path: Path, events: Iterable[Event]) -> None:
    """All of them or none. The old end is written over, not cut off, so putting it back needs no room."""
    tail = io.BytesIO()
    records = _Records(None, tail.write)
    for event in events:
        records.add(event)
    records.finish()
    with ExitStack() as held:
        held.callback(_take(path).release)
        file = held.enter_context(_at_its_end(path))
        start, old_end = file.tell(), file.readall()

        def end_with(data: bytes) -> None:
            file.seek(start)
            _write_all(file, data)
            file.truncate()
            os.fsync(file.fileno())

        try:
            end_with(tail.getvalue())
        except OSError as error:
            with suppress(OSError):
                end_with(old_end)
            raise cannot_write(path, error) from None
