"""Loading by our own ram: short moves towards the goal, and a trip at any limit."""

import math
from collections.abc import Iterator, Sequence

from daq.analysis.live.curve import Curve
from daq.errors import Refused
from daq.events.causes import Because, Cause
from daq.events.event import CycleBegan, FoundChanged, LeftAt
from daq.events.orders import Halt, Move, Order, Release
from daq.events.progress import Progress
from daq.events.states import State, Trigger
from daq.files.setup import Setup
from daq.loading import motions, reopening
from daq.loading.contact import Contact
from daq.loading.limits import LimitWatch
from daq.loading.load_control import LoadControl
from daq.loading.way_back import WayBack
from daq.messages import Message, kN, mm
from daq.procedure.expectation import PRELOADED, Expectation
from daq.procedure.goals import Arrival, Cycle, Goal, RampLoad, RampStroke, Rest, StandStill, Touch
from daq.procedure.loading import Action, Actions, Transition
from daq.procedure.reading import ControlSamples, Reading
from daq.signals.steady import Steady

MAX_JOG = 50.0  # mm
SHIFTED = 0.03  # of the cracking load
PARKING = 0.3  # mm
ENDLESS = 1e12  # N: the goal of a ramp that something else will end
NO_READING = "The load or the stroke gives no reading. Restore it first."


