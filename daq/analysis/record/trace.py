"""A bounded copy of a test's frames that keeps every top and bottom of the load."""

import numpy as np

from daq.analysis.record.rows import Rows
from daq.events.samples import Array

# Columns: a frame's time; its highest and lowest load; then, less lone spikes, its highest and mean.
TIME, TOP, BOTTOM, CREST, LOAD = range(5)
KEPT = 4  # rows of each stretch: its first and last, and those of its highest and lowest load


class Trace:
    """When it is full, it is cut into equal stretches of time, and each is thinned. New rows come whole."""

    def __init__(self, channels: list[str], limit: int) -> None:
        """The load is the first of the `channels`."""
        self.channels, self._limit = channels, limit
        self._rows = Rows(LOAD + len(channels))
        self.thinned_to = 0.0  # s: the length of those stretches

    def array(self) -> Array:
        return self._rows.array()

    def extend(self, rows: Array) -> None:
        while len(rows):
            room = self._limit - len(self._rows)
            self._rows.extend(rows[:room])
            rows = rows[room:]
            if len(self._rows) == self._limit:
                self._thin()

    def _thin(self) -> None:
        rows = self.array()
        time = rows[:, TIME]
        self.thinned_to = float(time[-1] - time[0]) / (self._limit / KEPT / 2)
        stretch = np.floor((time - time[0]) / self.thinned_to)
        starts = np.flatnonzero(np.diff(stretch, prepend=-1))
        counts = np.diff(starts, append=len(rows))
        kept = np.zeros(len(rows), bool)
        kept[starts] = kept[starts + counts - 1] = True
        for values in (rows[:, TOP], -rows[:, BOTTOM]):
            extremes = np.flatnonzero(values == np.repeat(np.fmax.reduceat(values, starts), counts))
            kept[extremes[np.diff(stretch[extremes], prepend=-1) > 0]] = True
        self._rows = Rows(rows.shape[1])
        self._rows.extend(rows[kept])
