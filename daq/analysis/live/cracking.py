"""First crack, and the count of later ones. docs/analysis.md gives the rules and their reasons."""

import bisect
import math

from daq.analysis.live.curve import Curve, Point
from daq.analysis.live.sags import Sags

FIRST_DROP = 0.04  # of the load
LATER_DROP = 0.015
ABOVE_NOISE = (25.0, 14.0)  # times the noise: for the first crack, and for later ones
KNEE = 0.5  # extra travel, over the elastic travel, that proves a knee
CHORD = 0.6  # stiffness is measured from this share of the load up to the load
STILL_UNCRACKED = 0.8  # of the best stiffness
MAX_RESERVE = 20.0  # no beam carries this many times its cracking load
SOON = 5.0  # s: a gauge that opens within this time shows the same crack as the load
HABIT = 4  # sags as large as a supposed first crack, which show that it was one of them


class Cracking:
    def __init__(self, curve: Curve, expected: float, by_hand: bool, gauged: bool) -> None:
        """`expected` is the predicted cracking load, or 0 where the specimen is unknown.

        Unless the crack is `gauged` from the start, a drop is all there is to go by, and need be less clear.
        """
        self._above_noise = ABOVE_NOISE if gauged else (0.0, 0.0) if by_hand else (ABOVE_NOISE[1],) * 2
        self._sags = Sags() if by_hand else None
        self._doubted = 0.0  # the share of the load that the first crack took, while no gauge bears it out
        self.cracks: list[Point] = []
        self._curve = curve
        self.floor = 0.3 * expected
        self._envelope: list[Point] = []  # first loading, a point for each 1 % of load
        self._line: Point | None = None  # the top of the stiffest chord
        self._knee = False
        self._lost = math.inf  # the load that the first crack took, until a gauge bears it out
        self._opened: Point | None = None  # if only a gauge has shown the first crack
        self.shown_at = -math.inf  # when the load last showed a crack
        self._falling = False

    @property
    def first(self) -> Point | None:
        return self.cracks[0] if self.cracks else None

    def update(self, opened: Point | None, let_off: bool = False) -> None:
        """`opened` is where a crack gauge opened. `let_off` says that a person was told to unload."""
        curve = self._curve
        borne_out = opened and opened.time < self.shown_at + SOON
        if self.first and (borne_out or not curve.peak.load / 2 < min(curve.now.load, self.first.load)):
            self._lost = math.inf  # an unloading or a cycle would pass for noise from here on
        slipped = self._opened and opened != self._opened
        if slipped or self._was_noise():
            self.cracks, self._opened, self._lost = [], None, math.inf
        count = len(self.cracks)
        if curve.now.load > (1.01 * self._envelope[-1].load if self._envelope else 0.0):
            self._climb(curve.now, bool(opened))
        # Noise in the load, or a pump's strokes, must not hide a gauge that has opened.
        if curve.peak.load > max(self.floor, 0.0 if opened else 30 * curve.load_noise.size):
            self._judge(opened, 0.0 if let_off else curve.drop)
        if self._sags:
            self._sags.follow(curve, let_off or len(self.cracks) > count)
            self._doubted = 0.0 if opened else self._doubted
            if self._doubted and self._sags.like(self._doubted) >= HABIT:
                self.cracks, self._doubted = [], 0.0

    def _was_noise(self) -> bool:
        """The drop that passed for the first crack. After a real one, the load needs travel to come back."""
        curve, first, lost = self._curve, self.first, self._lost
        if first is None or lost == math.inf:
            return False
        travel = abs(curve.now.travel - first.travel)
        sprang_back = curve.now.load > first.load - 0.2 * lost and 0 < travel < 0.3 * curve.elastic(lost)
        return sprang_back or lost < self._above_noise[1] * curve.scatter.lasting

    def _judge(self, opened: Point | None, drop: float) -> None:
        curve, first = self._curve, self.first
        share = drop / curve.peak.load if curve.top.load > 0.9 * curve.peak.load else 0.0
        noise = curve.scatter.lasting * self._above_noise[first is not None]
        if drop < noise or (self._sags and share < self._sags.unusual):
            share = 0.0
        if first is None:
            if share > FIRST_DROP and len(self._envelope) > 3:
                self._found(curve.top)
                self._doubted, self._lost = share, drop
            elif opened:
                self.cracks, self._knee, self._falling = [opened], False, True
                self._opened = opened
            elif self._extra() > KNEE:
                self._found(self._corner(), knee=True)
        elif self._knee and share > FIRST_DROP and curve.top.load < first.load * (1 + min(0.3, 2 * share)):
            self._found(curve.top)  # the knee was the softening just before this crack
        elif self._knee and opened and abs(opened.time - self.shown_at) < SOON:
            self.cracks[0], self._knee = opened, False  # a gauge places it better than a corner does
        elif share > LATER_DROP and not self._falling:
            self.cracks.append(curve.top)
            self._falling, self.shown_at = True, curve.top.time
        elif drop == 0:
            self._falling = False
        elif self._doubted and len(self.cracks) == 1 and self._falling:
            self._doubted, self._lost = max(self._doubted, share), max(self._lost, drop)

    def _found(self, point: Point, knee: bool = False) -> None:
        self.cracks, self._knee, self._falling = [self._curve.calm(point)], knee, True
        self._opened, self._lost, self.shown_at = None, math.inf, self._curve.now.time

    def _climb(self, now: Point, opened: bool) -> None:
        curve, envelope, first = self._curve, self._envelope, self.first
        envelope.append(now)
        if first and now.load > MAX_RESERVE * first.load:
            del self.cracks[0]
            return
        if first and self._knee and self._extra() < 2 * KNEE and now.load < 1.5 * first.load:
            self.cracks[0] = self._corner()
        if self._line and not first and self._line.load < 20 * curve.scatter.lasting:
            curve.stiffness, self._line = 0.0, None  # it was measured before the noise was known
        at = bisect.bisect(envelope, CHORD * now.load, key=lambda p: p.load) - 1
        if at < 0 or now.load < max(25 * curve.load_noise.size, 60 * curve.scatter.lasting):
            return
        low = envelope[at]
        if not now.travel - low.travel > 20 * curve.travel_noise.size:
            return
        # The least that it can be, since the best of many chords is the one that noise has helped most.
        rise, travel = now.load - low.load, now.travel - low.travel
        stiffness = (rise - 5 * curve.scatter.lasting) / (travel + 10 * curve.travel_noise.size)
        # A beam that is as stiff as ever afterwards was only settling on its supports.
        after = first and self._line and not opened and low.time > first.time and now.load < 4 * first.load
        if after and stiffness > STILL_UNCRACKED * curve.stiffness:
            self.cracks = []
        if not self.cracks and stiffness > curve.stiffness:
            curve.stiffness, self._line = stiffness, now

    def _extra(self) -> float:
        curve, line = self._curve, self._line
        if line is None or curve.now.travel < curve.furthest:
            return math.nan
        extra = curve.now.travel - line.travel - curve.elastic(curve.now.load - line.load)
        return extra / curve.elastic(curve.peak.load)

    def _corner(self) -> Point:
        """Where the slope is midway, by ratio, between the uncracked one and the present one."""
        curve = self._curve
        now, stiffness = curve.now, curve.stiffness
        since = now.travel - 0.4 * curve.elastic(curve.peak.load)
        back = next((p for p in reversed(self._envelope) if p.travel <= since), self._envelope[0])
        present = (now.load - back.load) / max(now.travel - back.travel, 1e-9)
        slope = math.sqrt(stiffness * max(present, 0.05 * stiffness))
        beyond_toe = [p for p in self._envelope if self._line and p.time >= self._line.time]
        return max(beyond_toe, key=lambda p: p.load - slope * p.travel)
