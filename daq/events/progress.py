"""Where a test stands, worked out from its events alone. Only `apply` changes it."""

from dataclasses import dataclass, field, fields, replace
from enum import Enum, auto

from daq.events import event as e
from daq.events.causes import Because, PcLate
from daq.events.outcomes import Ask, Outcome, Task
from daq.events.prompts import Hazard, Prompt
from daq.events.samples import FRAME
from daq.events.states import State

AT_REST = (State.SETUP, State.HELD, State.COMPLETED)  # the states that outlast an interruption


class Phase(Enum):
    """How far the method has come, whatever the state is now."""

    NOT_STARTED = auto()
    UNDER_WAY = auto()
    DONE = auto()


@dataclass(frozen=True)
class Standing:
    """The state, and how it came about."""

    state: State = State.SETUP
    reason: str = ""
    since: float = 0.0
    by_reopening: bool = False
    tripped: bool = False  # here, or earlier without the test having gone on
    because: Because | None = None


@dataclass
class StepRun:
    began: e.StepBegan
    pending: list[Ask]  # what the operator is still asked for
    ended: e.StepEnded | None = None
    hands_on: bool = False
    paused: float = 0.0
    unloaded: bool = False  # by the operator, or while kbdaq was down


@dataclass(frozen=True)
class Interruption:
    """From a reopening until the readings are known to be sound."""

    reopened_at: float
    left: e.LeftAt
    expected: e.LeftAt | None  # what the readings are compared with, for as long as they are
    changed: bool = False
    doubted: bool = False  # changed, and nobody has said that the rig was untouched

    def reopened(self, time: float, down: float) -> "Interruption":
        """Again, before this one was made good."""
        expected = self.expected or self.left
        expected = replace(expected, down=expected.down + time - self.reopened_at + down)
        return replace(self, reopened_at=time, expected=None if self.doubted else expected)


