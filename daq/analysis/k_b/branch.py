"""Where a rough signal really reached a width or a load.

Noise reaches any level before the crack does. So a straight line is fitted to width against load, on
the rising branch about that point. A branch ends at a jump, which is thus never smoothed away.
"""

import math
from dataclasses import dataclass

import numpy as np

from daq.analysis.record.signals import rows_to_average, running
from daq.events.samples import Array
from daq.signals.resting import CORRELATED, noise_of

REACH = (0.04, 0.1)  # mm of width on each side of the point: on a clean signal, and on the roughest
JUMP = 0.04  # mm from one frame to the next, beyond the noise and the load's doing
FEWEST = 5  # frames
SMOOTH_TO = 0.002  # mm
NEARBY = 150  # frames


def frames_for(noise: float) -> int:
    """How many to average."""
    return rows_to_average(noise, SMOOTH_TO)


@dataclass(frozen=True)
class Line:
    """Through one branch: it has this width at this load."""

    load: float
    width: float
    slope: float
    time: Array
    loads: Array  # smoothed, and the highest so far
    scatter: float  # of the width at `load`
    spread: float  # of the loads that it was fitted to

    def load_at(self, width: float) -> float:
        return self.load + (width - self.width) / self.slope

    def width_at(self, load: float) -> float:
        return self.width + self.slope * (load - self.load)

    def time_at(self, load: float) -> float:
        at = min(max(int(self.loads.searchsorted(load)), 1), len(self.time) - 1)
        return float(np.interp(load, self.loads[at - 1 : at + 1], self.time[at - 1 : at + 1]))

    def scatter_at(self, load: float) -> float:
        return self.scatter * math.hypot(1, (load - self.load) / self.spread)


class Branches:
    def __init__(
        self, time: Array, load: Array, width: Array, near: int, noise: float, grain: float, most: float
    ) -> None:
        """No reading is missing. Noise is measured about the row `near`; `most` bounds the load's.

        The `noise` and the `grain` are the gauge's, over the whole test.
        """
        self.time, self.load, self.width = time, load, width
        around = slice(max(0, near - NEARBY), near + NEARBY)
        self._slope = (
            1.2 * max(float(np.median(width[around])), 0.1) / max(float(np.median(load[around])), 1.0)
        )
        self._width_noise = max(noise_of(width[around]), grain / math.sqrt(12), 1e-5)
        self.load_noise = max(min(noise_of(load[around]), most), 1e-5 / self._slope)
        # A pump's strokes pass for noise in both, but not in what the load leaves unexplained.
        both = math.hypot(self._width_noise, self._slope * self.load_noise)
        self.noise = min(
            both, max(noise_of(width[around] - self._slope * load[around]), grain / math.sqrt(12))
        )
        self._width_noise *= max(self.noise / both, 1e-3)
        self.load_noise *= max(self.noise / both, 1e-3)
        self._count = frames_for(2 * max(self.noise, noise))
        self.smooth = running(width, max(self._count, 3), median=True)
        self._reach = min(max(25 * max(self.noise, noise), REACH[0]), REACH[1])
        leaps = np.diff(running(width, 5, median=True)) - 2 * self._slope * np.maximum(np.diff(load), 0)
        self.jumps = np.flatnonzero(leaps > JUMP + 6 * max(self.noise, noise)) + 1

    def extent(self, at: int, level: float) -> slice:
        """The rows of the branch that passes through a row, at a width."""
        smooth, jumps = self.smooth, self.jumps
        start = max(
            jumps[jumps <= at].max(initial=0),
            np.flatnonzero(smooth[:at] < level - self._reach).max(initial=-1) + 1,
        )
        ahead = smooth[at:]
        over = (ahead > level + self._reach) | (
            ahead < np.maximum.accumulate(ahead) - self._reach / 2 - 3 * self.noise
        )
        stop = at + int(over.argmax()) if over.any() else len(smooth)
        return slice(int(start), int(jumps[jumps > at].min(initial=stop)))

    def jumped_into(self, rows: slice) -> bool:
        return rows.start in self.jumps

    def line(self, rows: slice, at: int) -> Line | None:
        """Reloading is flatter than first loading, so only the part on the side of row `at` counts."""
        if rows.stop - rows.start < FEWEST:
            return None
        loads = running(self.load[: rows.stop], self._count)
        start, stop = rows.start, rows.start + int(loads[rows].argmax()) + 1
        earlier = float(loads[:start].max(initial=-math.inf))
        if loads[start] + self._reach / 4 / self._slope < earlier < loads[stop - 1]:
            rejoins = start + int((loads[start:stop] > earlier).argmax())
            side = (rejoins, stop) if at >= rejoins else (start, rejoins)
            if min(abs(at - rejoins), side[1] - side[0]) > max(FEWEST, self._count / 2):
                start, stop = side
        if stop - start < FEWEST:
            return None
        return self._fit(self.time[start:stop], self.load[start:stop], self.width[start:stop])

    def _places(self, load: Array, width: Array) -> tuple[Array, Array]:
        """Each frame's place along the curve, and how far a pump has sagged there. Both are widths.

        The place is from both channels, weighted so that its noise is independent of their difference.
        """
        weights = 1 / (self._slope * self.load_noise) ** 2, 1 / self._width_noise**2
        both = weights[0] * self._slope * (load - load.mean()) + weights[1] * (width - width.mean())
        place = running(both / sum(weights), 3 * (self.noise > SMOOTH_TO))
        sag = np.maximum.accumulate(place) - place - 2.5 / math.sqrt(sum(weights))
        # A crack may hardly close in a sag. The load alone shows those that are far beyond its noise.
        fallen = np.maximum.accumulate(load) - load - 1.5 * self.load_noise
        if np.quantile(fallen, 0.75) > 4 * self.load_noise:
            sag = self._slope * fallen
        return place, np.maximum(sag, 0.0)

    def _fit(self, time: Array, load: Array, width: Array) -> Line | None:
        count, middle = min(self._count, len(time) // 4), float(load.mean())
        # In a sag the crack closes by less than it opened. The line is that of the strokes' tops.
        place, sag = self._places(load, width)
        sags = [sag] * bool(np.count_nonzero(sag) > len(sag) / 5)
        known = np.column_stack((np.ones(len(time)), self._slope * (load - middle), *sags))
        # Noise in the load would flatten the line. The smoothed load has little, and is its instrument.
        steady = np.column_stack((known[:, 0], running(known[:, 1], count), *sags))
        fit = np.linalg.lstsq(steady.T @ known, steady.T @ width, rcond=None)[0]
        if not 0.1 < fit[1] < 10:
            return None
        left = width - known @ fit
        batches = [part.mean() for part in np.array_split(left, min(8, len(left)))]
        scatter = max(
            CORRELATED * float(left.std()) / math.sqrt(len(left)),
            float(np.std(batches, ddof=2)) / math.sqrt(len(batches)),
        )
        scatter *= 1 + 8 / len(left)  # a few frames show their scatter only roughly
        tops = np.maximum.accumulate(middle + running(place, count) / self._slope)
        return Line(
            middle, float(fit[0]), float(fit[1]) * self._slope, time, tops, scatter, float(load.std())
        )
