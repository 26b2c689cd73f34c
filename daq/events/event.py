"""Everything that can happen in a test. Loads are in N, lengths in mm and times in s."""

from collections.abc import Mapping
from dataclasses import dataclass

from daq.events.causes import Because
from daq.events.commands import Command, Reply
from daq.events.outcomes import Ask, Ending, Outcome
from daq.events.prompts import Hazard, Prompt
from daq.events.samples import Block, too_long
from daq.events.states import State
from daq.json_values import Json


@dataclass(frozen=True)
class Event:
    time: float


Entry = Block | Event


# The course of the test


@dataclass(frozen=True)
class CommandGiven(Event):
    command: Command
    by: str
    reply: Reply


@dataclass(frozen=True)
class StateChanged(Event):
    state: State
    reason: str = ""  # for people only
    because: Because | None = None  # where the reason is one of these


@dataclass(frozen=True)
class StepBegan(Event):
    name: str
    index: int
    asks: tuple[Ask, ...]
    load: float
    stroke: float | None
    target_load: float | None


@dataclass(frozen=True)
class StepEnded(Event):
    load: float
    by: Ending


@dataclass(frozen=True)
class CycleBegan(Event):
    number: int


@dataclass(frozen=True)
class MethodDone(Event):
    reason: str


@dataclass(frozen=True)
class Closed(Event):
    outcome: Outcome


@dataclass(frozen=True)
class Noted(Event):
    text: str


# Loading by a person


@dataclass(frozen=True)
class Prompted(Event):
    prompt: Prompt


@dataclass(frozen=True)
class AlarmRaised(Event):
    hazard: Hazard
    reason: str


@dataclass(frozen=True)
class AlarmCleared(Event):
    hazard: Hazard


# Work on the instruments


@dataclass(frozen=True)
class ChannelsZeroed(Event):
    """Before the start, or after a zero was voided. Each zero is a calibrated reading, by channel."""

    zeros: Mapping[str, float]


@dataclass(frozen=True)
class ZeroDoubted(Event):
    """The ram may have been on the beam at the zeroing just before, with the cell's offset unknown."""


@dataclass(frozen=True)
class RamSeated(Event):
    """Stroke and deflection count from here."""

    zeros: Mapping[str, float]


@dataclass(frozen=True)
class GaugeMounted(Event):
    channel: str
    zero: float


@dataclass(frozen=True)
class GaugeLifted(Event):
    """It goes on from `value`. A faulty gauge is `mended` if that is what it should have shown."""

    channel: str
    value: float
    mended: bool | None = None


@dataclass(frozen=True)
class GaugeReseated(Event):
    channel: str
    zero: float


@dataclass(frozen=True)
class GaugeGivenUp(Event):
    channel: str


@dataclass(frozen=True)
class GaugeInverted(Event):
    """For the whole test. Values in other events stay as the gauge is wired."""

    channel: str
    inverted: bool
    entered: str | None = None  # the date, if after the test


@dataclass(frozen=True)
class GaugeChosen(Event):
    """It gives the main k_b. Chosen after the test, it also takes the beam back into its series."""

    channel: str
    entered: str | None = None


@dataclass(frozen=True)
class PressAsked(Event):
    """The operator is about to push this gauge's plunger in."""

    channel: str
    rests_at: float  # calibrated


@dataclass(frozen=True)
class GaugePressed(Event):
    channel: str
    moved: float  # 0 if it did not


@dataclass(frozen=True)
class ShuntChecked(Event):
    channel: str
    error_percent: float
    ok: bool


@dataclass(frozen=True)
class ShuntOverridden(Event):
    """The operator goes on although the channel failed its check."""

    channel: str
    reason: str


@dataclass(frozen=True)
class MicroscopeRead(Event):
    gauge: str
    width: float
    shown: float | None  # by the gauge, unless it was dead
    read_at: float
    at_notch: bool | None = None
    entered: str | None = None  # the date of a correction after the test
    scatter: float | None = None  # the standard uncertainty of `shown`, from noise


@dataclass(frozen=True)
class MicroscopeView(Event):
    """What the simulated microscope shows, by gauge."""

    widths: Mapping[str, float]


# The beam


@dataclass(frozen=True)
class Finding(Event):
    """The analysis has found something. A later one replaces it, and one with no point withdraws it."""

    at: float | None
    load: float | None


@dataclass(frozen=True)
class FirstCrackFound(Finding):
    pass


@dataclass(frozen=True)
class FailureFound(Finding):
    pass


@dataclass(frozen=True)
class TargetCrossed(Finding):
    gauge: str


