"""Gathers samples into whole frames, so that nothing downstream sees how the stream was cut."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from daq.events.samples import FRAME, Array, Block, frame_of

FASTEST = 2000.0  # Hz. Faster streams are thinned for the analysis, but not for the limits or the peak.


@dataclass(frozen=True, slots=True)
class Frames:
    """The samples of whole frames. `steady` holds the load and each gauge, with lone spikes taken out."""

    time: Array
    values: Array
    steady: Array
    smallest: Array  # of each watched row's steps in each frame, or infinity if it stood
    starts: NDArray[np.intp]
    counts: NDArray[np.intp]

    def mean(self, values: Array) -> Array:
        means: Array = np.add.reduceat(values, self.starts, axis=-1) / self.counts
        return means


def sparse(block: Block, before: float | None) -> Block:
    """The first sample in each 1/FASTEST of a second. `before` is the time of the sample before the block."""
    slot = np.floor(block.time * FASTEST + 1e-6 * FRAME * FASTEST)
    first = before is None or slot[0] > np.floor(before * FASTEST + 1e-6 * FRAME * FASTEST)
    taken = np.concatenate(([first], slot[1:] != slot[:-1])).nonzero()[0]
    return Block(block.time[taken], block.values[:, taken])


def _median_of_three(values: Array) -> Array:
    before, here, after = values[:, :-2], values[:, 1:-1], values[:, 2:]
    # Beside a missing reading there is nothing to compare with, and the result is missing too.
    middle = np.maximum(np.minimum(before, here), np.minimum(np.maximum(before, here), after))
    # But a gauge's first reading counts, if the next bears it out. A table may be blank until then.
    if (follows_gap := np.isnan(before[1:])).any():
        middle[1:] = np.where(follows_gap, np.minimum(here[1:], after[1:]), middle[1:])
    return middle


class Framer:
    def __init__(self, watched: list[int]) -> None:
        self._watched = np.array(watched)
        self._waiting: list[Block] = []
        self._before: Array | None = None  # the last two watched samples that were handed on

    def add(self, block: Block) -> Frames | None:
        self._waiting.append(block)
        first, last = float(self._waiting[0].time[0]), float(block.time[-1])
        if (last / FRAME + 1e-6) // 1 == (first / FRAME + 1e-6) // 1:
            return None
        joined = Block.join(self._waiting)
        frame = frame_of(joined.time)
        starts = np.concatenate(([0], (frame[1:] != frame[:-1]).nonzero()[0] + 1))
        end = int(starts[-1])
        self._waiting = [joined[end:]]
        return self._frames(joined[:end], starts, joined.values[self._watched, : end + 1])

    def finish(self) -> Frames | None:
        """What is left. The final sample may go on from the two before it, but not leap (Tukey)."""
        if not self._waiting:
            return None
        joined, self._waiting = Block.join(self._waiting), []
        watched = joined.values[self._watched]
        tail = watched if self._before is None else np.concatenate((self._before, watched), axis=1)
        beyond = 3 * tail[:, -2] - 2 * tail[:, -3] if tail.shape[1] > 2 else tail[:, -1]
        edges = np.flatnonzero(np.diff(frame_of(joined.time), prepend=-math.inf, append=math.inf))
        return self._frames(joined, edges, np.column_stack((watched, beyond)))

    def _frames(self, block: Block, edges: NDArray[np.intp], watched: Array) -> Frames:
        before = watched[:, :1] if self._before is None else self._before[:, -1:]
        padded = np.concatenate((before, watched), axis=1)
        self._before = padded[:, -3:-1].copy()
        steps = np.abs(padded[:, 1:-1] - padded[:, :-2])
        steps[~(steps > 0)] = np.inf
        starts, smallest = edges[:-1], np.minimum.reduceat(steps, edges[:-1], axis=1)
        return Frames(
            block.time, block.values, _median_of_three(padded), smallest, starts, edges[1:] - starts
        )
