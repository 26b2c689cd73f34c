"""What the ram does in one step, frame by frame. A motion's `tick` gives a move, or the reason it is over."""

import math
from typing import Protocol

from daq.analysis.analyzer import Analyzer
from daq.files.conditions import LOAD_KINDS, Condition
from daq.files.method import Step
from daq.sequence.commands import Halt, Move
from daq.sequence.pilot import LOOKAHEAD, Pilot
from daq.sequence.plan import Expectation, level
from daq.stream import FRAME

RUNAWAY = "runaway"
SETTLED = "settled"
SEATED = "seated"
OUT_OF_STROKE = "the stroke allowed for the test was used up"
NO_CONTACT = "the ram has found no load: check the load cell, and the gap. Resume goes further"
SLACK = "the load has stopped falling as the ram goes back: check the load cell's zero"
SEATING_SPEED = 0.03  # mm/s
SEATING_ROOM = 0.1  # of the method's stroke
SLACK_TRAVEL = 0.5  # mm
UNLOADING_TIME = 30.0  # s
JOG_SPEEDS = (1.0, 0.2)  # away from the beam, and towards it


class Motion(Protocol):
    def restart(self) -> None:
        """After a pause: go on from the measured values, without a bump."""

    def tick(self) -> Move | Halt | str | None: ...


def brisk(load: float, expected: Expectation) -> float:
    """The rate at which a load comes off, or goes back on, outside the method."""
    return max(load, expected.cracking_load) / UNLOADING_TIME


class Jog:
    def __init__(self, pilot: Pilot, position: float, distance: float) -> None:
        self._pilot, self._goal, self.towards = pilot, position + distance, distance > 0

    def restart(self) -> None:
        pass

    def tick(self) -> Move | str:
        left = self._goal - self._pilot.setpoint
        if abs(self._goal - self._pilot.position) < 0.03 or (abs(left) < 0.03 and self._pilot.speed):
            return "the jog is over"
        return self._pilot.travel(math.copysign(JOG_SPEEDS[left > 0], left), abs(left))


class Seat:
    def __init__(self, pilot: Pilot, expected: Expectation, gap: float = 0.0) -> None:
        """`gap` is the travel that is known to be through the air."""
        self._pilot, self._load = pilot, expected.seating_load
        self._room = gap + SEATING_ROOM * expected.max_stroke
        self.restart()

    def restart(self) -> None:
        self._from = self._pilot.position

    def tick(self) -> Move | str:
        pilot = self._pilot
        if pilot.load >= self._load:
            return SEATED
        return NO_CONTACT if pilot.position > self._from + self._room else pilot.travel(SEATING_SPEED)


class Wait:
    def __init__(self, duration: float) -> None:
        self._left = duration

    def restart(self) -> None:
        pass

    def tick(self) -> str | None:
        self._left -= FRAME
        return "its time was up" if self._left < FRAME / 2 else None


class Settle:
    """Before hands go near the beam: the halt is repeated, and the last move has had time to run out."""

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self._frames = 0

    def tick(self) -> Halt | str | None:
        self._frames += 1
        if self._frames * FRAME > LOOKAHEAD + 2 * FRAME:
            return SETTLED
        return Halt() if self._frames in (2, 4, 6) else None


class LoadRamp:
    """A straight ramp of load to a goal."""

    def __init__(self, pilot: Pilot, expected: Expectation, goal: float, rate: float) -> None:
        self._pilot, self._expected, self.goal, self._rate = pilot, expected, goal, rate
        self.rising = goal > pilot.load
        self.restart()

    def restart(self) -> None:
        self._reference = self._pilot.load
        self._tracked_at, self._fell_to = self._pilot.position, self._pilot.load

    def tick(self) -> Move | str:
        pilot, sign = self._pilot, 1 if self.rising else -1
        if (
            sign * (self.goal - pilot.load)
            < min(0.002 * abs(self.goal), 0.002 * self._expected.capacity) + pilot.load_noise.size
        ):
            return "reached"
        left = sign * (self.goal - self._reference)
        step = max(0.0, min(self._rate * FRAME, left))
        move = pilot.follow(self._reference, sign * step / FRAME, self.goal)
        # After a crack, or on a yield plateau, the reference waits for the beam.
        if sign * (self._reference - pilot.load) < max(0.05 * self._expected.cracking_load, 2 * self._rate):
            self._reference += sign * step
        return (self._runaway() if self.rising else self._slack()) or move

    def _runaway(self) -> str | None:
        pilot = self._pilot
        if pilot.load > self._reference - 0.02 * abs(self._reference) - self._rate:
            self._tracked_at = pilot.position
        return RUNAWAY if pilot.position - self._tracked_at > 0.3 * self._expected.max_stroke else None

    def _slack(self) -> str | None:
        pilot = self._pilot
        if pilot.load < self._fell_to - 0.02 * SLACK_TRAVEL * self._expected.cracked_stiffness:
            self._tracked_at, self._fell_to = pilot.position, pilot.load
        return SLACK if self._tracked_at - pilot.position > SLACK_TRAVEL else None


