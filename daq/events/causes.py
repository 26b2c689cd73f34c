"""Why a test changes its state. The core handles these as values; `str` gives the sentence for people."""

import math
from dataclasses import dataclass
from enum import Enum

from daq.events.faults import Fault
from daq.messages import Message, kN, mm


class Because(Enum):
    STOPPED = "stopped by the operator"
    HELD = "held by the operator"
    FINISHED = "ended by the operator"
    WAITING = "waiting for the operator"
    REOPENED = "reopened after an interruption"
    TOUCHED = "the ram has touched the beam"
    UNLOADED = "the beam is unloaded"
    RETRACTED = "the ram is retracted"
    PARKED = "the ram is parked"
    FURTHEST_BACK = "the ram is at its stroke limit, and the load has not come off"
    SLACK = "the load has stopped falling as the ram goes back: check the load cell's zero"

    METHOD_COMPLETE = "the method is complete"
    BEAM_FAILED = "the beam has failed"
    RAN_AWAY = "the beam has failed: it no longer carries the load"
    OUT_OF_STROKE = "the stroke allowed for the test was used up"

    RISING_WITH_HANDS_ON = "the load is rising while hands may be on the beam"
    LOAD_STANDS = "the load reading stands still while the crack opens"
    NEW_ZERO = "a device has restarted with a new zero"
    PC_BUSY = "the PC is too busy"

    NOT_FOLLOWING = "the ram is not following its command"
    TOO_FAST = "the ram moved faster than its speed limit"
    LOAD_FROZEN = "the load reading is frozen while the ram moves"
    NO_CONTACT = "the ram has found no load: check the load cell, and the gap. Resume goes further"
    BELOW_ZERO = (
        "the load reads well below its zero, as if a shunt was on at the zeroing. Finish, and set up again"
    )
    HOLD_NOT_CARRIED = "the beam no longer takes the load of this hold"

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True, slots=True)
class LoadLimit:
    low: float
    high: float

    def __str__(self) -> Message:
        return Message("the load is outside its limits of {:.1f}", kN(self.low / 1000.0, self.high / 1e3))


@dataclass(frozen=True, slots=True)
class StrokeLimit:
    low: float
    high: float

    def __str__(self) -> Message:
        if math.isinf(self.high - self.low):
            return Message(
                "the stroke is beyond its limit of {}", mm(self.low if math.isinf(self.high) else self.high)
            )
        return Message("the stroke is outside its limits of {}", mm(self.low, self.high))


@dataclass(frozen=True, slots=True)
class SignalLost:
    """The load or the stroke."""

    channel: str

    def __str__(self) -> str:
        return f"the {self.channel} signal is lost or saturated"


@dataclass(frozen=True, slots=True)
class GaugeLost:
    channel: str

    def __str__(self) -> str:
        return f"{self.channel} is lost or saturated"


@dataclass(frozen=True, slots=True)
class GaugeFaulty:
    channel: str
    fault: Fault

    def __str__(self) -> str:
        return f"{self.channel} {self.fault.words}"


@dataclass(frozen=True, slots=True)
class UnseenLoad:
    channel: str

    def __str__(self) -> str:
        return f"{self.channel} shows the beam bending, but the load cell shows no load: check its cable"


@dataclass(frozen=True, slots=True)
class Touched:
    contact: float

    def __str__(self) -> Message:
        return Message("the ram has touched something: the load has risen by {}", kN(self.contact / 1e3))


@dataclass(frozen=True, slots=True)
class LoadsBackwards:
    def __str__(self) -> str:
        return "the load fell as the ram went towards the beam: check the load's sign"


@dataclass(frozen=True, slots=True)
class PcStalled:
    seconds: float

    def __str__(self) -> str:
        return f"the PC stalled for {self.seconds:.1f} s"


@dataclass(frozen=True, slots=True)
class PcLate:
    """A channel has no reading, through no fault of its own."""

    channel: str
    stall: float | None  # s

    def __str__(self) -> str:
        name = f"the {self.channel}" if self.channel in ("load", "stroke") else self.channel
        if self.stall is None:
            return f"{Because.PC_BUSY} to read {name} in time: close other programs"
        return f"{PcStalled(self.stall)}, so {name} was not read"


@dataclass(frozen=True, slots=True)
class Stated:
    """In the words of the operator, a driver or the operating system."""

    text: str

    def __str__(self) -> str:
        return self.text


Cause = (
    Because
    | LoadLimit
    | StrokeLimit
    | SignalLost
    | GaugeLost
    | GaugeFaulty
    | UnseenLoad
    | Touched
    | LoadsBackwards
    | PcStalled
    | PcLate
    | Stated
)
