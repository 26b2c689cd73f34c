"""The recent past of the load-displacement curve, which the crack and failure rules read."""

import math
from collections import deque
from operator import itemgetter
from typing import NamedTuple

from daq.signals.noise import Noise
from daq.signals.smoothing import Smoothed

WIDENED = 0.03  # mm
NEGLIGIBLE = 0.0005  # of the load, as noise
NEAR_PEAK = 0.95  # of the highest load so far: further down, friction holds a crack open
STANDS = 3.0  # s: a slow logger repeats a reading for less
SUDDEN = 1.3  # s: a crack or a collapse is faster than this, and relaxation is far slower


class Point(NamedTuple):
    time: float
    load: float
    travel: float  # stroke, or else deflection; NaN where there is neither
    width: float = math.nan  # of the widest crack that is gauged


_LOAD = itemgetter(1)


class Curve:
    def __init__(self, by_hand: bool = False) -> None:
        self._by_hand = by_hand
        self.load_noise, self.travel_noise = Noise(), Noise()
        self._smoothed = Smoothed(frames=4, jump=20.0)
        self.scatter = self._smoothed.scatter
        self.carried = Point(0.0, -math.inf, math.nan)  # the peak, without the noise
        self._behind = 0.0
        self.now = self.top = self.peak = self.start = Point(0.0, -math.inf, math.nan)
        self.stiffness = 0.0  # of the uncracked beam, once it is known
        self.furthest = -math.inf
        self.rising = False
        self.frozen: list[tuple[float, float]] = []  # spans of time in which the load cell was stuck
        self._changed = self.now
        self._recent: deque[Point] = deque()

    def add(self, point: Point, highest: float, stood: bool = True) -> None:
        """`top` becomes the highest point of the moments before, and `peak` that of the whole test.

        Taking spikes out repeats a load too, so `stood` says whether the samples themselves did.
        """
        recent = self._recent
        if self.start.load == -math.inf:
            self.start = point
        while len(recent) > 2 and recent[0].time < point.time - SUDDEN:
            recent.popleft()
        highest, carried = self._without_noise(point, highest)
        time, _, travel, width = point
        crest = Point(time, highest, travel, width)
        if carried > self.carried.load:
            self.carried, self._behind = Point(time, carried, travel, width), self._smoothed.behind
        self.top = max(recent, key=_LOAD, default=crest)
        recent.append(crest)
        self._watch_cell(point, stood)
        self.rising, self.now = point.load > self.now.load + 2 * self.load_noise.size, point
        if highest > self.peak.load:
            self.peak = crest
        self.furthest = max(self.furthest, point.travel)
        self.load_noise.add(point.load)
        self.travel_noise.add(point.travel)

    def _without_noise(self, point: Point, highest: float) -> tuple[float, float]:
        """The frame's highest load, and that load smoothed."""
        negligible = NEGLIGIBLE * max(self.peak.load, point.load, 0.0)
        self._smoothed.add(point.time, point.load, highest, negligible + 1e-9)
        if self.scatter.overshoot > negligible:
            highest = point.load
        return highest, highest if self._smoothed.gain == 1 else self._smoothed.value

    @property
    def eases(self) -> bool:
        """The load has come down from its peak so slowly that the noise hides the fall."""
        return self._smoothed.gain < 1 and self.now.time > self.carried.time + 10

    @property
    def reached(self) -> Point:
        """As `carried`, but smoothing lags behind a pump's stroke, so half of a rise beyond it counts."""
        carried, load = self.carried, self.now.load
        return (
            carried if load <= carried.load else Point(carried.time, (load + carried.load) / 2, *carried[2:])
        )

    def calm(self, top: Point) -> Point:
        """A recent top, with half of what may be noise left out."""
        return top._replace(load=min(top.load, (top.load + self.carried.load + self._behind) / 2))

    def interrupt(self) -> None:
        """The next point does not follow from the last one."""
        self._recent.clear()

    @property
    def trend(self) -> tuple[float, float]:
        """The load and the travel that were gained in the last moments."""
        if not self._recent:
            return 0.0, 0.0
        first, last = self._recent[0], self._recent[-1]
        return last.load - first.load, last.travel - first.travel

    def _watch_cell(self, point: Point, stood: bool) -> None:
        since = self._changed
        if point.load != since.load or not stood:
            self._changed = point
        elif self._moved(since, point):
            self.frozen = [span for span in self.frozen[-100:] if span[0] != since.time] + [
                (since.time, point.time)
            ]

    def _moved(self, since: Point, now: Point) -> bool:
        """So far that the load must have changed."""
        if self._by_hand and math.isnan(now.travel):
            return now.time > since.time + STANDS and abs(now.width - since.width) > WIDENED
        return abs(now.travel - since.travel) * self.stiffness > max(
            0.01 * now.load, 20 * self.load_noise.size
        )

    def elastic(self, load: float) -> float:
        """The travel that goes with a load on the uncracked beam."""
        if self.stiffness:
            return load / self.stiffness
        return 0.2 * load * (self.furthest - self.start.travel) / max(self.peak.load, 1e-9)

    @property
    def drop(self) -> float:
        """Load lost suddenly, beyond the noise, and not because the ram went back."""
        lost = self.top.load - self.now.load
        if lost < 8 * self.load_noise.size or self.top.travel - self.now.travel > 0.3 * self.elastic(lost):
            return 0.0
        return lost

    def frames_since(self, time: float) -> float:
        """Infinite beyond the recent past."""
        recent = self._recent
        return sum(point.time > time for point in recent) if recent[0].time <= time else math.inf

    def before_fall(self) -> Point:
        """The load at the top, and the last moment that was still near it."""
        near = [p for p in self._recent if p.load >= self.top.load - 0.1 * abs(self.top.load)]
        return near[-1]._replace(load=self.top.load)
