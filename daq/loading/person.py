"""Loading by a person, at a pump or another maker's controller: prompts and alarms, never an order."""

import math
from collections import deque
from collections.abc import Iterator, Sequence

from daq.analysis.live.curve import Curve
from daq.errors import Questioned, Refused
from daq.events.causes import Because, Cause
from daq.events.event import CycleBegan, FoundChanged, LeftAt, Prompted, Rejoined
from daq.events.orders import Order
from daq.events.progress import Progress
from daq.events.prompts import Direction, Prompt
from daq.events.states import State, Trigger
from daq.files.setup import Setup
from daq.loading.alarms import AlarmWatch
from daq.loading.legs import Leg
from daq.loading.reopening import unexplained
from daq.messages import Message, kN
from daq.procedure.expectation import PRELOADED, Expectation
from daq.procedure.goals import Arrival, Cycle, Goal, RampLoad, RampStroke, Rest, StandStill
from daq.procedure.loading import Action, Actions, Transition
from daq.procedure.reading import ControlSamples, Reading
from daq.signals.noise import Noise
from daq.signals.steady import Steady

STOP_SHOWN = 3.0  # s
STILL, STILL_FOR = 0.01, 2.0  # of the cracking load, over so many seconds
SETTLES_WITHIN = 6.0  # s, after which the hold begins anyway, and a rising load is an alarm
SAG = 0.1  # of the load, which a jack may lose while kbdaq is down


