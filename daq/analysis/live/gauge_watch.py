"""Watches one crack gauge: when it opened, and what has gone wrong with it. docs/gauges.md has the rules."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from daq.analysis.live.curve import Point
from daq.analysis.live.following import STANDING, STRIDE, Following, Freezing, Verdict
from daq.analysis.live.slips import Step, StepFinder
from daq.events.faults import Fault
from daq.signals.smoothing import Smoothed

OPENING = 0.05  # mm on a crack gauge; uncracked concrete stretches by a fifth of that
NEGLIGIBLE = 0.0005  # mm of noise
UNKNOWN_NOISE = 0.002  # mm, until it has been measured
COARSEST = 0.03  # mm of resolution
BASE_FRAMES = 25
FORMING = 6.0  # s after a crack, in which it may leap again
LAG = 2.0  # s by which a width may trail the load
FROZEN = (0.04, 0.005)  # mm that a repeating reading may miss: on a quiet gauge, and on a noisy one


@dataclass
class Trouble:
    since: float
    size: float = 0.0  # of a slip
    until: float = math.inf
    peak_load: float = math.inf  # the highest before `until`
    mended: bool = False  # re-seated, and given its right value again


class Beam(NamedTuple):
    """What a gauge's watch is told of the beam, for one frame."""

    time: float
    load: float
    peak: Point
    load_noise: float
    cracked_at: float  # the time of the last crack that the load showed
    may_crack: bool  # the load has been high enough
    width: float  # the least that this gauge's crack is known to have had, from a twin or the microscope


