"""The recent past of the load-displacement curve, which the live crack and failure rules read."""

import math
from collections import deque
from operator import itemgetter
from typing import NamedTuple

from daq.analysis.record.drops import ELASTIC, GOES_BACK, SUDDEN
from daq.signals.noise import Noise
from daq.signals.smoothing import Smoothed

NEGLIGIBLE = 0.0005  # of the load, as noise
NEAR_PEAK = 0.95  # of the highest load so far: further down, friction holds a crack open
CLEAR = 8.0  # times the noise: a smaller loss of load is no drop


class Point(NamedTuple):
    time: float
    load: float
    travel: float  # stroke, or else deflection; NaN where there is neither
    width: float = math.nan  # of the widest crack that is gauged


_LOAD = itemgetter(1)


class Curve:
    def __init__(self) -> None:
        self.load_noise, self.travel_noise = Noise(), Noise()
        self._smoothed = Smoothed(frames=4, jump=20.0)
        self.scatter = self._smoothed.scatter
        self.carried = Point(0.0, -math.inf, math.nan)  # the peak, without the noise
        self.now = self.top = self.peak = self.start = Point(0.0, -math.inf, math.nan)
        self.stiffness = 0.0  # of the uncracked beam, once it is known
        self.furthest = -math.inf
        self.rising = False
        self._recent: deque[Point] = deque()

    def add(self, point: Point, highest: float) -> None:
        """`top` becomes the highest point of the moments before, and `peak` that of the whole test."""
        recent = self._recent
        if self.start.load == -math.inf:
            self.start = point
        while len(recent) > 2 and recent[0].time < point.time - SUDDEN:
            recent.popleft()
        highest, carried = self._without_noise(point, highest)
        time, _, travel, width = point
        crest = Point(time, highest, travel, width)
        if carried > self.carried.load:
            self.carried = Point(time, carried, travel, width)
        self.top = max(recent, key=_LOAD, default=crest)
        recent.append(crest)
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

    def elastic(self, load: float) -> float:
        """The travel that goes with a load on the uncracked beam."""
        if self.stiffness:
            return load / self.stiffness
        return ELASTIC * load * (self.furthest - self.start.travel) / max(self.peak.load, 1e-9)

    @property
    def drop(self) -> float:
        """Load lost suddenly, beyond the noise, and not because the ram went back."""
        lost = self.top.load - self.now.load
        if (
            lost < CLEAR * self.load_noise.size
            or self.top.travel - self.now.travel > GOES_BACK * self.elastic(lost)
        ):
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