@dataclass(frozen=True)
class RanAway(Event):
    """Under load control, the beam stopped carrying the load."""


@dataclass(frozen=True)
class CrackSeen(Event):
    """The operator counted a crack."""


# The rig's health


@dataclass(frozen=True)
class DeviceStatus(Event):
    name: str
    ok: bool
    detail: str
    rejected: int | None = None  # messages that were not understood


@dataclass(frozen=True)
class ZeroVoided(Event):
    """A device has tared itself. Its channels give no reading until they are zeroed again."""

    device: str
    channels: tuple[str, ...]


@dataclass(frozen=True)
class ChannelLost(Event):
    channel: str
    late: bool | None = None  # the PC is to blame, and not the device


@dataclass(frozen=True)
class ChannelBack(Event):
    channel: str
    lost_at: float
    back_at: float


@dataclass(frozen=True)
class DiskSpace(Event):
    low: bool
    free_bytes: int


@dataclass(frozen=True)
class RigFault(Event):
    reason: str


@dataclass(frozen=True)
class Stalled(Event):
    """The PC did not run kbdaq between these times. It comes before the samples of that stretch."""

    began: float
    ended: float

    @property
    def duration(self) -> float:
        return self.ended - self.began

    @property
    def too_long(self) -> bool:
        return too_long(self.duration)


@dataclass(frozen=True)
class ReadLate(Event):
    """What these channels lack between these times is due to a late PC. It comes before those samples."""

    channels: tuple[str, ...]
    began: float
    ended: float


@dataclass(frozen=True)
class Damaged(Event):
    """Bytes of the recording that could not be read. The reader makes it, and a copy keeps it."""

    offset: int
    size: int
    may_hold_events: bool


# After an interruption, and after the test


@dataclass(frozen=True)
class LeftAt:
    """Where a recording broke off, and what the ram still had to do under its last order."""

    load: float
    stroke: float | None
    load_ahead: float = 0.0
    stroke_ahead: float = 0.0
    peak: float = 0.0  # the highest load before, from which a beam recovers
    down: float = 0.0  # s since then, which the test's time leaves out


@dataclass(frozen=True)
class Reopened(Event):
    left: LeftAt | None  # None outside a step


@dataclass(frozen=True)
class Readdressed(Event):
    """A reopened test finds its devices, and its emulator if it has one, somewhere else."""

    addresses: Mapping[str, str]
    stream_ports: Mapping[str, int]
    emulator: str | None


@dataclass(frozen=True)
class FoundChanged(Event):
    """A reopened test is not as it was left. `fell` says that much of the load was lost in place."""

    load: float
    stroke: float | None
    fell: bool


@dataclass(frozen=True)
class Untouched(Event):
    """The operator's word that nobody caused that change. The load and the stroke are those of the moment."""

    by: str
    load: float
    stroke: float | None


@dataclass(frozen=True)
class StrokeRezeroed(Event):
    zero: float


@dataclass(frozen=True)
class Rejoined(Event):
    """The readings of a reopened test count again."""


@dataclass(frozen=True)
class Marked(Event):
    """The engineer puts a finding at a time or a load. With neither, the beam had none."""

    at: float | None
    load: float | None
    auto: bool  # it is left to the analysis again
    entered: str


@dataclass(frozen=True)
class FirstCrackMarked(Marked):
    pass


@dataclass(frozen=True)
class FailureMarked(Marked):
    pass


@dataclass(frozen=True)
class StretchIgnored(Event):
    """The engineer sets a channel's readings aside between two times. They stay in the recording."""

    channel: str
    began: float
    ended: float
    why: str
    entered: str


@dataclass(frozen=True)
class StretchRestored(Event):
    """The stretch that was ignored between just these times counts again."""

    channel: str
    began: float
    ended: float
    entered: str


@dataclass(frozen=True)
class Amended(Event):
    """None leaves a fact as it was."""

    entered: str
    strength: str | None = None
    strength_before: str | None = None
    excluded: str | None = None  # the reason; empty takes the beam back in
    failure_mode: str | None = None
    crack_widths: tuple[float, ...] | None = None
    specimen: Json | None = None  # the tables of the right one
    specimen_before: str | None = None
    specimen_had: str | None = None  # the values of that one which differ
    specimen_has: str | None = None  # and those of the right one
    by: str | None = None  # these are of the whole amendment, with the other events of the same `entered`
    why: str | None = None
    effect: str | None = None


@dataclass(frozen=True)
class UnknownEvent(Event):
    """From a later release. It is passed on as it is."""

    kind: str
    data: Json
