"""Says at once that the beam has failed, so that the ram stops. The result does not use it."""

import math

from daq.analysis.live.curve import Curve, Point
from daq.analysis.record.drops import AT_ONCE, SPRINGS_BACK, UNEXPLAINED
from daq.analysis.record.failure import (
    ABRUPT,
    CLOSED,
    CLOSING_TIME,
    COLLAPSE,
    COLLAPSE_AT_CRACKING,
    FIRST_STAGE,
    NEAR_CAPACITY,
    OUTDONE,
    PAST_CRACKING,
    RUNAWAY,
    SOUND_AFTER_ALL,
)
from daq.analysis.record.first_crack import NEAR_PEAK
from daq.analysis.record.opening import OPENING

RECOVERS_WITHIN = 10.0  # s in which a pump shows whether a beam takes load again
SAME_LOSS = 60.0  # s: a further loss within this time is a later stage of the first
ABOVE_NOISE = 50.0  # times the noise: the least peak, and the least travel, that count


class Failure:
    def __init__(self, curve: Curve, floor: float, capacity: float, by_hand: bool) -> None:
        """Nothing counts below the load `floor`. The `capacity` is a prediction."""
        self._by_hand = by_hand
        self._collapsed = False  # with no travel, and the gauges have yet to show why
        self.was_let_off = False
        self._lowest, self._recovers, self._abrupt = 0.0, False, False  # since the suspect
        self.point: Point | None = None
        self._curve = curve
        self._floor = floor
        self._capacity = capacity
        self._carried = Point(0.0, 0.0, math.nan)  # the highest load since the ram last went back
        self._furthest = -math.inf
        self._suspect: Point | None = None
        self._cleared_at = math.inf  # the load that would show the beam to be sound after all

    def update(self, first_crack: Point | None, let_off: bool = False) -> None:
        """`let_off` says that a person was told to unload."""
        curve = self._curve
        now, peak = curve.now, curve.peak.load
        # Our ram stops at a failure, for good. A person may pump on, and show that it was none.
        if now.load > self._cleared_at and (self._by_hand or not self.point):
            self.point, self._suspect, self._cleared_at = None, None, math.inf
        self._follow()
        if self.point or peak < max(self._floor, ABOVE_NOISE * curve.load_noise.size):
            return
        past_cracking = first_crack is None or peak > PAST_CRACKING * first_crack.load
        blind = self._by_hand and math.isnan(now.travel)
        drop = 0.0 if blind and let_off else curve.drop
        if drop > FIRST_STAGE * curve.top.load and curve.top.load > COLLAPSE * peak:
            stale = self._suspect is None or now.time > self._suspect.time + (
                RECOVERS_WITHIN if self.was_let_off else SAME_LOSS
            )
            if stale and (past_cracking or now.load < COLLAPSE_AT_CRACKING * peak):
                self._suspect = curve.before_fall()
                self._cleared_at, self.was_let_off = SOUND_AFTER_ALL * self._suspect.load, False
                self._lowest, self._recovers, self._abrupt = now.load, False, False
        self._lowest = min(self._lowest, now.load)
        self._recovers |= now.load > 1.1 * self._lowest
        left = (COLLAPSE if past_cracking else COLLAPSE_AT_CRACKING) * peak
        if blind:
            self._collapsed = now.load < left
            self._judge_by_gauges(waited=bool(self._suspect and now.time > self._suspect.time + CLOSING_TIME))
            return
        carried = self._carried.load
        collapsed = now.load < min(left, 0.5 * carried) and carried > COLLAPSE * peak
        # Load also leaks away under a ram that stands still; a beam that gives way lets the ram go on.
        collapsed &= bool(self._suspect) or now.travel - self._carried.travel > curve.elastic(carried)
        collapsed |= now.load < left and self._outran_the_ram()
        if collapsed or (self._near_capacity and self._stays_down):
            self.declare(self._suspect or curve.before_fall())
        elif self._suspect is None and self._running_away():
            self._suspect, self._cleared_at = self._carried, OUTDONE * peak

    def _outran_the_ram(self) -> bool:
        """A frame may retract as the beam breaks. The load has then lost more than that travel explains."""
        curve, top, now = self._curve, self._curve.top, self._curve.now
        back, spring = top.travel - now.travel, curve.elastic(top.load)
        if now.time < top.time + AT_ONCE:  # too fast for an unloading, so a cracked beam's softness may count
            spring = max(spring, SPRINGS_BACK * (top.travel - curve.start.travel))
        return (
            top.load > NEAR_PEAK * curve.peak.load
            and 0 < back < (1 - now.load / top.load - UNEXPLAINED) * spring
        )

    def _judge_by_gauges(self, waited: bool) -> None:
        """With no travel, an opened valve loses load as suddenly as a failure. But the cracks then close.

        With no open gauge to tell, only a loss near capacity ends the test.
        """
        suspect, width = self._suspect, self._curve.now.width
        if suspect is None or self.was_let_off:
            return
        gauged = suspect.width > OPENING
        # A beam that fails in shear closes its cracks too, but faster than any valve lets it.
        self._abrupt |= self._curve.frames_since(suspect.time) <= ABRUPT
        if self._near_capacity and (self._abrupt or not gauged):
            if self._collapsed or self._stays_down:
                self.declare(suspect)
        elif gauged and width < CLOSED * suspect.width:
            self.was_let_off = True
        elif waited and ((self._collapsed and gauged) or (self._near_capacity and self._stays_down)):
            self.declare(suspect)

    @property
    def _near_capacity(self) -> bool:
        return self._suspect is not None and 0 < NEAR_CAPACITY * self._capacity < self._suspect.load

    @property
    def pending(self) -> bool:
        """The beam may have failed, and is being given time to take load again."""
        return self._by_hand and self._near_capacity and not (self.was_let_off or self._recovers)

    @property
    def _stays_down(self) -> bool:
        """Our ram must stop at once. With a person at the pump, there is time to see if it was a crack."""
        waited = self._suspect is not None and self._curve.now.time > self._suspect.time + RECOVERS_WITHIN
        gone = self._curve.now.load < COLLAPSE * self._curve.peak.load
        return not self._by_hand or gone or (waited and not self._recovers)

    def declare(self, point: Point) -> None:
        self.point, self._cleared_at = point, OUTDONE * self._curve.peak.load

    def fell_unseen(self, first_crack: Point | None) -> None:
        """Much of the load was lost while nobody was recording, and the ram has not gone back."""
        last = self._curve.now
        if 0 < NEAR_CAPACITY * self._capacity < last.load:
            self.declare(last)
        elif first_crack and last.load > PAST_CRACKING * first_crack.load:
            self._suspect, self._cleared_at = last, SOUND_AFTER_ALL * last.load

    def interrupt(self) -> None:
        """The next point does not follow from the last one."""
        self._carried, self._furthest = Point(0.0, 0.0, math.nan), -math.inf

    def finish(self) -> None:
        """The test is over, so there is no time left for the beam to take load again."""
        if self._collapsed and not self.point:
            self._judge_by_gauges(waited=True)
        if self._by_hand and self._near_capacity and not self.was_let_off:
            self.point = self.point or self._suspect

    def _follow(self) -> None:
        curve, now = self._curve, self._curve.now
        slack = 0.1 * curve.elastic(self._carried.load) + 5 * curve.travel_noise.size
        if math.isnan(now.travel):  # only a sudden loss can be told from unloading
            self._carried = curve.top
        elif now.travel < self._furthest - slack:
            self._carried, self._furthest = now, now.travel
        else:
            self._furthest = max(self._furthest, now.travel)
            if now.load >= self._carried.load:
                self._carried = now

    def _running_away(self) -> bool:
        """Under load control the load hardly falls; the travel doubles far faster than it grew."""
        now, start, held = self._curve.now, self._curve.start, self._carried
        before, since = held.travel - start.travel, now.travel - held.travel
        if (
            not since > before > ABOVE_NOISE * self._curve.travel_noise.size
            or held.load < NEAR_PEAK * self._curve.peak.load
        ):
            return False
        fast = since * (held.time - start.time) > RUNAWAY * before * (now.time - held.time)
        return fast and held.load > max(NEAR_CAPACITY * self._capacity, 5 * self._floor)
