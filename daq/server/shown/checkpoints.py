"""The analysis as it stood at moments of a test, kept in a file, so that a replay can go back to any.

A part that never changes is written once, and each checkpoint names its place. Otherwise the file would
grow with the square of the test's length. The file is a pickle, so it belongs in a private folder.
"""

import io
import pickle
from pathlib import Path
from typing import BinaryIO

import numpy as np

from daq.analysis.evaluation import Evaluation
from daq.events.event import Event
from daq.files.setup import Setup

_FROZEN = (bytes, Event, Setup)
Parts = dict[int, tuple[object, int]]  # by id: the part, which keeps that id from reuse, and its place


def _append(file: BinaryIO, data: bytes) -> int:
    place = file.tell()
    file.write(data)
    return place


class _Packer(pickle.Pickler):
    def __init__(self, checkpoint: BinaryIO, file: BinaryIO, earlier: Parts) -> None:
        super().__init__(checkpoint, pickle.HIGHEST_PROTOCOL)
        self._file, self._earlier = file, earlier
        self.parts: Parts = {}

    def persistent_id(self, part: object) -> int | None:
        if not (isinstance(part, _FROZEN) or (isinstance(part, np.ndarray) and not part.flags.writeable)):
            return None
        written = self.parts.get(id(part)) or self._earlier.get(id(part))
        self.parts[id(part)] = written or (part, _append(self._file, pickle.dumps(part)))
        return self.parts[id(part)][1]


class _Unpacker(pickle.Unpickler):
    def __init__(self, checkpoint: BinaryIO, file: BinaryIO, earlier: dict[int, object]) -> None:
        super().__init__(checkpoint)
        self._file, self._earlier = file, earlier
        self.parts: dict[int, object] = {}  # by place

    def persistent_load(self, place: int) -> object:
        if place in self._earlier:
            self.parts[place] = self._earlier[place]
        elif place not in self.parts:
            self._file.seek(place)
            self.parts[place] = pickle.load(self._file)
        return self.parts[place]


class CheckpointWriter:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._parts: Parts = {}  # of the last checkpoint

    def write(self, evaluation: Evaluation) -> int:
        """Returns its place in the file."""
        packer = _Packer(checkpoint := io.BytesIO(), self._file, self._parts)
        packer.dump(evaluation)
        self._parts = packer.parts
        return _append(self._file, checkpoint.getvalue())


class CheckpointReader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._parts: dict[int, object] = {}  # of the last checkpoint

    def read(self, place: int) -> Evaluation:
        with self._path.open("rb") as checkpoint, self._path.open("rb") as file:
            checkpoint.seek(place)
            unpacker = _Unpacker(checkpoint, file, self._parts)
            evaluation: Evaluation = unpacker.load()
        self._parts = unpacker.parts
        return evaluation
