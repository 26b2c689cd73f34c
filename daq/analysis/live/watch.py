"""Watches a test that we run, frame by frame, for what ends a step or stops the ram."""

import math
from collections.abc import Collection

from daq.analysis.live.cracking import Cracking
from daq.analysis.live.curve import Curve, Point
from daq.analysis.live.failure import Failure
from daq.analysis.live.gauge import CrackGauge
from daq.analysis.record.record import FLOOR, Circumstances
from daq.events import event as e


class Watch:
    def __init__(self, known: Circumstances, gauges: Collection[CrackGauge]) -> None:
        self._gauges, self._floor = list(gauges), FLOOR * known.cracking_load
        self.curve = Curve()
        gauged = any(not gauge.later for gauge in gauges)
        self.cracking = Cracking(self.curve, self._floor, known.by_hand, gauged)
        self.failure = Failure(self.curve, self._floor, known.capacity, known.by_hand)
        self._first_swing: float | None = None
        self._shut_up_to: Point | None = None  # the peak when all gauges were last shut

    @property
    def resting_swing(self) -> float:
        """How far noise took the load before the first step. Later, a pump's strokes would pass for noise."""
        return self.curve.scatter.swing if self._first_swing is None else self._first_swing

    def apply(self, event: e.Event) -> None:
        match event:
            case e.StepBegan():
                self._first_swing = self.resting_swing
            case e.RanAway():
                self.failure.declare(self.curve.peak)
            case e.FoundChanged(fell=True):
                self.failure.fell_unseen(self.cracking.first)
            case e.Rejoined() | e.Damaged():
                self.curve.interrupt()
                self.failure.interrupt()
            case e.CrackSeen():
                self.cracking.cracks.append(self.curve.peak)

    def rest(self, means: list[float], tops: list[float]) -> None:
        """A frame from before the start."""
        self.curve.scatter.add(means[0], tops[0])

    def take(self, time: float, travel: float, means: list[float], tops: list[float], let_off: bool) -> None:
        """The lists hold the load, and then each gauge. `let_off` says that a person was told to unload."""
        widths = (gauge.sign * shown for gauge, shown in zip(self._gauges, means[1:], strict=True))
        widest = max((width for width in widths if not math.isnan(width)), default=math.nan)
        self.curve.add(Point(time, means[0], travel, widest), tops[0])
        if self.failure.point is None:
            is_open = any(gauge.is_open for gauge in self._gauges if not gauge.later)
            if not is_open or self.curve.peak.load < self._floor:
                self._shut_up_to = self.curve.carried
            self.cracking.update(self._shut_up_to if is_open else None, let_off)
        self.failure.update(self.cracking.first, let_off)