class Person:
    """See `daq.procedure.loading.Loading` for when each method is called."""

    seats_first = False
    ready = True
    offset_doubted = False

    def __init__(self, setup: Setup, expected: Expectation) -> None:
        assert setup.method
        self._expected, self._max_stroke = expected, setup.method.max_stroke or math.inf
        strokes = setup.rig.limits.strokes if setup.rig else (-math.inf, math.inf)
        self._alarms = AlarmWatch(expected.load_limit(setup.rig), strokes, expected.cracking_load)
        self._noise = Noise()
        self._goal: Goal = Rest()
        self._leg: Leg | None = None  # towards the goal
        self.plan_unloading()
        self._cycles = 0  # begun
        self._settling: deque[Reading] = deque()
        self._reading: Reading | None = None
        self._stop_until = -math.inf

    def expect(self, expected: Expectation) -> None:
        self._expected = expected

    # On every sample

    def check(self, samples: ControlSamples, progress: Progress) -> Actions:
        for alarm in self._alarms.samples(samples, progress):
            yield alarm
            yield from self._prompt(alarm.time, progress)

    def check_early(self, channel: str, low: float, high: float, late: bool) -> Cause | None:
        return None

    # On every frame

    def can_use(self, reading: Reading) -> bool:
        return True

    def observe(self, reading: Reading, progress: Progress) -> Actions:
        self._reading = reading
        self._noise.add(reading.load)
        return self._alarms.frame(reading, self._scatter, progress)

    @property
    def _scatter(self) -> float:
        """Of the load. Pump strokes pass for noise, so beyond what it had at rest it is bounded."""
        return max(min(self._noise.size, 0.005 * self._expected.cracking_load), 0.75 * self._expected.swing)

    def move_aside(self, reading: Reading, progress: Progress) -> Actions:
        if self._unloading.reached(reading, self._scatter):
            yield Transition(Trigger.END if progress.done else Trigger.ARRIVE, Because.UNLOADED)

    def get_ready(self, reading: Reading, progress: Progress) -> Actions:
        if progress.changed:
            yield Rejoined(reading.time)

    def out_of_stroke(self, reading: Reading) -> bool:
        """Only the method's own `max_stroke` counts, since a beam that is being pumped goes on regardless."""
        return bool(self._leg and self._leg.rising and (reading.stroke or 0.0) >= self._max_stroke)

    def pursue(self, reading: Reading) -> Arrival | Sequence[Action]:
        goal, leg = self._goal, self._leg
        if isinstance(goal, StandStill):
            return Arrival.REACHED if self._has_settled(reading) else ()
        if leg is None or not leg.reached(reading, self._scatter):
            return ()
        if not isinstance(goal, Cycle) or (leg.rising and self._cycles == goal.count):
            return Arrival.REACHED
        self._leg = self._half_cycle(goal, not leg.rising)
        if leg.rising:
            return ()
        self._cycles += 1
        return (CycleBegan(reading.time, self._cycles),)

    def _has_settled(self, now: Reading) -> bool:
        self._settling.append(now)
        waited = now.time - self._settling[0].time
        loads = [reading.load for reading in self._settling if reading.time >= now.time - STILL_FOR]
        still = max(loads) - min(loads) < STILL * self._expected.cracking_load + 4 * self._scatter
        return waited >= (STILL_FOR if still else SETTLES_WITHIN)

    def frame_over(self, progress: Progress) -> Actions:
        assert self._reading
        return self._prompt(self._reading.time, progress)

    def _prompt(self, time: float, progress: Progress) -> Iterator[Prompted]:
        """Recorded when it changes, so that a replay shows what the person was told."""
        legs = {State.RUNNING: self._leg, State.UNLOADING: self._unloading}
        leg, before = None if progress.alarms else legs.get(progress.state), progress.prompt
        direction = Direction.STAY if leg is None else Direction.LOAD if leg.rising else Direction.UNLOAD
        if direction is not before.direction:
            self._stop_until = -math.inf if before.direction is Direction.STAY else time + STOP_SHOWN
        stop = time < self._stop_until
        prompt = leg.prompt(self._reading, stop) if leg and self._reading else Prompt(stop=stop)
        if prompt != before:
            yield Prompted(time, prompt)

    # When the goal or the state changes

    def aim(self, goal: Goal, after_pause: bool = False) -> Iterator[Order]:
        self._goal, self._leg = goal, self._leg_for(goal)
        self._cycles = goal.done if isinstance(goal, Cycle) else 0
        self._settling.clear()
        return iter(())

    def _leg_for(self, goal: Goal) -> Leg | None:
        match goal:
            case RampLoad(rate, rising, load):
                return Leg(self._expected, rising, self._or_unloaded(load, rising), rate)
            case RampStroke(speed, rising, load, strokes):
                stroke = (min if rising else max)(strokes, default=None)
                target = load if strokes else self._or_unloaded(load, rising)
                return Leg(self._expected, rising, target, speed=speed, stroke=stroke)
            case Cycle():
                return self._half_cycle(goal, rising=False)
        return None

    def _or_unloaded(self, load: float | None, rising: bool) -> float | None:
        return self._expected.seating_load if load is None and not rising else load

    def _half_cycle(self, goal: Cycle, rising: bool) -> Leg:
        rate = 2 * (goal.high - goal.low) * goal.frequency
        return Leg(self._expected, rising, goal.high if rising else goal.low, rate)

    def go_on(self) -> None:
        self._settling.clear()
        if self._leg:
            self._leg.pause()

    def set_off(self) -> Iterator[Order]:
        return iter(())

    def halt(self, latch: bool = False) -> Iterator[Order]:
        return iter(())

    # The operator's commands

    def require_readings(self, load: float | None) -> None:
        if load is None:
            raise Refused("The load gives no reading. Restore it first.")

    def require_room(self) -> None:
        """A refusal would stop nothing, and the alarm is sounding already."""

    def require_unloaded(self, load_zero: float) -> None:
        load = (self._reading and self._reading.steady().zeroed("load")) or 0.0
        if load > PRELOADED * self._expected.cracking_load:
            raise Questioned(
                Message(
                    "The load already reads {:.1f}, and nothing before the start is analysed. If that "
                    "is a shunt, take it off. Start all the same?",
                    kN(load / 1e3),
                )
            )

    def allow_retreat(self) -> None:
        pass

    def approach(self, steady: Steady) -> None:
        pass

    def load_offset(self, load: float) -> float:
        return load

    def plan_jog(self, distance: float) -> None:
        raise Refused("kbdaq does not drive this frame. Move the jack with its own controls.")

    def plan_retracting(self, distance: float) -> None:
        self.plan_jog(-distance)

    def plan_unloading(self) -> None:
        self._unloading = Leg(self._expected, False, self._expected.unloaded_up_to / 3)

    # After an interruption

    def left_at(self, curve: Curve, stroke_zero: float, order: Order | None) -> LeftAt | None:
        return LeftAt(curve.now.load, None) if math.isfinite(curve.now.load) else None

    def compare(self, time: float, left: LeftAt, steady: Steady) -> FoundChanged | None:
        load = steady.zeroed("load")
        if (
            load is None
            or unexplained(load - left.load, left) <= SAG * left.load + self._expected.unloaded_up_to
        ):
            return None
        return FoundChanged(time, load, None, fell=False)  # a loss may as well be the valve's

    def question(self, left: LeftAt, steady: Steady) -> Message:
        load = steady.require("load") - steady.zeros["load"]
        return Message(
            "The test was left at {:.1f}, and now reads {:z.1f}. Look whether the beam has cracked "
            "or broken, and whether the load cell has a new zero. Go on all the same?",
            kN(left.load / 1e3),
            kN(load / 1e3),
        )