class Ram:
    """See `daq.procedure.loading.Loading` for when each method is called."""

    seats_first = True

    def __init__(self, setup: Setup, expected: Expectation) -> None:
        assert setup.rig
        rig, self._expected = setup.rig, expected
        native = any((device.model_extra or {}).get("native_force") for device in rig.device.values())
        self.control = LoadControl(rig.limits, expected, native)
        self._limits = LimitWatch(rig.limits, expected.load_limit(rig))
        self._contact = Contact(setup, expected)
        self._lowest, self._highest = rig.limits.strokes
        self._room = self._highest - 0.02 * (self._highest - self._lowest) - 0.2  # where a ramp gives up
        self._goal: Goal = Rest()
        self._motion: motions.Motion = motions.Stay()  # towards the goal
        self._aside: motions.Motion = motions.Stay()  # a jog or an unloading
        self._paused = False  # and not yet back in the step
        self._way_back: WayBack | None = None
        self._last_load: float | None = None  # in the last sample
        self._last_position: float | None = None

    def expect(self, expected: Expectation) -> None:
        self._expected = expected
        self._contact.expect(expected)

    # On every sample

    def check(self, samples: ControlSamples, progress: Progress) -> Actions:
        load, position, state, free = samples.load, samples.position, progress.state, self._contact.free_load
        assert position is not None
        self._limits.allow_for(max(0.0, samples.load_zero) if progress.zero_doubted else 0.0)
        # Before the test the ram is at rest: cables get plugged in, and a shunt check may show any load.
        if state is not State.SETUP and (found := self._limits.breach(load, position)):
            at, cause = found
            yield Transition(Trigger.TRIP, cause, float(samples.time[at]))
        elif state is State.JOGGING and self._approaching(state) and free is not None:
            touching = load > free - samples.load_zero + self._expected.seating_load
            if touching.any():
                yield Transition(Trigger.ARRIVE, Because.TOUCHED, float(samples.time[touching.argmax()]))
        last = float(load[-1]), float(position[-1])
        self._last_load, self._last_position = (None if math.isnan(value) else value for value in last)

    def check_early(self, channel: str, low: float, high: float, late: bool) -> Cause | None:
        return self._limits.passed(channel, low, high, fixed_only=late)

    def _approaching(self, state: State) -> bool:
        """The ram is on its way to touch the beam."""
        if state is State.JOGGING:
            return isinstance(self._aside, motions.Jog) and self._aside.towards
        return state is State.RUNNING and isinstance(self._goal, Touch)

    # On every frame

    def _position(self, reading: Reading) -> float | None:
        if self.control.halted:  # the frame's mean includes the move that was halted
            return self._last_position
        return None if reading.stroke is None else reading.stroke + reading.stroke_zero

    def can_use(self, reading: Reading) -> bool:
        return self._position(reading) is not None

    def observe(self, reading: Reading, progress: Progress) -> Actions:
        position = self._position(reading)
        assert position is not None
        cause: Cause | None = self.control.observe(reading.load, position, reading.late)
        if reading.late:
            self._motion.after_stall()
            self._aside.after_stall()
            if self._way_back:
                self._way_back.after_stall()
        if cause is None and progress.state is State.SETUP:
            if progress.jogged and self._contact.free_load is None:  # before the test was reopened
                self._contact.doubt(position)
            self._contact.rest(reading.steady().calibrated)
        elif cause is None and self._approaching(progress.state):
            steady = reading.steady()
            self._contact.bound(reading.load + steady.zeros["load"], position)
            cause = self._contact.unseen_load(steady.calibrated)
            if (
                progress.started
                and reading.load < -SHIFTED * self._expected.cracking_load - self._expected.swing
            ):
                cause = Because.BELOW_ZERO
        if cause:
            yield Transition(Trigger.TRIP, cause)

    def move_aside(self, reading: Reading, progress: Progress) -> Actions:
        outcome = self._aside.tick(reading)
        if isinstance(outcome, Move):
            yield outcome
        elif progress.state is State.UNLOADING:
            cause = Because.SLACK if outcome is Arrival.SLACK else Because.UNLOADED
            cause = Because.RETRACTED if isinstance(self._aside, motions.Jog) else cause
            yield Transition(Trigger.END if progress.done else Trigger.ARRIVE, cause)
        else:
            yield Transition(Trigger.ARRIVE)

    def get_ready(self, reading: Reading, progress: Progress) -> Actions:
        if not self._paused or self.control.halted:
            return
        if run := progress.step:
            goal, paused = self._goal, progress.interruption
            self._way_back = self._way_back or WayBack(
                self.control,
                self._contact,
                self._expected,
                pushes=isinstance(goal, Cycle) or self._loads_further(),
                reload_to=run.began.load if isinstance(goal, Rest) and run.unloaded else None,
                changed_from=paused.left if paused and paused.changed else None,
            )
            for action in self._way_back.advance(reading):
                yield from self.halt() if isinstance(action, Halt) else (action,)
            if not self._way_back.arrived:
                return
            self._motion.restart()
        self._paused = False

    @property
    def ready(self) -> bool:
        return not (self._paused or self.control.halted)

    def _loads_further(self) -> bool:
        return isinstance(self._goal, RampLoad | RampStroke) and self._goal.rising

    def out_of_stroke(self, reading: Reading) -> bool:
        used_up = reading.stroke is not None and reading.stroke >= self._expected.max_stroke
        return self._loads_further() and (used_up or self.control.position >= self._room)

    def pursue(self, reading: Reading) -> Arrival | Sequence[Action]:
        motion = self._motion
        begun = motion.begun if isinstance(motion, motions.Cycles) else 0
        outcome = motion.tick(reading)
        if outcome is None or isinstance(outcome, Arrival):
            return outcome or ()
        if isinstance(motion, motions.Cycles) and motion.begun > begun:
            return outcome, CycleBegan(reading.time, motion.begun)
        return (outcome,)

    def frame_over(self, progress: Progress) -> Actions:
        control = self.control
        if not control.halted:
            self._limits.expect(control.position, control.setpoint, control.speed)
        return iter(())

    # When the goal or the state changes

    def aim(self, goal: Goal, after_pause: bool = False) -> Iterator[Order]:
        if isinstance(goal, Rest | StandStill) and self.control.speed:
            yield from self.halt()
        self._goal, self._motion = goal, self._motion_for(goal)
        self._paused, self._way_back = after_pause, None

    def _motion_for(self, goal: Goal) -> motions.Motion:
        control, expected = self.control, self._expected
        match goal:
            case Touch():
                return motions.Seat(control, expected)
            case RampLoad(rate, rising, load):
                open_end = ENDLESS if rising else expected.seating_load
                return motions.LoadRamp(control, expected, open_end if load is None else load, rate)
            case RampStroke():
                return motions.StrokeRamp(control, expected, goal, self._room)
            case Cycle():
                return motions.Cycles(control, goal)
            case StandStill():
                return motions.Settle()
            case Rest():
                return motions.Stay()

    def go_on(self) -> None:
        self._motion.restart()
        self._paused, self._way_back = True, None

    def set_off(self) -> Iterator[Order]:
        yield Release()
        self._stand()

    def halt(self, latch: bool = False) -> Iterator[Order]:
        yield Halt(latch)
        self._stand()

    def _stand(self) -> None:
        self.control.halt()
        self._limits.stand()

    # The operator's commands

    @property
    def latest(self) -> tuple[float, float]:
        """The load and the position in the last sample."""
        if self._last_load is None or self._last_position is None:
            raise Refused(NO_READING)
        return self._last_load, self._last_position

    def require_readings(self, load: float | None) -> None:
        if None in (load, self._last_load, self._last_position) or not self.control.measured:
            raise Refused(NO_READING)
        if self.control.still_frozen:
            raise Refused("The load reading is still frozen. Restore it first.")

    def require_room(self) -> None:
        load, position = self.latest
        self._limits.restore()
        self._limits.stand()
        if cause := self._limits.passed("load", load) or self._limits.passed("stroke", position):
            self.allow_retreat()
            raise Refused(Message("Not possible while {}. Unload, or jog back.", Message.of(cause)))

    def require_unloaded(self, load_zero: float) -> None:
        load, free = self.latest[0], self._contact.free_load
        if load > PRELOADED * self._expected.cracking_load:
            raise Refused(
                Message(
                    "The load already reads {:.1f}. Take the shunt off, or back the ram off.",
                    kN(load / 1e3),
                )
            )
        if free is not None and free - load_zero > self._expected.seating_load:
            raise Refused(
                Message(
                    "The load reading has risen by {:.1f} with the ram at rest. Take any shunt off, or "
                    "zero again.",
                    kN((free - load_zero) / 1e3),
                )
            )

    def allow_retreat(self) -> None:
        self._limits.allow_retreat(*self.latest)

    def approach(self, steady: Steady) -> None:
        self._contact.set_off(
            {**steady.calibrated, **{name: steady.require(name) for name in ("load", "stroke")}}
        )

    @property
    def offset_doubted(self) -> bool:
        return self._contact.doubted

    def load_offset(self, load: float) -> float:
        return self._contact.offset(load)

    def plan_jog(self, distance: float) -> None:
        position = self.latest[1]
        if abs(distance) > MAX_JOG:
            raise Refused(Message("A jog is at most {}.", mm(MAX_JOG)))
        goal = position + distance
        if (goal > self._highest and distance > 0) or (goal < self._lowest and distance < 0):
            raise Refused("That jog would pass the stroke limit.")
        self._aside = motions.Jog(self.control, position, distance)

    def plan_retracting(self, distance: float) -> None:
        """As far as asked, or to just short of the stroke limit."""
        if (room := self.latest[1] - self._lowest - PARKING) < PARKING:
            raise Refused("The ram is as far back as its stroke limit allows.")
        self.plan_jog(-min(distance, room))

    def plan_unloading(self) -> None:
        control, expected = self.control, self._expected
        rate = motions.brisk(self.latest[0], expected)
        self._aside = motions.LoadRamp(control, expected, min(expected.seating_load, control.load), rate)

    # After an interruption

    def left_at(self, curve: Curve, stroke_zero: float, order: Order | None) -> LeftAt | None:
        return reopening.left_at(curve, stroke_zero, order)

    def compare(self, time: float, left: LeftAt, steady: Steady) -> FoundChanged | None:
        return reopening.compare(time, left, steady, self._expected.seating_load)

    def question(self, left: LeftAt, steady: Steady) -> Message:
        return reopening.question(left, steady)
