"""Failure, told apart from cracking and from unloading. docs/analysis.md gives the rules."""

import math

from daq.analysis.live.curve import Curve, Point
from daq.analysis.live.gauge_watch import OPENING

COLLAPSE = 0.25  # of the peak is left
COLLAPSE_AT_CRACKING = 0.08  # a first crack in a stiff frame can take most of the load
FIRST_STAGE = 0.35  # of the load is lost at once
NEAR_CAPACITY = 0.7
CLOSED = 0.9  # of its width before the loss: a crack that closes so far has been unloaded
CLOSING_TIME = 1.5  # s
RECOVERS_WITHIN = 10.0  # s in which a pump shows whether a beam takes load again
ABRUPT = 2  # frames
AT_ONCE = 0.7  # s
SPRINGS_BACK = 0.3  # of its travel, at least
UNEXPLAINED = 0.25  # of the load
RUNAWAY = 15.0  # times the speed so far


class Failure:
    def __init__(
        self, curve: Curve, cracking_load: float, capacity: float, by_hand: bool, live: bool
    ) -> None:
        """The two loads are predictions, or 0 where the specimen is unknown."""
        self._by_hand, self._live = by_hand, live
        self._collapsed = False  # with no travel, and the gauges have yet to show why
        self.was_let_off = False
        self._lowest, self._recovers, self._abrupt = 0.0, False, False  # since the suspect
        self.point: Point | None = None
        self._curve = curve
        self._floor = 0.3 * cracking_load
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
        if now.load > self._cleared_at and (self._live or not (self.point and self._capacity)):
            self.point, self._suspect, self._cleared_at = None, None, math.inf
        self._follow()
        if self.point or peak < max(self._floor, 50 * curve.load_noise.size):
            return
        past_cracking = first_crack is None or peak > 1.5 * first_crack.load
        blind = self._by_hand and math.isnan(now.travel)
        drop = 0.0 if blind and let_off else curve.drop
        if drop > FIRST_STAGE * curve.top.load and curve.top.load > COLLAPSE * peak:
            stale = self._suspect is None or now.time > self._suspect.time + (10 if self.was_let_off else 60)
            if stale and (past_cracking or now.load < COLLAPSE_AT_CRACKING * peak):
                self._suspect = curve.before_fall()
                self._cleared_at, self.was_let_off = 0.9 * self._suspect.load, False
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
            self._suspect, self._cleared_at = self._carried, 1.15 * peak

    def _outran_the_ram(self) -> bool:
        """A frame may retract as the beam breaks. The load has then lost more than that travel explains."""
        curve, top, now = self._curve, self._curve.top, self._curve.now
        back, spring = top.travel - now.travel, curve.elastic(top.load)
        if now.time < top.time + AT_ONCE:  # too fast for an unloading, so a cracked beam's softness may count
            spring = max(spring, SPRINGS_BACK * (top.travel - curve.start.travel))
        return (
            top.load > 0.9 * curve.peak.load and 0 < back < (1 - now.load / top.load - UNEXPLAINED) * spring
        )

    def _judge_by_gauges(self, waited: bool) -> None:
        """With no travel, an opened valve loses load as suddenly as a failure. But the cracks then close.

        With no open gauge to tell, only a loss near capacity ends a live test.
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
        elif (self._collapsed and (waited if gauged else not self._live)) or (
            self._near_capacity and waited and self._stays_down
        ):
            self.declare(suspect)

    @property
    def _near_capacity(self) -> bool:
        return self._suspect is not None and 0 < NEAR_CAPACITY * self._capacity < self._suspect.load

    @property
    def pending(self) -> bool:
        """The beam may have failed, and is being given time to take load again."""
        return self._live and self._near_capacity and not (self.was_let_off or self._recovers)

    @property
    def _stays_down(self) -> bool:
        """Our ram must stop at once. With a person at the pump, there is time to see if it was a crack."""
        waited = self._suspect is not None and self._curve.now.time > self._suspect.time + RECOVERS_WITHIN
        gone = self._curve.now.load < COLLAPSE * self._curve.peak.load
        return not self._live or gone or (waited and not self._recovers)

    def declare(self, point: Point) -> None:
        self.point, self._cleared_at = point, 1.15 * self._curve.peak.load

    def fell_unseen(self, first_crack: Point | None) -> None:
        """Much of the load was lost while nobody was recording, and the ram has not gone back."""
        last = self._curve.now
        if 0 < NEAR_CAPACITY * self._capacity < last.load:
            self.declare(last)
        elif first_crack and last.load > 1.5 * first_crack.load:
            self._suspect, self._cleared_at = last, 0.9 * last.load

    def interrupt(self) -> None:
        """The next point does not follow from the last one."""
        self._carried, self._furthest = Point(0.0, 0.0, math.nan), -math.inf

    def finish(self) -> None:
        """With no capacity to judge by, a loss that the beam never made good was its failure."""
        if self._collapsed and not self.point:
            self._judge_by_gauges(waited=True)
        if not self._capacity or (self._live and self._near_capacity and not self.was_let_off):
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
        if not since > before > 50 * self._curve.travel_noise.size or held.load < 0.9 * self._curve.peak.load:
            return False
        fast = since * (held.time - start.time) > RUNAWAY * before * (now.time - held.time)
        return (
            fast
            and held.load > NEAR_CAPACITY * self._capacity
            and (not self._capacity or held.load > 5 * self._floor)
        )
