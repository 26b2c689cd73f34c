"""Counts cracks as they form, so that a step can end at one. The result does not use them."""

import bisect
import math
from collections import deque

from daq.analysis.live.curve import Curve, Point
from daq.analysis.record.envelope import CHORD, KNEE
from daq.analysis.record.first_crack import (
    ABOVE_NOISE,
    BESIDE_A_GAUGE,
    FIRST_DROP,
    LATER_DROP,
    NEAR_PEAK,
    UNUSUAL,
)

SOON = 5.0  # s: signs within this time of each other show the same crack
SMALLEST_SAG = 0.005  # of the load
SAGS = 8  # that are remembered
CLEAR_LOAD, CLEAR_TRAVEL = 60.0, 20.0  # times the noise, for a chord


class Cracking:
    def __init__(self, curve: Curve, floor: float, by_hand: bool, gauged: bool) -> None:
        """Nothing counts below the load `floor`. `gauged` says that a gauge is on the beam from the start."""
        self.cracks: list[Point] = []
        self._curve, self._floor, self._by_hand, self._gauged = curve, floor, by_hand, gauged
        self._envelope: list[Point] = []  # first loading, a point for each 1 % of load
        self._line: Point | None = None  # the top of the stiffest chord
        self._sags: deque[float] = deque(
            [0.0], maxlen=SAGS
        )  # between a pump's strokes, as shares of the load
        self._sag = 0.0  # the one in hand
        self._counted = False  # the fall in hand is a crack's

    @property
    def first(self) -> Point | None:
        return self.cracks[0] if self.cracks else None

    def update(self, opened: Point | None, let_off: bool) -> None:
        """`opened` is where a crack gauge opened. `let_off` says that a person was told to unload."""
        curve = self._curve
        if not self.cracks and curve.now.load > (1.01 * self._envelope[-1].load if self._envelope else 0.0):
            self._measure_stiffness(curve.now)
        if curve.peak.load > self._floor:
            self._judge(opened, 0.0 if let_off else self._dropped())
        if self._by_hand:
            self._follow_sags(let_off)

    def _dropped(self) -> float:
        """The share of the load that has just been lost, unless noise or a pump explains it."""
        curve = self._curve
        share = curve.drop / curve.peak.load if curve.top.load > NEAR_PEAK * curve.peak.load else 0.0
        clear = BESIDE_A_GAUGE if self._gauged and not self.cracks else ABOVE_NOISE
        # A pump's strokes pass for noise, so with no gauge to tell, its sags are the only measure.
        noise = curve.scatter.lasting * (clear if self._gauged or not self._by_hand else 0.0)
        return share if curve.drop > noise and share > UNUSUAL * max(self._sags) else 0.0

    def _judge(self, opened: Point | None, dropped: float) -> None:
        curve = self._curve
        if self.cracks:
            found = curve.top if dropped > LATER_DROP and not self._counted else None
        else:
            found = curve.top if dropped > FIRST_DROP else opened or self._knee()
        if found:
            self.cracks.append(found)
        self._counted = bool(found) or (self._counted and curve.drop > 0)

    def _follow_sags(self, let_off: bool) -> None:
        curve = self._curve
        top, peak = curve.top.load, curve.peak.load
        share = (top - curve.now.load) / peak if top > NEAR_PEAK * peak > 0 else 0.0
        if let_off or self._counted:
            self._sag = -math.inf
        if share > SMALLEST_SAG and not curve.rising:
            self._sag = max(self._sag, share) if self._sag >= 0 else self._sag
            return
        if self._sag > 0:
            self._sags.append(self._sag)
        self._sag = 0.0

    def _measure_stiffness(self, now: Point) -> None:
        curve, envelope, noise = self._curve, self._envelope, self._curve.scatter.lasting
        envelope.append(now)
        if self._line and self._line.load < CLEAR_LOAD / 3 * noise:
            curve.stiffness, self._line = 0.0, None  # it was measured before the noise was known
        at = bisect.bisect(envelope, CHORD * now.load, key=lambda p: p.load) - 1
        rise, travel = now.load - envelope[at].load, now.travel - envelope[at].travel
        if at >= 0 and now.load > CLEAR_LOAD * noise and travel > CLEAR_TRAVEL * curve.travel_noise.size:
            # The least that it can be, since the best of many chords is the one that noise has helped most.
            stiffness = (rise - 5 * noise) / (travel + 10 * curve.travel_noise.size)
            if stiffness > curve.stiffness:
                curve.stiffness, self._line = stiffness, now

    def _knee(self) -> Point | None:
        """The travel has left the stiffest line. The corner is where the curve has half of that slope."""
        curve, line, now = self._curve, self._line, self._curve.now
        if line is None or now.travel < curve.furthest:
            return None
        if now.travel - line.travel - curve.elastic(now.load - line.load) <= KNEE * curve.elastic(
            curve.peak.load
        ):
            return None
        beyond = (point for point in self._envelope if point.time >= line.time)
        return max(beyond, key=lambda point: point.load - curve.stiffness / 2 * point.travel)
