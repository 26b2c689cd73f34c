"""What the core needs of whoever loads the beam. `daq.loading` has the two answers.

A loading changes nothing outside itself. It is handed values and the test's progress, and gives actions,
which the core carries out one by one as they come.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from daq.analysis.live.curve import Curve
from daq.events.causes import Cause
from daq.events.event import Event, FoundChanged, LeftAt
from daq.events.orders import Order
from daq.events.progress import Progress
from daq.events.states import Trigger
from daq.messages import Message
from daq.procedure.expectation import Expectation
from daq.procedure.goals import Arrival, Goal
from daq.procedure.reading import ControlSamples, Reading
from daq.signals.steady import Steady


@dataclass(frozen=True, slots=True)
class Transition:
    """Asks for a change of state. `time` is that of the sample, where one sample is the cause."""

    trigger: Trigger
    cause: Cause | None = None
    time: float | None = None


Action = Order | Event | Transition
Actions = Iterator[Action]


class Loading(Protocol):
    seats_first: bool
    """The method begins by bringing the seating load on."""

    def expect(self, expected: Expectation) -> None:
        """Until the first step, as the load cell's noise becomes known."""

    # On every sample

    def check(self, samples: ControlSamples, progress: Progress) -> Actions:
        """The limits."""

    def check_early(self, channel: str, low: float, high: float, late: bool) -> Cause | None:
        """The limits on the load or the position alone, for readings that have not joined a block.

        They are `late` if the PC has stalled since the last frame.
        """

    # On every frame, in this order

    def can_use(self, reading: Reading) -> bool: ...

    def observe(self, reading: Reading, progress: Progress) -> Actions:
        """Whatever shows only over a whole frame."""

    def move_aside(self, reading: Reading, progress: Progress) -> Actions:
        """Goes on with a jog or an unloading."""

    def get_ready(self, reading: Reading, progress: Progress) -> Actions:
        """After a pause, brings the beam back to where the step can go on."""

    @property
    def ready(self) -> bool:
        """The goal can be pursued in this frame."""

    def out_of_stroke(self, reading: Reading) -> bool: ...

    def pursue(self, reading: Reading) -> Arrival | Sequence[Action]: ...

    def frame_over(self, progress: Progress) -> Actions: ...

    # When the goal or the state changes

    def aim(self, goal: Goal, after_pause: bool = False) -> Iterator[Order]: ...

    def go_on(self) -> None:
        """With the same goal, after a pause."""

    def set_off(self) -> Iterator[Order]: ...

    def halt(self, latch: bool = False) -> Iterator[Order]: ...

    # The operator's commands. Each raises Refused if it cannot be done, or Questioned.

    def require_readings(self, load: float | None) -> None:
        """`load` is that of the last frame."""

    def require_room(self) -> None:
        """The beam is within the limits."""

    def require_unloaded(self, load_zero: float) -> None: ...

    def allow_retreat(self) -> None:
        """From beyond a limit."""

    def approach(self, steady: Steady) -> None:
        """Before the first step, the beam is about to be sought."""

    @property
    def offset_doubted(self) -> bool:
        """Some of what passes for the load cell's offset may be a load on the beam."""

    def load_offset(self, load: float) -> float:
        """The part of a calibrated load that is no load on the beam."""

    def plan_jog(self, distance: float) -> None: ...

    def plan_retracting(self, distance: float) -> None: ...

    def plan_unloading(self) -> None: ...

    # After an interruption

    def left_at(self, curve: Curve, stroke_zero: float, order: Order | None) -> LeftAt | None:
        """Where the recording broke off, given its last order."""

    def compare(self, time: float, left: LeftAt, steady: Steady) -> FoundChanged | None: ...

    def question(self, left: LeftAt, steady: Steady) -> Message:
        """What the operator must confirm if the rig is not as it was left."""
