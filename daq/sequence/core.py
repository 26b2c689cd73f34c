"""The core of a live test: samples and commands in; samples, events and orders out, in the order to act on.

For each piece of a block: it goes out to be recorded, the limits are checked, the analysis is fed, and
at the end of a frame the step in hand gives its next move. The outputs come lazily, so that a halt
leaves before any other work is done.
"""

import math
from collections.abc import Iterator

import numpy as np

from daq.analysis.analyzer import Analyzer
from daq.errors import Refused
from daq.files.setup import Setup
from daq.sequence import motions, rejoin
from daq.sequence.commands import Halt, Move, Order
from daq.sequence.guard import Guard
from daq.sequence.instruments import Instruments
from daq.sequence.pilot import Pilot
from daq.sequence.plan import Expectation, level
from daq.sequence.states import MOVING, TRANSITIONS, State, Trigger
from daq.stream import FRAME, Array, Block, Event, frame_of

Output = Block | Event | Order
Outputs = Iterator[Output]
OPERATOR = "the operator"


class Core:
    def __init__(self, setup: Setup) -> None:
        assert setup.rig and setup.method
        self.rig, self.method = setup.rig, setup.method
        self.analyzer = Analyzer(setup, keep_history=False)
        self.progress = self.analyzer.progress
        assert self.analyzer.section
        self.section = self.analyzer.section
        self.expected = Expectation.of(self.section, setup.method)
        self.guard = Guard(self.rig.limits, self.expected.load_limit(self.rig))
        native = any((device.model_extra or {}).get("native_force") for device in self.rig.device.values())
        self.pilot = Pilot(self.rig.limits, self.expected, native)
        self.instruments = Instruments(self.analyzer, self.rig, self.expected)
        self.motion: motions.Motion | None = None  # of the method
        self.detour: motions.Motion | None = None  # a jog or an unloading
        self.way_back: rejoin.Frames = iter(())  # runs before the motion goes on
        self.latest = (math.nan, math.nan)  # load and position in the last sample
        self._frame = math.nan
        self._lost: dict[str, float] = {}

    @property
    def state(self) -> State:
        return State(self.progress.state)

    @property
    def _approaching(self) -> bool:
        """The ram is on its way to touch the beam."""
        if self.state is State.JOGGING:
            return isinstance(self.detour, motions.Jog) and self.detour.towards
        return self.state is State.RUNNING and isinstance(self.motion, motions.Seat)

    def feed(self, block: Block) -> Outputs:
        while len(block):
            if math.isnan(self._frame):
                self._frame = float(frame_of(block.time[:1])[0])
            # A piece ends with the first sample of the next frame, which is what closes this one.
            end = int(block.time.searchsorted((self._frame + 1 - 1e-6) * FRAME)) + 1
            piece, block = (block, block[:0]) if end >= len(block) else (block[:end], block[end:])
            yield piece
            yield from self._check(piece)
            self.instruments.keep(piece)
            frames = self.analyzer.frames
            yield from self.analyzer.feed(piece)
            if self.analyzer.frames > frames:
                self._frame = (self.analyzer.time / FRAME + 1e-6) // 1
                yield from self._tick()

    def screen(self, name: str, raw: Array) -> str | None:
        """The limits on the load or the stroke alone, for readings that have not joined a block yet."""
        if self.progress.state not in MOVING:
            return None
        low, high = float(np.minimum.reduce(raw)), float(np.maximum.reduce(raw))
        if name == "load":
            low, high = self.analyzer.conditioner.one(0, low), self.analyzer.conditioner.one(0, high)
        return self.guard.reason(name, low, high)

    def notice(self, event: Event) -> Outputs:
        """News from outside the samples: a device, the disk, or the operator's console."""
        if event.kind == "fault":
            yield from self.trip(event.data["reason"])
        yield from self.emit(event.kind, **event.data)

    def emit(self, kind: str, **data: object) -> Iterator[Event]:
        return self.record(Event(self.analyzer.time, kind, data))

    def record(self, event: Event) -> Iterator[Event]:
        findings = self.analyzer.apply(event)
        yield event
        yield from findings

    def go(self, trigger: Trigger, reason: str = "", time: float | None = None) -> Iterator[Event | Order]:
        state = self.state
        target = TRANSITIONS[state].get(trigger)
        if target is None:
            raise Refused(f"{trigger} is not possible while the test is in the state {state}.")
        latch = trigger in (Trigger.STOP, Trigger.TRIP)
        if latch or (state in MOVING and target not in MOVING):
            yield from self.rest(latch)
        if target is not state:
            at = self.analyzer.time if time is None else time
            yield from self.record(Event(at, "state", {"state": str(target), "reason": reason}))

    def trip(self, reason: str, time: float | None = None) -> Iterator[Event | Order]:
        if Trigger.TRIP in TRANSITIONS[self.state]:
            down = "; ".join(
                f"{name}: {d['detail']}" for name, d in self.progress.devices.items() if not d["ok"]
            )
            yield from self.go(Trigger.TRIP, f"{reason} ({down})" if down else reason, time)

    def _check(self, piece: Block) -> Outputs:
        load, position = self.analyzer.conditioner.row(piece.values, 0), piece.values[1]
        state = self.progress.state
        # Before the test the ram is at rest: cables get plugged in, and a shunt check may show any load.
        found = state != State.SETUP and self.guard.breach(load, position)
        if found:
            at, reason = found
            yield from self.trip(reason, float(piece.time[at]))
        elif state == State.JOGGING and self._approaching:
            free = self.instruments.contact.free_load - self.analyzer.conditioner.zeros["load"]
            touching = load > free + self.expected.seating_load
            if touching.any():
                yield from self.go(
                    Trigger.ARRIVE, "the ram has touched the beam", float(piece.time[touching.argmax()])
                )
        self.latest = (float(load[-1]), float(position[-1]))

    def _tick(self) -> Outputs:
        analyzer, pilot = self.analyzer, self.pilot
        load, position = analyzer.frame[0], analyzer.frame[1] + analyzer.conditioner.zeros["stroke"]
        if math.isnan(pilot.setpoint):  # the frame's mean includes the move that was halted
            position = self.latest[1]
        yield from self._watch_channels()
        if math.isnan(load + position):
            return
        if reason := pilot.observe(load, position) or self._watch_contact():
            yield from self.trip(reason)
        yield from rejoin.compare(self)
        if analyzer.failure.point and not self.progress.done:
            yield from self.complete("the beam has failed", "failure")
        if self.state is State.RUNNING:
            yield from self._advance()
        elif self.state in MOVING and self.detour:
            outcome = self.detour.tick()
            if isinstance(outcome, Move):
                yield outcome
            else:
                unloaded = outcome if outcome == motions.SLACK else "the beam is unloaded"
                trigger = Trigger.END if self.progress.done else Trigger.ARRIVE
                yield from self.go(trigger, unloaded if self.state is State.UNLOADING else "")
        if not math.isnan(pilot.setpoint):
            self.guard.expect(position, pilot.setpoint, pilot.speed)

    def _watch_contact(self) -> str | None:
        instruments = self.instruments
        if self.state is State.SETUP:
            instruments.contact.rest(instruments.calibrated())
        elif self._approaching:
            return instruments.contact.unseen_load(instruments.calibrated())
        return None

    def _watch_channels(self) -> Outputs:
        """A lost measuring channel warns or holds. It does not end a test that cannot be repeated."""
        analyzer = self.analyzer
        for name, value in zip(analyzer.index, analyzer.frame, strict=True):
            if value == value:  # not NaN
                if self._lost and name in self._lost and (since := self._lost.pop(name)) >= 0:
                    yield from self.emit("gap", channel=name, from_s=since, to_s=analyzer.time)
            elif name in analyzer.conditioner.off:
                self._lost[name] = -1.0
            elif name not in self._lost:
                self._lost[name] = max(0.0, analyzer.time - FRAME)
                if self.rig.channel[name].on_loss == "hold" and self.state is State.RUNNING:
                    yield from self.go(Trigger.HOLD, f"{name} is lost or saturated")
                yield from self.emit("lost", channel=name)

    def _advance(self) -> Outputs:
        if self.analyzer.time < self.progress.zeroed_at.get("load", -math.inf) + 1.5 * FRAME:
            return  # part of this frame is from before the zero
        if self.motion is None:
            yield from self.take_up()
        while self.state is State.RUNNING and self.motion:
            for output in self.way_back:
                if output is None:
                    return
                yield output
            if self.progress.state != State.RUNNING:
                return
            motion = self.motion
            begun = motion.begun if isinstance(motion, motions.Cycles) else 0
            outcome = motion.tick()
            if not isinstance(outcome, str):
                if outcome:
                    yield outcome
                if isinstance(motion, motions.Cycles) and motion.begun > begun:
                    yield from self.emit("cycle", number=motion.begun)
                return
            if outcome == motions.RUNAWAY:
                yield from self.complete("the beam has failed: it no longer carries the load", "failure")
                yield from self.emit("runaway")
            elif outcome == motions.SETTLED:
                yield from self.go(Trigger.ASK, "waiting for the operator")
            elif outcome == motions.NO_CONTACT:
                yield from self.trip(outcome)
            elif outcome == motions.OUT_OF_STROKE:
                yield from self.complete(outcome, outcome)
            elif isinstance(motion, motions.Seat):
                yield from self.rest()
                yield from self.record(self.instruments.seated())
                self.motion = motions.Wait(2 * FRAME)  # until a whole frame has the new zero
                return
            else:
                yield from self.next_step(outcome)
                if math.isnan(self.pilot.setpoint):
                    return

    def rest(self, latch: bool = False) -> Iterator[Order]:
        yield Halt(latch)
        self.pilot.forget()
        self.guard.stand()

    def next_step(self, by: str) -> Outputs:
        progress, steps = self.progress, self.method.steps
        index = progress.steps[-1].index + 1 if progress.steps else 0
        if index == len(steps):
            yield from self.complete("the method is complete", by)
            return
        step, start = steps[index], rejoin.starting_point(self)
        if progress.step:
            yield from self.emit("step_end", load_N=self.pilot.load, by=by)
        if step.control == "hold" and self.pilot.speed:
            yield from self.rest()
        self.motion = self._motion(index, start)
        self.way_back = rejoin.way_back(self) if progress.changed or by == OPERATOR else iter(())
        target = getattr(self.motion, "goal", None)
        yield from self.emit(
            "step",
            name=step.name,
            index=index,
            ask=step.ask,
            load_N=start[0],
            stroke_mm=start[1],
            target_N=target,
        )

    def take_up(self) -> Outputs:
        """Begins with seating, or goes on with the step that an earlier run of this beam was in."""
        run = self.progress.step
        if run:
            # The time in which the load went back on is no part of a hold, so such a hold begins again.
            again = run.unloaded and self.method.steps[run.index].control == "hold"
            elapsed = 0.0 if again else self.analyzer.time - run.start - run.paused
            self.motion = self._motion(run.index, (run.start_load, run.start_stroke), elapsed)
        elif self.progress.steps:
            yield from self.next_step("")
        else:
            self.motion = motions.Seat(self.pilot, self.expected)

    def _motion(self, index: int, start: tuple[float, float], elapsed: float = 0.0) -> motions.Motion:
        step, progress = self.method.steps[index], self.progress
        if step.low and step.high:
            ends = {run.name: run.end_load or 0.0 for run in progress.steps}
            low, high = sorted(level(self.section, c, start[0], ends) for c in (step.low, step.high))
            done = sum(time >= progress.step.start for time in progress.cycles) if progress.step else 0
            return motions.Cycles(self.pilot, self.expected, low, high, step, max(done - 1, 0))
        if step.control == "hold":
            return motions.Settle() if step.ask else motions.Wait((step.duration or 0.0) - elapsed)
        limits = self.rig.limits
        room = limits.stroke_max - 0.02 * (limits.stroke_max - limits.stroke_min) - 0.2
        return motions.Ramp(self.pilot, self.expected, self.analyzer, step, start, room, elapsed)

    def complete(self, reason: str, by: str) -> Outputs:
        if Trigger.END in TRANSITIONS[self.state]:
            yield from self.go(Trigger.END, reason)
        if self.progress.step:
            failure = self.analyzer.failure.point
            yield from self.emit("step_end", load_N=failure.load if failure else self.pilot.load, by=by)
        yield from self.emit("done", reason=reason)
