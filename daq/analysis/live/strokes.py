"""How roughly a pump moved the load, before spikes were taken out of it."""

import numpy as np

from daq.analysis.live.crossing import Crossing
from daq.analysis.record.rows import Rows
from daq.signals.frames import Frames

SWING, JERK = 0.1, 0.02  # of the load: in the stroke, and from one reading to the next
STROKE_TIME = 0.7  # s
KEPT = 1 << 17  # frames: seven hours


class Strokes:
    def __init__(self) -> None:
        self._rows = Rows(4, KEPT)  # each frame's time, lowest and highest load, and largest step
        self._last = np.nan

    def add(self, frames: Frames) -> None:
        load, starts = frames.values[0], frames.starts
        steps, self._last = np.abs(np.diff(load, prepend=self._last)), load[-1]
        extremes = (
            np.fmin.reduceat(load, starts),
            np.fmax.reduceat(load, starts),
            np.fmax.reduceat(steps, starts),
        )
        self._rows.extend(np.column_stack((frames.time[starts], *extremes)))

    def blur(self, crossing: Crossing, noise: float) -> bool:
        """It fell in a long stroke, read so slowly that the top may have been missed or taken for a spike.

        A line that was fitted through the load's `noise` blurs such a stroke however fast it was read.
        """
        rows = self._rows.array()
        near = rows[np.abs(rows[:, 0] - crossing.time) < max(STROKE_TIME, 1.1 * crossing.interval)]
        if not len(near := near[~np.isnan(near).any(axis=1)]):
            return False
        swing = near[:, 2].max() - near[:, 1].min()
        if not crossing.interval:
            return bool(swing > SWING * crossing.load + 5 * noise)
        return bool(swing > SWING * crossing.load and near[:, 3].max() > JERK * crossing.load)