class Cycles:
    """Sine cycles between two loads. Each turning point is corrected by the miss at the one before."""

    def __init__(
        self, pilot: Pilot, expected: Expectation, low: float, high: float, step: Step, done: int
    ) -> None:
        self._pilot, self._expected, self._levels, self._step = pilot, expected, (low, high), step
        self._trim = [0.0, 0.0]
        self.begun, self._rising = done, False
        self.restart()

    def restart(self) -> None:
        self._from, self._phase = self._pilot.load, 0.0

    def _at(self, phase: float) -> float:
        goal = self._levels[self._rising] + self._trim[self._rising]
        return self._from + (goal - self._from) * (1 - math.cos(math.pi * min(phase, 1.0))) / 2

    def tick(self) -> Move | str:
        pilot, rising, advance = self._pilot, self._rising, 2 * self._step.frequency * FRAME
        low, high = self._levels
        if self._phase > 1 - advance / 2:
            miss = self._levels[rising] - pilot.load
            if abs(miss) < 0.1 * (high - low):
                limit = 0.03 * (high - low)
                self._trim[rising] = max(-limit, min(limit, self._trim[rising] + 0.5 * miss))
                if rising and self.begun == self._step.cycles:
                    return f"{self.begun} cycles"
                self._from, self._phase, self._rising = pilot.load, 0.0, not rising
                self.begun += self._rising
            elif rising and self._phase > 5:
                return RUNAWAY
        now, then = self._at(self._phase), self._at(self._phase + advance)
        self._phase += advance
        return pilot.follow(now, (then - now) / FRAME, self._at(1.0))


class Ramp:
    """A load or displacement step: it runs until the first of its end conditions is met."""

    def __init__(
        self,
        pilot: Pilot,
        expected: Expectation,
        analyzer: Analyzer,
        step: Step,
        start: tuple[float, float],
        room: float,
        elapsed: float,
    ) -> None:
        """`start` is the load and stroke at which the step began, and `room` the ram's last position."""
        assert analyzer.section is not None
        self._pilot, self._expected, self._analyzer, self._step, self._room = (
            pilot,
            expected,
            analyzer,
            step,
            room,
        )
        ends = {run.name: run.end_load or 0.0 for run in analyzer.progress.steps}
        self._loads = {
            c: level(analyzer.section, c, start[0], ends) for c in step.until if c.kind in LOAD_KINDS
        }
        self._strokes = {c: c.value + start[1] * c.relative for c in step.until if c.kind == "length"}
        self._fallback = step.if_uncracked and level(analyzer.section, step.if_uncracked, start[0], ends)
        below = [v < start[0] for v in self._loads.values()] + [v < start[1] for v in self._strokes.values()]
        self.rising = not (
            below and all(below) and all(c.kind in (*LOAD_KINDS, "length", "time") for c in step.until)
        )
        self.goal = (min if self.rising else max)(self._loads.values(), default=None)
        self._extended = False
        self._elapsed = elapsed
        self._ramp: LoadRamp | None = None
        self.restart()

    def restart(self) -> None:
        if self._step.control == "load":
            goal = (
                self.goal if self.goal is not None else (1e12 if self.rising else self._expected.seating_load)
            )
            self._ramp = LoadRamp(self._pilot, self._expected, goal, self._step.rate[1])

    def _met(self, until: Condition) -> bool:
        analyzer, sign = self._analyzer, 1 if self.rising else -1
        if until in self._loads:
            return sign * (self._pilot.load - self._loads[until]) >= 0
        match until.kind:
            case "length":
                return sign * (analyzer.frame[analyzer.index["stroke"]] - self._strokes[until]) >= -0.002
            case "time":
                return self._elapsed >= until.value
            case "crack":  # once the load has stopped falling, so that the crack has finished opening
                return len(analyzer.cracking.cracks) >= until.value and analyzer.curve.drop == 0
            case "width":
                return any(
                    g.face_width(analyzer.frame[g.row]) >= until.value for g in analyzer.gauges.values()
                )
            case "concrete strain":
                return abs(analyzer.frame[analyzer.index["concrete_strain1"]]) >= until.value
        return False

    def tick(self) -> Move | str:
        pilot, analyzer = self._pilot, self._analyzer
        stroke = analyzer.frame[analyzer.index["stroke"]]
        if self.rising and (stroke >= self._expected.max_stroke or pilot.position >= self._room):
            return OUT_OF_STROKE
        if self._extended and analyzer.cracking.first and analyzer.curve.drop == 0:
            return "first crack, beyond the target"
        met = None if self._extended else next((c.text for c in self._step.until if self._met(c)), None)
        self._elapsed += FRAME
        outcome = met or (self._ramp.tick() if self._ramp else self._travel(stroke))
        if outcome == "reached":
            outcome = next((c.text for c, v in self._loads.items() if v == self.goal), outcome)
        if isinstance(outcome, str) and outcome != RUNAWAY and self._fallback and not analyzer.cracking.first:
            if self._extended or self._fallback <= pilot.load:
                return "no crack, beyond the target"
            self._extended, self.goal = True, self._fallback
            self.restart()
            return self.tick()
        return outcome

    def _travel(self, stroke: float) -> Move | str:
        pilot, speed, sign = self._pilot, self._step.rate[1], 1 if self.rising else -1
        if not self.rising and pilot.load < self._expected.seating_load and not self._strokes:
            return "the beam is unloaded"
        ahead = pilot.setpoint - pilot.position
        reach = [
            max(0.0, sign * (goal - stroke - ahead)) for goal in self._strokes.values() if not self._extended
        ]
        if self.goal is not None:
            if sign * (self.goal - pilot.load) <= 0:
                return "reached"
            reach.append(max(abs(self.goal - pilot.load) / pilot.stiffness - abs(ahead), 0.1 * speed * FRAME))
        return pilot.travel(
            sign * speed, min([self._room - pilot.setpoint + 0.1 if self.rising else math.inf, *reach])
        )