class GaugeWatch:
    def __init__(self, slope: float, later: bool) -> None:
        """`slope` is the width that a newton adds if k_b is 1, or 0 where the specimen is unknown."""
        self._expected, self._later = slope, later
        self.faults: dict[Fault, Trouble] = {}
        self.width, self.load = Smoothed(), math.nan  # the load is smoothed in step with the width
        self.resolution, self.noise = math.inf, UNKNOWN_NOISE
        self._repeats = False
        self.ends = (-math.inf, math.inf)  # readings beyond which it is at the end of its range
        self.opened: Point | None = None
        self.closed_up_to = 0.0  # the highest load before it opened
        self.stretched = False  # it showed the concrete's stretch before that
        self.opening = self._widest = 0.0  # from its first readings
        self.slope = 0.5 * slope  # as the gauge has shown it, within reason
        self.base, self._based = 0.0, 0
        self._followed_at = -math.inf  # when it last went with the load
        self._leapt: Step | None = None  # how it opened, if the load showed no crack then
        self._missing: tuple[float, float, float] | None = None  # since, and the loads: first, highest
        self._stuck_load = 0.0
        self._slips: deque[Step] = deque(maxlen=8)  # the latest, which may yet be withdrawn
        self._steps, self._following, self._freezing = StepFinder(), Following(), Freezing()

    @property
    def opened_at(self) -> float:
        return self.opened.time if self.opened else math.inf

    @property
    def _followed(self) -> bool:
        return self._followed_at > -math.inf

    @property
    def grain(self) -> float:
        """A gauge that never repeats a reading has none, however far apart its readings are."""
        return self.resolution if self._repeats and self.resolution < COARSEST else 0.0

    def begin_again(self) -> None:
        """What it showed so far does not count."""
        self._based = 0
        self._steps.clear()

    def turn(self) -> None:
        """Its readings have the other sign from now on."""
        self.width, self.base = Smoothed(), -self.base
        self.faults.pop(Fault.REVERSED, None)
        self._steps.clear()
        self._following = Following()

    def reseated(self, time: float, peak_load: float, mended: bool) -> None:
        for fault, trouble in self.faults.items():
            if fault is not Fault.REVERSED and trouble.until > time:
                trouble.until, trouble.peak_load, trouble.mended = time, peak_load, mended
        self.width.value, self._missing, self._following = math.nan, None, Following()
        self._freezing = Freezing()
        self._steps.clear()

    def excuse(self, failed_at: float) -> None:
        """What a gauge did as the beam failed is no fault of its own."""
        self.faults = {fault: t for fault, t in self.faults.items() if t.since <= failed_at - LAG}

    def measure(self, time: float, load: float, width: float, over: float, step: float) -> None:
        """Every frame with a reading, from before the start.

        `over` is how far its highest sample lies above its mean, and `step` its smallest between two.
        """
        self.resolution = min(self.resolution, step)
        self._repeats |= step == math.inf
        self.width.add(time, width, width + over, NEGLIGIBLE)
        scatter = self.width.scatter
        self.noise = max(scatter.lasting, self.grain / 3, 0.0 if scatter.known else UNKNOWN_NOISE)
        self.load = load if self.width.gain == 1 else self.load + self.width.gain * (load - self.load)

    def miss(self, beam: Beam) -> None:
        """A frame of the test in which it should have given a reading, and did not."""
        since, first, highest = self._missing or (beam.time, beam.load, beam.load)
        self._missing = since, first, max(highest, beam.load)
        if beam.time > since + LAG and abs(beam.load - first) * (self.slope or math.inf) > STRIDE / 2:
            at_end = self.width.value < self.ends[0] or self.width.value > self.ends[1]
            self._name(Fault.SATURATED if at_end else Fault.DEAD, since)

    def judge(self, beam: Beam, width: float) -> None:
        """A frame of the test, after `measure`."""
        if self._missing:
            self._come_back(beam, *self._missing)
        self._follow_opening(beam, width)
        noise, on_crack = self.noise, self.opened or (self._later and beam.width > 0.02)
        slope = self.slope if on_crack else 0.0
        if step := self._steps.add((beam.time, beam.load, width), slope, noise):
            self._take_step(beam, step)
        if step := self._steps.withdrawn(slope):
            self._withdraw(step)
        missed = slope * self._freezing.missed(beam.time, self.load, width)
        if missed and (
            missed
            > max(FROZEN[noise > 2 * self.resolution], 5 * min(self.resolution, 0.01))
            + 8 * slope * beam.load_noise
        ):
            self._stands(self._freezing.since, self._freezing.load)
        if beam.time < beam.cracked_at + LAG:  # a new crack relieves its neighbours
            self._following.restart()
        elif on_crack:
            both = math.hypot(noise, slope * beam.load_noise)
            verdict = self._following.add(beam.time, self.load, self.width.value, slope, both)
            self._take_verdict(beam, verdict)

    def _come_back(self, beam: Beam, since: float, first: float, highest: float) -> None:
        """A gap is no fault, unless it has hidden a peak."""
        self._missing = None
        hidden = (highest - max(first, beam.load)) * self.slope > STANDING * STRIDE
        for fault in (Fault.DEAD, Fault.SATURATED):
            if fault in self.faults and self.faults[fault].since == since:
                self._end(beam, fault) if hidden else self.faults.pop(fault)

    def _follow_opening(self, beam: Beam, width: float) -> None:
        noise = self.noise
        if self._based < BASE_FRAMES and not (
            self._based and abs(width - self.base) > OPENING / 2 + 3 * noise
        ):
            self._based += 1
            self.base += (width - self.base) / self._based
        self.opening = opening = self.width.value - self.base
        if (
            self.opened
            and abs(opening) < OPENING / 2
            and beam.load > 0.8 * beam.peak.load
            and self._unproven(beam)
        ):
            self.opened, self._widest, self._leapt = None, 0.0, None  # it was a burst of noise
        if self.opened is None and abs(opening) > OPENING + 5 * noise and beam.may_crack:
            self.opened = Point(beam.time, self.closed_up_to or beam.peak.load, math.nan)
        elif self.opened is None:
            if abs(width - self.base) < OPENING + 5 * noise:
                self.closed_up_to = beam.peak.load
            self.stretched |= self._based == BASE_FRAMES and opening > max(0.003, 10 * noise)
        if (self.opened or self._later) and beam.peak.load > 0:
            self._widest = max(self._widest, abs(opening))
            shown = (self._widest + beam.width * self._later) / beam.peak.load
            self.slope = max(0.5 * self._expected, min(shown, 1.2 * self._expected or shown))

    def _unproven(self, beam: Beam) -> bool:
        """Its opening is brief or small so far."""
        slight = beam.time < self.opened_at + FORMING or self._widest < 2 * OPENING + 5 * self.noise
        return slight and not (self._followed or self.faults)

    def _take_step(self, beam: Beam, step: Step) -> None:
        at_crack = -LAG < step.time - beam.cracked_at < FORMING
        opens = not self._later and -FORMING < step.time - self.opened_at < FORMING
        if opens and (step.time < self.opened_at + LAG or step.size * self.opening > 0):
            self._leapt = None if at_crack else self._leapt or step
            if self.opening < 0:
                self._name(Fault.REVERSED if at_crack else Fault.SLIPPED, step.time, step.size)
        elif self._leapt and not self._followed and abs(step.size) > OPENING and self._stood(step):
            self._open_again(beam, step, self._leapt)
        elif not (at_crack and step.size * self.opening > 0 and (self.opened or self._later)):
            self._slip(beam, step)

    def _stood(self, step: Step) -> bool:
        """Between its leap and this step, it moved far less than a crack would have."""
        assert self._leapt
        moved = abs(step.before - self.base - self._leapt.size)
        return moved < max(OPENING / 2, 0.3 * self.slope * (step.load - self._leapt.load))

    def _open_again(self, beam: Beam, step: Step, earlier: Step) -> None:
        """It has stood since it leapt, and now leaps again: that was a slip, and this is the crack."""
        self.faults = {Fault.SLIPPED: Trouble(earlier.time, earlier.size)}
        self.base, self._leapt, self._following = self.base + earlier.size, None, Following()
        self.opened = Point(step.time, step.load, math.nan)
        self._widest, self.closed_up_to = 0.0, step.load

    def _slip(self, beam: Beam, step: Step) -> None:
        if self.opened is None:
            self.base += step.size
        if Fault.STUCK in self.faults and self.faults[Fault.STUCK].until == math.inf:
            self._end(beam, Fault.STUCK, Fault.SATURATED)  # it has come free
            return
        self._slips.append(step)
        if abs(step.size) > 2 * OPENING:  # the step itself must not pass for following the load
            self._followed_at, self._following = min(self._followed_at, step.time), Following()
        if (earlier := self.faults.get(Fault.SLIPPED)) and earlier.until == math.inf:
            earlier.size += step.size
        else:
            self._name(Fault.SLIPPED, step.time, step.size)

    def _withdraw(self, step: Step) -> None:
        if step not in self._slips:
            return
        self._slips.remove(step)
        self.base -= step.size * (step.time < self.opened_at)
        if trouble := self.faults.get(Fault.SLIPPED):
            trouble.size -= step.size
            if abs(trouble.size) < 1e-9:
                del self.faults[Fault.SLIPPED]

    def _take_verdict(self, beam: Beam, verdict: Verdict | None) -> None:
        if verdict is Verdict.STANDS:
            self._stands(self._following.still_since, self._following.still_from_load)
        elif verdict is Verdict.OPPOSES and not self._followed:
            self.faults = {Fault.REVERSED: self.faults.get(Fault.REVERSED) or Trouble(self.opened_at)}
            self.faults[Fault.REVERSED].since = min(self.opened_at, beam.time)
        elif verdict is Verdict.OPPOSES:
            self._name(Fault.SLIPPED, beam.time, -2 * STRIDE)
        elif verdict is Verdict.FOLLOWS:
            self._followed_at = beam.time
            self._end(beam, Fault.STUCK, Fault.SATURATED, Fault.DEAD)
            if wrong := self.faults.pop(Fault.REVERSED, None):
                self._name(Fault.SLIPPED, wrong.since, wrong.size)

    def _stands(self, since: float, load: float) -> None:
        """`load` is that at which it stopped."""
        if Fault.DEAD in self.faults and self.faults[Fault.DEAD].until == math.inf:
            return
        slip = self.faults.get(Fault.SLIPPED)
        fell_off = slip and slip.since > self._followed_at - LAG - FORMING and abs(self.opening) < OPENING
        if fell_off or (self._later and (not self.opened or abs(self.opening) < OPENING / 2)):
            self._name(Fault.DEAD, self.faults.pop(Fault.SLIPPED).since if fell_off else since)
            return
        if Fault.STUCK not in self.faults or self.faults[Fault.STUCK].until < math.inf:
            self._stuck_load = load
        at_top = self.opening > self._widest - STANDING * STRIDE - 6 * self.width.noise
        if (self._stuck_load - self.load) * self.slope > 2 * STRIDE:
            self._stuck_load = math.inf  # at the end of its range, it would have come back by now
            self.faults.pop(Fault.SATURATED, None)
        elif at_top and self.load > self._stuck_load:
            self._name(Fault.SATURATED, since)
        self._name(Fault.STUCK, since)

    def _name(self, fault: Fault, since: float, size: float = 0.0) -> None:
        """One that comes again counts from the first time."""
        trouble = self.faults.setdefault(fault, Trouble(since, size))
        if trouble.until < math.inf:
            self.faults[fault] = Trouble(trouble.since, size)

    def _end(self, beam: Beam, *faults: Fault) -> None:
        for trouble in (self.faults[fault] for fault in faults if fault in self.faults):
            if trouble.until == math.inf:
                trouble.until, trouble.peak_load = beam.time, beam.peak.load
