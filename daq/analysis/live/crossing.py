"""The first time that a gauge reached any width.

Only a sample that sets a new record can be a first crossing. The records are kept, each with the sample
before it, so a later correction of the gauge moves the crossing, into the past if need be.
"""

import math
from dataclasses import dataclass

import numpy as np

from daq.analysis.record.rows import Rows
from daq.events.samples import Array

GRAIN = 1e-4  # mm: of the records within one grain only the first is kept, which bounds their number
KEPT_WIDTH = 6.0  # mm above the first reading; no criterion lies beyond


@dataclass(frozen=True)
class Crossing:
    time: float
    load: float
    interval: float  # between the two samples
    rise: float  # of the width between them
    blind: bool  # a reading was missing just before
    scatter: float = 0.0  # the standard uncertainty of the load from noise, as a share of it


class Records:
    def __init__(self) -> None:
        self.highest = -math.inf
        self._ceiling = math.inf
        self._last = (math.nan,), (math.nan,), (math.nan,)
        self._rows = Rows(6)  # time, load and width: before, and at the record

    def add(self, time: Array, load: Array, width: Array, top: float) -> None:
        """`top` is the greatest of the widths."""
        if top > self.highest and self.highest < self._ceiling:
            series = np.concatenate((self._last, (time, load, width)), axis=1)
            series[2, 0] = self.highest
            best = np.fmax.accumulate(series[2])[:-1]
            series[2, 0] = self._last[2][0]
            at = (np.floor(width / GRAIN) > np.floor(best / GRAIN)).nonzero()[0]
            if self.highest == -math.inf:
                self._ceiling = float(width[at[0]]) + KEPT_WIDTH
            self._rows.extend(np.concatenate((series[:, at], series[:, at + 1])).T)
        self.highest = max(self.highest, top)
        self.pass_by(time[-1], load[-1], width[-1])

    def pass_by(self, time: float, load: float, width: float) -> None:
        """The last of some samples, of which none is a record."""
        self._last = (time,), (load,), (width,)

    def crossing(self, width: float) -> Crossing | None:
        """None also where the gauge was already past the width at its first reading."""
        if self.highest < width:
            return None
        rows = self._rows.array()
        at = int(np.searchsorted(rows[:, 5], width))
        if at in (0, len(rows)):
            return None
        t0, p0, w0, t1, p1, w1 = rows[at].tolist()
        blind = math.isnan(p0 + w0 + p1)
        if blind:
            seen = rows[~np.isnan(rows[:, 4])]
            earlier, later = seen[seen[:, 5] < width], seen[seen[:, 5] >= width]
            if not len(earlier) or not len(later):
                return None
            (t0, p0, w0), (t1, p1, w1) = earlier[-1, 3:].tolist(), later[0, 3:].tolist()
        share = max(0.0, (width - w0) / (w1 - w0))
        return Crossing(t0 + share * (t1 - t0), p0 + share * (p1 - p0), t1 - t0, w1 - w0, blind)
