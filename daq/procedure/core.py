"""The core of a live test: samples and news in; samples, events and orders out, in the order to act on.

For each piece of a block: it goes out to be recorded, the loading checks the limits, and the analysis is
fed. At the end of a frame the step in hand is checked, and the loading pursues its goal. The outputs
come lazily, so that a halt leaves before any other work is done.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from daq.analysis.analyzer import Analyzer
from daq.analysis.health import present_fault
from daq.errors import Refused
from daq.events import event as e
from daq.events.causes import Because, Cause, GaugeFaulty, GaugeLost, PcStalled, SignalLost, Stated
from daq.events.orders import Order
from daq.events.outcomes import Ask, EndedBy, Ending
from daq.events.samples import FRAME, Array, Block, frame_of, known
from daq.events.states import MOVING, TRANSITIONS, State, Trigger
from daq.files.setup import Setup
from daq.messages import Message
from daq.procedure import instruments
from daq.procedure.channel_watch import ChannelWatch
from daq.procedure.expectation import Expectation
from daq.procedure.goals import Arrival, StandStill, Touch
from daq.procedure.loading import Action, Loading, Transition
from daq.procedure.reading import ControlSamples, Reading
from daq.procedure.steps import Ramp, Stage, TimedHold, stage_of
from daq.signals.resting import SHORTEST
from daq.signals.steady import RecentSamples, Steady

Output = Block | e.Event | Order
Outputs = Iterator[Output]


class Core:
    def __init__(self, setup: Setup, expected: Expectation, loading: Loading) -> None:
        self.setup, self.expected, self.loading = setup, expected, loading
        self._without_noise = expected
        self.analyzer = Analyzer(setup, keep_history=False)
        self.progress = self.analyzer.progress
        assert setup.method and self.analyzer.section
        self.method, self._section = setup.method, self.analyzer.section
        self._holds_on_loss = (
            {n for n, c in setup.rig.channel.items() if c.on_loss == "hold"} if setup.rig else set()
        )
        self._held_for: set[str] = set()
        self._manual = setup.manual
        self._recent, self._channels = RecentSamples(setup.rate), ChannelWatch()
        self._stage: Stage | None = None
        self._reading: Reading | None = None  # the last one that the loading could use
        self._frame: float | None = None  # the number of the one that is open
        self._awake_from = -math.inf  # the end of the last stall

    @property
    def state(self) -> State:
        return self.progress.state

    @property
    def time(self) -> float:
        return self.analyzer.time

    def steady(self) -> Steady:
        return self._recent.steady(self.analyzer.conditioner)

    def rested(self) -> Steady:
        """For a zero or a reading that the result will rest on. It costs more."""
        return instruments.rested(self.analyzer, self._recent)

    # What comes in

    def feed(self, block: Block) -> Outputs:
        analyzer = self.analyzer
        while len(block):
            if self._frame is None:
                self._frame = float(frame_of(block.time[:1])[0])
            # A piece ends with the first sample of the next frame, which is what closes this one.
            end = int(block.time.searchsorted((self._frame + 1 - 1e-6) * FRAME)) + 1
            piece, block = (block, block[:0]) if end >= len(block) else (block[:end], block[end:])
            yield piece
            yield from self._carry_out(self.loading.check(self._control_samples(piece), self.progress))
            self._recent.keep(piece, self.time)
            frames = analyzer.frames
            yield from analyzer.feed(piece)
            if analyzer.frames > frames:
                closed, self._frame = self._frame, (self.time / FRAME + 1e-6) // 1
                yield from self._end_frame(FRAME * (self._frame - closed))

    def early_check(self, channel: str, raw: Array, late: bool = False) -> Cause | None:
        """The limits on the load or the stroke alone, for readings that have not joined a block yet."""
        if self.state not in MOVING:
            return None
        low, high = float(np.minimum.reduce(raw)), float(np.maximum.reduce(raw))
        if channel == "load":
            low, high = self.analyzer.conditioner.one(0, low), self.analyzer.conditioner.one(0, high)
        return self.loading.check_early(channel, low, high, late)

    def notice(self, event: e.Event) -> Outputs:
        """News from outside the samples: a device, the disk, the PC, or the operator's console."""
        if isinstance(event, e.ZeroVoided):
            yield from self._void(event)
            return
        if isinstance(event, e.RigFault):
            yield from self.trip(Stated(event.reason))
        elif isinstance(event, e.Stalled):
            self._awake_from = event.ended
            if event.too_long and not self._manual and self.state is not State.SETUP:
                yield from self.trip(PcStalled(event.duration))
        yield from self.record(replace(event, time=self.time))

    def _void(self, event: e.ZeroVoided) -> Outputs:
        """A gauge goes on from its last value once it is re-seated. Any other channel needs a new zero."""
        analyzer, progress = self.analyzer, self.progress
        channels = tuple(name for name in event.channels if name not in analyzer.conditioner.off)
        if not (channels and progress.zeroed_at):
            return
        if self.state in MOVING:
            yield from self.go(Trigger.HOLD, Because.NEW_ZERO)
        yield from self.record(e.ZeroVoided(self.time, event.device, channels))
        for column in self.setup.columns if progress.started else ():
            if column.name in channels and column.kind == "length":
                yield from self.record(
                    e.GaugeLifted(self.time, column.name, analyzer.last_known[column.name])
                )

    def take_over(self, entries: Iterable[e.Entry]) -> None:
        """Catches up with the recording of an earlier run. `reopen` comes next."""
        for entry in entries:
            if isinstance(entry, Block):
                self.analyzer.feed(entry)
            elif not isinstance(entry, e.Finding):
                self.analyzer.apply(entry)

    def reopen(self, last_order: Order | None, down: float = 0.0) -> Outputs:
        """`down` is the time since the recording broke off."""
        analyzer, left = self.analyzer, None
        self._allow_for_noise()
        if self.progress.step and not self.progress.done:
            left = self.loading.left_at(
                analyzer.watch.curve, analyzer.conditioner.zeros.get("stroke", 0.0), last_order
            )
        return self.record(
            e.Reopened(self.time, left and replace(left, peak=analyzer.watch.curve.peak.load, down=down))
        )

    # The state

    def record(self, event: e.Event) -> Iterator[e.Event]:
        findings = self.analyzer.apply(event)
        yield event
        yield from findings

    def go(self, trigger: Trigger, cause: Cause | None = None, time: float | None = None) -> Outputs:
        state = self.state
        target = TRANSITIONS[state].get(trigger)
        if target is None:
            raise Refused(f"{trigger} is not possible while the test is in the state {state}.")
        latch = trigger in (Trigger.STOP, Trigger.TRIP)
        if latch or (state in MOVING and target not in MOVING):
            yield from self.loading.halt(latch)
        if target is not state:
            at = self.time if time is None else time
            because = cause if isinstance(cause, Because) else None
            yield from self.record(e.StateChanged(at, target, str(cause or ""), because))

    def trip(self, cause: Cause | None, time: float | None = None) -> Outputs:
        """A latched halt, then the state. A device that is down is named, since it is the likely cause."""
        if isinstance(cause, SignalLost):
            cause = self.progress.pc_late(cause.channel, self.time if time is None else time) or cause
        if Trigger.TRIP in TRANSITIONS[self.state]:
            down = "; ".join(f"{d.name}: {d.detail}" for d in self.progress.devices.values() if not d.ok)
            yield from self.go(
                Trigger.TRIP, Stated(Message("{} ({})", Message.of(cause), down)) if down else cause, time
            )

    def _carry_out(self, actions: Iterable[Action]) -> Outputs:
        for action in actions:
            match action:
                case Transition(Trigger.TRIP, cause, time):
                    yield from self.trip(cause, time)
                case Transition(trigger, cause, time):
                    yield from self.go(trigger, cause, time)
                case e.Event():
                    yield from self.record(action)
                case _:
                    yield action

    # Each frame

    def _control_samples(self, piece: Block) -> ControlSamples:
        conditioner = self.analyzer.conditioner
        row = conditioner.index.get("stroke")
        position = None if row is None else piece.values[row]
        if row is not None and self._manual:  # any sensor, with a calibration and a zero like the others
            position = conditioner.row(piece.values, row)
        return ControlSamples(
            piece.time, conditioner.row(piece.values, 0), position, conditioner.zeros["load"]
        )

    def _read(self, span: float) -> Reading | None:
        analyzer = self.analyzer
        if (load := analyzer.value("load")) is None:
            return None
        widths = [known(gauge.face_width(analyzer.frame[gauge.row])) for gauge in analyzer.gauges.values()]
        return Reading(
            self.time,
            span,
            load,
            analyzer.value("stroke" if "stroke" in analyzer.index else "deflection"),
            analyzer.conditioner.zeros.get("stroke", 0.0),
            max((width for width in widths if width is not None), default=None),
            analyzer.value("concrete_strain1"),
            len(analyzer.watch.cracking.cracks),
            analyzer.watch.curve.drop != 0,
            self.time - span < self._awake_from,
            self.steady,
        )

    def _end_frame(self, span: float) -> Outputs:
        yield from self._watch_channels()
        yield from self._watch_gauges()
        if not self.progress.steps:
            self._allow_for_noise()
        reading, loading, progress = self._read(span), self.loading, self.progress
        if reading is None or not loading.can_use(reading):
            return
        self._reading = reading
        yield from self._carry_out(loading.observe(reading, progress))
        # The first frames have too few readings to tell a change from a spike.
        if progress.interruption and self.time > progress.interruption.reopened_at + SHORTEST + 2 * FRAME:
            yield from self.compare()
        if self.analyzer.watch.failure.point and not progress.done:
            yield from self._complete(Because.BEAM_FAILED, EndedBy.FAILURE)
        fresh = self.time >= self._awake_from or self._manual  # no move is made from a stall's readings
        if fresh and self.state is State.RUNNING:
            yield from self._advance(reading)
        elif fresh and self.state in MOVING:
            yield from self._carry_out(loading.move_aside(reading, progress))
        yield from self._carry_out(loading.frame_over(progress))

    def _watch_channels(self) -> Outputs:
        """A lost measuring channel warns or holds. It does not end a test that cannot be repeated."""
        analyzer = self.analyzer
        values = zip(analyzer.index, analyzer.frame, strict=True)
        for event in self._channels.frame(self.time, values, analyzer.conditioner.off, self.progress):
            holds = isinstance(event, e.ChannelLost) and event.channel in self._holds_on_loss
            if holds and self.state is State.RUNNING:
                self._held_for.add(event.channel)
                late = self.progress.pc_late(event.channel, self.time)
                yield from self.go(Trigger.HOLD, late or GaugeLost(event.channel))
            elif isinstance(event, e.ChannelBack):
                self._held_for.discard(event.channel)
            yield from self.record(event)

    def _watch_gauges(self) -> Outputs:
        """A faulty one holds if the rig asks, and only once."""
        analyzer = self.analyzer
        self._held_for -= self.progress.lifted.keys()  # it is being cured
        for name in (
            sorted(self._holds_on_loss & analyzer.gauges.keys()) if self.state is State.RUNNING else ()
        ):
            fault = present_fault(analyzer, analyzer.gauges[name])
            if fault and name not in self._held_for and self.state is State.RUNNING:
                self._held_for.add(name)
                yield from self.go(Trigger.HOLD, GaugeFaulty(name, fault))
        if self.progress.pressing and (pressed := instruments.pressed(analyzer, self.steady())):
            yield from self.record(pressed)

    def _allow_for_noise(self) -> None:
        self.expected = self._without_noise.with_noise(self.analyzer.watch.resting_swing)
        self.loading.expect(self.expected)

    def compare(self) -> Outputs:
        """Until a reopened test goes on: records it, if the rig is not as it was left."""
        if (paused := self.progress.interruption) and paused.expected:
            left = replace(paused.expected, down=paused.expected.down + self.time - paused.reopened_at)
            if found := self.loading.compare(self.time, left, self.steady()):
                yield from self.record(found)

    # The method

    def _advance(self, reading: Reading) -> Outputs:
        if (zeroed := self.progress.zeroed_at.get("load")) is not None and self.time < zeroed + 1.5 * FRAME:
            return  # part of this frame is from before the zero
        if self._stage is None:
            yield from self._take_up()
        loading = self.loading
        while self.state is State.RUNNING and (stage := self._stage):
            yield from self._carry_out(loading.get_ready(reading, self.progress))
            if not loading.ready:
                return
            if loading.out_of_stroke(reading):
                yield from self._complete(Because.OUT_OF_STROKE, EndedBy.OUT_OF_STROKE)
                return
            outcome = stage.check(reading) or loading.pursue(reading)
            if isinstance(outcome, Arrival):
                yield from self._arrive(stage, outcome, reading)
            elif isinstance(outcome, Ending):
                yield from self._end_stage(stage, outcome, reading)
            else:
                yield from self._carry_out(outcome)
                return

    def _arrive(self, stage: Stage, arrival: Arrival, reading: Reading) -> Outputs:
        if arrival is Arrival.RAN_AWAY:
            yield from self._complete(Because.RAN_AWAY, EndedBy.FAILURE)
            yield from self.record(e.RanAway(self.time))
        elif arrival is Arrival.NO_CONTACT:
            yield from self.trip(Because.NO_CONTACT)
        elif isinstance(stage.goal, StandStill):
            yield from self.go(Trigger.ASK, Because.WAITING)
        elif isinstance(stage.goal, Touch):
            yield from self.loading.halt()
            zeros = {n: v for n, v in self.steady().calibrated.items() if n in ("stroke", "deflection")}
            yield from self.record(e.RamSeated(self.time, zeros))
            yield from self._enter(TimedHold(2 * FRAME))  # until a whole frame has the new zero
        else:
            yield from self._end_stage(stage, stage.arrived(arrival), reading)

    def _end_stage(self, stage: Stage, ending: Ending, reading: Reading) -> Outputs:
        final = stage.final(ending, reading)
        yield from self.next_step(final) if final else self._enter(stage)

    def _enter(self, stage: Stage, after_pause: bool = False) -> Outputs:
        self._stage = stage
        return self.loading.aim(stage.goal, after_pause)

    def _take_up(self) -> Outputs:
        """Begins with seating, or goes on with the step that an earlier run of this beam was in."""
        if run := self.progress.step:
            began, step = run.began, self.method.steps[run.began.index]
            # The time in which the load went back on is no part of a hold, so such a hold begins again.
            elapsed = 0.0 if run.unloaded and step.control == "hold" else self.time - began.time - run.paused
            stage = stage_of(step, self._section, self.progress, began.load, began.stroke, elapsed)
            yield from self._enter(stage, after_pause=True)
        elif self.progress.steps or not self.loading.seats_first:
            yield from self.next_step(None)
        else:
            yield from self._enter(Stage(Touch()))

    def next_step(self, by: Ending | None) -> Outputs:
        """`by` is what ended the step in hand, if there is one."""
        progress, steps = self.progress, self.method.steps
        index = progress.steps[-1].began.index + 1 if progress.steps else 0
        if index == len(steps):
            yield from self._complete(Because.METHOD_COMPLETE, by)
            return
        assert self._reading
        step, (load, stroke) = steps[index], self._starting_point(self._reading)
        if progress.step and by:
            yield from self.record(e.StepEnded(self.time, self._reading.load, by))
        stage = stage_of(step, self._section, progress, load, stroke)
        yield from self._enter(stage, after_pause=progress.changed or by is EndedBy.OPERATOR)
        asks, target = (
            tuple(map(Ask.parse, self.setup.asks(step))),
            stage.goal.load if isinstance(stage, Ramp) else None,
        )
        yield from self.record(e.StepBegan(self.time, step.name, index, asks, load, stroke, target))

    def _starting_point(self, reading: Reading) -> tuple[float, float | None]:
        """The load and stroke that the next step counts from. A ram that was parked in a hold has neither."""
        run = self.progress.step
        parked = self.progress.changed and reading.load < self.expected.seating_load / 2
        if run and parked and self.method.steps[run.began.index].control == "hold":
            return run.began.load, run.began.stroke
        return reading.load, reading.stroke

    def wind_up(self) -> Outputs:
        """A beam that a person loads is given time to take load again. At the end that time is up."""
        if self._manual and self.progress.started and not self.progress.done:
            yield from self.analyzer.finish()
            if self.analyzer.watch.failure.point:
                yield from self._complete(Because.BEAM_FAILED, EndedBy.FAILURE)

    def _complete(self, cause: Cause, by: Ending | None) -> Outputs:
        if Trigger.END in TRANSITIONS[self.state]:
            yield from self.go(Trigger.END, cause)
        if self.progress.step and by and (last := self.analyzer.watch.failure.point or self._reading):
            yield from self.record(e.StepEnded(self.time, last.load, by))
        yield from self.record(e.MethodDone(self.time, str(cause)))
