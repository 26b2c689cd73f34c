"""The readings of a recording between two times: all of them, or thinned for a chart."""

import bisect
import copy
import functools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq.errors import InputError, suggest
from daq.events.event import Event
from daq.events.samples import Array, Block
from daq.progress import Progress, unheard
from daq.recording.reader import SLAB, Reader
from daq.signals.conditioning import Conditioner

COLUMNS = 1200  # of a chart, each of which gets its lowest and highest reading


class _Place(NamedTuple):
    time: float  # of the last sample before it
    offset: int
    conditioner: Conditioner


@functools.lru_cache(8)
def _places(path: Path, size: int, changed: int) -> list[_Place]:
    """Filled as the file is read, so that the next zoom into a long test need not begin at its start."""
    return []


def between(
    path: Path, began: float, ended: float, progress: Progress = unheard
) -> Iterator[tuple[Block, Conditioner]]:
    """Raw blocks, each with the zeros that hold for it until the next is taken."""
    status = path.stat()
    places = _places(path, status.st_size, status.st_mtime_ns)
    with Reader(path) as reader:
        time, conditioner = -math.inf, Conditioner(reader.setup)
        if before := bisect.bisect_left(places, began, key=lambda place: place.time):
            time, offset, conditioner = copy.deepcopy(places[before - 1])
            reader.seek(offset)
        while time <= ended and (entries := reader.read()):
            for entry in entries:
                if isinstance(entry, Event):
                    conditioner.apply(entry)
                    continue
                time = float(entry.time[-1])
                first, last = entry.time.searchsorted(began), entry.time.searchsorted(ended, "right")
                if first < last:
                    yield entry[first:last], conditioner
            if reader.offset > (places[-1].offset if places else 0) + SLAB // 2:
                places.append(_Place(time, reader.offset, copy.deepcopy(conditioner)))
            progress(f"Reading {path.name}", reader.share)


def _extremes(time: Array, values: Array, began: float, width: float) -> NDArray[np.intp]:
    """The rows with each channel's extremes in each column. A column with no whole row keeps a gap."""
    column = ((time - began) / width).astype(np.intp)
    starts = np.flatnonzero(np.diff(column, prepend=-1))
    sizes = np.diff(starts, append=len(time))
    whole = np.where(np.isfinite(values).all(axis=0), values, np.nan)
    kept = [starts[np.isnan(np.fmax.reduceat(whole[0], starts))]]
    for row in whole:
        for extreme in (np.fmin, np.fmax):
            found = np.flatnonzero(row == np.repeat(extreme.reduceat(row, starts), sizes))
            kept.append(found[np.diff(column[found], prepend=-1) > 0])
    return np.unique(np.concatenate(kept))


def thinned(
    path: Path, channels: Sequence[str], began: float, ended: float, progress: Progress = unheard
) -> Block:
    """Zeroed, in base units. Every row is a real sample, and where there is room every sample is a row."""
    with Reader(path) as reader:
        names = reader.setup.names
    for name in channels:
        if name not in names:
            raise InputError(f"{path.name}: has no channel {name}. {suggest(name, names)}")
    width = max(ended - began, 1e-6) / COLUMNS
    parts = [Block(np.empty(0), np.empty((len(channels), 0)))]
    for block, conditioner in between(path, began, ended, progress):
        values = np.array([conditioner.row(block.values, names.index(name)) for name in channels])
        rows = _extremes(block.time, values, began, width)
        parts.append(Block(block.time[rows], values[:, rows]))
    joined = Block.join(parts)
    rows = _extremes(joined.time, joined.values, began, width) if len(joined) else np.empty(0, np.intp)
    return Block(joined.time[rows], joined.values[:, rows])