@dataclass
class Progress:
    standing: Standing = Standing()
    phase: Phase = Phase.NOT_STARTED
    outcome: Outcome | None = None  # once the test is closed
    interruption: Interruption | None = None
    doubts: list[float] = field(default_factory=list)  # the reopenings whose change nobody has answered for
    steps: list[StepRun] = field(default_factory=list)
    cycles: list[float] = field(default_factory=list)  # when each began to rise
    zeroed_at: dict[str, float] = field(default_factory=dict)  # by channel
    zero_doubted: bool = False  # the load's
    jogged: bool = False
    lifted: dict[str, float] = field(default_factory=dict)  # gauges being re-seated, and their last value
    devices: dict[str, e.DeviceStatus] = field(default_factory=dict)
    voided: set[str] = field(default_factory=set)  # channels whose device has taken a new zero
    voided_at: float | None = None  # the first time after the start
    prompt: Prompt = field(default_factory=Prompt)  # these two, where a person loads the beam
    alarms: dict[Hazard, e.AlarmRaised] = field(default_factory=dict)
    disk: e.DiskSpace | None = None
    shunts: dict[str, e.ShuntChecked] = field(default_factory=dict)  # each channel's latest check
    overrides: dict[str, e.ShuntOverridden] = field(default_factory=dict)  # of those
    pressing: e.PressAsked | None = None
    presses: dict[str, e.GaugePressed] = field(default_factory=dict)  # each gauge's latest
    chosen: e.GaugeChosen | None = None
    stalls: list[e.Stalled] = field(default_factory=list)
    read_late: dict[str, e.ReadLate] = field(default_factory=dict)  # each channel's latest
    may_lack_events: bool = False  # the recording is damaged where one may have stood
    amended: e.Amended | None = None  # all amendments in one

    @property
    def state(self) -> State:
        return self.standing.state

    @property
    def started(self) -> bool:
        return self.phase is not Phase.NOT_STARTED

    @property
    def done(self) -> bool:
        return self.phase is Phase.DONE

    @property
    def closed(self) -> bool:
        return self.outcome is not None

    @property
    def step(self) -> StepRun | None:
        return self.steps[-1] if self.steps and self.steps[-1].ended is None else None

    @property
    def pending(self) -> list[Ask]:
        return self.step.pending if self.step else []

    @property
    def hands_on(self) -> bool:
        return self.step is not None and self.step.hands_on

    @property
    def changed(self) -> bool:
        """The rig is not as it was left, and the test has not yet rejoined the beam."""
        return self.interruption is not None and self.interruption.changed

    @property
    def doubted(self) -> bool:
        return self.interruption is not None and self.interruption.doubted

    @property
    def changed_at(self) -> float | None:
        """From when the zeros may no longer hold."""
        return self.doubts[0] if self.doubts else None

    @property
    def failed_shunts(self) -> set[str]:
        return {name for name, check in self.shunts.items() if not check.ok}

    @property
    def disk_low(self) -> bool:
        return self.disk is not None and self.disk.low

    def step_at(self, time: float) -> StepRun | None:
        return next((run for run in reversed(self.steps) if run.began.time <= time), None)

    def pc_late(self, channel: str, time: float) -> PcLate | None:
        """Why the channel lacks a reading in the frame up to this time, if the PC is to blame."""
        late = self.read_late.get(channel)
        if late is None or not late.began <= time <= late.ended + FRAME:
            return None
        stall = self.stalls[-1] if self.stalls else None
        blinding = stall and stall.too_long and stall.ended + FRAME > late.began
        return PcLate(channel, stall.duration if stall and blinding else None)

    def apply(self, event: e.Event) -> None:
        match event:
            case e.StateChanged():
                self._enter(event)
            case e.StepBegan(asks=asks):
                self.steps.append(StepRun(event, [ask for ask in asks if ask.task is not Task.CONFIRM]))
            case e.StepEnded() if self.step:
                self.steps[-1].ended = event
            case e.CycleBegan():
                self.cycles.append(event.time)
            case e.MethodDone():
                self.phase = Phase.DONE
            case e.Closed():
                self.outcome = event.outcome
            case e.ChannelsZeroed():
                self.zeroed_at |= dict.fromkeys(event.zeros, event.time)
                self.voided -= set(event.zeros)
                self.zero_doubted &= "load" not in event.zeros
            case e.ZeroDoubted():
                self.zero_doubted = True
            case e.ZeroVoided():
                self.voided |= set(event.channels)
                if self.started and self.voided_at is None:
                    self.voided_at = event.time
            case e.Prompted():
                self.prompt = event.prompt
            case e.AlarmRaised():
                self.alarms[event.hazard] = event
            case e.AlarmCleared():
                self.alarms.pop(event.hazard, None)
            case e.MicroscopeRead():
                self._answered(Ask(Task.MICROSCOPE, event.gauge))
            case e.GaugeMounted():
                self._answered(Ask(Task.MOUNT, event.channel))
            case e.GaugeLifted():
                self.lifted[event.channel] = event.value
                self.voided.discard(event.channel)
            case e.GaugeReseated() | e.GaugeGivenUp():
                self.lifted.pop(event.channel, None)
            case e.PressAsked():
                self.pressing = event
            case e.GaugePressed():
                self.pressing, self.presses[event.channel] = None, event
            case e.GaugeChosen():
                self.chosen = event
            case e.ShuntChecked():
                self.shunts[event.channel] = event
                self.overrides.pop(event.channel, None)
            case e.ShuntOverridden():
                self.overrides[event.channel] = event
            case e.Stalled():  # one that runs on from the last takes its place
                self.stalls[-1:] = [*(s for s in self.stalls[-1:] if s.began != event.began), event]
            case e.ReadLate():
                for name in event.channels:
                    last = self.read_late.get(name)
                    runs_on = last and event.began <= last.ended + FRAME
                    self.read_late[name] = replace(event, began=last.began) if last and runs_on else event
            case e.Damaged():
                self.may_lack_events |= event.may_hold_events
            case e.DeviceStatus():
                self.devices[event.name] = event
            case e.DiskSpace():
                self.disk = event
            case e.Reopened():
                self._reopen(event)
            case e.FoundChanged() if self.interruption and self.steps:
                self.interruption = replace(self.interruption, expected=None, changed=True, doubted=True)
                self.doubts.append(self.interruption.reopened_at)
                self.steps[-1].unloaded = True
            case e.Untouched() if self.interruption and self.doubted:
                # It stays `changed`: the ram goes back with the same care, whatever anyone says.
                left = self.interruption.left
                now = e.LeftAt(event.load, event.stroke, peak=left.peak)
                self.interruption = replace(self.interruption, expected=now, doubted=False)
                self.doubts.pop()
            case e.Rejoined():
                self.interruption = None
            case e.Amended():
                stated = {
                    f.name: value for f in fields(event) if (value := getattr(event, f.name)) is not None
                }
                if event.specimen:  # which brings its own strength
                    stated["strength"] = event.strength
                self.amended = replace(self.amended or event, **stated)

    def _enter(self, event: e.StateChanged) -> None:
        self._count_pause(event.time)
        state = event.state
        uncleared = self.standing.tripped and state not in (State.RUNNING, State.SETUP)
        tripped = state is State.TRIPPED or uncleared
        self.standing = Standing(state, event.reason, event.time, tripped=tripped, because=event.because)
        self.jogged |= state is State.JOGGING
        if state is State.RUNNING and not self.started:
            self.phase, self.pressing = Phase.UNDER_WAY, None
        if state in (State.RUNNING, State.UNLOADING) and self.interruption:
            self.interruption = replace(self.interruption, expected=None) if self.changed else None
        if self.step and state is State.WAITING:
            self.step.hands_on = True
        elif self.step and state is State.UNLOADING:
            self.step.hands_on, self.step.unloaded = False, True

    def _reopen(self, event: e.Reopened) -> None:
        self._count_pause(event.time)
        if self.interruption:
            self.interruption = self.interruption.reopened(event.time, event.left.down if event.left else 0.0)
        elif event.left:
            self.interruption = Interruption(event.time, event.left, event.left)
        if self.state not in AT_REST:
            state = State.HELD if self.started else State.SETUP
            because = Because.REOPENED
            self.standing = replace(self.standing, state=state, reason=str(because), because=because)
        self.standing = replace(self.standing, since=event.time, by_reopening=self.started)
        self.outcome, self.devices = None, {}

    def _count_pause(self, time: float) -> None:
        if self.step and self.state is not State.RUNNING:
            self.step.paused += time - max(self.standing.since, self.step.began.time)

    def _answered(self, ask: Ask) -> None:
        if ask in self.pending:
            self.pending.remove(ask)
