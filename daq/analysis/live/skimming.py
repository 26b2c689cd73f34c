"""In a long log, the rules for cracks and faults see one frame of each calm stretch. k_b sees them all."""

import numpy as np
from numpy.typing import NDArray

from daq.events.samples import Array

GROUP = 40  # frames
LOAD, TRAVEL = 0.005, 0.01  # of the largest so far
WIDTH = 0.008  # mm
RAMP = 4.0  # times those, which it may gain along a straight line
NOISE = 3.5  # times the mean second difference, of which a lone jump makes far too little


class Skimmer:
    def __init__(self, peak: float, gauges: int) -> None:
        """`peak` is the whole log's highest load."""
        self._least = np.array([[2 * WIDTH], [LOAD * peak / 5]])
        self._step = np.zeros(2 + gauges)
        self._last: Array | None = None
        self._largest = np.zeros((2, 1))
        self._was_calm = False

    def wanted(self, groups: Array, frames: Array) -> NDArray[np.intp]:
        """`frames` has rows of travel, load and each gauge, and holds whole `groups`."""
        starts = np.flatnonzero(np.diff(groups, prepend=groups[0] - 1))
        known = np.nan_to_num(frames, nan=1e9)  # a reading that comes or goes is a leap
        before = np.column_stack((known[:, 0] if self._last is None else self._last, known[:, :-1]))
        counts = np.diff(starts, append=len(groups))
        gained = known[:, starts + counts - 1] - before[:, starts]
        off_line = np.cumsum(known - before - np.repeat(gained / counts, counts, axis=1), axis=1)
        strays = np.maximum.reduceat(off_line, starts, axis=1) - np.minimum.reduceat(off_line, starts, axis=1)
        sizes = np.fmax.reduceat(np.abs(frames[:2]), starts, axis=1)
        largest = np.fmax.accumulate(np.hstack((self._largest, sizes)), axis=1)[:, 1:]
        allowed = np.full(gained.shape, WIDTH)
        allowed[:2] = np.fmax(largest * [[TRAVEL], [LOAD]], self._least)
        steps = np.column_stack((self._step, known - before))
        steady = np.abs(gained) <= RAMP * allowed
        allowed += NOISE * np.add.reduceat(np.abs(np.diff(steps)), starts, axis=1) / GROUP
        calm = np.count_nonzero((strays > allowed) | ~steady, axis=0) == 0
        # What follows an event shows what it was.
        skipped = np.repeat(calm & np.append(self._was_calm, calm[:-1]), counts)
        skipped[starts + counts - 1] = False
        self._step = steps[:, -1]
        self._last, self._largest, self._was_calm = known[:, -1], largest[:, -1:], bool(calm[-1])
        return np.flatnonzero(~skipped)
